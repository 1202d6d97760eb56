//! One round of contraction.
//!
//! A single pass in the order of the nodes settles each node's [`fate`]. What it needs to know of
//! its smaller neighbours comes forward in time through a priority queue: that one was bypassed,
//! so it must stay; or that one lies on a cycle with it, and which node they merge into. So a
//! cheap node stays only if it covers an edge that nothing else does: the paper's node reduction.

use anyhow::{Context as _, Result};

use super::census::{Census, Degree};
use super::hubs;
use super::level::Level;
use crate::analysis::Context;
use crate::analysis::edges::simplified;
use crate::analysis::join::label_and_turn;
use crate::extmem::{Blocks, Cursor, PriorityQueue, Sorter, Tape, TapeReader, TapeWriter};
use crate::graph::Edge;

/// What becomes of a node: one of these, or else the node that it merges into, itself if it stays.
pub mod fate {
    pub const BYPASSED: u32 = 1 << 31;
    pub const SOURCE: u32 = BYPASSED + 1;
    pub const SINK: u32 = BYPASSED + 2;
}

/// Marks a neighbour of a bypassed node as a successor.
pub const SUCCESSOR: u32 = 1 << 31;

/// The message of a bypassed node to its neighbours. Any other message is a node to merge into.
const STAY: u32 = u32::MAX;
/// A node with more edges is bypassed only when no node has fewer, as its edges are held in memory.
const MAX_EDGES: u64 = 1 << 12;
const NODES_A_REPORT: u64 = 1 << 14;

/// What expansion needs to undo a round.
pub struct Removed {
    /// Each node with its [`fate`], ascending.
    pub fates: Tape<[u32; 2]>,
    /// Each neighbour of a bypassed node, with that node and perhaps [`SUCCESSOR`]. Not sorted.
    pub neighbours: Tape<[u32; 2]>,
}

pub fn round(level: Level, context: &Context) -> Result<(Level, Removed)> {
    let mut turned = Sorter::new(&context.workspace, usize::MAX);
    level.edges.read().for_each(|edge| turned.push(edge.reversed()))?;
    let turned = Tape::record(turned.finish()?, &context.workspace)?;
    let census = Census::take(&level, &turned, context)?;
    let mut pass = ContractionPass::new(&level, turned, &census, context)?;
    let mut fates = context.tape();
    let mut nodes = context.tape();
    let mut done = 0u64;
    census.for_each(|node, degree| {
        let fate = pass.settle(node, degree)?;
        if fate == node {
            nodes.push(node)?;
        }
        done += 1;
        if done.is_multiple_of(NODES_A_REPORT) {
            context.advance(NODES_A_REPORT)?;
        }
        fates.push([node, fate])
    })?;
    // The braces move `pass`, so that its other fields return their memory now.
    let ContractionPass { shortcuts, neighbours, .. } = { pass };
    let removed = Removed { fates: fates.finish()?, neighbours: neighbours.finish()? };

    let shortcuts = shortcuts.finish()?;
    let mut turned = context.sorter();
    label_and_turn(shortcuts, survivors(&removed.fates), |edge| turned.push(edge))?;
    label_and_turn(level.edges.read(), survivors(&removed.fates), |edge| turned.push(edge))?;
    drop(level.edges);
    let turned = turned.finish()?;
    let mut edges = Sorter::new(&context.workspace, usize::MAX);
    let between = |edge: Edge| if edge.src == edge.dst { Ok(()) } else { edges.push(edge) };
    label_and_turn(turned, survivors(&removed.fates), between)?;
    let edges = simplified(edges.finish()?, context)?;
    Ok((Level { bound: level.bound, nodes: nodes.finish()?, edges }, removed))
}

/// Looks up, for ascending nodes, the node that stands for each in the next round.
fn survivors(fates: &Tape<[u32; 2]>) -> impl FnMut(u32) -> Result<Option<u32>> + use<> {
    let mut fates = fates.cursor();
    move |node| {
        let [_, fate] = fates.skip_while(|&[at, _]| at < node)?.context("a node has no fate")?;
        Ok((fate < fate::BYPASSED).then_some(fate))
    }
}

type EdgeCursor = Cursor<Edge, TapeReader<Edge>>;

struct ContractionPass {
    ins: EdgeCursor,
    outs: EdgeCursor,
    cycles: EdgeCursor,
    messages: PriorityQueue<u32>,
    dearest_class: usize,
    most_edges: u64,
    /// By how much this round may still raise the number of edges. At 0 it has to stop.
    allowance: u64,
    predecessors: Vec<u32>,
    successors: Vec<u32>,
    shortcuts: Sorter<Edge>,
    neighbours: TapeWriter<[u32; 2]>,
}

impl ContractionPass {
    fn new(
        level: &Level,
        turned: Tape<Edge>,
        census: &Census,
        context: &Context,
    ) -> Result<ContractionPass> {
        let cycles = hubs::cycles(level, census, context)?;
        let allowance = level.edges.len() / 4 + 1;
        let workspace = &context.workspace;
        Ok(ContractionPass {
            ins: turned.cursor(),
            outs: level.edges.cursor(),
            cycles: cycles.cursor(),
            messages: PriorityQueue::new(workspace, workspace.available() / 3, level.bound),
            dearest_class: census.dearest_class(allowance),
            most_edges: MAX_EDGES.max(census.least_total),
            allowance,
            predecessors: Vec::new(),
            successors: Vec::new(),
            shortcuts: context.sorter(),
            neighbours: context.tape(),
        })
    }

    /// The fate of the next node.
    #[inline]
    fn settle(&mut self, node: u32, degree: Degree) -> Result<u32> {
        let mut root = node;
        let mut stays = false;
        self.messages.pop_all(node, |message| {
            root = root.min(message);
            stays = true;
            Ok(())
        })?;
        while let Some(pair) = self.cycles.take_if(|pair| pair.src.0 == node)? {
            self.messages.push(pair.dst.0, root)?;
            stays = true;
        }
        let affordable = degree.class() <= self.dearest_class && self.allowance > 0;
        let cheap = degree.total() <= self.most_edges && (degree.growth() == 0 || affordable);
        stays |= self.read_edges(node, root, cheap && !stays)?;
        if degree.ins == 0 {
            Ok(fate::SOURCE)
        } else if degree.outs == 0 {
            Ok(fate::SINK)
        } else if stays || !cheap {
            Ok(root)
        } else {
            self.allowance = self.allowance.saturating_sub(degree.growth());
            self.bypass(node)?;
            Ok(fate::BYPASSED)
        }
    }

    /// Passes the node's edges, holding its neighbours if asked to. Sends `root` to the larger
    /// nodes that have edges both ways with it, and returns whether there were any.
    #[inline]
    fn read_edges(&mut self, node: u32, root: u32, hold: bool) -> Result<bool> {
        self.predecessors.clear();
        self.successors.clear();
        let mut mutual = false;
        loop {
            let out = self.outs.take_if(|edge| edge.src.0 == node)?;
            let limit = out.unwrap_or(Edge::new(node, u32::MAX));
            while let Some(edge) = self.ins.take_if(|edge| *edge <= limit)? {
                if edge == limit && edge.dst.0 > node {
                    self.messages.push(edge.dst.0, root)?;
                    mutual = true;
                }
                if hold {
                    self.predecessors.push(edge.dst.0);
                }
            }
            match out {
                Some(edge) if hold => self.successors.push(edge.dst.0),
                Some(_) => {}
                None => return Ok(mutual),
            }
        }
    }

    fn bypass(&mut self, node: u32) -> Result<()> {
        for (side, mark) in [(&self.predecessors, 0), (&self.successors, SUCCESSOR)] {
            for &neighbour in side {
                self.neighbours.push([neighbour, node | mark])?;
                if neighbour > node {
                    self.messages.push(neighbour, STAY)?;
                }
            }
        }
        for &from in &self.predecessors {
            for &to in &self.successors {
                self.shortcuts.push(Edge::new(from, to))?;
            }
        }
        Ok(())
    }
}

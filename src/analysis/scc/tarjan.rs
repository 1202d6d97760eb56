//! Strong components in memory: Tarjan's depth-first search, without recursion, in O(n + m).
//!
//! As in Pearce, "A space-efficient algorithm for finding strongly connected components", one word
//! a node holds its visiting order and later its component. Before that it holds the node's first
//! successor, and it lies beside the start of the node's row. So a step of the search waits for
//! memory once, where it would otherwise wait three times in a row.

use anyhow::Result;

use super::partition::ComponentNumbers;
use super::shortcuts::{self, Giant};
use crate::analysis::{Context, Csr};
use crate::graph::NodeId;
use crate::hardware::{prefetch, reserve_huge};

/// A [`TarjanNode`], and at worst a [`TarjanFrame`] and a place among the waiting.
pub const BYTES_PER_NODE: usize = size_of::<TarjanNode>() + size_of::<TarjanFrame>() + 4;

const UNSEEN: u32 = 1 << 31;
const FIRST_FINISHED: u32 = UNSEEN - 1;
const AHEAD: usize = 8;
/// A graph of up to this many nodes stays in the cache, where the search needs no shortcuts.
const CACHED_NODES: usize = 1 << 19;
const NODES_A_REPORT: u32 = 1 << 16;

#[derive(Clone, Copy)]
struct TarjanNode {
    row: u32,
    /// [`UNSEEN`] plus the first successor; then the visiting order among the unfinished nodes;
    /// then the component, counted down from [`FIRST_FINISHED`] and so above every order.
    /// A source has its place among the sources.
    mark: u32,
}

#[derive(Clone, Copy)]
struct TarjanFrame {
    node: u32,
    next_edge: u32,
    /// The earliest unfinished node that the search has reached from here.
    low: u32,
}

pub fn partition(csr: &Csr, context: &Context) -> Result<ComponentNumbers> {
    partition_with(csr, csr.nodes() > CACHED_NODES, context)
}

pub fn partition_with(
    csr: &Csr,
    take_shortcuts: bool,
    context: &Context,
) -> Result<ComponentNumbers> {
    context.stage("finding strong components", csr.nodes() as u64);
    let giant = if take_shortcuts { shortcuts::giant(csr, context)? } else { None };
    let sources = if take_shortcuts && giant.is_none() {
        shortcuts::sources(csr, context)?
    } else {
        Vec::new()
    };
    // Components must finish in reverse topological order. So the search takes what the giant
    // reaches, then the giant is finished, and the rest follows. The sources finish last.
    let mut search = TarjanSearch::new(csr, context);
    let all = (0..csr.nodes() as u32).map(NodeId);
    for (place, source) in sources.iter().enumerate() {
        search.nodes[source.index()].mark = place as u32;
    }
    if let Some(Giant { members, reached }) = &giant {
        search.visit(all.clone().filter(|&node| reached.has(node) && !members.has(node)))?;
        for node in all.clone().filter(|&node| members.has(node)) {
            search.nodes[node.index()].mark = FIRST_FINISHED - search.finished;
        }
        search.finished += 1;
    }
    search.visit(all)?;

    let TarjanSearch { nodes, finished, .. } = search;
    let sources = sources.len() as u32;
    let mut component = Vec::new();
    reserve_huge(&mut component, csr.nodes());
    component.extend(nodes[..csr.nodes()].iter().map(|&TarjanNode { mark, .. }| {
        match mark < sources {
            true => mark,
            false => sources + finished - 1 - (FIRST_FINISHED - mark),
        }
    }));
    Ok(ComponentNumbers { component, components: (sources + finished) as usize })
}

struct TarjanSearch<'a> {
    targets: &'a [NodeId],
    context: &'a Context,
    nodes: Vec<TarjanNode>,
    /// The components so far.
    finished: u32,
}

impl<'a> TarjanSearch<'a> {
    fn new(csr: &'a Csr, context: &'a Context) -> TarjanSearch<'a> {
        let targets = csr.targets();
        let mut nodes = Vec::new();
        let first = |row: u32| targets.get(row as usize).map_or(0, |next| next.0);
        reserve_huge(&mut nodes, csr.nodes() + 1);
        nodes
            .extend(csr.offsets().iter().map(|&row| TarjanNode { row, mark: UNSEEN + first(row) }));
        TarjanSearch { targets, context, nodes, finished: 0 }
    }

    /// Finishes the components of all nodes that `roots` reach.
    fn visit(&mut self, roots: impl Iterator<Item = NodeId>) -> Result<()> {
        let nodes = &mut self.nodes[..];
        let targets = self.targets;
        let context = self.context;
        let mut path = Vec::<TarjanFrame>::new();
        let mut waiting = Vec::<u32>::new();
        let mut visited = 0u32;
        reserve_huge(&mut path, nodes.len());
        reserve_huge(&mut waiting, nodes.len());
        let mut enter = |nodes: &mut [TarjanNode], node: u32, order: usize| {
            let unseen = std::mem::replace(&mut nodes[node as usize].mark, order as u32);
            prefetch(nodes, (unseen - UNSEEN) as usize);
            visited += 1;
            let [start, end] = [0, 1].map(|side| nodes[node as usize + side].row as usize);
            for next in targets[start..end].iter().take(AHEAD) {
                prefetch(nodes, next.index());
            }
            let frame = TarjanFrame { node, next_edge: start as u32, low: order as u32 };
            let report = visited.is_multiple_of(NODES_A_REPORT);
            if report { context.advance(NODES_A_REPORT.into()).map(|()| frame) } else { Ok(frame) }
        };
        for root in roots {
            if let Some(ahead) = nodes.get(root.index() + AHEAD).filter(|n| n.mark >= UNSEEN) {
                prefetch(nodes, (ahead.mark - UNSEEN) as usize);
            }
            if nodes[root.index()].mark < UNSEEN {
                continue;
            }
            let mut top = enter(nodes, root.0, 0)?;
            loop {
                while top.next_edge < nodes[top.node as usize + 1].row {
                    let next = targets[top.next_edge as usize];
                    top.next_edge += 1;
                    match nodes[next.index()].mark {
                        UNSEEN.. => {
                            path.push(top);
                            top = enter(nodes, next.0, path.len() + waiting.len())?;
                        }
                        mark => top.low = top.low.min(mark),
                    }
                }
                if top.low == nodes[top.node as usize].mark {
                    nodes[top.node as usize].mark = FIRST_FINISHED - self.finished;
                    while let Some(node) = waiting.pop_if(|n| nodes[*n as usize].mark > top.low) {
                        nodes[node as usize].mark = FIRST_FINISHED - self.finished;
                    }
                    self.finished += 1;
                } else {
                    waiting.push(top.node);
                }
                let Some(parent) = path.pop() else { break };
                prefetch_unwinding(&path, nodes, targets);
                top = TarjanFrame { low: parent.low.min(top.low), ..parent };
            }
        }
        Ok(())
    }
}

/// Unwinding a long path would otherwise wait for memory at every node.
#[inline(always)]
fn prefetch_unwinding(path: &[TarjanFrame], nodes: &[TarjanNode], targets: &[NodeId]) {
    let Some(far) = path.len().checked_sub(2 * AHEAD) else { return };
    prefetch(nodes, path[far].node as usize);
    prefetch(targets, path[far].next_edge as usize);
    if let Some(next) = targets.get(path[far + AHEAD].next_edge as usize) {
        prefetch(nodes, next.index());
    }
}

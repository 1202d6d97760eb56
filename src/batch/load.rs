//! Reading an input into a graph, keeping no more of it than the command needs.
//!
//! Events stream through the id table and the sketch, as in the service. If only the sketch is
//! wanted and the input can be read again, no edge is kept; should a removal turn up or the memory
//! run out, the input is read a second time to collect them.

use std::fmt;
use std::path::Path;

use anyhow::{Context as _, Result};

use super::Ids;
use super::ids::IdWriter;
use super::numbering::{self, ABSENT, Numbering};
use super::operations::Operations;
use crate::analysis::Context;
use crate::connectivity::sketch::Sketch;
use crate::decode::Batch;
use crate::extmem::{Blocks, Lease, TapeWriter};
use crate::graph::{EdgeScan, Event, IdTable, NodeId, Op};
use crate::source::{Input, Reading, Tally};
use crate::store::Snapshot;

/// The sketch's records, and the room that its tables have to grow.
const SKETCH_BYTES_PER_NODE: usize = 26;
/// Edges that are kept only in case of a removal go to disk from this size on.
const SPOOL_BYTES: usize = 4 << 20;

/// What a command will use.
#[derive(Clone, Copy)]
pub struct Needs {
    pub sketch: bool,
    pub edges: bool,
    pub ids: bool,
}

/// A loaded graph. It has the parts that were among the [`Needs`].
pub struct Graph {
    pub tally: Tally,
    pub nodes: usize,
    pub undirected: bool,
    pub sketch: Option<(Sketch, Lease)>,
    edges: Option<Box<dyn EdgeScan>>,
    ids: Option<Ids>,
}

impl Graph {
    pub fn read(
        input: &Input,
        reading: &Reading,
        needs: Needs,
        context: &Context,
    ) -> Result<Graph> {
        let pass = |keep_edges, reported: Option<u64>| {
            let mut loader = Loader::new(needs, keep_edges, reported.is_none(), context);
            let tally = input.read(reading, reported, &mut |batch| loader.take(&batch))?;
            loader.finish(tally, reading.options.undirected)
        };
        pass(needs.edges || !input.can_read_again(), None).or_else(|error| {
            let EdgesNeeded { events } = error.downcast()?;
            pass(true, Some(events))
        })
    }

    /// The latest snapshot of a data directory. Its edges stay in the store's files.
    pub fn from_snapshot(dir: &Path, needs: Needs, context: &Context) -> Result<Graph> {
        let snapshot = Snapshot::latest(dir)?;
        let totals = snapshot.totals();
        let sketch = || anyhow::Ok((reserve_sketch(totals.nodes, context)?, snapshot.sketch()?));
        let ids = || {
            let mut ids = IdWriter::new(context);
            snapshot.scan_ids(&mut |name| ids.push(name))?;
            ids.finish()
        };
        Ok(Graph {
            tally: Tally { events: totals.events, rejected: totals.rejected },
            nodes: totals.nodes,
            undirected: totals.undirected(),
            sketch: needs.sketch.then(sketch).transpose()?.map(|(lease, sketch)| (sketch, lease)),
            edges: Some(Box::new(snapshot.edges())),
            ids: needs.ids.then(ids).transpose()?,
        })
    }

    /// A graph that was loaded elsewhere, and has been brought here.
    pub fn gathered(
        tally: Tally,
        undirected: bool,
        sketch: Option<(Sketch, Lease)>,
        edges: Box<dyn EdgeScan>,
        ids: Ids,
    ) -> Graph {
        Graph {
            tally,
            nodes: edges.nodes(),
            undirected,
            sketch,
            edges: Some(edges),
            ids: Some(ids),
        }
    }

    pub fn edges(&self) -> &dyn EdgeScan {
        self.edges.as_deref().expect("the edges were among the needs")
    }

    pub fn ids(&self) -> &Ids {
        self.ids.as_ref().expect("the ids were among the needs")
    }
}

/// Ends a pass that keeps no edges, once the sketch cannot go on without them.
#[derive(Debug)]
struct EdgesNeeded {
    events: u64,
}

impl fmt::Display for EdgesNeeded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the edges are needed after {} events", self.events)
    }
}

impl std::error::Error for EdgesNeeded {}

struct Loader<'a> {
    context: &'a Context,
    needs: Needs,
    table: IdTable,
    /// For the table and the sketch.
    lease: Lease,
    /// As long as it can follow the events.
    sketch: Option<Sketch>,
    operations: Option<Operations>,
    /// Takes over once the table is full.
    overflow: Option<Overflow>,
    numbered: Vec<Event<NodeId>>,
    events: u64,
    /// Whether an event was about a directed edge, and whether one was about an undirected one.
    directions: [bool; 2],
}

impl<'a> Loader<'a> {
    fn new(needs: Needs, keep_edges: bool, try_sketch: bool, context: &'a Context) -> Self {
        let limit = if needs.edges || !try_sketch { usize::MAX } else { SPOOL_BYTES };
        Loader {
            context,
            needs,
            table: IdTable::default(),
            lease: context.workspace.reserve_up_to(0),
            sketch: (needs.sketch && try_sketch).then(Sketch::new),
            operations: keep_edges.then(|| Operations::new(context.tape().holding_at_most(limit))),
            overflow: None,
            numbered: Vec::new(),
            events: 0,
            directions: [false; 2],
        }
    }

    fn take(&mut self, batch: &Batch) -> Result<()> {
        self.events += batch.events.len() as u64;
        let is_new = |undirected: bool| {
            !self.directions[usize::from(undirected)]
                && batch.events.iter().any(|e| e.undirected == undirected && e.op != Op::Node)
        };
        self.directions =
            [false, true].map(|kind| self.directions[usize::from(kind)] | is_new(kind));
        if self.overflow.is_none() && numbering::is_full(&self.table, self.context) {
            self.give_up_sketch()?;
            self.overflow = Some(Overflow::new(std::mem::take(&mut self.table), self.context));
        }
        if let Some(overflow) = &mut self.overflow {
            return overflow.take(batch, self.context);
        }
        self.numbered.clear();
        self.table.number(&batch.events, &batch.texts, &mut self.numbered)?;
        if let Some(sketch) = &mut self.sketch {
            // The table may be about to double.
            let bytes = 2 * self.table.bytes() + SKETCH_BYTES_PER_NODE * self.table.len();
            if !self.lease.grow_to(bytes) || sketch.apply(&self.numbered) < self.numbered.len() {
                self.give_up_sketch()?;
            }
        }
        self.operations.as_mut().map_or(Ok(()), |operations| operations.extend(&self.numbered))
    }

    fn give_up_sketch(&mut self) -> Result<(), EdgesNeeded> {
        self.sketch = None;
        self.lease.shrink_to(0);
        if self.operations.is_some() { Ok(()) } else { Err(EdgesNeeded { events: self.events }) }
    }

    fn finish(self, tally: Tally, all_undirected: bool) -> Result<Graph> {
        let Loader { context, needs, table, mut lease, sketch, mut operations, .. } = self;
        lease.shrink_to(SKETCH_BYTES_PER_NODE * table.len());
        let (nodes, ids) = match (self.overflow, &mut operations) {
            (Some(overflow), Some(operations)) => overflow.finish(operations, context)?,
            _ => (table.len(), Ids::in_memory(table.into_names(), context)),
        };
        let ids = Some(ids).filter(|_| needs.ids);
        let operations = operations.filter(|_| needs.edges || sketch.is_none());
        let edges = operations.map(|operations| operations.finish(nodes, context)).transpose()?;
        let sketch = match (sketch, &edges) {
            (None, Some(edges)) if needs.sketch => Some(sketch_of(edges.as_ref(), context)?),
            (sketch, _) => sketch.map(|sketch| (sketch, lease)),
        };
        let undirected = all_undirected || self.directions == [false, true];
        Ok(Graph { tally, nodes, undirected, sketch, edges, ids })
    }
}

fn sketch_of(edges: &dyn EdgeScan, context: &Context) -> Result<(Sketch, Lease)> {
    let lease = reserve_sketch(edges.nodes(), context)?;
    context.stage("finding bridges and articulation points", 0);
    Ok((Sketch::from_scan(edges)?, lease))
}

pub fn reserve_sketch(nodes: usize, context: &Context) -> Result<Lease> {
    let what = "`connectivity`, which --only can leave out,";
    Ok(context.workspace.reserve(SKETCH_BYTES_PER_NODE * nodes, what)?)
}

/// The events that came after the id table was full, waiting for their nodes.
struct Overflow {
    numbering: Numbering,
    /// Stretches of like events: an index into [`KINDS`], and how many.
    kinds: TapeWriter<[u32; 2]>,
}

const KINDS: [(Op, bool); 5] =
    [(Op::Node, false), (Op::Add, false), (Op::Add, true), (Op::Remove, false), (Op::Remove, true)];

impl Overflow {
    fn new(table: IdTable, context: &Context) -> Overflow {
        Overflow { numbering: Numbering::new(table, context), kinds: context.tape() }
    }

    fn take(&mut self, batch: &Batch, context: &Context) -> Result<()> {
        for like in batch.events.chunk_by(|a, b| (a.op, a.undirected) == (b.op, b.undirected)) {
            let kind = KINDS.iter().position(|&kind| kind == (like[0].op, like[0].undirected));
            self.kinds.push([kind.unwrap_or(0) as u32, like.len() as u32])?;
        }
        let ends =
            batch.events.iter().flat_map(|e| [e.src, e.dst].map(|end| (end, e.op != Op::Remove)));
        self.numbering.add(&ends.collect::<Vec<_>>(), &batch.texts, context)
    }

    fn finish(self, operations: &mut Operations, context: &Context) -> Result<(usize, Ids)> {
        let (numbers, nodes, ids) = self.numbering.finish(context)?;
        let (mut numbers, mut events) = (numbers.cursor(), Vec::new());
        let mut next = || anyhow::Ok(NodeId(numbers.take()?.context("an id has no number")?));
        self.kinds.finish()?.read().for_each(|[kind, count]| {
            let (op, undirected) = KINDS[kind as usize];
            events.clear();
            for _ in 0..count {
                let (src, dst) = (next()?, next()?);
                if src.0 != ABSENT && dst.0 != ABSENT {
                    events.push(Event { src, dst, op, undirected });
                }
            }
            operations.extend(&events)
        })?;
        Ok((nodes, ids))
    }
}

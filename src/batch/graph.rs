//! A loaded graph, with the parts that a command needs of it.

use std::path::Path;

use anyhow::{Context as _, Result};

use super::ids::{IdWriter, Ids};
use crate::analysis::{Context, Subject};
use crate::connectivity::Connectivity;
use crate::extmem::Lease;
use crate::graph::{Attributes, Change, EdgeScan, LiveEdges, Mode, Weight};
use crate::model::{Contents, Mark, Marks, RecordList};
use crate::source::Tally;
use crate::store::Snapshot;

/// The sketch's records, and the room that its tables have to grow.
pub(super) const SKETCH_BYTES_PER_NODE: usize = 26;

/// What a command will use.
#[derive(Clone, Copy)]
pub struct Needs {
    pub connectivity: bool,
    pub edges: bool,
    pub ids: bool,
    pub records: bool,
}

impl Needs {
    pub const EDGES_AND_IDS: Needs =
        Needs { connectivity: false, edges: true, ids: true, records: false };
}

/// It has at least the parts that were among the [`Needs`]. Its numbers have no gaps.
#[derive(Default)]
pub struct Graph {
    /// Expiries are among the events.
    pub tally: Tally,
    /// The records that failed `--where`.
    pub filtered: u64,
    pub expired: u64,
    pub nodes: usize,
    pub undirected: bool,
    pub mode: Mode,
    pub attributes: Attributes,
    pub records: Option<(RecordList, Lease)>,
    pub connectivity: Option<(Connectivity, Lease)>,
    /// Without those of nodes that are down.
    pub edges: Option<Box<dyn EdgeScan>>,
    pub ids: Option<Ids>,
}

impl Graph {
    /// The latest snapshot of a data directory. Its edges stay in the store's files.
    pub fn from_snapshot(dir: &Path, needs: Needs, context: &Context) -> Result<Graph> {
        let snapshot = Snapshot::latest(dir)?;
        let totals = snapshot.totals();
        let edges = Box::new(snapshot.edges());
        let mut graph = if snapshot.is_plain() {
            let mut ids = IdWriter::new(context);
            needs.ids.then(|| snapshot.scan_ids(&mut |name| ids.push(name))).transpose()?;
            Graph {
                nodes: totals.nodes,
                edges: Some(edges),
                ids: Some(ids.finish()?),
                ..Graph::default()
            }
        } else {
            Graph::of(snapshot.contents()?, Some(edges), context)
        };
        if needs.connectivity && graph.nodes == totals.nodes {
            let lease = reserve_sketch(totals.nodes, context)?;
            graph.connectivity = Some((snapshot.connectivity(&graph.attributes)?, lease));
        }
        let tally = Tally { events: totals.events, rejected: totals.rejected };
        Graph { tally, expired: totals.model.expired, undirected: totals.undirected(), ..graph }
            .complete(needs, context)
    }

    /// `all` has the edges of nodes that are down or removed too. A graph with gaps must have them.
    pub(super) fn of(
        contents: Contents,
        all: Option<Box<dyn EdgeScan>>,
        context: &Context,
    ) -> Graph {
        let (Contents { mode, names, attributes, records }, all) = match all {
            Some(all) => {
                let (contents, all) = contents.without_gaps(all);
                (contents, Some(all))
            }
            None => (contents, None),
        };
        let lease =
            |records: RecordList| (context.workspace.reserve_up_to(records.bytes()), records);
        Graph {
            nodes: names.len(),
            mode,
            records: records.map(lease).map(|(lease, records)| (records, lease)),
            edges: all.map(|all| Box::new(LiveEdges { all, attributes: attributes.clone() }) as _),
            attributes,
            ids: Some(Ids::in_memory(names, context)),
            ..Graph::default()
        }
    }

    /// Builds the connectivity if that is needed and missing.
    pub(super) fn complete(mut self, needs: Needs, context: &Context) -> Result<Graph> {
        self.records.take_if(|_| self.mode == Mode::Set || !(needs.records || needs.ids));
        self.ids.take_if(|_| !needs.ids);
        if needs.connectivity && self.connectivity.is_none() {
            let lease = reserve_sketch(self.nodes, context)?;
            context.stage("finding bridges and articulation points", 0);
            self.connectivity = Some((Connectivity::build(self.edges(), &self.attributes)?, lease));
        }
        Ok(self)
    }

    /// Gives the nodes their marks. An id that the graph lacks is an error.
    pub fn mark(&mut self, marks: &Marks) -> Result<()> {
        let marks: Vec<_> = marks.iter().collect();
        if marks.is_empty() {
            return Ok(());
        }
        let nodes = self.ids().find_all(marks.iter().map(|mark| mark.id.as_str()))?;
        for (Mark { id, value, place }, node) in marks.iter().zip(nodes) {
            let node = node.with_context(|| format!("{place}: the graph has no node {id:?}"))?;
            self.attributes.apply(
                value
                    .weight
                    .and_then(Weight::new)
                    .map_or(Change::Root(node, true), |weight| Change::Weight(node, weight)),
            );
        }
        if let Some((graph, _)) = &mut self.connectivity {
            *graph = std::mem::take(graph).with_marks(self.attributes.clone());
        }
        Ok(())
    }

    pub fn edges(&self) -> &dyn EdgeScan {
        self.edges.as_deref().expect("the edges were among the needs")
    }

    pub fn ids(&self) -> &Ids {
        self.ids.as_ref().expect("the ids were among the needs")
    }

    pub fn subject(&self) -> Subject<'_> {
        let ids = self.ids.as_ref().map(|ids| ids as _);
        Subject {
            edges: self.edges(),
            ids,
            undirected: self.undirected,
            roots: self.attributes.live_roots(),
        }
    }

    /// The ids in memory with a lease of `more` bytes, or an error that says how much `what` needs.
    pub fn contents(
        &self,
        more: usize,
        what: &str,
        context: &Context,
    ) -> Result<(Contents, Lease)> {
        let (names, lease) = self.ids().names(more, what, context)?;
        let records = self.records.as_ref().map(|(records, _)| records.clone());
        Ok((
            Contents { mode: self.mode, names, attributes: self.attributes.clone(), records },
            lease,
        ))
    }
}

pub fn reserve_sketch(nodes: usize, context: &Context) -> Result<Lease> {
    let what = "`connectivity`, which --only can leave out,";
    Ok(context.workspace.reserve(SKETCH_BYTES_PER_NODE * nodes, what)?)
}

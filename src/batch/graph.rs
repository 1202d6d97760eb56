//! A loaded graph, with the parts that a command needs of it.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::ids::{IdWriter, Ids};
use crate::analysis::{AnalysisInput, Context};
use crate::answers::View;
use crate::connectivity::Connectivity;
use crate::extmem::Lease;
use crate::graph::{Attributes, Change, EdgeScan, LiveEdges, Mode, Weight};
use crate::model::{Contents, Mark, Marks, RecordList};
use crate::source::InputTally;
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
pub struct LoadedGraph {
    /// Expiries are among the events.
    pub tally: InputTally,
    /// The records that failed `--where`.
    pub filtered: u64,
    pub expired: u64,
    pub nodes: usize,
    pub undirected: bool,
    pub mode: Mode,
    pub attributes: Attributes,
    pub records: Option<(RecordList, Lease)>,
    pub connectivity: Option<(Connectivity, Lease)>,
    /// Without those of nodes that are down, once the graph is [complete](Self::complete).
    pub edges: Option<Arc<dyn EdgeScan>>,
    pub ids: Option<Ids>,
}

impl LoadedGraph {
    /// The latest snapshot of a data directory. Its edges stay in the store's files.
    pub fn from_snapshot(dir: &Path, needs: Needs, context: &Context) -> Result<LoadedGraph> {
        let snapshot = Snapshot::latest(dir)?;
        let totals = snapshot.totals();
        let mut graph = if snapshot.holds_only_ids() {
            let mut ids = IdWriter::new(context);
            if needs.ids {
                snapshot.scan_ids(&mut |name| ids.push(name))?;
            }
            LoadedGraph {
                nodes: totals.nodes,
                edges: Some(Arc::new(snapshot.edges())),
                ids: Some(ids.finish()?),
                ..LoadedGraph::default()
            }
        } else {
            LoadedGraph::of(snapshot.contents()?, context)
        };
        if needs.connectivity && graph.nodes == totals.nodes {
            let lease = reserve_sketch(totals.nodes, context)?;
            graph.connectivity = Some((snapshot.connectivity(&graph.attributes)?, lease));
        }
        let tally = InputTally { events: totals.events, rejected: totals.rejected };
        LoadedGraph {
            tally,
            expired: totals.model.expired,
            undirected: totals.undirected(),
            ..graph
        }
        .complete(needs, context)
    }

    /// Contents with gaps in their numbers must have their edges.
    pub(super) fn of(contents: Contents, context: &Context) -> LoadedGraph {
        let Contents { mode, names, attributes, records, edges, .. } = contents.without_gaps();
        let with_lease = |records: RecordList| {
            let lease = context.workspace.reserve_up_to(records.bytes());
            (records, lease)
        };
        LoadedGraph {
            nodes: names.len(),
            mode,
            records: records.map(with_lease),
            edges,
            attributes,
            ids: Some(Ids::in_memory(names, context)),
            ..LoadedGraph::default()
        }
    }

    /// Builds the connectivity if that is needed and missing.
    pub(super) fn complete(mut self, needs: Needs, context: &Context) -> Result<LoadedGraph> {
        let attributes = self.attributes.clone();
        self.edges = self.edges.map(|all| Arc::new(LiveEdges { all, attributes }) as _);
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

    pub fn subject(&self) -> AnalysisInput<'_> {
        let ids = self.ids.as_ref().map(|ids| ids as _);
        AnalysisInput {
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
        let contents = Contents {
            as_of: self.tally.events,
            mode: self.mode,
            undirected: self.undirected,
            names,
            attributes: self.attributes.clone(),
            records: self.records.as_ref().map(|(records, _)| records.clone()),
            edges: self.edges.clone(),
        };
        Ok((contents, lease))
    }

    /// The view of its [`contents`](Self::contents), if it has the connectivity. With empty contents,
    /// the view answers only what names no node.
    pub fn view(&self, contents: Contents) -> Option<View<'_>> {
        let (connectivity, _) = self.connectivity.as_ref()?;
        Some(View::of_contents(contents, Cow::Borrowed(connectivity), Arc::default()))
    }
}

pub fn reserve_sketch(nodes: usize, context: &Context) -> Result<Lease> {
    let what = "`connectivity`, which --only can leave out,";
    Ok(context.workspace.reserve(SKETCH_BYTES_PER_NODE * nodes, what)?)
}

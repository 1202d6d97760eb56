//! Answers about the live graph. All but the waits block, so they belong on a blocking thread.

use std::fmt;
use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::RwLockReadGuard;

use super::Engine;
use super::analyses::Findings;
use super::live::Live;
use super::writer::Control;
use crate::connectivity::sketch::{NodeFacts, Pair, Sketch};
use crate::export::{Exporter, Graph, Ranking, Style, Table};
use crate::extmem::Workspace;
use crate::graph::{EdgeScan, Names, NodeId};
use crate::store::{Edges, State, Totals};

/// A pair query that takes more steps than this leaves the lock and goes on with a frozen sketch.
const STEPS_UNDER_LOCK: usize = 4096;

/// Why there is no answer about a node.
#[derive(Debug)]
pub enum UnknownNode {
    Never(String),
    /// Its first event is after the `as_of` that answers are for.
    NotYet(String, u64),
}

impl fmt::Display for UnknownNode {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            UnknownNode::Never(id) => write!(out, "there is no node {id:?}"),
            UnknownNode::NotYet(id, as_of) => {
                write!(
                    out,
                    "node {id:?} is newer than this answer, which is for {as_of} events; ask with fresh=true"
                )
            }
        }
    }
}

impl std::error::Error for UnknownNode {}

fn covered(
    id: &str,
    node: Option<NodeId>,
    nodes: usize,
    as_of: u64,
) -> Result<NodeId, UnknownNode> {
    let node = node.ok_or_else(|| UnknownNode::Never(id.to_owned()))?;
    if node.index() < nodes { Ok(node) } else { Err(UnknownNode::NotYet(id.to_owned(), as_of)) }
}

pub struct Ranked {
    version: u64,
    as_of: u64,
    pub ranking: Ranking,
    pub names: Names,
}

/// The whole graph at one moment, pinned.
pub struct Cut {
    pub totals: Totals,
    pub names: Names,
    /// `None` where only the sketch was asked for.
    pub edges: Option<Edges>,
    /// `None` while a rebuild is pending, or where it is not needed.
    pub sketch: Option<Arc<Sketch>>,
}

impl Cut {
    /// The sketch of this moment, built here if need be.
    pub fn sketch(&self) -> Result<Arc<Sketch>> {
        self.sketch.clone().map_or_else(|| Sketch::from_scan(self.edges()?).map(Arc::new), Ok)
    }

    pub fn edges(&self) -> Result<&dyn EdgeScan> {
        Ok(self.edges.as_ref().context("the edges were not pinned")?)
    }

    pub fn export(
        &self,
        table: Table,
        style: Style,
        findings: &Findings,
        workspace: &Workspace,
        out: &mut (dyn Write + Send),
    ) -> Result<()> {
        let sketch = table.needs_sketch(style.format).then(|| self.sketch()).transpose()?;
        let columns = findings.columns(table)?;
        let graph = Graph {
            names: &self.names,
            nodes: self.totals.nodes,
            undirected: self.totals.undirected(),
            sketch: sketch.as_deref(),
            edges: self.edges().ok(),
            values: columns.values(),
            pairs_within: columns.pairs_within.as_deref(),
            workspace,
        };
        Exporter::new(graph).write(table, style, out)
    }
}

impl Engine {
    /// The accepted events, which the answers may be behind.
    pub fn events(&self) -> u64 {
        self.live.read().state.totals.events
    }

    /// Waits until the answers are for at least `events`.
    pub async fn caught_up_with(&self, events: u64) {
        drop(self.published.subscribe().wait_for(|&as_of| as_of >= events).await);
    }

    /// The node of `id`, which must be one of the `nodes` that an answer for `as_of` covers.
    pub fn find(&self, id: &str, nodes: usize, as_of: u64) -> Result<NodeId, UnknownNode> {
        covered(id, self.ids.read().find(id), nodes, as_of)
    }

    /// The live state, and the nodes of `ids` in its sketch.
    fn find_live<const N: usize>(
        &self,
        ids: [&str; N],
    ) -> Result<(RwLockReadGuard<'_, Live>, [NodeId; N]), UnknownNode> {
        let table = self.ids.read();
        let found = ids.map(|id| table.find(id));
        drop(table);
        let live = self.live.read();
        for (id, node) in ids.into_iter().zip(found) {
            covered(id, node, live.sketch.nodes(), live.as_of)?;
        }
        Ok((live, found.map(Option::unwrap_or_default)))
    }

    /// The ids of `nodes`. Many are looked up without holding up the writer.
    pub fn ids_of(&self, nodes: &[NodeId]) -> Vec<String> {
        let spell = |names: &Names| nodes.iter().map(|&node| names.get(node).to_string()).collect();
        if nodes.is_empty() {
            Vec::new()
        } else if nodes.len() <= STEPS_UNDER_LOCK {
            spell(self.ids.read().names())
        } else {
            spell(&self.names())
        }
    }

    pub fn names(&self) -> Names {
        self.ids.read().names().clone()
    }

    pub fn node(&self, id: &str) -> Result<(u64, NodeFacts)> {
        let (live, [node]) = self.find_live([id])?;
        Ok((live.as_of, live.sketch.node(node).context("a node has left the sketch")?))
    }

    pub fn pair(&self, a: &str, b: &str) -> Result<(u64, Pair)> {
        let (live, [a, b]) = self.find_live([a, b])?;
        if let Some(pair) = live.sketch.pair_within(a, b, STEPS_UNDER_LOCK) {
            return Ok((live.as_of, pair));
        }
        drop(live);
        let (as_of, _, sketch) = self.freeze();
        Ok((as_of, sketch.pair(a, b).context("a node has left the sketch")?))
    }

    /// The live sketch with its `as_of` and version, to keep for as long as a computation takes.
    pub fn freeze(&self) -> (u64, u64, Arc<Sketch>) {
        self.wait_to_freeze();
        let live = self.live.read();
        (live.as_of, live.version, live.sketch.clone())
    }

    /// The single points of failure, worst first, and the `as_of` that this holds for. It is
    /// computed once for all who ask at a time, and again only when the sketch has changed.
    pub fn ranking(&self) -> (u64, Arc<Ranked>) {
        let now = || {
            let live = self.live.read();
            (live.as_of, live.version)
        };
        let (asked_at, _) = now();
        let mut cache = self.ranked.lock();
        let (as_of, version) = now();
        match &*cache {
            Some(ranked) if ranked.version == version => return (as_of, ranked.clone()),
            Some(ranked) if ranked.as_of >= asked_at => return (ranked.as_of, ranked.clone()),
            _ => *cache = None,
        }
        let (as_of, version, sketch) = self.freeze();
        let names = self.names();
        let ranked = Ranked { version, as_of, ranking: Ranking::of(&sketch, &names), names };
        (as_of, cache.insert(Arc::new(ranked)).clone())
    }

    /// The graph after all events accepted so far.
    pub fn cut(&self) -> Result<Cut> {
        self.wait_to_freeze();
        self.ask(Control::Cut)
    }

    /// The latest published state, without its edges. The change feed goes on from exactly such
    /// a state, which it cannot from a [`cut`](Self::cut) in the middle of a rebuild.
    pub fn published_cut(&self) -> Cut {
        let (as_of, _, sketch) = self.freeze();
        let mut totals = self.with_state(|state| state.totals);
        (totals.events, totals.nodes) = (as_of, sketch.nodes());
        Cut { totals, names: self.names(), edges: None, sketch: Some(sketch) }
    }

    /// Calls `look` on the totals and the positions of all accepted events.
    pub fn with_state<T>(&self, look: impl FnOnce(&State) -> T) -> T {
        look(&self.live.read().state)
    }

    /// The memory and the temporary files that all exports share.
    pub fn export_space(&self) -> &Workspace {
        &self.export_space
    }
}

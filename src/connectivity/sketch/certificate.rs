//! Removals, which the sketch alone cannot undo.
//!
//! The edges that joined or merged, fewer than 2n, are a *certificate*: alone they have the same
//! blocks as the whole graph. So removing any other edge changes nothing, at the cost of one
//! lookup. Removing one of them ends the sketch's life, and the caller builds a new one from the
//! edges that remain. The old certificate says nothing about any later removal.

use std::sync::Arc;

use anyhow::Result;
use hashbrown::HashSet;

use super::{Action, Change, Sketch};
use crate::graph::{Edge, EdgeScan, Event, NodeId, Op};

const CHUNK_EDGES: usize = 1 << 13;

/// The edges that changed a sketch.
#[derive(Default)]
pub(crate) struct Certificate {
    full: Vec<Arc<Vec<Edge>>>,
    last: Vec<Edge>,
    /// The first `index.len()` edges. It catches up when a removal asks, so a graph that only
    /// grows never pays for it.
    index: HashSet<Edge>,
}

/// Is told what [`Certificate::apply`] does.
pub(crate) trait Watcher {
    /// The event now being applied made this change.
    fn changed(&mut self, _change: Change) {}
    /// An event has been applied. `action` is `None` unless it added an edge.
    fn applied(&mut self, _action: Option<Action>) {}
}

impl Watcher for () {}

impl Certificate {
    pub fn len(&self) -> usize {
        self.full.len() * CHUNK_EDGES + self.last.len()
    }

    /// A copy that shares its edges with this one, so it costs next to nothing.
    pub fn share(&self) -> Certificate {
        Certificate { full: self.full.clone(), last: self.last.clone(), index: HashSet::new() }
    }

    pub fn chunks(&self) -> impl Iterator<Item = &[Edge]> {
        self.full.iter().map(|chunk| chunk.as_slice()).chain([self.last.as_slice()])
    }

    #[inline(always)]
    pub(super) fn push(&mut self, edge: Edge) {
        self.last.push(edge);
        if self.last.len() == CHUNK_EDGES {
            self.start_chunk();
        }
    }

    #[cold]
    fn start_chunk(&mut self) {
        let full = std::mem::replace(&mut self.last, Vec::with_capacity(CHUNK_EDGES));
        self.full.push(Arc::new(full));
    }

    /// Indexes the edges kept so far. A removal does this when it must; calling it first moves
    /// the work out from under a lock.
    #[inline]
    pub fn catch_up(&mut self) {
        let indexed = self.index.len();
        if indexed < self.len() {
            self.index.reserve(self.len() - indexed);
            let full = self.full[indexed / CHUNK_EDGES..].iter().map(|chunk| chunk.as_slice());
            let mut skip = indexed % CHUNK_EDGES;
            for chunk in full.chain([self.last.as_slice()]) {
                self.index.extend(&chunk[std::mem::take(&mut skip)..]);
            }
        }
    }

    #[inline(never)]
    fn is_hit_by(&mut self, removal: &Event<NodeId>) -> bool {
        self.catch_up();
        let edge = removal.edge();
        self.index.contains(&edge) || (removal.undirected && self.index.contains(&edge.reversed()))
    }

    /// Applies `events` to `sketch` up to the first removal of a certificate edge, and returns
    /// how many that was. If it was not all, the sketch is exact up to there and can go no further.
    #[must_use]
    pub fn apply(
        &mut self,
        sketch: &mut Sketch,
        events: &[Event<NodeId>],
        watcher: &mut impl Watcher,
    ) -> usize {
        sketch.stream(
            events,
            Event::edge,
            #[inline(always)]
            |sketch, event| {
                let from = sketch.counts.components;
                let action = match event.op {
                    Op::Remove if self.is_hit_by(event) => return None,

                    Op::Add | Op::Node => {
                        sketch.add_link_with(event.src, event.dst, &mut |change| {
                            watcher.changed(change)
                        })
                    }
                    _ => Action::Drop,
                };
                if action != Action::Drop {
                    self.push(event.edge());
                }
                if from != sketch.counts.components {
                    watcher.changed(Change::Components { from, to: sketch.counts.components });
                }
                watcher.applied((event.op == Op::Add).then_some(action));
                Some(action)
            },
        )
    }
}

/// A sketch and its certificate.
#[derive(Default)]
pub(crate) struct Certified {
    pub sketch: Sketch,
    pub certificate: Certificate,
}

impl Certified {
    pub fn from_scan(graph: &dyn EdgeScan) -> Result<Certified> {
        let mut certificate = Certificate::default();
        let sketch = Sketch::from_scan_with(graph, |edge| certificate.push(edge))?;
        Ok(Certified { sketch, certificate })
    }
}

//! Which removals matter, for a graph whose links are not in memory.
//!
//! The edges that joined or merged, fewer than 2n, are a *certificate*: alone they have the same
//! blocks as the whole graph. So removing any other edge changes nothing, at the cost of one
//! lookup. Removing one of them calls for a rebuild, which makes a new certificate.

use std::sync::Arc;

use hashbrown::HashSet;

use crate::graph::Edge;

const CHUNK_EDGES: usize = 1 << 13;

/// The edges that changed a sketch.
#[derive(Default)]
pub struct Certificate {
    full: Vec<Arc<Vec<Edge>>>,
    last: Vec<Edge>,
    /// The first `index.len()` edges. It catches up when a removal asks, so a graph that only
    /// grows never pays for it.
    index: HashSet<Edge>,
}

/// A clone shares the edges and has no index yet, so it costs next to nothing.
impl Clone for Certificate {
    fn clone(&self) -> Certificate {
        Certificate { full: self.full.clone(), last: self.last.clone(), index: HashSet::new() }
    }
}

impl Certificate {
    pub fn len(&self) -> usize {
        self.full.len() * CHUNK_EDGES + self.last.len()
    }

    #[cfg(feature = "service")]
    pub fn chunks(&self) -> impl Iterator<Item = &[Edge]> {
        self.full.iter().map(|chunk| chunk.as_slice()).chain([self.last.as_slice()])
    }

    #[inline(always)]
    pub fn push(&mut self, edge: Edge) {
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
    pub fn index_all(&mut self) {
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

    /// Whether it holds `edge`, or with `both` the opposite edge.
    #[inline(never)]
    pub fn holds(&mut self, edge: Edge, both: bool) -> bool {
        self.index_all();
        self.index.contains(&edge) || (both && self.index.contains(&edge.reversed()))
    }
}

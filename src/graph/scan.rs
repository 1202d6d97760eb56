//! Reading all edges or all ids of a graph, wherever they are kept.

use anyhow::Result;

use super::{Edge, Name, Names};

/// A graph whose edges can be read from start to end any number of times.
///
/// An undirected graph yields each of its links in both directions.
pub trait EdgeScan: Send + Sync {
    /// The number of nodes. Every edge has both ends below it.
    fn nodes(&self) -> usize;

    /// No scan yields more edges than this.
    fn edge_bound(&self) -> u64;

    /// Whether a scan yields each edge once, in ascending order.
    fn is_sorted_set(&self) -> bool;

    /// Hands `each` all edges, some thousands at a time, and stops at its first error.
    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()>;
}

/// Ids that can be read from start to end any number of times.
pub trait IdScan {
    /// Hands `each` the id of every node, in the order of the nodes, and stops at its first error.
    fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()>;
}

/// The ids of this many nodes, each spelt by its number.
pub struct NumberIds(pub usize);

impl IdScan for NumberIds {
    fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()> {
        (0..self.0 as u32).map(Name::Number).try_for_each(each)
    }
}

/// The ids of the first `nodes` nodes, in memory.
pub struct IdList<'a> {
    pub nodes: usize,
    pub names: &'a Names,
}

impl IdScan for IdList<'_> {
    fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()> {
        self.names.iter().take(self.nodes).try_for_each(each)
    }
}

/// Edges in memory, in any order and with repeats.
pub struct EdgeList<'a> {
    pub nodes: usize,
    pub edges: &'a [Edge],
}

impl EdgeScan for EdgeList<'_> {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.edges.len() as u64
    }

    fn is_sorted_set(&self) -> bool {
        false
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        self.edges.chunks(1 << 13).try_for_each(each)
    }
}

/// Lets a borrowed or boxed scan stand where a scan is wanted.
impl<P: std::ops::Deref<Target: EdgeScan> + Send + Sync> EdgeScan for P {
    fn nodes(&self) -> usize {
        (**self).nodes()
    }

    fn edge_bound(&self) -> u64 {
        (**self).edge_bound()
    }

    fn is_sorted_set(&self) -> bool {
        (**self).is_sorted_set()
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        (**self).scan(each)
    }
}

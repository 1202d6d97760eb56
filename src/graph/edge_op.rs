//! What the store and the temporary files hold of each change to an edge.

use bytemuck::{Pod, Zeroable};

use super::Edge;

/// The addition or removal of a directed edge, packed so that operations sort by edge:
/// `src` in the high 32 bits, then 31 bits of `dst`, then one bit that is set for a removal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct EdgeOp(pub u64);

impl EdgeOp {
    #[inline]
    pub fn new(edge: Edge, removed: bool) -> EdgeOp {
        EdgeOp(u64::from(edge.src.0) << 32 | u64::from(edge.dst.0) << 1 | u64::from(removed))
    }

    #[inline]
    pub fn edge(self) -> Edge {
        Edge::new((self.0 >> 32) as u32, self.0 as u32 >> 1)
    }

    #[inline]
    pub fn is_removal(self) -> bool {
        self.0 & 1 == 1
    }

    /// Equal for operations on the same edge, and ordered as the edges are.
    #[inline]
    pub fn key(self) -> u64 {
        self.0 >> 1
    }
}

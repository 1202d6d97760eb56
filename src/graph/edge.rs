//! Nodes and edges as numbers.

use bytemuck::{Pod, Zeroable};

/// The most nodes that a graph can have.
pub const MAX_NODES: usize = (1 << 31) - 1;

/// A node's number. Nodes are numbered from 0 without gaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The number as an index into a table with one entry a node.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A directed edge. Edges order by `src`, then `dst`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    /// The node that the edge leaves.
    pub src: NodeId,
    /// The node that the edge enters.
    pub dst: NodeId,
}

impl Edge {
    /// The edge from node number `src` to node number `dst`.
    #[inline]
    pub fn new(src: u32, dst: u32) -> Edge {
        Edge { src: NodeId(src), dst: NodeId(dst) }
    }

    /// The edge in the other direction.
    #[inline]
    pub fn reversed(self) -> Edge {
        Edge { src: self.dst, dst: self.src }
    }

    /// The same value for both directions: the edge from the smaller node to the larger.
    #[inline]
    pub(crate) fn link(self) -> Edge {
        self.min(self.reversed())
    }
}

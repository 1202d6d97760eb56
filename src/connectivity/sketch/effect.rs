//! What a change to the graph did to its single points of failure.

use crate::graph::NodeId;

/// One difference between two states of a graph's connectivity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    BridgeAdded(NodeId, NodeId),
    /// The link still stands, and is no bridge any more.
    BridgeHealed(NodeId, NodeId),
    /// The link was a bridge, and is gone.
    BridgeFailed(NodeId, NodeId),
    ArticulationPointAdded(NodeId),
    ArticulationPointRemoved(NodeId),
    /// `parted` is the size of the smaller side, if one component fell in two.
    Components {
        from: u32,
        to: u32,
        parted: Option<u32>,
    },
    /// The number of nodes that are up and joined to no root.
    Stranded {
        from: u32,
        to: u32,
    },
}

//! The figures of a graph's links and of its supply.

use serde::{Deserialize, Serialize};

/// How many there are of each thing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Counts {
    /// Connected components, single nodes included.
    pub components: u32,
    /// Components that are a single node.
    pub isolated_nodes: u32,
    /// The nodes of the largest component.
    pub largest_component: u32,
    /// Links whose loss splits a component.
    pub bridges: u32,
    /// Nodes whose loss splits a component.
    pub articulation_points: u32,
    /// Biconnected components, bridges included.
    pub blocks: u32,
    /// The nodes of the largest block.
    pub largest_block: u32,
}

/// How well the roots supply a graph.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SupplySummary {
    /// The nodes at which supply enters, whether or not they are up.
    pub roots: u32,
    /// The nodes that are up, and that no links join to a root that is up.
    pub stranded: u32,
    /// The sum of their weights.
    pub stranded_weight: f64,
    /// The supplied nodes that the failure of one link or one other node would strand.
    pub exposed: u32,
    /// The links and nodes whose failure would strand a node.
    pub failures: u32,
}

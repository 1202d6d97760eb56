//! The figures of each analysis.

use serde::{Deserialize, Serialize};

/// How weak components were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WccMethod {
    /// The nodes fitted in memory.
    InMemory,
    /// The graph was contracted on disk until they did.
    External,
    /// Several processes merged what each had found in its share.
    Distributed,
}

/// The weak components of a graph.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct WccSummary {
    /// How many there are.
    pub components: u64,
    /// The nodes of the largest.
    pub largest: u64,
    /// How they were found.
    pub method: WccMethod,
}

/// How strong components were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SccMethod {
    /// Nodes and edges were in memory.
    InMemory,
    /// The nodes were in memory, and the edges were scanned from disk.
    SemiExternal,
    /// The graph was contracted on disk until its nodes fitted.
    External,
    /// Several processes trimmed and coloured their shares, and one of them solved the rest.
    Distributed,
}

/// The strong components of a graph.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SccSummary {
    /// How many there are.
    pub components: u64,
    /// The nodes of the largest.
    pub largest: u64,
    /// How they were found.
    pub method: SccMethod,
    /// Scans of the edges if semi-external, contractions if external, exchanges between the
    /// workers if distributed, and 0 in memory.
    pub rounds: u64,
}

/// The size of the graph in which each strong component is one node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct DagSummary {
    /// The pairs of different components that an edge joins.
    pub edges: u64,
    /// The edges of its longest path.
    pub depth: u64,
}

/// How the queries that pass the filters are answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ReachMethod {
    /// By short searches to the trunk, and its labels.
    Trunk,
    /// By a search from both ends, because the labels would take too much memory or time.
    Search,
}

/// The figures of a reachability index.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ReachSummary {
    /// How the queries that pass the filters are answered.
    pub method: ReachMethod,
    /// The nodes that the index covers.
    pub nodes: u64,
    /// The strong components.
    pub dag_nodes: u64,
    /// The edges between them.
    pub dag_edges: u64,
    /// The trunk meets every path of this many edges.
    pub epsilon: u8,
    /// The components in the trunk; 0 without one.
    pub trunk_nodes: u64,
    /// The pairs of them that a path joins without passing a third.
    pub trunk_edges: u64,
    /// The entries of all labels.
    pub label_entries: u64,
    /// The memory that the index takes.
    pub index_bytes: u64,
    /// The time that it took to build, once the DAG was known.
    pub build_seconds: f64,
}

/// The figures of a graph's dominators.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct DominatorSummary {
    /// The nodes that a root reaches, the roots included.
    pub reached: u64,
    /// The nodes that dominate any other.
    pub dominators: u64,
}

/// How far apart the nodes of a graph are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct AnfSummary {
    /// For each h, the ordered pairs of nodes with a path of at most h edges. A node pairs with
    /// itself. The list ends where it stops growing.
    pub pairs_within: Vec<u64>,
    /// The least h that reaches 90% of the last value.
    pub effective_diameter: u32,
    /// The mean distance over connected pairs of different nodes, if there are any.
    pub average_distance: Option<f64>,
    /// The least-squares slope of log pairs against log h, for h from 1 to the effective diameter.
    /// It takes two points, and an h without pairs is none.
    pub hop_exponent: Option<f64>,
    /// The standard error of each value, as a share of it; 0 if they are exact.
    pub relative_error: f64,
    /// False if the limit on hops ended the run.
    pub complete: bool,
    /// If the figures come from searches and not from counters: the nodes of each component that
    /// were searched from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub samples: Option<u32>,
}

impl AnfSummary {
    /// The ordered pairs of different nodes that have a path.
    pub fn connected_pairs(&self) -> u64 {
        self.pairs_within.last().zip(self.pairs_within.first()).map_or(0, |(all, same)| all - same)
    }
}

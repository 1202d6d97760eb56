//! The in-memory method: loads the edges and runs Tarjan's search on them.

use anyhow::Result;

use super::partition::Solved;
use super::tarjan;
use crate::analysis::{Context, Csr, EdgeCount};
use crate::figures::SccMethod;
use crate::graph::EdgeScan;

/// The memory that the in-memory method takes.
pub fn bytes_for(nodes: usize, edges: u64) -> usize {
    Csr::bytes_for(nodes, edges) + tarjan::BYTES_PER_NODE * nodes
}

pub fn solve(graph: &dyn EdgeScan, context: &Context) -> Result<(Solved, EdgeCount)> {
    let bytes = bytes_for(graph.nodes(), graph.edge_bound());
    let lease = context.workspace.reserve(bytes, "finding strong components in memory")?;
    let csr = Csr::build(graph, context)?;
    let partition = tarjan::partition(&csr, context)?;
    Ok((partition.solved(lease, SccMethod::InMemory, 0), csr.edge_count()))
}

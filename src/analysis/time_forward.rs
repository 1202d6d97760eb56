//! Time-forward processing: evaluating a DAG whose nodes do not fit in memory.
//!
//! Nodes are visited in topological order. Each sends its value along its edges through a priority
//! queue, where it waits for the successor's turn, so nothing is ever looked up. The cost is one
//! scan of the edges and one queue entry an edge. From Chiang et al., "External-memory graph
//! algorithms", as taught in Sitchinava's lecture notes "Algorithms for External Memory".

use anyhow::Result;
use bytemuck::Pod;

use super::{Context, EdgeTape};
use crate::extmem::PriorityQueue;

const NODES_A_REPORT: u32 = 1 << 14;

/// What is known of a node when its turn comes.
pub struct Visit<V> {
    pub node: u32,
    /// The values of its predecessors, combined, if it has any.
    pub incoming: Option<V>,
    pub has_successors: bool,
}

/// Visits each node of `dag`, whose edges all lead to larger numbers, and sends what `visit`
/// returns to the node's successors. `combine` joins two values that arrive at a node.
pub fn sweep<V: Pod>(
    stage: &str,
    dag: &EdgeTape,
    context: &Context,
    combine: impl Fn(u32, V, V) -> Result<V>,
    mut visit: impl FnMut(Visit<V>) -> Result<V>,
) -> Result<()> {
    context.stage(stage, dag.nodes as u64);
    let workspace = &context.workspace;
    let mut queue = PriorityQueue::new(workspace, workspace.available() * 3 / 4, dag.nodes);
    let mut edges = dag.edges.cursor();
    for node in 0..dag.nodes as u32 {
        let mut incoming = None;
        queue.pop_all(node, |value| {
            incoming = Some(incoming.map_or(Ok(value), |so_far| combine(node, so_far, value))?);
            Ok(())
        })?;
        let has_successors = edges.peek()?.is_some_and(|edge| edge.src.0 == node);
        let value = visit(Visit { node, incoming, has_successors })?;
        while let Some(edge) = edges.take_if(|edge| edge.src.0 == node)? {
            queue.push(edge.dst.0, value)?;
        }
        if (node + 1).is_multiple_of(NODES_A_REPORT) {
            context.advance(NODES_A_REPORT.into())?;
        }
    }
    Ok(())
}

//! Strongly connected components, numbered in topological order, in any amount of memory.
//!
//! | method | needs | see |
//! | --- | --- | --- |
//! | in memory | 28 bytes a node and 4 an edge | [`tarjan`] |
//! | semi-external | 40 bytes a node | [`semi_external`] |
//! | external | buffers only | [`external`] |

mod external;
mod semi_external;
mod shortcuts;
mod tarjan;
#[cfg(test)]
mod tests;

use anyhow::{Context as _, Result};

use super::{Context, Csr, EdgeCount, EdgeTape};
use crate::extmem::{Lease, Tape};
use crate::figures::{SccMethod, SccSummary};
use crate::graph::EdgeScan;

/// The strong components of a graph, node by node.
pub struct Strong {
    pub summary: SccSummary,
    /// Each node's component. No edge leads to a smaller number.
    pub component: Tape<u32>,
    /// Every method drops repeated edges, so it has their count for free.
    pub edges: EdgeCount,
}

/// Components of a graph whose nodes fit in memory.
struct Partition {
    /// Each node's component, in topological order.
    component: Vec<u32>,
    components: usize,
}

/// What a method returns.
struct Solved {
    summary: SccSummary,
    component: Tape<u32>,
}

impl Partition {
    fn solved(self, lease: Lease, method: SccMethod, rounds: u64) -> Solved {
        let mut sizes = vec![0u32; self.components];
        self.component.iter().for_each(|&component| sizes[component as usize] += 1);
        let largest = sizes.into_iter().max().unwrap_or(0).into();
        let summary = SccSummary { components: self.components as u64, largest, method, rounds };
        Solved { summary, component: Tape::in_memory(self.component, lease) }
    }
}

/// Finds the components by `method`, or else by the fastest one that fits in the free memory.
pub fn find(graph: &dyn EdgeScan, method: Option<SccMethod>, context: &Context) -> Result<Strong> {
    let fits = in_memory_bytes(graph.nodes(), graph.edge_bound()) <= context.workspace.available();
    let (Solved { summary, component }, edges) =
        if method.map_or(fits, |method| method == SccMethod::InMemory) {
            in_memory(graph, context)?
        } else {
            let (graph, edges) = EdgeTape::without_loops(graph, context)?;
            (on_disk(graph, method, context)?, edges)
        };
    Ok(Strong { summary, component, edges })
}

/// The memory that the in-memory method takes.
pub fn in_memory_bytes(nodes: usize, edges: u64) -> usize {
    Csr::bytes_for(nodes, edges) + tarjan::BYTES_PER_NODE * nodes
}

fn in_memory(graph: &dyn EdgeScan, context: &Context) -> Result<(Solved, EdgeCount)> {
    let bytes = in_memory_bytes(graph.nodes(), graph.edge_bound());
    let lease = context.workspace.reserve(bytes, "finding strong components in memory")?;
    let csr = Csr::build(graph, context)?;
    let partition = tarjan::partition(&csr, context)?;
    Ok((partition.solved(lease, SccMethod::InMemory, 0), csr.edge_count()))
}

fn on_disk(graph: EdgeTape, method: Option<SccMethod>, context: &Context) -> Result<Solved> {
    if method == Some(SccMethod::SemiExternal) {
        return semi_external::solve(&graph, u64::MAX, context)?.context("the scans did not end");
    }
    let scans_fit = method.is_none() && semi_external::fits(graph.nodes, context);
    if scans_fit && let Some(solved) = semi_external::solve(&graph, PATIENCE, context)? {
        return Ok(solved);
    }
    external::solve(graph, !scans_fit, context)
}

/// After this many semi-external scans the graph is a deep DAG, which contraction does better on.
const PATIENCE: u64 = 24;

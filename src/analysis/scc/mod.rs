//! Strongly connected components, numbered in topological order, in any amount of memory.
//!
//! | method | needs | see |
//! | --- | --- | --- |
//! | in memory | 28 bytes a node and 4 an edge | [`in_memory`], [`tarjan`] |
//! | semi-external | 40 bytes a node | [`semi_external`] |
//! | external | buffers only | [`external`] |

mod external;
mod in_memory;
mod partition;
mod semi_external;
mod shortcuts;
mod tarjan;
#[cfg(test)]
mod tests;

use anyhow::{Context as _, Result};

use self::partition::Solved;
use self::semi_external::PATIENCE;
use super::{Context, EdgeCount, EdgeTape};
use crate::extmem::Tape;
use crate::figures::{SccMethod, SccSummary};
use crate::graph::EdgeScan;

/// The strong components of a graph, node by node.
pub struct Strong {
    pub summary: SccSummary,
    /// Each node's component. No edge leads to a smaller number.
    pub component: Tape<u32>,
    /// The distinct edges, which every method counts while it drops repeats.
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    pub edges: EdgeCount,
}

/// Finds the components by `method`, or else by the fastest one that fits in the free memory.
pub fn find(graph: &dyn EdgeScan, method: Option<SccMethod>, context: &Context) -> Result<Strong> {
    let fits =
        in_memory::bytes_for(graph.nodes(), graph.edge_bound()) <= context.workspace.available();
    let (Solved { summary, component }, edges) =
        if method.map_or(fits, |method| method == SccMethod::InMemory) {
            in_memory::solve(graph, context)?
        } else {
            let (graph, edges) = EdgeTape::without_loops(graph, context)?;
            (on_disk(graph, method, context)?, edges)
        };
    Ok(Strong { summary, component, edges })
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

//! Finding cycles among the nodes of highest degree, as many as fit in memory.
//!
//! A cycle of a subgraph is a cycle of the graph, so any choice of nodes and edges is sound. Hubs
//! are the nodes that bypassing piles edges on, and the likeliest to share a cycle.

use anyhow::Result;

use super::census::Census;
use super::level::Level;
use super::subset::Subset;
use crate::analysis::scc::tarjan;
use crate::analysis::{Context, Csr};
use crate::extmem::Tape;
use crate::graph::{Edge, EdgeList};

/// Twice what the search takes for a node; the rest leaves room for over four edges each.
const BYTES_PER_HUB: usize = 64;
/// As a pair and in its row.
const BYTES_PER_EDGE: usize = 12;

/// Sorted pairs of nodes on a common cycle, from the smallest of a component to each other one.
pub fn cycles(level: &Level, census: &Census, context: &Context) -> Result<Tape<Edge>> {
    let lease = context.workspace.reserve_up_to(usize::MAX);
    let count = lease.bytes() / BYTES_PER_HUB;
    let room = (lease.bytes() - count * Subset::BYTES_PER_NODE) / BYTES_PER_EDGE;
    let room = room.min(u32::MAX as usize);
    let subset = Subset::new(census.hubs(count)?);
    let mut edges = Vec::new();
    subset.edges_within(&level.edges, |edge| {
        if edges.len() < room {
            edges.push(edge);
        }
        Ok(())
    })?;
    let hubs = subset.into_nodes();
    let quiet = context.quiet();
    let csr = Csr::build(&EdgeList { nodes: hubs.len(), edges: &edges }, &quiet)?;
    drop(edges);
    let partition = tarjan::partition(&csr, &quiet)?;
    drop(csr);

    let mut smallest = vec![u32::MAX; partition.components];
    let mut pairs = Vec::new();
    for (&hub, &component) in hubs.iter().zip(&partition.component) {
        let smallest = &mut smallest[component as usize];
        *smallest = hub.min(*smallest);
        if *smallest != hub {
            pairs.push(Edge::new(*smallest, hub));
        }
    }
    pairs.sort_unstable();
    Ok(Tape::in_memory(pairs, lease))
}

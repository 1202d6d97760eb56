//! Dominators beside petgraph's `simple_fast`, from the node with the most edges out.
//!
//! `cargo bench --bench dominators -- [FILE...]` takes edge lists with two ids a line. Without files
//! it generates its graphs. It fails if any answer differs.

mod common;

use anyhow::{Context, Result, ensure};
use common::{read, timed};
use cutwatch::analyses::Graph;
use cutwatch::{Edge, NodeId};
use petgraph::algo::dominators::simple_fast;
use petgraph::graph::DiGraph;

fn main() -> Result<()> {
    let files: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    for file in &files {
        measure(file, &read(file)?)?;
    }
    if files.is_empty() {
        let mut rng = fastrand::Rng::with_seed(1);
        let nodes = 1_000_000;
        let sparse = (0..2 * nodes).map(|_| Edge::new(rng.u32(..nodes), rng.u32(..nodes)));
        measure("sparse, 1,000,000 nodes", &sparse.collect::<Vec<_>>())?;
        let calls = (2..2 * nodes).map(|at| Edge::new(rng.u32(..at / 2), at / 2));
        measure("DAG with two callers a node, 1,000,000 nodes", &calls.collect::<Vec<_>>())?;
    }
    Ok(())
}

/// Our clock starts at the edge list, and petgraph's at its finished graph.
fn measure(name: &str, edges: &[Edge]) -> Result<()> {
    let peer = DiGraph::<(), ()>::from_edges(edges.iter().map(|edge| (edge.src.0, edge.dst.0)));
    let root = peer.node_indices().max_by_key(|&node| peer.neighbors(node).count());
    let root = root.context("there is no edge")?;
    let graph = Graph::new(peer.node_count(), edges)?;
    let (ours, seconds) = timed(|| graph.dominators(&[NodeId(root.index() as u32)]));
    let ours = ours?;
    let (theirs, peer_seconds) = timed(|| simple_fast(&peer, root));
    for (node, dominator) in peer.node_indices().zip(&ours.dominator) {
        let expected = theirs.immediate_dominator(node).map(|it| NodeId(it.index() as u32));
        ensure!(*dominator == expected, "{name}: petgraph disagrees on {node:?}");
    }
    println!(
        "{name}: {} nodes reached in {:.0} ms; petgraph {:.0} ms, {:.1} times",
        ours.summary.reached,
        seconds * 1e3,
        peer_seconds * 1e3,
        peer_seconds / seconds
    );
    Ok(())
}

//! Reachability queries beside petgraph's `has_path_connecting`, on the same pairs.
//!
//! `cargo bench --bench reach -- [FILE...]` takes edge lists with two ids a line. Without files it
//! generates its graphs. It fails if any answer differs.

mod common;

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use common::{read, timed};
use cutwatch::analyses::{Graph, ReachIndex, Scratch};
use cutwatch::{Edge, NodeId};
use fastrand::Rng;
use petgraph::algo::{DfsSpace, has_path_connecting};
use petgraph::graph::DiGraph;

const QUERIES: usize = 1_000_000;
/// petgraph answers as many of the queries as it can in this time.
const PEER_TIME: Duration = Duration::from_secs(2);

fn main() -> Result<()> {
    let files: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    for file in &files {
        measure(file, &read(file)?)?;
    }
    if files.is_empty() {
        let mut rng = Rng::with_seed(1);
        let mut pairs = |nodes: u32, count: usize| -> Vec<Edge> {
            (0..count).map(|_| Edge::new(rng.u32(..nodes), rng.u32(..nodes))).collect()
        };
        let forward = |edges: Vec<Edge>| -> Vec<Edge> {
            edges.into_iter().map(|edge| edge.min(edge.reversed())).collect()
        };
        measure("sparse, 200,000 nodes", &pairs(200_000, 400_000))?;
        measure("dense DAG, 20,000 nodes", &forward(pairs(20_000, 160_000)))?;
        measure("sparse DAG, 2,000,000 nodes", &forward(pairs(2_000_000, 4_000_000)))?;
    }
    Ok(())
}

fn measure(name: &str, edges: &[Edge]) -> Result<()> {
    let last = edges.iter().map(|edge| edge.src.max(edge.dst)).max().context("there is no edge")?;
    let graph = Graph::new(last.index() + 1, edges)?;
    let (strong, scc_seconds) = timed(|| graph.strong_components());
    let (index, seconds) = timed(|| graph.reachability());
    let components = strong?.summary.components;
    let index = index?;
    let figures = index.summary();
    println!("{name}: {} nodes, {} edges, {components} components", index.nodes(), edges.len());
    println!(
        "  {:?}: {} trunk nodes, {} trunk edges, {} bytes",
        figures.method, figures.trunk_nodes, figures.trunk_edges, figures.index_bytes
    );
    println!(
        "  built from the edge list in {:.1} ms, {:.1} times the strong components alone",
        seconds * 1e3,
        seconds / scc_seconds
    );

    let peer = DiGraph::<(), ()>::from_edges(edges.iter().map(|edge| (edge.src.0, edge.dst.0)));
    let mut space = DfsSpace::new(&peer);
    let mut scratch = Scratch::default();
    for (kind, expected) in [("reachable", true), ("unreachable", false)] {
        let pairs = pairs(&index, &peer, expected);
        if pairs.is_empty() {
            continue;
        }
        let answer = |pair: &&Edge| index.reaches(pair.src, pair.dst, &mut scratch) == expected;
        let (right, seconds) = timed(|| black_box(&pairs).iter().filter(answer).count());
        ensure!(right == pairs.len(), "{name}: the index misses a path");
        let start = Instant::now();
        let mut asked = 0;
        for pair in &pairs {
            if start.elapsed() >= PEER_TIME {
                break;
            }
            let from = pair.src.0.into();
            let to = pair.dst.0.into();
            let agrees = has_path_connecting(&peer, from, to, Some(&mut space)) == expected;
            ensure!(agrees, "{name}: petgraph disagrees on {pair:?}");
            asked += 1;
        }
        let ours = seconds * 1e9 / pairs.len() as f64;
        let theirs = start.elapsed().as_secs_f64() * 1e9 / f64::from(asked);
        println!(
            "  {kind}: {ours:.1} ns a query; petgraph {theirs:.0} ns on {asked} of them, {:.0} times",
            theirs / ours
        );
    }
    Ok(())
}

/// Uniform pairs of one kind. Where reachable ones are too rare to draw, the rest are the ends of
/// random walks.
fn pairs(index: &ReachIndex, peer: &DiGraph<(), ()>, reachable: bool) -> Vec<Edge> {
    let mut rng = Rng::with_seed(2);
    let mut scratch = Scratch::default();
    let nodes = index.nodes() as u32;
    let mut pairs: Vec<Edge> = (0..20 * QUERIES)
        .map(|_| Edge::new(rng.u32(..nodes), rng.u32(..nodes)))
        .filter(|pair| index.reaches(pair.src, pair.dst, &mut scratch) == reachable)
        .take(QUERIES)
        .collect();
    while reachable && pairs.len() < QUERIES {
        let src = NodeId(rng.u32(..nodes));
        let mut at = src.0.into();
        for _ in 0..rng.u8(1..=16) {
            at = rng.choice(peer.neighbors(at).collect::<Vec<_>>()).unwrap_or(at);
        }
        let dst = NodeId(at.index() as u32);
        pairs.extend((src != dst || peer.contains_edge(at, at)).then_some(Edge { src, dst }));
    }
    rng.shuffle(&mut pairs);
    pairs
}

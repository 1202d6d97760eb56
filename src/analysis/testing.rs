//! Seeded graphs and an oracle for the tests of the analyses.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use petgraph::graph::DiGraph;

use super::Context;
use crate::extmem::Workspace;
use crate::graph::{Edge, EdgeList};

pub fn context(memory: usize) -> Context {
    Context::new(Workspace::new(memory, &std::env::temp_dir()), 2, 1)
}

#[derive(Debug)]
pub struct Graph {
    pub nodes: usize,
    pub edges: Vec<Edge>,
}

impl Graph {
    pub fn list(&self) -> EdgeList<'_> {
        EdgeList { nodes: self.nodes, edges: &self.edges }
    }

    /// Checks that `found` numbers the strong components in topological order, and returns their sizes.
    pub fn assert_strong_components(&self, found: &[u32]) -> Vec<u64> {
        assert_eq!(found.len(), self.nodes);
        let expected = self.strong_components();
        let mut sizes = HashMap::new();
        for pair in found.iter().zip(&expected) {
            *sizes.entry(pair).or_insert(0) += 1;
        }
        assert_eq!(sizes.len(), expected.iter().collect::<HashSet<_>>().len());
        assert_eq!(sizes.len(), found.iter().collect::<HashSet<_>>().len());
        assert_eq!(sizes.len(), found.iter().max().map_or(0, |&last| last as usize + 1));
        assert!(self.edges.iter().all(|edge| found[edge.src.index()] <= found[edge.dst.index()]));
        sizes.into_values().collect()
    }

    /// Each node's strong component in a topological order, by petgraph.
    pub fn strong_components(&self) -> Vec<usize> {
        let mut graph = DiGraph::<(), ()>::new();
        for _ in 0..self.nodes {
            graph.add_node(());
        }
        graph.extend_with_edges(self.edges.iter().map(|edge| (edge.src.0, edge.dst.0)));
        let mut component = vec![0; self.nodes];
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).iter().rev().enumerate() {
            for node in members {
                component[node.index()] = number;
            }
        }
        component
    }
}

/// The empty graph, then `count` graphs of up to `most` nodes in turn of each shape, with nodes
/// and edges shuffled.
pub fn graphs(seed: u64, count: usize, most: u32) -> impl Iterator<Item = Graph> {
    let mut rng = Rng::with_seed(seed);
    let shaped = (0..count).map(move |index| {
        let nodes = rng.u32(if index % 3 == 2 { 1 } else { most / 2 }..=most);
        let mut names: Vec<u32> = (0..nodes).collect();
        rng.shuffle(&mut names);
        let rename = |(src, dst)| Edge::new(names[src as usize], names[dst as usize]);
        let mut edges: Vec<Edge> = shape(index, nodes, &mut rng).into_iter().map(rename).collect();
        rng.shuffle(&mut edges);
        Graph { nodes: nodes as usize, edges }
    });
    [Graph { nodes: 0, edges: Vec::new() }].into_iter().chain(shaped)
}

fn shape(index: usize, n: u32, rng: &mut Rng) -> Vec<(u32, u32)> {
    let count = rng.u32(n / 2..=4 * n);
    let random: Vec<_> = (0..count).map(|_| (rng.u32(..n), rng.u32(..n))).collect();
    let random = random.into_iter();
    match index % 10 {
        0 => random.collect(),
        // A DAG.
        1 => random.map(|(a, b)| (a.min(b), a.max(b))).collect(),
        // A ring.
        2 => (0..n).map(|node| (node, (node + 1) % n)).collect(),
        // A star with edges in, out and both.
        3 => random.map(|(a, b)| if b % 2 == 0 { (0, a) } else { (a, 0) }).collect(),
        // A chain of cliques.
        4 => (0..n).flat_map(|a| (a / 6 * 6..n.min(a / 6 * 6 + 7)).map(move |b| (a, b))).collect(),
        // A long path whose nodes all point to one hub.
        5 => (1..n).flat_map(|node| [(node, 0), (node, (node + 1) % n)]).collect(),
        // A deep DAG, and the same with some short cycles.
        6 => random.map(|(a, b)| (a, (a + b % 9).min(n - 1))).collect(),
        7 => random.map(|(a, b)| (a, (a + b % 12).saturating_sub(2).min(n - 1))).collect(),
        // Undirected.
        8 => random.take(n as usize * 2 / 3).flat_map(|(a, b)| [(a, b), (b, a)]).collect(),
        // A grid that leads right and down.
        _ => (0..n)
            .flat_map(|a| [(a, a + 1), (a, a + n.isqrt())])
            .filter(|&(_, b)| b < n && rng.u8(..10) < 8)
            .collect(),
    }
}

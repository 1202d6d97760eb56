//! Sets of edges: sorting them, dropping repeats and counting them.

use anyhow::Result;

use super::Context;
use crate::extmem::{Blocks, Tape, TapeWriter};
use crate::graph::{Edge, EdgeScan};

/// How many distinct directed edges a graph has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EdgeCount {
    /// Self-loops included.
    pub directed: u64,
    pub self_loops: u64,
}

impl EdgeCount {
    /// The count that is reported: an undirected graph has each pair once.
    #[cfg(feature = "service")]
    pub fn edges(self, undirected: bool) -> u64 {
        if undirected { (self.directed + self.self_loops) / 2 } else { self.directed }
    }
}

/// A graph whose edges are on a tape, each once and in ascending order.
pub struct EdgeTape {
    pub nodes: usize,
    pub edges: Tape<Edge>,
}

impl EdgeTape {
    /// The edges of `graph` between different nodes, and the count of all its edges.
    pub fn without_loops(graph: &dyn EdgeScan, context: &Context) -> Result<(EdgeTape, EdgeCount)> {
        let mut edges = context.tape();
        let count = scan_distinct(graph, context, |edge| push_unless_loop(&mut edges, edge))?;
        Ok((EdgeTape { nodes: graph.nodes(), edges: edges.finish()? }, count))
    }
}

impl EdgeScan for EdgeTape {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.edges.len()
    }

    fn is_sorted_set(&self) -> bool {
        true
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        self.edges.read().for_each_block(each)
    }
}

/// Sorted edges without their repeats and self-loops.
pub(super) fn simplified(sorted: impl Blocks<Edge>, context: &Context) -> Result<Tape<Edge>> {
    let mut edges = context.tape();
    let mut last = None;
    sorted.for_each(|edge| match last.replace(edge) {
        Some(last) if last == edge => Ok(()),
        _ => push_unless_loop(&mut edges, edge),
    })?;
    edges.finish()
}

#[inline]
fn push_unless_loop(edges: &mut TapeWriter<Edge>, edge: Edge) -> Result<()> {
    if edge.src == edge.dst { Ok(()) } else { edges.push(edge) }
}

/// Hands `each` every edge once, in ascending order.
fn scan_distinct(
    graph: &dyn EdgeScan,
    context: &Context,
    mut each: impl FnMut(Edge) -> Result<()>,
) -> Result<EdgeCount> {
    let mut count = EdgeCount::default();
    let mut last = None;
    let take = |edges: &[Edge]| {
        for &edge in edges {
            if last.replace(edge) != Some(edge) {
                count.directed += 1;
                count.self_loops += u64::from(edge.src == edge.dst);
                each(edge)?;
            }
        }
        Ok(())
    };
    if graph.is_sorted_set() {
        context.scan("reading edges", graph, take)?;
    } else {
        let mut sorter = context.sorter();
        context.scan("sorting edges", graph, |edges| sorter.extend(edges))?;
        sorter.finish()?.for_each_block(take)?;
    }
    Ok(count)
}

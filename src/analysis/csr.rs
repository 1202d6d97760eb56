//! A graph in memory as compressed sparse rows: each node's successors, side by side.
//!
//! Built by a counting sort in O(n + m), plus the sorting of each row. It takes 4 bytes a node
//! and 4 an edge; the caller holds the lease for [`Csr::bytes_for`].

use anyhow::{Result, ensure};

use super::{Context, EdgeCount};
use crate::graph::{Edge, EdgeScan, NodeId};
use crate::hardware::{huge_vec, prefetch, reserve_huge};

/// How many edges ahead the counting sort starts its cache misses.
const AHEAD: usize = 16;

/// Each row is ascending and has no repeats. Self-loops are kept.
pub struct Csr {
    offsets: Vec<u32>,
    targets: Vec<NodeId>,
}

impl Csr {
    /// The memory that building takes, or more than any machine has from 2^32 edges on.
    pub fn bytes_for(nodes: usize, edges: u64) -> usize {
        u32::try_from(edges).map_or(usize::MAX / 4, |edges| 4 * (nodes + 1 + edges as usize))
    }

    pub fn build(graph: &dyn EdgeScan, context: &Context) -> Result<Csr> {
        let bound = graph.edge_bound();
        ensure!(u32::try_from(bound).is_ok(), "{bound} edges are too many to hold in memory");
        let mut offsets = huge_vec(0u32, graph.nodes() + 1);
        let mut targets = Vec::new();
        reserve_huge(&mut targets, bound as usize);
        let sorted = graph.is_sorted_set();
        context.scan("loading edges", graph, |edges| {
            edges.iter().for_each(|edge| offsets[edge.src.index() + 1] += 1);
            if sorted {
                targets.extend(edges.iter().map(|edge| edge.dst));
            }
            Ok(())
        })?;
        if sorted {
            (1..offsets.len()).for_each(|node| offsets[node] += offsets[node - 1]);
            return Ok(Csr { offsets, targets });
        }
        let mut csr = Csr::with_room(offsets, targets);
        context.scan("placing edges", graph, |edges| {
            csr.place(edges);
            Ok(())
        })?;
        csr.tidy_rows(context)?;
        Ok(csr)
    }

    /// From what [`offsets`](Self::offsets) and [`targets`](Self::targets) return, if they are sound.
    pub fn from_parts(offsets: Vec<u32>, targets: Vec<NodeId>) -> Result<Csr> {
        let ends = (offsets.first().copied(), offsets.last().map(|&end| end as usize));
        ensure!(ends == (Some(0), Some(targets.len())) && offsets.is_sorted(), "rows overlap");
        let csr = Csr { offsets, targets };
        let ascending = |node| csr.successors(NodeId(node)).is_sorted_by(|a, b| a < b);
        ensure!((0..csr.nodes() as u32).all(ascending), "a row is out of order");
        ensure!(csr.targets.iter().all(|to| to.index() < csr.nodes()), "an edge leads nowhere");
        Ok(csr)
    }

    /// The memory in use.
    pub fn bytes(&self) -> usize {
        Csr::bytes_for(self.nodes(), self.targets.len() as u64)
    }

    /// The graph with every edge turned round.
    pub fn reversed(&self) -> Csr {
        let mut degrees = huge_vec(0u32, self.offsets.len());
        self.targets.iter().for_each(|target| degrees[target.index() + 1] += 1);
        let mut reversed = Csr::with_room(degrees, Vec::new());
        let mut edges = self.edges().map(Edge::reversed).peekable();
        let mut block = Vec::new();
        while edges.peek().is_some() {
            block.clear();
            block.extend(edges.by_ref().take(1 << 12));
            reversed.place(&block);
        }
        reversed
    }

    pub fn nodes(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn successors(&self, node: NodeId) -> &[NodeId] {
        let [start, end] = [0, 1].map(|side| self.offsets[node.index() + side] as usize);
        &self.targets[start..end]
    }

    /// Where each row starts in [`targets`](Self::targets), and then where the last one ends.
    pub fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    /// All rows, one after another.
    pub fn targets(&self) -> &[NodeId] {
        &self.targets
    }

    /// All edges, in ascending order.
    pub fn edges(&self) -> impl Iterator<Item = Edge> + '_ {
        let row = |src| self.successors(src).iter().map(move |&dst| Edge { src, dst });
        (0..self.nodes() as u32).map(NodeId).flat_map(row)
    }

    pub fn edge_count(&self) -> EdgeCount {
        let self_loops = self.edges().filter(|edge| edge.src == edge.dst).count() as u64;
        EdgeCount { directed: self.targets.len() as u64, self_loops }
    }

    /// Turns `degrees[node + 1]` into the row's start, which `place` moves on to the row's end.
    fn with_room(mut degrees: Vec<u32>, mut targets: Vec<NodeId>) -> Csr {
        let mut total = 0;
        for entry in &mut degrees {
            total += std::mem::replace(entry, total);
        }
        reserve_huge(&mut targets, total as usize);
        targets.resize(total as usize, NodeId(0));
        Csr { offsets: degrees, targets }
    }

    fn place(&mut self, edges: &[Edge]) {
        let next = &mut self.offsets[1..];
        for (at, edge) in edges.iter().enumerate() {
            if let Some(far) = edges.get(at + 2 * AHEAD) {
                prefetch(next, far.src.index());
                prefetch(&self.targets, next[edges[at + AHEAD].src.index()] as usize);
            }
            let slot = &mut next[edge.src.index()];
            self.targets[*slot as usize] = edge.dst;
            *slot += 1;
        }
    }

    /// Sorts each row and drops its repeats.
    fn tidy_rows(&mut self, context: &Context) -> Result<()> {
        let (mut start, mut kept) = (0, 0);
        for ends in self.offsets[1..].chunks_mut(1 << 12) {
            context.check()?;
            for end in ends {
                let row = start..*end as usize;
                start = row.end;
                self.targets[row.clone()].sort_unstable();
                let mut last = None;
                for at in row {
                    let target = self.targets[at];
                    self.targets[kept] = target;
                    kept += usize::from(last.replace(target) != Some(target));
                }
                *end = kept as u32;
            }
        }
        self.targets.truncate(kept);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::analysis::EdgeTape;
    use crate::analysis::testing::{context, graphs};

    #[test]
    fn rows_hold_each_edge_once_in_order() {
        for graph in graphs(1, 60, 100) {
            let mut set: BTreeSet<Edge> = graph.edges.iter().copied().collect();
            let csr = Csr::build(&graph.list(), &context(0)).unwrap();
            assert!(csr.edges().eq(set.iter().copied()));
            let turned: BTreeSet<Edge> = set.iter().map(|edge| edge.reversed()).collect();
            assert!(csr.reversed().edges().eq(turned));
            let (tape, count) = EdgeTape::without_loops(&graph.list(), &context(0)).unwrap();
            assert_eq!(count, csr.edge_count());
            set.retain(|edge| edge.src != edge.dst);
            assert_eq!(count.directed - count.self_loops, set.len() as u64);
            assert!(Csr::build(&tape, &context(0)).unwrap().edges().eq(set));
        }
    }
}

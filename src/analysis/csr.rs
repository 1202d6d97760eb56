//! A graph in memory as compressed sparse rows: each node's successors, side by side.
//!
//! Built by a counting sort in O(n + m), plus the sorting of each row. It takes 4 bytes a node
//! and 4 an edge; the caller holds the lease for [`Csr::bytes_for`].

use anyhow::{Result, ensure};

use super::{Context, EdgeCount};
use crate::graph::{Edge, EdgeScan, NodeId};
use crate::hardware::{huge_vec, prefetch, reserve_huge};
use crate::process::on_threads;

/// How many edges ahead the counting sort prefetches.
const AHEAD: usize = 16;
/// Each thread scans all edges to find its own. So a thread is worth starting only for this many
/// edges, and only a few threads are.
const EDGES_A_THREAD: usize = 1 << 16;
const MAX_THREADS: usize = 4;

/// Each row is ascending and has no repeats. Self-loops are kept.
pub struct Csr {
    offsets: Vec<u32>,
    targets: Vec<NodeId>,
}

impl Csr {
    /// The memory that building takes. From 2^32 edges on, it is a size that no budget allows.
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
            for edge in edges {
                offsets[edge.src.index() + 1] += 1;
            }
            if sorted {
                targets.extend(edges.iter().map(|edge| edge.dst));
            }
            Ok(())
        })?;
        if sorted {
            for node in 1..offsets.len() {
                offsets[node] += offsets[node - 1];
            }
            return Ok(Csr { offsets, targets });
        }
        let mut csr = Csr::with_room(offsets, targets);
        context.stage("placing edges", bound);
        let threads = context.threads.min(csr.targets.len() / EDGES_A_THREAD).clamp(1, MAX_THREADS);
        let mut parts = csr.parts(threads);
        let quiet = context.quiet();
        let contexts = [context].into_iter().chain(std::iter::repeat(&quiet));
        on_threads(parts.iter_mut().zip(contexts), |(part, context)| part.fill(graph, context))?;
        let parts: Vec<_> = parts
            .iter()
            .map(|part| (part.first..part.first + part.ends.len(), part.base))
            .collect();
        for (rows, base) in parts.into_iter().filter(|(rows, _)| !rows.is_empty()) {
            let start = csr.offsets[rows.start];
            csr.targets.copy_within(base..csr.offsets[rows.end] as usize, start as usize);
            for end in &mut csr.offsets[1..][rows] {
                *end -= base as u32 - start;
            }
        }
        csr.targets.truncate(csr.offsets[graph.nodes()] as usize);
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

    /// The graph with every edge reversed.
    pub fn reversed(&self) -> Csr {
        let mut degrees = huge_vec(0u32, self.offsets.len());
        for target in &self.targets {
            degrees[target.index() + 1] += 1;
        }
        let mut reversed = Csr::with_room(degrees, Vec::new());
        let mut edges = self.edges().map(Edge::reversed).peekable();
        let mut block = Vec::new();
        let mut whole = reversed.parts(1).remove(0);
        while edges.peek().is_some() {
            block.clear();
            block.extend(edges.by_ref().take(1 << 12));
            whole.place(&block);
        }
        reversed
    }

    /// The same graph with `order[0]` as node 0, and so on. Its rows are not ascending.
    pub fn renumbered(&self, order: &[NodeId]) -> Csr {
        let mut numbers = huge_vec(NodeId(0), order.len());
        let mut targets = Vec::new();
        for (number, node) in (0..).zip(order) {
            numbers[node.index()] = NodeId(number);
        }
        reserve_huge(&mut targets, self.targets.len());
        let ends = order.iter().map(|&node| {
            targets.extend(self.successors(node).iter().map(|next| numbers[next.index()]));
            targets.len() as u32
        });
        Csr { offsets: [0].into_iter().chain(ends).collect(), targets }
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

    /// Cuts rows that have their room into parts with about as many edges each.
    fn parts(&mut self, count: usize) -> Vec<RowRange<'_>> {
        let total = self.targets.len();
        let mut first = 0;
        let mut ends = &mut self.offsets[1..];
        let mut targets = &mut self.targets[..];
        let part = |nth: usize| {
            let rows = ends
                .partition_point(|&start| nth == count || (start as usize) < total * nth / count);
            let base = total - targets.len();
            let end = ends.get(rows).map_or(total, |&end| end as usize);
            first += rows;
            Some(RowRange {
                first: first - rows,
                base,
                ends: ends.split_off_mut(..rows)?,
                targets: targets.split_off_mut(..end - base)?,
            })
        };
        (1..=count).filter_map(part).collect()
    }
}

/// The rows of the nodes from `first` on, whose room starts at `base`.
struct RowRange<'a> {
    first: usize,
    base: usize,
    ends: &'a mut [u32],
    targets: &'a mut [NodeId],
}

impl RowRange<'_> {
    fn fill(&mut self, graph: &dyn EdgeScan, context: &Context) -> Result<()> {
        let mut own = Vec::new();
        graph.scan(&mut |edges| {
            own.resize(edges.len(), Edge::default());
            let mut count = 0;
            for &edge in edges {
                own[count] = edge;
                count += usize::from(edge.src.index().wrapping_sub(self.first) < self.ends.len());
            }
            self.place(&own[..count]);
            context.advance(edges.len() as u64)
        })?;
        self.tidy_rows(context)
    }

    fn place(&mut self, edges: &[Edge]) {
        let RowRange { first, base, .. } = *self;
        for (at, edge) in edges.iter().enumerate() {
            if let Some(far) = edges.get(at + 2 * AHEAD) {
                prefetch(self.ends, far.src.index() - first);
                prefetch(
                    self.targets,
                    self.ends[edges[at + AHEAD].src.index() - first] as usize - base,
                );
            }
            let slot = &mut self.ends[edge.src.index() - first];
            self.targets[*slot as usize - base] = edge.dst;
            *slot += 1;
        }
    }

    /// Sorts each row and drops its repeats.
    fn tidy_rows(&mut self, context: &Context) -> Result<()> {
        let mut start = 0;
        let mut kept = 0;
        for ends in self.ends.chunks_mut(1 << 12) {
            context.check()?;
            for end in ends {
                let row = start..*end as usize - self.base;
                start = row.end;
                self.targets[row.clone()].sort_unstable();
                let mut last = None;
                for at in row {
                    let target = self.targets[at];
                    self.targets[kept] = target;
                    kept += usize::from(last.replace(target) != Some(target));
                }
                *end = (self.base + kept) as u32;
            }
        }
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

    #[test]
    fn threads_share_the_rows_even_around_a_hub() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut context = context(0);
        for (threads, hub_share) in [(2, 0), (3, 90), (4, 100)] {
            let edge = |_| {
                Edge::new(
                    if rng.u8(..100) < hub_share { 7 } else { rng.u32(..900) },
                    rng.u32(..900),
                )
            };
            let edges: Vec<Edge> = (0..4 * EDGES_A_THREAD).map(edge).collect();
            context.threads = threads;
            let csr = Csr::build(&crate::graph::EdgeList { nodes: 1000, edges: &edges }, &context);
            assert!(csr.unwrap().edges().eq(BTreeSet::from_iter(edges)));
        }
    }
}

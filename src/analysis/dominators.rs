//! Dominators: for each node that the roots reach, the nearest node that every path to it passes.
//!
//! A depth-first search starts from a hidden node that points at every root. Each node's
//! *semidominator* is then found in reverse order of that search, with path compression. Its
//! dominator is the nearest common ancestor of that and its parent. O(m log n) time, with 8 bytes
//! an edge and 40 a node.
//!
//! Source: L. Georgiadis, R. Tarjan and R. Werneck, *Finding dominators in practice*, 2006.

#[cfg(feature = "service")]
use std::fmt;

use anyhow::Result;

use super::context::Context;
use super::csr::Csr;
#[cfg(feature = "service")]
use super::{Analysis, AnalysisOutput, AnalysisRun, When};
#[cfg(feature = "service")]
use crate::extmem::Tape;
use crate::figures::DominatorSummary;
#[cfg(feature = "service")]
use crate::figures::Figures;
use crate::graph::{EdgeScan, NodeId};

#[cfg(feature = "service")]
pub const ANALYSIS: Analysis = Analysis {
    columns: &["dominator", "dominates"],
    in_analyze: When::Rooted,
    in_service: When::Rooted,
    ..Analysis::new("dominators", "Dominators", run)
};

/// In the column `dominator`: no root reaches the node.
pub const UNREACHED: u32 = u32::MAX;
/// In the column `dominator`: no other node lies on every path to it.
pub const NO_DOMINATOR: u32 = u32::MAX - 1;

/// The error of asking for the dominators of a graph that has no root.
#[derive(Debug)]
#[cfg(feature = "service")]
pub struct NoRoots;

#[cfg(feature = "service")]
impl fmt::Display for NoRoots {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("dominators start from the roots, and the graph has none")
    }
}

#[cfg(feature = "service")]
impl std::error::Error for NoRoots {}

pub struct DominatorTree {
    pub summary: DominatorSummary,
    pub dominator: Vec<u32>,
    /// For each node, how many are reached only through it.
    pub dominates: Vec<u32>,
}

#[cfg(feature = "service")]
fn run(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let roots = run.subject.roots.as_ref().ok_or(NoRoots)?;
    let found = find(run.subject.edges, roots, context)?;
    let tape = |column: Vec<u32>| {
        let lease = context.workspace.reserve_up_to(size_of_val(&column[..]));
        Tape::in_memory(column, lease)
    };
    let columns = [found.dominator, found.dominates].map(tape);
    Ok(AnalysisOutput::new(Figures::Dominators(found.summary), columns))
}

pub fn find(graph: &dyn EdgeScan, roots: &[NodeId], context: &Context) -> Result<DominatorTree> {
    let nodes = graph.nodes();
    let bytes = 2 * Csr::bytes_for(nodes, graph.edge_bound()) + 32 * nodes;
    let _lease = context.workspace.reserve(bytes, "finding dominators")?;
    let successors = Csr::build(graph, context)?;
    context.stage("finding dominators", 0);
    let DepthFirstTree { order, rank, mut parent } = DepthFirstTree::from(&successors, roots);
    let predecessors = successors.reversed();
    drop(successors);
    context.check()?;

    // From here on a node is its rank in the search, and 0 is the hidden node.
    let mut semi: Vec<u32> = (0..order.len() as u32).collect();
    for root in roots {
        semi[rank[root.index()] as usize] = 0;
    }
    let mut forest =
        CompressedPaths { ancestor: parent.clone(), least: semi.clone(), path: Vec::new() };
    for node in (1..order.len()).rev() {
        for from in predecessors.successors(order[node]).iter().map(|from| rank[from.index()]) {
            if from != UNREACHED {
                let candidate = if from as usize <= node {
                    from
                } else {
                    forest.least_above(from, node as u32)
                };
                semi[node] = semi[node].min(candidate);
            }
        }
        forest.least[node] = semi[node];
    }
    for node in 1..order.len() {
        while parent[node] > semi[node] {
            parent[node] = parent[parent[node] as usize];
        }
    }

    let mut dominator = vec![UNREACHED; nodes];
    let mut dominates = vec![0; nodes];
    for (node, &above) in order.iter().zip(&parent).skip(1).rev() {
        dominator[node.index()] = if above == 0 { NO_DOMINATOR } else { order[above as usize].0 };
        if above > 0 {
            dominates[order[above as usize].index()] += dominates[node.index()] + 1;
        }
    }
    let dominators = dominates.iter().filter(|&&count| count > 0).count() as u64;
    Ok(DominatorTree {
        summary: DominatorSummary { reached: order.len() as u64 - 1, dominators },
        dominator,
        dominates,
    })
}

/// A depth-first search from the hidden node, which has rank 0.
struct DepthFirstTree {
    /// The node of each rank.
    order: Vec<NodeId>,
    rank: Vec<u32>,
    /// From rank to rank.
    parent: Vec<u32>,
}

impl DepthFirstTree {
    fn from(graph: &Csr, roots: &[NodeId]) -> DepthFirstTree {
        let mut order = vec![NodeId(0)];
        let mut parent = vec![0];
        let mut rank = vec![UNREACHED; graph.nodes()];
        let mut stack = vec![(0, roots.iter())];
        while let Some((above, rest)) = stack.last_mut() {
            let Some(&node) = rest.find(|node| rank[node.index()] == UNREACHED) else {
                stack.pop();
                continue;
            };
            rank[node.index()] = order.len() as u32;
            order.push(node);
            parent.push(*above);
            stack.push((rank[node.index()], graph.successors(node).iter()));
        }
        DepthFirstTree { order, rank, parent }
    }
}

/// The search tree below the current node, with shortcuts.
struct CompressedPaths {
    ancestor: Vec<u32>,
    /// The least semidominator from a node up to its `ancestor`, without that.
    least: Vec<u32>,
    path: Vec<u32>,
}

impl CompressedPaths {
    /// The least semidominator of `node` and of its ancestors that come after `current`.
    fn least_above(&mut self, mut node: u32, current: u32) -> u32 {
        while self.ancestor[node as usize] > current {
            self.path.push(node);
            node = self.ancestor[node as usize];
        }
        while let Some(below) = self.path.pop() {
            self.least[below as usize] = self.least[below as usize].min(self.least[node as usize]);
            self.ancestor[below as usize] = self.ancestor[node as usize];
            node = below;
        }
        self.least[node as usize]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::analysis::testing::{context, graphs};
    use crate::graph::{Edge, EdgeList};

    fn reached(edges: &[Edge], roots: &[NodeId], without: Option<NodeId>) -> BTreeSet<NodeId> {
        let mut seen: BTreeSet<_> =
            roots.iter().copied().filter(|&root| Some(root) != without).collect();
        while let Some(edge) = edges
            .iter()
            .find(|e| seen.contains(&e.src) && !seen.contains(&e.dst) && Some(e.dst) != without)
        {
            seen.insert(edge.dst);
        }
        seen
    }

    #[test]
    fn equal_what_is_lost_without_each_node() {
        let mut rng = fastrand::Rng::with_seed(1);
        for graph in graphs(3, 150, 24).filter(|graph| graph.list().nodes > 0) {
            let nodes = graph.list().nodes;
            let roots: Vec<_> =
                (0..rng.usize(1..4)).map(|_| NodeId(rng.u32(..nodes as u32))).collect();
            let found = find(&graph.list(), &roots, &context(1 << 20)).unwrap();
            let all = reached(&graph.edges, &roots, None);
            let lost = |node| &(&all - &reached(&graph.edges, &roots, Some(node))) - &[node].into();
            let below: Vec<_> = (0..nodes as u32).map(|node| lost(NodeId(node))).collect();
            for node in (0..nodes as u32).map(NodeId) {
                let nearest = (0..nodes)
                    .filter(|&other| below[other].contains(&node))
                    .min_by_key(|&other| below[other].len());
                let expected = nearest
                    .map_or(if all.contains(&node) { NO_DOMINATOR } else { UNREACHED }, |n| {
                        n as u32
                    });
                assert_eq!(
                    (found.dominator[node.index()], found.dominates[node.index()] as usize),
                    (expected, below[node.index()].len())
                );
            }
            assert_eq!(found.summary.reached as usize, all.len());
        }
    }

    #[test]
    fn a_ring_of_a_million_nodes_needs_no_deep_stack() {
        let nodes = 1_000_000;
        let edges: Vec<_> = (0..nodes).map(|node| Edge::new(node, (node + 1) % nodes)).collect();
        let found = find(
            &EdgeList { nodes: nodes as usize, edges: &edges },
            &[NodeId(0)],
            &context(1 << 30),
        )
        .unwrap();
        assert_eq!(
            (found.dominates[0], found.dominator[nodes as usize - 1]),
            (nodes - 1, nodes - 2)
        );
    }
}

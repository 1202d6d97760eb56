//! Strong components with the nodes in memory and the edges on disk.
//!
//! Memory holds the components merged so far, and a forest in which each hangs from its deepest
//! known predecessor. A scan collects the edges that do not lead deeper. Whenever their batch is
//! full, it is solved in memory together with the forest: cycles merge, and depths are measured
//! anew. A scan that collects nothing proves that the depths are a topological order. Between
//! merges depths only rise, so this ends; most graphs take a few scans, a deep DAG can take many.
//! The idea is that of Zhang et al.'s single-phase semi-external algorithm.

use anyhow::Result;

use super::partition::{ComponentNumbers, Solved};
use super::tarjan;
use crate::analysis::{Context, Csr, EdgeTape};
use crate::figures::SccMethod;
use crate::graph::{Edge, EdgeList, NodeId};
use crate::hardware::{huge_vec, reserve_huge};

/// The forest and the search, with a batch of one edge a node.
const BYTES_PER_NODE: usize = 40;
/// Each further edge of a batch, as a pair and in its row.
const BYTES_PER_EDGE: usize = 12;
const NO_PARENT: u32 = u32::MAX;
/// A graph that needs more scans than this is a deep DAG, on which contraction is faster.
pub const PATIENCE: u64 = 24;

pub fn fits(nodes: usize, context: &Context) -> bool {
    nodes * BYTES_PER_NODE <= context.workspace.available()
}

/// Returns `None` if `most_scans` were not enough.
pub fn solve(graph: &EdgeTape, most_scans: u64, context: &Context) -> Result<Option<Solved>> {
    let workspace = &context.workspace;
    let least = graph.nodes * BYTES_PER_NODE;
    let spare = workspace.available().saturating_sub(least) / BYTES_PER_EDGE;
    let spare = spare.min(graph.edges.len() as usize).min(u32::MAX as usize - 2 * graph.nodes);
    let what = "finding strong components semi-externally";
    let lease = workspace.reserve(least + spare * BYTES_PER_EDGE, what)?;
    let capacity = graph.nodes + spare;
    let quiet = context.quiet();

    let mut forest = DepthForest {
        component: (0..graph.nodes as u32).collect(),
        parent: vec![NO_PARENT; graph.nodes],
        depth: vec![0; graph.nodes],
    };
    for scan in 1..=most_scans {
        let mut batch = Vec::new();
        let mut settled = true;
        context.scan(&format!("strong components, scan {scan}"), graph, |edges| {
            for edge in edges {
                let [from, to] = [edge.src, edge.dst].map(|node| forest.component[node.index()]);
                if from != to && forest.depth[from as usize] >= forest.depth[to as usize] {
                    settled = false;
                    reserve_huge(&mut batch, 1);
                    batch.push(Edge::new(from, to));
                    if batch.len() == capacity {
                        forest.absorb(std::mem::take(&mut batch), &quiet)?;
                    }
                }
            }
            Ok(())
        })?;
        if settled {
            return Ok(Some(forest.into_partition().solved(lease, SccMethod::SemiExternal, scan)));
        }
        forest.absorb(batch, &quiet)?;
    }
    Ok(None)
}

struct DepthForest {
    /// By node.
    component: Vec<u32>,
    /// By component.
    parent: Vec<u32>,
    /// By component: the edges between it and its root.
    depth: Vec<u32>,
}

impl DepthForest {
    fn absorb(&mut self, mut edges: Vec<Edge>, context: &Context) -> Result<()> {
        let nodes = std::mem::take(&mut self.depth).len();
        let links = std::mem::take(&mut self.parent).into_iter().zip(0..);
        edges.extend(links.filter(|link| link.0 != NO_PARENT).map(|(up, at)| Edge::new(up, at)));
        let csr = Csr::build(&EdgeList { nodes, edges: &edges }, context)?;
        drop(edges);
        let ComponentNumbers { component: merged, components } = tarjan::partition(&csr, context)?;
        let order = order_by(&merged, components);
        self.parent = huge_vec(NO_PARENT, components);
        self.depth = huge_vec(0, components);
        for node in order {
            let from = merged[node as usize];
            let deeper = self.depth[from as usize] + 1;
            for next in csr.successors(NodeId(node)) {
                let to = merged[next.index()] as usize;
                if to != from as usize && self.depth[to] < deeper {
                    self.depth[to] = deeper;
                    self.parent[to] = from;
                }
            }
        }
        for component in &mut self.component {
            *component = merged[*component as usize];
        }
        Ok(())
    }

    fn into_partition(self) -> ComponentNumbers {
        let DepthForest { mut component, parent: mut rank, depth } = self;
        for (place, at) in order_by(&depth, depth.len()).into_iter().enumerate() {
            rank[at as usize] = place as u32;
        }
        for component in &mut component {
            *component = rank[*component as usize];
        }
        ComponentNumbers { component, components: depth.len() }
    }
}

/// The indexes of `keys`, which are all below `bound`, in the order of their keys.
fn order_by(keys: &[u32], bound: usize) -> Vec<u32> {
    let mut next = huge_vec(0u32, bound + 1);
    for &key in keys {
        next[key as usize + 1] += 1;
    }
    for key in 1..next.len() {
        next[key] += next[key - 1];
    }
    let mut order = huge_vec(0, keys.len());
    for (at, &key) in keys.iter().enumerate() {
        order[next[key as usize] as usize] = at as u32;
        next[key as usize] += 1;
    }
    order
}

//! The sketch of the whole graph, by merging certificates.
//!
//! The edges that change a sketch, fewer than 2n, have the same blocks as all that it was given,
//! and that stays true when more edges join them. So each worker reduces its edges to those, the
//! first worker of each process reduces what its workers kept, and the processes merge in pairs.
//! A process sends O(n) edges once, and holds at most one sketch of all n nodes.

use anyhow::Result;

use super::mesh::Mesh;
use super::shard::{Shard, reserve};
use crate::analysis::Context;
use crate::batch::reserve_sketch;
use crate::connectivity::Connectivity;
use crate::extmem::Lease;
use crate::graph::{Attributes, Edge, EdgeList, EdgeScan, NodeId};

/// Only worker 0 gets the sketch.
pub fn sketch(
    mesh: &mut Mesh<'_>,
    shard: &Shard,
    context: &Context,
) -> Result<Option<(Connectivity, Lease)>> {
    context.stage("finding bridges and articulation points", 0);
    let nodes = shard.all_nodes();
    let local = ShardGraph::of(shard);
    let mut edges = certificate(&local, context)?;
    for edge in &mut edges {
        *edge = Edge { src: local.node(edge.src), dst: local.node(edge.dst) };
    }
    drop(local);

    // The workers still in the merge are `stride` apart, and `group` is the stride to come.
    let mut stride = 1;
    let mut group = mesh.threads;
    let mut is_reduced = true;
    while stride < mesh.workers {
        let to = mesh.index / group * group;
        let mut leaving = if to == mesh.index { Vec::new() } else { std::mem::take(&mut edges) };
        if !is_reduced && !leaving.is_empty() {
            leaving = certificate(&EdgeList { nodes, edges: &leaving }, context)?;
        }
        let before = edges.len();
        mesh.deliver(leaving.into_iter().map(|edge| (to, edge)), |_, edge| edges.push(edge))?;
        is_reduced &= edges.len() == before;
        stride = group;
        group *= 2;
    }
    if mesh.index != 0 {
        return Ok(None);
    }
    let lease = reserve_sketch(nodes, context)?;
    let merged = Connectivity::build(&EdgeList { nodes, edges: &edges }, &Attributes::default())?;
    Ok(Some((merged, lease)))
}

fn certificate(graph: &dyn EdgeScan, context: &Context) -> Result<Vec<Edge>> {
    let most_edges = graph.edge_bound().min(2 * graph.nodes() as u64) as usize;
    let _edges = reserve(2 * size_of::<Edge>() * most_edges, "a certificate", context)?;
    let _sketch = reserve_sketch(graph.nodes(), context)?;
    Ok(Connectivity::build_certified(graph, &Attributes::default())?.certificate_edges().collect())
}

/// A shard as a graph of its own: the local nodes, and then the other workers' that it mirrors.
struct ShardGraph<'a> {
    shard: &'a Shard,
    foreign: Vec<NodeId>,
    /// Each mirror's number in this graph.
    numbers: Vec<u32>,
}

impl<'a> ShardGraph<'a> {
    fn of(shard: &'a Shard) -> ShardGraph<'a> {
        let mut foreign = Vec::new();
        let number = |(&address, mirror)| match shard.addresses.split(address) {
            (owner, local) if owner == shard.index => local,
            _ => {
                foreign.push(shard.mirrored(mirror));
                (shard.local_nodes() + foreign.len() - 1) as u32
            }
        };
        let numbers = shard.mirrors.iter().zip(0..).map(number).collect();
        ShardGraph { shard, foreign, numbers }
    }

    fn node(&self, number: NodeId) -> NodeId {
        match number.index().checked_sub(self.shard.local_nodes()) {
            Some(at) => self.foreign[at],
            None => self.shard.node(number.0),
        }
    }
}

impl EdgeScan for ShardGraph<'_> {
    fn nodes(&self) -> usize {
        self.shard.local_nodes() + self.foreign.len()
    }

    fn edge_bound(&self) -> u64 {
        self.shard.predecessors.items.len() as u64
    }

    fn is_sorted_set(&self) -> bool {
        false
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        const BLOCK: usize = 1 << 13;
        let mut block = Vec::with_capacity(BLOCK);
        for (mirror, &number) in (0..).zip(&self.numbers) {
            for &local in self.shard.predecessors.row(mirror) {
                block.push(Edge::new(local, number));
                if block.len() == BLOCK {
                    each(&block)?;
                    block.clear();
                }
            }
        }
        each(&block)
    }
}

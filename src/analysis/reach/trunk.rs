//! The trunk: a set of nodes that meets every path of ε edges.
//!
//! All nodes start in it. They leave in the order of their degrees, each unless that would let
//! such a path avoid the trunk, in O(ε m) all told. Nodes with many neighbours never leave, as a
//! search through them would be wide. A trunk edge stands for a path with no trunk node inside.

use std::cmp::Reverse;

use anyhow::Result;

use super::dag::Dag;
use super::labels::HubLabels;
use crate::analysis::{Context, Csr};
use crate::graph::{Edge, EdgeList, NodeId};
use crate::hardware::huge_vec;

/// The most edges in, or out, of a node outside the trunk.
const MAX_NEIGHBOURS: usize = 32;
/// A trunk edge as a pair and in both rows.
const BYTES_PER_EDGE: usize = 16;
/// The effort that labels are worth, for each node and edge of the DAG. On a dense DAG they would
/// otherwise take many minutes to outgrow their room.
const STEPS_PER_DAG_ITEM: usize = 256;
pub const OUTSIDE: NodeId = NodeId(u32::MAX);

pub struct Trunk {
    /// Each node's number within the trunk, most central first, or [`OUTSIDE`].
    pub place: Vec<NodeId>,
    pub edges: usize,
    pub labels: HubLabels,
}

impl Trunk {
    /// Returns `None` if the trunk's edges and labels need more than `room` bytes, or too long.
    pub fn build(dag: &Dag, epsilon: u8, room: usize, context: &Context) -> Result<Option<Trunk>> {
        let mut members = choose(dag, epsilon, context)?;
        members.sort_by_cached_key(|&node| Reverse(dag.centrality(node)));
        let mut place = huge_vec(OUTSIDE, dag.forward.nodes());
        for (at, node) in (0..).zip(&members) {
            place[node.index()] = NodeId(at);
        }
        let most = (room / BYTES_PER_EDGE).min(u32::MAX as usize);
        let Some(edges) = connect(&dag.forward, &members, &place, most, context)? else {
            return Ok(None);
        };
        let list = EdgeList { nodes: members.len(), edges: &edges };
        let graph = Dag::new(Csr::build(&list, context)?);
        let count = edges.len();
        drop(edges);
        let room = room.saturating_sub(2 * graph.forward.bytes());
        let steps = STEPS_PER_DAG_ITEM * (dag.forward.nodes() + dag.forward.targets().len());
        let labels = HubLabels::build(&graph, room, steps, context)?;
        Ok(labels.map(|labels| Trunk { place, edges: count, labels }))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.place[..]) + self.labels.leaving.bytes() + self.labels.arriving.bytes()
    }
}

fn choose(dag: &Dag, epsilon: u8, context: &Context) -> Result<Vec<NodeId>> {
    context.stage("choosing the trunk", dag.forward.nodes() as u64);
    let mut members = Vec::new();
    let mut by_degree = vec![Vec::new(); 2 * MAX_NEIGHBOURS + 1];
    for node in dag.nodes() {
        match dag.degrees(node) {
            [ins, outs] if ins.max(outs) > MAX_NEIGHBOURS => members.push(node),
            [ins, outs] => by_degree[ins + outs].push(node),
        }
    }
    // The nodes of the longest path outside the trunk that ends at each node, and that starts
    // there. Both are 0 within the trunk.
    let mut ending = vec![0u8; dag.forward.nodes()];
    let mut starting = vec![0u8; dag.forward.nodes()];
    let longest = |lengths: &[u8], nodes: &[NodeId]| {
        nodes.iter().map(|node| lengths[node.index()]).max().unwrap_or(0)
    };
    let mut stack = Vec::new();
    for nodes in by_degree.iter().flat_map(|nodes| nodes.chunks(1 << 14)) {
        for &node in nodes {
            let before = longest(&ending, dag.backward.successors(node));
            let after = longest(&starting, dag.forward.successors(node));
            if before + after >= epsilon {
                members.push(node);
            } else {
                lengthen(&mut ending, &dag.forward, node, before + 1, &mut stack);
                lengthen(&mut starting, &dag.backward, node, after + 1, &mut stack);
            }
        }
        context.advance(nodes.len() as u64)?;
    }
    Ok(members)
}

/// Sets the length at a node that has left the trunk, and at those outside it that follow.
fn lengthen(lengths: &mut [u8], rows: &Csr, node: NodeId, length: u8, stack: &mut Vec<NodeId>) {
    lengths[node.index()] = length;
    stack.push(node);
    while let Some(node) = stack.pop() {
        let longer = lengths[node.index()] + 1;
        for &next in rows.successors(node) {
            if (1..longer).contains(&lengths[next.index()]) {
                lengths[next.index()] = longer;
                stack.push(next);
            }
        }
    }
}

/// The trunk's edges, or `None` if there are more than `most`.
fn connect(
    rows: &Csr,
    members: &[NodeId],
    place: &[NodeId],
    most: usize,
    context: &Context,
) -> Result<Option<Vec<Edge>>> {
    context.stage("connecting the trunk", members.len() as u64);
    let mut edges = Vec::new();
    let mut stack = Vec::new();
    let mut seen_from = huge_vec(OUTSIDE, rows.nodes());
    // In the order of the DAG, whose rows are then read from start to end.
    for (member, &src) in (0..).zip(place).filter(|(_, place)| **place != OUTSIDE) {
        stack.push(NodeId(member));
        while let Some(node) = stack.pop() {
            for &next in rows.successors(node) {
                if std::mem::replace(&mut seen_from[next.index()], src) != src {
                    match place[next.index()] {
                        OUTSIDE => stack.push(next),
                        dst => edges.push(Edge { src, dst }),
                    }
                }
            }
        }
        if edges.len() > most {
            return Ok(None);
        }
        context.advance(1)?;
    }
    Ok(Some(edges))
}

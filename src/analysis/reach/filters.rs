//! Tests that settle most queries in O(1), from 16 bytes a node and two sweeps of the DAG.
//!
//! A path leads to a larger number, a greater depth and a smaller height. Each node also knows
//! which of 32 central landmarks it reaches and which reach it: a landmark between two nodes
//! proves a path, and one that only the wrong end has disproves it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::dag::Dag;
use crate::analysis::Csr;
use crate::graph::NodeId;
use crate::hardware::huge_vec;

/// What a node knows about one direction.
#[derive(Clone, Copy, Default)]
struct DirectionSummary {
    /// The edges of the longest path.
    distance: u32,
    /// The landmarks that lie this way, the node itself included.
    landmarks: u32,
}

const BEHIND: usize = 0;
const AHEAD: usize = 1;

/// The default has no entries, so it settles only a query from a node to itself.
#[derive(Default)]
pub struct Filters(Vec<[DirectionSummary; 2]>);

impl Filters {
    pub fn new(dag: &Dag) -> Filters {
        let mut central = BinaryHeap::new();
        for node in dag.nodes() {
            let entry = Reverse((dag.centrality(node), node));
            if central.len() < u32::BITS as usize {
                central.push(entry);
            } else if let Some(mut least) = central.peek_mut().filter(|least| entry < **least) {
                *least = entry;
            }
        }
        let mut filters = Filters(huge_vec(Default::default(), dag.forward.nodes()));
        for (bit, Reverse((_, node))) in central.into_iter().enumerate() {
            filters.0[node.index()] = [DirectionSummary { distance: 0, landmarks: 1 << bit }; 2];
        }
        filters.sweep(dag.nodes(), &dag.backward, BEHIND);
        filters.sweep(dag.nodes().rev(), &dag.forward, AHEAD);
        filters
    }

    fn sweep(&mut self, order: impl Iterator<Item = NodeId>, rows: &Csr, side: usize) {
        for node in order {
            let mut own = self.0[node.index()][side];
            for next in rows.successors(node) {
                let next = self.0[next.index()][side];
                own.distance = own.distance.max(next.distance + 1);
                own.landmarks |= next.landmarks;
            }
            self.0[node.index()][side] = own;
        }
    }

    /// Whether `from` reaches `to`, if that can be told at once.
    #[inline]
    pub fn settle(&self, from: NodeId, to: NodeId) -> Option<bool> {
        if from == to {
            return Some(true);
        }
        let start = self.0.get(from.index())?;
        let end = self.0.get(to.index())?;
        if from > to {
            return Some(false);
        }
        if start[AHEAD].landmarks & end[BEHIND].landmarks != 0 {
            return Some(true);
        }
        let cannot_include = |outer: DirectionSummary, inner: DirectionSummary| {
            (outer.distance <= inner.distance) | (inner.landmarks & !outer.landmarks != 0)
        };
        let impossible =
            cannot_include(start[AHEAD], end[AHEAD]) | cannot_include(end[BEHIND], start[BEHIND]);
        impossible.then_some(false)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

//! Pruned 2-hop labels: u reaches v exactly when u's leaving label and v's arriving label share
//! a hub.
//!
//! Nodes become hubs one by one, most central first. A search from the hub adds it to the label
//! of each node it finds, and stops wherever earlier hubs already give the answer. Labels are
//! short on most graphs, and quadratic at worst. From Yano, Akiba, Iwata and Yoshida, "Fast and
//! scalable reachability queries on graphs by pruned labeling with landmarks and paths".

use anyhow::Result;

use super::dag::Dag;
use crate::analysis::{Context, Csr};
use crate::graph::NodeId;

/// Two growing labels with their smallest allocations, and the marks of the searches.
const BYTES_PER_NODE: usize = 2 * (24 + 32) + 16;
/// In a growing label that may be half empty, and in its final row.
const BYTES_PER_ENTRY: usize = 12;

pub struct HubLabels {
    /// For each node, hubs that it reaches.
    pub leaving: Csr,
    /// For each node, hubs that reach it.
    pub arriving: Csr,
}

impl HubLabels {
    /// Labels a graph whose most central nodes come first, unless that takes over `room` bytes
    /// or over `steps` looks at an edge or at an entry.
    pub fn build(
        graph: &Dag,
        room: usize,
        steps: usize,
        context: &Context,
    ) -> Result<Option<HubLabels>> {
        let nodes = graph.forward.nodes();
        context.stage("labelling the trunk", nodes as u64);
        let Some(room) = room.checked_sub(nodes * BYTES_PER_NODE) else { return Ok(None) };
        let most = (room / BYTES_PER_ENTRY).min(u32::MAX as usize);
        let mut leaving = vec![Vec::new(); nodes];
        let mut arriving = vec![Vec::new(); nodes];
        let mut search = PrunedSearch {
            turn: 0,
            steps: 0,
            seen: vec![0; nodes],
            known: vec![0; nodes],
            stack: Vec::new(),
        };
        let mut entries = 0;
        for hub in graph.nodes() {
            entries += search.spread(hub, &graph.forward, &leaving[hub.index()], &mut arriving);
            entries += search.spread(hub, &graph.backward, &arriving[hub.index()], &mut leaving);
            if entries > most || search.steps > steps {
                return Ok(None);
            }
            context.advance(1)?;
        }
        Ok(Some(HubLabels { leaving: rows(leaving)?, arriving: rows(arriving)? }))
    }

    pub fn entries(&self) -> usize {
        self.leaving.targets().len() + self.arriving.targets().len()
    }
}

struct PrunedSearch {
    turn: u32,
    steps: usize,
    /// The last turn in which each node was found.
    seen: Vec<u32>,
    /// The last turn in which each hub was in the label of the search's start.
    known: Vec<u32>,
    stack: Vec<NodeId>,
}

impl PrunedSearch {
    /// Adds `hub`, whose opposite label is `own`, to the `labels` that need it, and counts them.
    fn spread(
        &mut self,
        hub: NodeId,
        rows: &Csr,
        own: &[NodeId],
        labels: &mut [Vec<NodeId>],
    ) -> usize {
        self.turn += 1;
        for earlier in own {
            self.known[earlier.index()] = self.turn;
        }
        self.stack.push(hub);
        let mut added = 0;
        while let Some(node) = self.stack.pop() {
            let label = &mut labels[node.index()];
            self.steps += label.len();
            if label.iter().any(|earlier| self.known[earlier.index()] == self.turn) {
                continue;
            }
            label.push(hub);
            added += 1;
            self.steps += rows.successors(node).len();
            // Whatever lies behind an earlier hub is answered by that one.
            for &next in rows.successors(node).iter().filter(|&&next| next > hub) {
                if std::mem::replace(&mut self.seen[next.index()], self.turn) != self.turn {
                    self.stack.push(next);
                }
            }
        }
        added
    }
}

fn rows(labels: Vec<Vec<NodeId>>) -> Result<Csr> {
    let mut offsets = vec![0];
    let mut targets = Vec::new();
    for label in labels {
        targets.extend(label);
        offsets.push(targets.len() as u32);
    }
    Csr::from_parts(offsets, targets)
}

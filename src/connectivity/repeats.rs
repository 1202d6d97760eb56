//! Finds the bridges that an input lists more than once, which may be two cables.

use super::sketch::{Action, Sketch};
#[cfg(feature = "service")]
use crate::graph::Op;
use crate::graph::{Edge, NodeId, PackedEvent};

/// Room for a bulk build of a small, dense graph.
const FREE_EDGES: usize = 1 << 17;

/// Notes each edge that may be a bridge. That takes at most 1 MiB and 32 bytes a node.
#[derive(Clone, Default)]
pub struct RepeatedBridges {
    edges: Vec<Edge>,
}

impl RepeatedBridges {
    /// `event` has just been added to `sketch`.
    #[inline]
    pub(super) fn note(&mut self, event: &PackedEvent<NodeId>, action: Action, sketch: &Sketch) {
        if action == Action::Join || sketch.is_bridge(event.src, event.dst) {
            self.push(event, sketch.nodes());
        }
    }

    /// `events` have gone into a bulk build of so many nodes, where any of them may make a bridge.
    #[cfg(feature = "service")]
    pub fn note_all(&mut self, events: &[PackedEvent<NodeId>], nodes: usize) {
        for event in events.iter().filter(|event| event.op == Op::Add) {
            self.push(event, nodes);
        }
    }

    #[inline]
    fn push(&mut self, event: &PackedEvent<NodeId>, nodes: usize) {
        if self.edges.len() < 4 * nodes + FREE_EDGES {
            self.edges.push(if event.undirected { event.edge().link() } else { event.edge() });
        }
    }

    /// The edges that came more than once and are still bridges.
    #[cfg(feature = "formats")]
    pub fn bridges(mut self, sketch: &Sketch) -> Vec<Edge> {
        self.edges.retain(|edge| sketch.is_bridge(edge.src, edge.dst));
        self.edges.sort_unstable();
        let repeated = self.edges.chunk_by(|a, b| a == b).filter(|alike| alike.len() > 1);
        repeated.map(|alike| alike[0]).collect()
    }
}

//! Finds the bridges that an input lists more than once, which may be two cables.

use super::sketch::{Action, Sketch};
use crate::graph::{Edge, Event, Names, NodeId, Op};

/// Room for a bulk build of a small, dense graph.
const FREE_EDGES: usize = 1 << 17;

/// Notes each edge that may be a bridge. That takes at most 1 MiB and 32 bytes a node.
#[derive(Default)]
pub struct RepeatedBridges {
    edges: Vec<Edge>,
}

impl RepeatedBridges {
    /// `event` has just been added to `sketch`.
    #[inline]
    pub(super) fn note(&mut self, event: &Event<NodeId>, action: Action, sketch: &Sketch) {
        if action == Action::Join || sketch.is_bridge(event.src, event.dst) {
            self.push(event, sketch.nodes());
        }
    }

    /// `events` have gone into a bulk build of so many nodes, where any of them may make a bridge.
    pub fn note_all(&mut self, events: &[Event<NodeId>], nodes: usize) {
        for event in events.iter().filter(|event| event.op == Op::Add) {
            self.push(event, nodes);
        }
    }

    #[inline]
    fn push(&mut self, event: &Event<NodeId>, nodes: usize) {
        if self.edges.len() < 4 * nodes + FREE_EDGES {
            self.edges.push(if event.undirected { event.edge().link() } else { event.edge() });
        }
    }

    /// What to tell the user, if some edges came more than once and are still bridges.
    pub fn note_for(mut self, sketch: &Sketch, names: &Names) -> Option<String> {
        self.edges.retain(|edge| sketch.is_bridge(edge.src, edge.dst));
        self.edges.sort_unstable();
        let mut repeated = self.edges.chunk_by(|a, b| a == b).filter(|alike| alike.len() > 1);
        let Edge { src, dst } = repeated.next()?[0];
        Some(format!(
            "{} of the bridges are listed more than once, such as {:?} to {:?}; if each record is a \
             cable of its own, give --parallel",
            1 + repeated.count(),
            names.spell(src),
            names.spell(dst)
        ))
    }
}

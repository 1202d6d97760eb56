//! A sketch that also takes removals.

use std::ops::Deref;

use crate::connectivity::{Action, Log, Sketch, Standalone};
use crate::graph::{Edge, NodeId, Op, PackedEvent, Update};

/// The connectivity of a graph that gains and loses links. It answers all that a [`Sketch`] does.
///
/// A removal searches only around the link that went, and mostly takes microseconds. One that
/// would take longer than building the sketch anew does that instead. It holds the links, in about
/// 10 bytes each, and can have up to 2^30 nodes.
///
/// ```
/// use cutwatch::{DynamicSketch, NodeId};
///
/// let mut ring = DynamicSketch::new();
/// for node in 0..4 {
///     ring.add_link(NodeId(node), NodeId((node + 1) % 4));
/// }
/// assert_eq!(ring.counts().bridges, 0);
///
/// assert!(ring.remove_link(NodeId(0), NodeId(1)));
/// assert_eq!(ring.counts().bridges, 3);
/// assert!(ring.is_bridge(NodeId(2), NodeId(3)));
/// ```
#[derive(Clone)]
pub struct DynamicSketch(Standalone);

impl DynamicSketch {
    /// A sketch of the graph with no nodes.
    pub fn new() -> DynamicSketch {
        DynamicSketch::from_links(&[])
    }

    /// The sketch of these links, which is faster than adding them one by one.
    pub fn from_links(links: &[Edge]) -> DynamicSketch {
        let mut graph = Standalone::default();
        let add = |link: &Edge| event(link.src, link.dst, Op::Add);
        graph.extend(
            links.chunks(1 << 13).map(|part| Update::Packed(part.iter().map(add).collect())),
        );
        graph.keep_links();
        DynamicSketch(graph)
    }

    /// Adds nodes without links until there are `nodes` of them.
    pub fn grow_to(&mut self, nodes: usize) {
        if let Some(last) =
            nodes.checked_sub(1).map(|last| NodeId(u32::try_from(last).unwrap_or(u32::MAX)))
        {
            self.apply(event(last, last, Op::Node));
        }
    }

    /// Adds the link between `a` and `b`, and any nodes up to the larger that are missing.
    pub fn add_link(&mut self, a: NodeId, b: NodeId) -> Action {
        match self.apply(event(a, b, Op::Add)).actions {
            actions if actions.joins > 0 => Action::Join,
            actions if actions.merges > 0 => Action::Merge,
            _ => Action::Drop,
        }
    }

    /// Removes the link between `a` and `b`, however often it was added. Returns whether it was there.
    pub fn remove_link(&mut self, a: NodeId, b: NodeId) -> bool {
        let exists = self.has_link(a, b);
        if exists {
            self.apply(event(a, b, Op::Remove));
        }
        exists
    }

    /// Whether there is a link between `a` and `b`.
    pub fn has_link(&self, a: NodeId, b: NodeId) -> bool {
        self.0.graph().links().is_some_and(|links| links.has_link(Edge { src: a, dst: b }))
    }

    fn apply(&mut self, event: PackedEvent<NodeId>) -> Log {
        self.0.apply(&Update::Packed(vec![event]), Log::default())
    }
}

fn event(src: NodeId, dst: NodeId, op: Op) -> PackedEvent<NodeId> {
    assert!(src.max(dst).0 < 1 << 30, "a dynamic sketch holds at most 2^30 nodes");
    PackedEvent { src, dst, op, undirected: true }
}

impl Default for DynamicSketch {
    fn default() -> DynamicSketch {
        DynamicSketch::new()
    }
}

impl Deref for DynamicSketch {
    type Target = Sketch;

    fn deref(&self) -> &Sketch {
        self.0.graph().sketch()
    }
}

//! What a graph has besides its edges: the nodes' states and marks, and which links are wide.

use anyhow::Result;

use super::{Change, Edge, EdgeScan, Lists, NodeId, SharedVec, Weight};

const DOWN: u8 = 1;
const ROOT: u8 = 2;
const REMOVED: u8 = 4;

/// It follows [`Change`]s. It takes no memory in a graph that uses none of this, and is cheap to clone.
#[derive(Clone, Default)]
pub struct Attributes {
    flags: SharedVec<u8, 4096>,
    weights: SharedVec<Weight>,
    /// For each node, the other ends of its wide links.
    wide: Lists,
    down: u32,
    roots: u32,
    removed: u32,
    parallel_links: u64,
}

impl Attributes {
    #[inline]
    pub fn is_down(&self, node: NodeId) -> bool {
        self.flags.value(node.index()) & DOWN != 0
    }

    #[inline]
    pub fn is_root(&self, node: NodeId) -> bool {
        self.flags.value(node.index()) & ROOT != 0
    }

    /// Whether this number is a gap, left by a node that has been removed.
    #[inline]
    pub fn is_removed(&self, node: NodeId) -> bool {
        self.flags.value(node.index()) & REMOVED != 0
    }

    /// Whether the node's edges count: it is neither down nor removed.
    #[inline]
    pub fn is_up(&self, node: NodeId) -> bool {
        self.flags.value(node.index()) & (DOWN | REMOVED) == 0
    }

    #[inline]
    pub fn is_live(&self, edge: Edge) -> bool {
        self.is_up(edge.src) && self.is_up(edge.dst)
    }

    #[inline]
    pub fn weight(&self, node: NodeId) -> Weight {
        self.weights.value(node.index())
    }

    /// Whether the node is down, a root, or has a weight.
    pub fn is_marked(&self, node: NodeId) -> bool {
        self.is_down(node) || self.is_root(node) || self.weight(node) != Weight::ZERO
    }

    #[inline]
    pub fn is_wide(&self, link: Edge) -> bool {
        self.wide.get(link.src).binary_search(&link.dst.0).is_ok()
    }

    pub fn down_nodes(&self) -> u32 {
        self.down
    }

    pub fn roots(&self) -> u32 {
        self.roots
    }

    /// The roots that are up, or `None` if there is no root at all.
    pub fn live_roots(&self) -> Option<Vec<NodeId>> {
        let is_live = |&node: &NodeId| self.is_root(node) && self.is_up(node);
        (self.roots > 0).then(|| self.special_nodes().into_iter().filter(is_live).collect())
    }

    pub fn removed_nodes(&self) -> u32 {
        self.removed
    }

    /// The wide links whose ends are both up.
    pub fn parallel_links(&self) -> u64 {
        self.parallel_links
    }

    /// Whether no node has a state or a mark, and no link is wide.
    pub fn is_empty(&self) -> bool {
        self.down + self.roots + self.removed == 0
            && self.weights.is_empty()
            && self.wide.entries() == 0
    }

    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.flags.bytes() + self.weights.bytes() + self.wide.bytes()
    }

    /// The nodes that are marked or removed, ascending.
    pub fn special_nodes(&self) -> Vec<NodeId> {
        let flagged = self.flags.iter().filter(|(_, flags)| **flags != 0).map(|(node, _)| node);
        let weighted = self.weights.iter().filter(|(_, weight)| **weight != Weight::ZERO);
        let nodes = flagged.chain(weighted.map(|(node, _)| node));
        let mut nodes: Vec<NodeId> = nodes.map(|node| NodeId(node as u32)).collect();
        nodes.sort();
        nodes.dedup();
        nodes
    }

    /// The wide links among the first `nodes` nodes, each once.
    pub fn wide_links(&self, nodes: usize) -> impl Iterator<Item = Edge> {
        let nodes = if self.wide.entries() > 0 { nodes as u32 } else { 0 };
        let links = |a| self.wide.get(NodeId(a)).iter().map(move |&b| Edge::new(a, b));
        (0..nodes).flat_map(links).filter(|link| link.src < link.dst)
    }

    /// The changes that give `to` the marks that `node` has here.
    pub fn marks(&self, node: NodeId, to: NodeId) -> [Change; 3] {
        [
            Change::Down(to, self.is_down(node)),
            Change::Root(to, self.is_root(node)),
            Change::Weight(to, self.weight(node)),
        ]
    }

    pub fn apply(&mut self, change: Change) {
        match change {
            Change::AddEdge { .. } | Change::RemoveEdge { .. } => {}
            Change::Wide(link, wide) => {
                if self.wide.set_member(link.src, link.dst.0, wide) {
                    self.wide.set_member(link.dst, link.src.0, wide);
                    self.count_parallel(u64::from(self.is_live(link)), wide);
                }
            }
            Change::AddNode(node) => self.removed -= u32::from(self.set(node, REMOVED, false)),
            Change::RemoveNode(node) => {
                for other in self.wide.take(node).into_iter().map(NodeId) {
                    self.wide.set_member(other, node.0, false);
                    self.parallel_links -= u64::from(self.is_live(Edge { src: node, dst: other }));
                }
                for change in Attributes::default().marks(node, node) {
                    self.apply(change);
                }
                self.removed += u32::from(self.set(node, REMOVED, true));
            }
            Change::Down(node, down) => {
                if self.set(node, DOWN, down) {
                    self.down = if down { self.down + 1 } else { self.down - 1 };
                    let others = self.wide.get(node).iter();
                    let links = others.filter(|&&other| self.is_up(NodeId(other))).count();
                    self.count_parallel(links as u64, !down);
                }
            }
            Change::Root(node, root) => {
                if self.set(node, ROOT, root) {
                    self.roots = if root { self.roots + 1 } else { self.roots - 1 };
                }
            }
            Change::Weight(node, weight) => {
                if self.weight(node) != weight {
                    *self.weights.get_mut(node.index()) = weight;
                }
            }
        }
    }

    fn count_parallel(&mut self, links: u64, more: bool) {
        let before = self.parallel_links;
        self.parallel_links = if more { before + links } else { before - links };
    }

    /// Returns whether the flag changed.
    fn set(&mut self, node: NodeId, flag: u8, on: bool) -> bool {
        let changes = (self.flags.value(node.index()) & flag != 0) != on;
        if changes {
            *self.flags.get_mut(node.index()) ^= flag;
        }
        changes
    }
}

/// The edges of `all` whose ends are both up.
pub struct LiveEdges<E> {
    pub all: E,
    pub attributes: Attributes,
}

impl<E: EdgeScan> EdgeScan for LiveEdges<E> {
    fn nodes(&self) -> usize {
        self.all.nodes()
    }

    fn edge_bound(&self) -> u64 {
        self.all.edge_bound()
    }

    fn is_sorted_set(&self) -> bool {
        self.all.is_sorted_set()
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        if self.attributes.down + self.attributes.removed == 0 {
            return self.all.scan(each);
        }
        let mut live = Vec::new();
        self.all.scan(&mut |edges| {
            live.clear();
            live.extend(edges.iter().filter(|&&edge| self.attributes.is_live(edge)));
            each(&live)
        })
    }
}

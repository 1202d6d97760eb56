//! Each node's links in memory, which a repair searches.
//!
//! A link is an entry in the sorted list of each of its ends: the other node, a bit that says
//! whether an edge leads there, and a bit that is set while the link counts for nothing, as when an
//! end is down. That takes 8 to 10 bytes a link and 7 a node.

use anyhow::Result;

use crate::graph::{Attributes, Change, Edge, EdgeScan, Lists, NodeId};
use crate::hardware::{huge_vec, prefetch};

/// A node, and one item of its list.
type Entry = (NodeId, u32);

const OUTGOING: u32 = 1;
const IDLE: u32 = 2;
const FLAG_BITS: u32 = 2;
/// The most nodes whose numbers fit in an entry.
const MAX_NODES: usize = 1 << (32 - FLAG_BITS);
/// How many edges ahead a build starts its cache misses.
const AHEAD: usize = 16;

/// The other end of an entry's link, unless that link is idle.
#[inline(always)]
pub(super) fn neighbour(entry: u32) -> Option<NodeId> {
    (entry & IDLE == 0).then_some(other_end(entry))
}

#[inline(always)]
fn other_end(entry: u32) -> NodeId {
    NodeId(entry >> FLAG_BITS)
}

/// The links of a graph. A clone shares their memory until either side changes.
#[derive(Clone, Default)]
pub struct Links(Lists);

impl Links {
    /// The links of `graph`, without those of removed nodes. `None` if they may take more than
    /// `max_bytes`. `symmetric` promises that the graph has the opposite of each edge.
    pub fn build(
        graph: &dyn EdgeScan,
        attributes: &Attributes,
        symmetric: bool,
        max_bytes: usize,
    ) -> Result<Option<Links>> {
        let nodes = graph.nodes();
        let mut entries = Vec::new();
        if nodes > MAX_NODES || Lists::bytes_for(nodes, 0) > max_bytes {
            return Ok(None);
        }
        let plain = attributes.is_empty();
        let mut scan_entries = |each: &mut dyn FnMut(&[Entry])| {
            graph.scan(&mut |edges| {
                entries.clear();
                for &edge @ Edge { src, dst } in edges {
                    if !plain && (attributes.is_removed(src) || attributes.is_removed(dst)) {
                        continue;
                    }
                    let idle =
                        if src != dst && (plain || attributes.is_live(edge)) { 0 } else { IDLE };
                    entries.push((src, dst.0 << FLAG_BITS | idle | OUTGOING));
                    if !symmetric {
                        entries.push((dst, src.0 << FLAG_BITS | idle));
                    }
                }
                each(&entries);
                Ok(())
            })
        };

        // A counting sort. `starts[n + 1]` holds the length of n's list, then its start, then its end.
        let mut starts = huge_vec(0u32, nodes + 1);
        let mut total = 0;
        scan_entries(&mut |entries| {
            total += entries.len();
            for (node, _) in entries {
                starts[node.index() + 1] = starts[node.index() + 1].wrapping_add(1);
            }
        })?;
        if u32::try_from(total).is_err() || Lists::bytes_for(nodes, total) > max_bytes {
            return Ok(None);
        }
        let mut sum = 0;
        for start in &mut starts {
            sum += std::mem::replace(start, sum);
        }
        let mut flat = huge_vec(0u32, total);
        let next = &mut starts[1..];
        scan_entries(&mut |entries| {
            for (at, &(node, entry)) in entries.iter().enumerate() {
                if let Some((far, _)) = entries.get(at + 2 * AHEAD) {
                    prefetch(next, far.index());
                    prefetch(&flat, next[entries[at + AHEAD].0.index()] as usize);
                }
                flat[next[node.index()] as usize] = entry;
                next[node.index()] += 1;
            }
        })?;
        Ok(Some(Links(Lists::from_flat(&starts, flat, merge_entries))))
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// Whether they can take a graph of so many nodes.
    #[cfg(feature = "service")]
    pub fn can_hold(nodes: usize) -> bool {
        nodes <= MAX_NODES
    }

    #[inline]
    pub(super) fn entries(&self, node: NodeId) -> &[u32] {
        self.0.get(node)
    }

    #[inline]
    pub(super) fn prefetch(&self, node: NodeId) {
        self.0.prefetch(node);
    }

    /// The nodes that a link joins to `node`, without those that are down.
    pub fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.entries(node).iter().copied().filter_map(neighbour)
    }

    /// As [`neighbours`](Self::neighbours), whether or not either end is down.
    pub fn all_neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.entries(node).iter().copied().map(other_end).filter(move |&other| other != node)
    }

    #[inline]
    fn find(&self, edge: Edge) -> Result<usize, usize> {
        self.entries(edge.src).binary_search_by_key(&edge.dst, |&entry| other_end(entry))
    }

    #[inline]
    fn flags(&self, edge: Edge) -> Option<u32> {
        Some(self.entries(edge.src)[self.find(edge).ok()?] & (OUTGOING | IDLE))
    }

    #[inline]
    pub fn has_edge(&self, edge: Edge) -> bool {
        self.flags(edge).is_some_and(|flags| flags & OUTGOING != 0)
    }

    /// Whether an edge joins the two nodes in either direction, even if an end is down.
    pub fn has_link(&self, link: Edge) -> bool {
        self.flags(link).is_some()
    }

    /// Whether the link exists and counts.
    #[inline]
    pub fn is_active(&self, link: Edge) -> bool {
        self.flags(link).is_some_and(|flags| flags & IDLE == 0)
    }

    pub(super) fn set_active(&mut self, link: Edge, active: bool) {
        for edge in [link, link.reversed()] {
            if let Ok(at) = self.find(edge) {
                let entry = &mut self.0.get_mut(edge.src)[at];
                *entry = if active { *entry & !IDLE } else { *entry | IDLE };
            }
        }
    }

    /// Hands `each` the active links that `change` would end or make idle.
    pub(super) fn losses(&self, change: Change, mut each: impl FnMut(Edge)) {
        match change {
            Change::RemoveEdge { edge, both }
                if self.is_active(edge) && (both || !self.has_edge(edge.reversed())) =>
            {
                each(edge);
            }
            Change::Down(src, true) | Change::RemoveNode(src) => {
                for dst in self.neighbours(src) {
                    each(Edge { src, dst });
                }
            }
            _ => {}
        }
    }

    /// Follows `change`, which `attributes` already show. Hands `gained` each link that becomes active.
    pub(super) fn apply(
        &mut self,
        change: Change,
        attributes: &Attributes,
        mut gained: impl FnMut(Edge),
    ) {
        match change {
            Change::AddEdge { edge, both } => {
                let active = edge.src != edge.dst && attributes.is_live(edge);
                let idle = if active { 0 } else { IDLE };
                let was_active = self.put(edge, idle | OUTGOING);
                self.put(edge.reversed(), idle | if both { OUTGOING } else { 0 });
                if active && !was_active {
                    gained(edge);
                }
            }
            Change::RemoveEdge { edge, both } => {
                if both || edge.src == edge.dst || !self.has_edge(edge.reversed()) {
                    self.delete(edge);
                    self.delete(edge.reversed());
                } else if let Ok(at) = self.find(edge) {
                    self.0.get_mut(edge.src)[at] &= !OUTGOING;
                }
            }
            Change::RemoveNode(dst) => {
                for src in self.0.take(dst).into_iter().map(other_end) {
                    self.delete(Edge { src, dst });
                }
            }
            Change::Down(src, _) => {
                for dst in self.all_neighbours(src).collect::<Vec<_>>() {
                    let link = Edge { src, dst };
                    let active = attributes.is_live(link);
                    if active != self.is_active(link) {
                        self.set_active(link, active);
                        if active {
                            gained(link);
                        }
                    }
                }
            }
            _ => {}
        }
    }

    /// Makes the entry or updates it. Returns whether it was there and active.
    #[inline]
    fn put(&mut self, edge: Edge, flags: u32) -> bool {
        match self.find(edge) {
            Ok(at) => {
                let old = self.entries(edge.src)[at];
                if old & !IDLE | flags != old {
                    self.0.get_mut(edge.src)[at] = old & !IDLE | flags;
                }
                old & IDLE == 0
            }
            Err(at) => {
                self.0.insert(edge.src, at, edge.dst.0 << FLAG_BITS | flags);
                false
            }
        }
    }

    fn delete(&mut self, edge: Edge) {
        if let Ok(at) = self.find(edge) {
            self.0.remove(edge.src, at..at + 1);
        }
    }

    /// The active links among the first `nodes` nodes, each once.
    pub(super) fn each_link(&self, nodes: usize) -> LinkScan {
        LinkScan { links: self.clone(), nodes, directed: false }
    }

    /// The edges of the active links.
    pub fn each_edge(&self, nodes: usize) -> LinkScan {
        LinkScan { links: self.clone(), nodes, directed: true }
    }
}

/// Sorts a list and makes one entry of those for the same node. Returns how many are left.
fn merge_entries(entries: &mut [u32]) -> usize {
    entries.sort_unstable();
    let mut kept = 0;
    for at in 0..entries.len() {
        if kept > 0 && other_end(entries[kept - 1]) == other_end(entries[at]) {
            entries[kept - 1] |= entries[at];
        } else {
            entries[kept] = entries[at];
            kept += 1;
        }
    }
    kept
}

pub struct LinkScan {
    links: Links,
    nodes: usize,
    directed: bool,
}

impl EdgeScan for LinkScan {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.links.0.entries() as u64
    }

    fn is_sorted_set(&self) -> bool {
        true
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        for src in (0..self.nodes as u32).map(NodeId) {
            for &entry in self.links.entries(src) {
                let wanted =
                    if self.directed { entry & OUTGOING != 0 } else { src < other_end(entry) };
                if wanted && let Some(dst) = neighbour(entry) {
                    edges.push(Edge { src, dst });
                }
            }
            if edges.len() >= 1 << 13 {
                each(&edges)?;
                edges.clear();
            }
        }
        each(&edges)
    }
}

//! The queries of a [`ReachIndex`].

use super::trunk::{OUTSIDE, Trunk};
use super::{Csr, ReachIndex};
use crate::graph::NodeId;

/// One thread's working space, 4 to 8 bytes for each strong component. It suits any index, and
/// grows at the first query that the filters do not settle.
#[derive(Default)]
pub struct Scratch {
    /// Marks the present query's forward search; one more marks its backward search.
    stamp: u32,
    seen: Vec<u32>,
    hubs: Vec<u32>,
    ahead: Vec<NodeId>,
    behind: Vec<NodeId>,
}

impl Scratch {
    fn begin(&mut self, nodes: usize, hubs: usize) {
        if self.seen.len() < nodes || self.hubs.len() < hubs || self.stamp > u32::MAX - 4 {
            self.seen = vec![0; nodes];
            self.hubs = vec![0; hubs];
            self.stamp = 0;
        }
        self.stamp += 2;
        self.ahead.clear();
        self.behind.clear();
    }
}

impl ReachIndex {
    /// Whether a path leads from `from` to `to`. A node reaches itself.
    ///
    /// # Panics
    /// As all queries do, if a node is not below [`nodes`](Self::nodes).
    #[inline]
    pub fn reaches(&self, from: NodeId, to: NodeId, scratch: &mut Scratch) -> bool {
        let from = self.component[from.index()];
        let to = self.component[to.index()];
        self.filters.settle(from, to).unwrap_or_else(|| match &self.trunk {
            Some(trunk) => self.through_trunk(trunk, from, to, scratch),
            None => self.search_both_ends(from, to, scratch),
        })
    }

    /// The other nodes that `node` reaches, ascending. It takes O(n) and a search of the DAG.
    pub fn descendants(&self, node: NodeId) -> Vec<NodeId> {
        self.closure(node, &self.dag.forward)
    }

    /// The other nodes that reach `node`, ascending. It takes O(n) and a search of the DAG.
    pub fn ancestors(&self, node: NodeId) -> Vec<NodeId> {
        self.closure(node, &self.dag.backward)
    }

    /// A path either avoids the trunk, and the first search follows it to its end, or the two
    /// searches find its first and its last trunk node.
    fn through_trunk(
        &self,
        trunk: &Trunk,
        from: NodeId,
        to: NodeId,
        scratch: &mut Scratch,
    ) -> bool {
        let labels = &trunk.labels;
        scratch.begin(trunk.place.len(), labels.leaving.nodes());
        let Scratch { stamp, seen, hubs, ahead: stack, .. } = scratch;
        let mut entered = false;
        let enter = |place| {
            for hub in labels.leaving.successors(place) {
                hubs[hub.index()] = *stamp;
            }
            entered = true;
            false
        };
        let settle = |node| self.filters.settle(node, to);
        let mut local = LocalSearch { place: &trunk.place, seen, stack };
        if local.search(from, &self.dag.forward, *stamp, settle, enter) {
            return true;
        }
        let leave =
            |place| labels.arriving.successors(place).iter().any(|hub| hubs[hub.index()] == *stamp);
        let settle = |node| self.filters.settle(from, node);
        entered && local.search(to, &self.dag.backward, *stamp + 1, settle, leave)
    }

    /// Takes a node from the side that has fewer waiting, until the sides meet or one has none left.
    fn search_both_ends(&self, from: NodeId, to: NodeId, scratch: &mut Scratch) -> bool {
        scratch.begin(self.dag.forward.nodes(), 0);
        let Scratch { stamp, seen, ahead, behind, .. } = scratch;
        seen[from.index()] = *stamp;
        seen[to.index()] = *stamp + 1;
        ahead.push(from);
        behind.push(to);
        let mut taken = [0, 0];
        while taken[0] < ahead.len() && taken[1] < behind.len() {
            let forward = ahead.len() - taken[0] <= behind.len() - taken[1];
            let (queue, rows) = match forward {
                true => (&mut *ahead, &self.dag.forward),
                false => (&mut *behind, &self.dag.backward),
            };
            let side = usize::from(!forward);
            let own = *stamp + u32::from(!forward);
            let node = queue[taken[side]];
            taken[side] += 1;
            for &next in rows.successors(node) {
                let mark = seen[next.index()];
                if mark == own {
                    continue;
                }
                let (start, end) = if forward { (next, to) } else { (from, next) };
                match if mark == own ^ 1 { Some(true) } else { self.filters.settle(start, end) } {
                    Some(true) => return true,
                    Some(false) => {}
                    None => queue.push(next),
                }
                seen[next.index()] = own;
            }
        }
        false
    }

    fn closure(&self, node: NodeId, rows: &Csr) -> Vec<NodeId> {
        let mut found = vec![false; rows.nodes()];
        let mut stack = vec![self.component[node.index()]];
        found[stack[0].index()] = true;
        while let Some(component) = stack.pop() {
            let is_new = |next: &&NodeId| !std::mem::replace(&mut found[next.index()], true);
            stack.extend(rows.successors(component).iter().filter(is_new));
        }
        let nodes = (0..self.nodes() as u32).map(NodeId);
        nodes
            .filter(|&other| other != node && found[self.component[other.index()].index()])
            .collect()
    }
}

/// A search that stops at the trunk.
struct LocalSearch<'a> {
    place: &'a [NodeId],
    seen: &'a mut [u32],
    stack: &'a mut Vec<NodeId>,
}

impl LocalSearch<'_> {
    /// Whether `settle` says yes to a node that is found, or `at_trunk` to its place in the trunk.
    #[inline]
    fn search(
        &mut self,
        start: NodeId,
        rows: &Csr,
        stamp: u32,
        settle: impl Fn(NodeId) -> Option<bool>,
        mut at_trunk: impl FnMut(NodeId) -> bool,
    ) -> bool {
        self.stack.push(start);
        while let Some(node) = self.stack.pop() {
            let place = self.place[node.index()];
            if place != OUTSIDE {
                if at_trunk(place) {
                    return true;
                }
                continue;
            }
            for &next in rows.successors(node) {
                match settle(next) {
                    Some(true) => return true,
                    None if self.seen[next.index()] != stamp => {
                        self.seen[next.index()] = stamp;
                        self.stack.push(next);
                    }
                    _ => {}
                }
            }
        }
        false
    }
}

//! The At-First-Look sketch: bridges, articulation points and blocks of a growing graph.
//!
//! The sketch is a forest over all nodes with one tree for each component. Every block has a
//! *head*, its member nearest the root, and its other members hang from that head. A new link
//! does one of three things. It **joins** two trees: the smaller is re-rooted and hung from the
//! other by a bridge. It lies inside one block and is **dropped**. Or it closes a cycle, and the
//! blocks on the tree path between its ends **merge**.
//!
//! m links over n nodes take O(m α(m, n) + n log n) time and 16 to 22 bytes a node.
//!
//! Source: G. Ausiello, D. Firmani and L. Laura, *Datastream computation of graph
//! biconnectivity: articulation points, bridges, and biconnected components*, 2010.

mod certificate;
mod check;
mod forest;
mod image;
mod impact;
#[cfg(test)]
pub(crate) mod oracle;
mod query;
mod stream;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::certificate::{Certificate, Certified, Watcher};
use self::forest::{Above, Climb, Forest, last_step, same_block};
pub use self::impact::{ArticulationPoint, Bridge, Impact};
pub use self::query::{NodeFacts, Pair};
use crate::graph::{MAX_NODES, NodeId};

/// The connectivity of a graph to which links are only added.
///
/// ```
/// use cutwatch::{NodeId, Sketch};
///
/// let mut sketch = Sketch::new();
/// for (a, b) in [(0, 1), (1, 2), (2, 0), (2, 3)] {
///     sketch.add_link(NodeId(a), NodeId(b));
/// }
/// assert_eq!(sketch.counts().bridges, 1);
///
/// let pair = sketch.pair(NodeId(0), NodeId(3)).unwrap();
/// assert_eq!(pair.articulation_points, [NodeId(2)]);
/// assert_eq!(pair.bridges, [(NodeId(2), NodeId(3))]);
/// ```
#[derive(Clone, Default)]
pub struct Sketch {
    forest: Forest,
    counts: Counts,
    /// The two climbs of a merge, kept to save allocations.
    climbs: [Climb; 2],
}

/// How many there are of each thing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Counts {
    /// Connected components, single nodes included.
    pub components: u32,
    /// Components that are a single node.
    pub isolated_nodes: u32,
    /// The nodes of the largest component.
    pub largest_component: u32,
    /// Links whose loss splits a component.
    pub bridges: u32,
    /// Nodes whose loss splits a component.
    pub articulation_points: u32,
    /// Biconnected components, bridges included.
    pub blocks: u32,
    /// The nodes of the largest block.
    pub largest_block: u32,
}

/// What a link did to the sketch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// It joined two components, and is a bridge.
    Join,
    /// It closed a cycle through several blocks, which are now one.
    Merge,
    /// It changed no block.
    Drop,
}

/// A difference between two states of the sketch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    BridgeAdded(NodeId, NodeId),
    BridgeRemoved(NodeId, NodeId),
    ArticulationPointAdded(NodeId),
    ArticulationPointRemoved(NodeId),
    Components { from: u32, to: u32 },
}

impl Sketch {
    /// A sketch of the graph with no nodes.
    pub fn new() -> Sketch {
        Sketch::default()
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.forest.nodes.len()
    }

    /// The current counts, in O(1).
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Adds nodes without links until there are `nodes` of them.
    ///
    /// # Panics
    /// If that is more than 2^31 - 1.
    #[inline]
    pub fn grow_to(&mut self, nodes: usize) {
        if nodes > self.nodes() {
            assert!(nodes <= MAX_NODES, "a sketch holds at most {MAX_NODES} nodes");
            let new = (nodes - self.nodes()) as u32;
            self.forest.grow_to(nodes);
            self.counts.components += new;
            self.counts.isolated_nodes += new;
            self.counts.largest_component = self.counts.largest_component.max(1);
        }
    }

    /// Adds the link between `a` and `b`, and any nodes up to the larger that are missing.
    /// A repeated link or a self-loop is dropped.
    ///
    /// # Panics
    /// As [`grow_to`](Self::grow_to).
    pub fn add_link(&mut self, a: NodeId, b: NodeId) -> Action {
        self.add_link_with(a, b, &mut |_| {})
    }

    /// As [`add_link`](Self::add_link), telling `changed` of bridges and articulation points.
    #[inline(always)]
    fn add_link_with(&mut self, a: NodeId, b: NodeId, changed: &mut impl FnMut(Change)) -> Action {
        // Most links of most graphs end here, in a few instructions that callers' loops take in.
        if self.forest.plainly_share_block(a, b) {
            Action::Drop
        } else {
            self.place_link(a, b, changed)
        }
    }

    #[inline(never)]
    fn place_link(&mut self, a: NodeId, b: NodeId, changed: &mut impl FnMut(Change)) -> Action {
        self.grow_to(a.max(b).index() + 1);
        if a == b || self.forest.share_block(a, b) {
            return Action::Drop;
        }
        let trees = [self.forest.find_tree(a), self.forest.find_tree(b)];
        if trees[0] == trees[1] {
            self.merge(a, b, changed);
            Action::Merge
        } else {
            self.join([a, b], trees, changed);
            Action::Join
        }
    }

    fn join(&mut self, ends: [NodeId; 2], trees: [NodeId; 2], changed: &mut impl FnMut(Change)) {
        let sizes = trees.map(|tree| self.forest.tree_size(tree));
        let (small, large) = if sizes[0] < sizes[1] { (0, 1) } else { (1, 0) };
        self.forest.unite_trees(trees[small], trees[large]);
        self.forest.hang(ends[small], ends[large]);

        let counts = &mut self.counts;
        counts.components -= 1;
        counts.largest_component = counts.largest_component.max(sizes[0] + sizes[1]);
        counts.bridges += 1;
        counts.blocks += 1;
        counts.largest_block = counts.largest_block.max(2);
        changed(Change::BridgeAdded(ends[0], ends[1]));
        for end in ends {
            let blocks = &mut self.forest.nodes[end.index()].blocks;
            *blocks += 1;
            if *blocks == 1 {
                counts.isolated_nodes -= 1;
            } else if *blocks == 2 {
                counts.articulation_points += 1;
                changed(Change::ArticulationPointAdded(end));
            }
        }
    }

    fn merge(&mut self, a: NodeId, b: NodeId, changed: &mut impl FnMut(Change)) {
        let mut climbs = std::mem::take(&mut self.climbs);
        let top = self.forest.climb_until_met([a, b], &mut climbs);

        for climb in &climbs {
            climb.iter().skip(1).for_each(|&(inner, _)| self.lose_block(inner, changed));
        }
        // The path turns at `top` itself, unless both climbs reached it through the same block.
        if same_block(last_step(&climbs[0]), last_step(&climbs[1])) {
            climbs[1].pop();
        } else if climbs.iter().all(|climb| !climb.is_empty()) {
            self.lose_block(top, changed);
        }
        for &(node, above) in climbs.iter().flatten() {
            if let Above::Bridge(parent) = above {
                self.counts.bridges -= 1;
                changed(Change::BridgeRemoved(node, parent));
            }
        }
        let size = self.forest.unite_blocks(&climbs, top);
        self.counts.blocks -= (climbs[0].len() + climbs[1].len() - 1) as u32;
        self.counts.largest_block = self.counts.largest_block.max(size);
        self.climbs = climbs;
    }

    /// Two of the blocks that `node` lies in become one.
    fn lose_block(&mut self, node: NodeId, changed: &mut impl FnMut(Change)) {
        let blocks = &mut self.forest.nodes[node.index()].blocks;
        *blocks -= 1;
        if *blocks == 1 {
            self.counts.articulation_points -= 1;
            changed(Change::ArticulationPointRemoved(node));
        }
    }
}

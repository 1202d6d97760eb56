//! How much each single point of failure would cut off.
//!
//! Losing a node parts each block that it heads, with all below it, from everything else. So
//! the sizes of the subtrees tell all, and one pass from the leaves up finds them in O(n).

use std::ops::AddAssign;

use super::forest::Above;
use super::insert::Sketch;
use crate::graph::NodeId;

/// A link whose loss splits its component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Bridge {
    /// One end.
    pub a: NodeId,
    /// The other end.
    pub b: NodeId,
    /// The nodes of the smaller side.
    pub cut_off: u32,
}

/// A node whose loss splits its component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ArticulationPoint {
    /// The node.
    pub node: NodeId,
    /// The parts that the component falls into without it.
    pub pieces: u32,
    /// The nodes of all those parts but the largest.
    pub cut_off: u32,
}

/// All single points of failure.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Impact {
    /// The bridges, in no order.
    pub bridges: Vec<Bridge>,
    /// The articulation points, in no order.
    pub articulation_points: Vec<ArticulationPoint>,
}

impl Sketch {
    /// Every bridge and articulation point with what its loss would cut off. O(n).
    ///
    /// ```
    /// use cutwatch::{NodeId, Sketch};
    ///
    /// let mut path = Sketch::new();
    /// for node in 0..4 {
    ///     path.add_link(NodeId(node), NodeId(node + 1));
    /// }
    /// let worst = path.impact().articulation_points.into_iter().max_by_key(|p| p.cut_off).unwrap();
    /// assert_eq!((worst.node, worst.cut_off), (NodeId(2), 2));
    /// ```
    pub fn impact(&self) -> Impact {
        let forest = &self.forest;
        let subtree = self.subtree_sums(vec![1u32; self.nodes()]);
        let mut below_block = vec![0u32; forest.blocks.len()];
        let mut largest_below = vec![0u32; self.nodes()];
        for node in self.all_nodes() {
            let Some(above) = forest.above(node) else { continue };
            let mut below = subtree[node.index()];
            if let Above::Block(block) = above {
                below_block[block.index()] += below;
                below = below_block[block.index()];
            }
            let largest = &mut largest_below[forest.head(above).index()];
            *largest = below.max(*largest);
        }

        let mut impact = Impact::default();
        for node in self.all_nodes() {
            let component = || forest.tree_size(forest.tree_of(node));
            let inside = subtree[node.index()];
            if let Some(head) = self.bridge_above(node) {
                let cut_off = inside.min(component() - inside);
                impact.bridges.push(Bridge { a: node, b: head, cut_off });
            }
            let pieces = forest.nodes[node.index()].blocks;
            if pieces > 1 {
                let component = component();
                let cut_off = component - 1 - largest_below[node.index()].max(component - inside);
                impact.articulation_points.push(ArticulationPoint { node, pieces, cut_off });
            }
        }
        impact
    }

    /// Adds to each node's value those of all nodes below it.
    pub(crate) fn subtree_sums<T: Copy + AddAssign>(&self, mut sums: Vec<T>) -> Vec<T> {
        const DONE: u32 = u32::MAX;
        let parent = |node| Some(self.forest.head(self.forest.above(node)?));
        let mut waiting_for = vec![0u32; self.nodes()];
        for head in self.all_nodes().filter_map(parent) {
            waiting_for[head.index()] += 1;
        }
        for mut node in self.all_nodes() {
            while waiting_for[node.index()] == 0 {
                waiting_for[node.index()] = DONE;
                let Some(head) = parent(node) else { break };
                let below = sums[node.index()];
                sums[head.index()] += below;
                waiting_for[head.index()] -= 1;
                node = head;
            }
        }
        sums
    }
}

//! Questions about one node or a pair of nodes.

use hashbrown::HashSet;

use super::forest::{Above, Climb, cut_at, last_step, same_block};
use super::insert::Sketch;
use crate::graph::NodeId;

/// Where one node stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeFacts {
    /// The nodes of its component, itself included.
    pub component_size: u32,
    /// How many blocks it lies in.
    pub blocks: u32,
    /// Whether its loss splits its component.
    pub articulation_point: bool,
}

/// What every path from one node to another must pass, in order from the first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pair {
    /// Whether there is a path at all.
    pub connected: bool,
    /// Whether some block holds both nodes.
    pub same_block: bool,
    /// The bridges on the way, each with its nearer end first.
    pub bridges: Vec<(NodeId, NodeId)>,
    /// The articulation points on the way, never the two nodes themselves.
    pub articulation_points: Vec<NodeId>,
    /// The size of each block on the way. An articulation point stands between each two.
    pub block_sizes: Vec<u32>,
}

impl Sketch {
    /// The facts about `node`, or `None` if there is no such node. O(log n).
    pub fn node(&self, node: NodeId) -> Option<NodeFacts> {
        let blocks = self.forest.nodes.get(node.index())?.blocks;
        let component_size = self.forest.tree_size(self.forest.tree_of(node));
        Some(NodeFacts { component_size, blocks, articulation_point: blocks > 1 })
    }

    /// The single points of failure between `a` and `b`, or `None` if either is not a node.
    /// O(log n) for each block on the way.
    pub fn pair(&self, a: NodeId, b: NodeId) -> Option<Pair> {
        (a.max(b).index() < self.nodes()).then(|| self.pair_within(a, b, usize::MAX))?
    }

    /// As [`pair`](Self::pair) for two known nodes, or `None` if that takes more than `steps`.
    pub(crate) fn pair_within(&self, a: NodeId, b: NodeId, steps: usize) -> Option<Pair> {
        if self.forest.tree_of(a) != self.forest.tree_of(b) {
            return Some(Pair::default());
        }
        if a == b {
            let same_block = self.forest.nodes[a.index()].blocks > 0;
            return Some(Pair { connected: true, same_block, ..Pair::default() });
        }
        let (top, [up, down]) = self.climb_without_marks([a, b], steps)?;
        let mut stops: Vec<NodeId> = up.iter().map(|&(node, _)| node).collect();
        let mut blocks: Vec<Above> = up.iter().map(|&(_, block)| block).collect();
        // Climbs that meet inside a block cross it directly, not through its head.
        if same_block(last_step(&up), last_step(&down)) {
            blocks.pop();
        } else {
            stops.push(top);
        }
        stops.extend(down.iter().rev().map(|&(node, _)| node));
        blocks.extend(down.iter().rev().map(|&(_, block)| block));

        let block_sizes: Vec<u32> = blocks.iter().map(|&block| self.forest.size(block)).collect();
        let crossings = stops.windows(2).zip(&blocks);
        let bridges = crossings.filter(|(_, block)| matches!(block, Above::Bridge(_)));
        Some(Pair {
            connected: true,
            same_block: blocks.len() == 1,
            bridges: bridges.map(|(ends, _)| (ends[0], ends[1])).collect(),
            articulation_points: stops[1..stops.len() - 1].to_vec(),
            block_sizes,
        })
    }

    /// The climb of a merge, for readers, who cannot leave marks in the forest.
    fn climb_without_marks(
        &self,
        mut at: [NodeId; 2],
        steps: usize,
    ) -> Option<(NodeId, [Climb; 2])> {
        let mut passed: HashSet<NodeId> = at.into_iter().collect();
        let mut climbs = [Vec::new(), Vec::new()];
        for side in (0..2).cycle().take(steps) {
            let Some(block) = self.forest.above(at[side]) else { continue };
            climbs[side].push((at[side], block));
            at[side] = self.forest.head(block);
            if !passed.insert(at[side]) {
                cut_at(&mut climbs[1 - side], at[side]);
                return Some((at[side], climbs));
            }
        }
        None
    }

    /// For each node, one node that stands for its whole component.
    pub fn components(&self) -> impl Iterator<Item = NodeId> {
        self.all_nodes().map(|node| self.forest.tree_of(node))
    }

    /// Each node of each block as `(block, node)`, in no order. Blocks have distinct numbers
    /// below [`nodes`](Self::nodes), with gaps.
    pub fn block_members(&self) -> impl Iterator<Item = (u32, NodeId)> {
        // A block takes the number of the first node that hangs in it, which also brings the head.
        let mut numbers = vec![None; self.forest.blocks.len()];
        let hanging = self.all_nodes().filter_map(|node| Some((node, self.forest.above(node)?)));
        hanging.flat_map(move |(node, above)| {
            let first = match above {
                Above::Bridge(_) => node,
                Above::Block(block) => *numbers[block.index()].get_or_insert(node),
            };
            let head = (first == node).then(|| self.forest.head(above));
            [node].into_iter().chain(head).map(move |member| (first.0, member))
        })
    }

    /// Whether the link between `a` and `b` is a bridge. False if there is no such link.
    pub fn is_bridge(&self, a: NodeId, b: NodeId) -> bool {
        self.bridge_above(a) == Some(b) || self.bridge_above(b) == Some(a)
    }

    /// The other end of the bridge that leads from `node` towards its root, if a bridge does.
    pub(crate) fn bridge_above(&self, node: NodeId) -> Option<NodeId> {
        match self.forest.nodes.get(node.index())?.up.get()? {
            Above::Bridge(parent) => Some(parent),
            Above::Block(_) => None,
        }
    }

    pub(crate) fn is_articulation_point(&self, node: NodeId) -> bool {
        self.forest.nodes.get(node.index()).is_some_and(|record| record.blocks > 1)
    }

    pub(crate) fn all_nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes() as u32).map(NodeId)
    }
}

//! The sketch, and the three things that a new link can do to it.

use super::effect::Effect;
use super::forest::{Above, Climb, Forest, last_step, same_block};
use super::sizes::Sizes;
use crate::figures::Counts;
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
    pub(in crate::connectivity) forest: Forest,
    pub(in crate::connectivity) counts: Counts,
    /// The sizes of the components and of the blocks, while links can be removed.
    pub(in crate::connectivity) sizes: Option<[Sizes; 2]>,
    /// The two climbs of a merge, kept to save allocations.
    pub(super) climbs: [Climb; 2],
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
    pub(crate) fn add_link_with(
        &mut self,
        a: NodeId,
        b: NodeId,
        changed: &mut impl FnMut(Effect),
    ) -> Action {
        // Most links of most graphs are dropped by this test, which is inlined into the caller's loop.
        if self.forest.plainly_share_block(a, b) {
            Action::Drop
        } else {
            self.place_link(a, b, changed)
        }
    }

    #[inline(never)]
    fn place_link(&mut self, a: NodeId, b: NodeId, changed: &mut impl FnMut(Effect)) -> Action {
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

    fn join(&mut self, ends: [NodeId; 2], trees: [NodeId; 2], changed: &mut impl FnMut(Effect)) {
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
        changed(Effect::BridgeAdded(ends[0], ends[1]));
        for end in ends {
            self.gain_block(end, changed);
        }
        if let Some([components, _]) = &mut self.sizes {
            components.remove(sizes[0]);
            components.remove(sizes[1]);
            components.add(sizes[0] + sizes[1]);
        }
    }

    fn merge(&mut self, a: NodeId, b: NodeId, changed: &mut impl FnMut(Effect)) {
        let mut climbs = std::mem::take(&mut self.climbs);
        let top = self.forest.climb_until_met([a, b], &mut climbs);

        for climb in &climbs {
            for &(inner, _) in climb.iter().skip(1) {
                self.lose_block(inner, changed);
            }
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
                changed(Effect::BridgeHealed(node, parent));
            } else if let Some([_, blocks]) = &mut self.sizes {
                blocks.remove(self.forest.size(above));
            }
        }
        let size = self.forest.unite_blocks(climbs[0].iter().chain(&climbs[1]), top);
        if let Some([_, blocks]) = &mut self.sizes {
            blocks.add(size);
        }
        self.counts.blocks -= (climbs[0].len() + climbs[1].len() - 1) as u32;
        self.counts.largest_block = self.counts.largest_block.max(size);
        self.climbs = climbs;
    }

    /// Says whether the link between `a` and `b` has a width of two or more. Such a link is never
    /// a bridge, but may be a block of two nodes. In a larger block, width changes nothing.
    pub(crate) fn set_wide(
        &mut self,
        a: NodeId,
        b: NodeId,
        wide: bool,
        changed: &mut impl FnMut(Effect),
    ) {
        let Some((node, above)) = self.forest.block_of_two(a, b) else { return };
        let head = self.forest.head(above);
        match (above, wide) {
            (Above::Bridge(_), true) => {
                let block = self.forest.new_block(head, 2);
                self.forest.set_above(node, Some(block));
                self.counts.bridges -= 1;
                changed(Effect::BridgeHealed(a, b));
            }
            (Above::Block(_), false) => {
                self.forest.set_above(node, Some(Above::Bridge(head)));
                self.counts.bridges += 1;
                changed(Effect::BridgeAdded(a, b));
            }
            _ => {}
        }
    }

    /// `node` lies in one more block.
    #[inline]
    pub(crate) fn gain_block(&mut self, node: NodeId, changed: &mut impl FnMut(Effect)) {
        let blocks = &mut self.forest.nodes[node.index()].blocks;
        *blocks += 1;
        if *blocks == 1 {
            self.counts.isolated_nodes -= 1;
        } else if *blocks == 2 {
            self.counts.articulation_points += 1;
            changed(Effect::ArticulationPointAdded(node));
        }
    }

    /// `node` lies in one block less.
    #[inline]
    pub(crate) fn lose_block(&mut self, node: NodeId, changed: &mut impl FnMut(Effect)) {
        let blocks = &mut self.forest.nodes[node.index()].blocks;
        *blocks -= 1;
        if *blocks == 1 {
            self.counts.articulation_points -= 1;
            changed(Effect::ArticulationPointRemoved(node));
        } else if *blocks == 0 {
            self.counts.isolated_nodes += 1;
        }
    }

    /// Brings `copy` closer to this sketch, by some of the records from `part` on that have changed
    /// since it last got them. Returns the next part, if there is one. A sketch has one such copy.
    #[cfg(feature = "service")]
    pub(crate) fn copy_part(&self, copy: &mut Sketch, part: usize) -> Option<usize> {
        self.forest.nodes.copy_part(&mut copy.forest.nodes, part)
    }

    /// Makes `copy` equal to this sketch. It costs the records that have changed since it got them.
    #[cfg(feature = "service")]
    pub(crate) fn copy_rest(&self, copy: &mut Sketch) {
        self.forest.nodes.copy_rest(&mut copy.forest.nodes);
        self.forest.blocks.copy_rest(&mut copy.forest.blocks);
        copy.forest.marks = self.forest.marks;
        copy.counts = self.counts;
        copy.sizes = self.sizes.clone();
    }
}

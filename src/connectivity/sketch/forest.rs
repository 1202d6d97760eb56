//! The sketch's records, its two union-finds, and the walks along its trees.

use bytemuck::{Pod, Zeroable};

use super::table::TrackedVec;
use crate::graph::NodeId;
use crate::hardware::prefetch;

/// The number of a block. A bridge has no record and no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct BlockId(pub u32);

impl BlockId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What leads from a node towards the root of its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Above {
    /// A bridge to this parent.
    Bridge(NodeId),
    Block(BlockId),
}

/// An `Option<Above>` in four bytes.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Up(u32);

impl Up {
    const BLOCK: u32 = 1 << 31;
    const ROOT: Up = Up(u32::MAX);

    #[inline]
    pub fn to(above: Above) -> Up {
        match above {
            Above::Bridge(parent) => Up(parent.0),
            Above::Block(block) => Up(Up::BLOCK | block.0),
        }
    }

    /// While a bulk build gathers links, this is a set of nodes, held as their XOR. A root's is empty.
    #[inline]
    pub fn toggle(self, node: NodeId) -> Up {
        Up(self.0 ^ node.0)
    }

    /// The node of such a set, if it has exactly one.
    #[inline]
    pub fn only_toggled(self) -> NodeId {
        NodeId(self.0 ^ Up::ROOT.0)
    }

    #[inline]
    pub fn get(self) -> Option<Above> {
        match self.0.checked_sub(Up::BLOCK) {
            None => Some(Above::Bridge(NodeId(self.0))),
            Some(_) if self == Up::ROOT => None,
            Some(block) => Some(Above::Block(BlockId(block))),
        }
    }
}

/// The nodes that a climb has left behind, each with what it climbed through.
pub type Climb = Vec<(NodeId, Above)>;

/// Marks a `tree` field that holds the tree's size, not another node.
pub const SIZE: u32 = 1 << 31;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SketchNode {
    /// A block here may have merged into another since.
    pub up: Up,
    /// The union-find over trees: another node of the tree, or `SIZE` plus the number of nodes.
    pub tree: u32,
    /// How many blocks the node lies in. From two on it is an articulation point.
    pub blocks: u32,
    /// Left by the last climb or search that passed here.
    pub mark: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SketchBlock {
    /// The union-find over blocks. The other fields hold only while this is the block itself.
    pub merged_into: BlockId,
    pub head: NodeId,
    /// Members, the head included.
    pub size: u32,
}

#[derive(Clone, Default)]
pub struct Forest {
    pub nodes: TrackedVec<SketchNode>,
    /// While links are only added, a new one takes the place of two bridges or of one wide link.
    pub blocks: TrackedVec<SketchBlock>,
    /// No node has a higher mark.
    pub marks: u32,
}

impl Forest {
    #[inline]
    pub fn grow_to(&mut self, nodes: usize) {
        self.nodes.grow_to(nodes, SketchNode { up: Up::ROOT, tree: SIZE | 1, blocks: 0, mark: 0 });
    }

    /// The first of `count` marks that no node has. The caller raises `marks` to the last it uses.
    #[inline]
    pub fn fresh_marks(&mut self, count: u32) -> u32 {
        if self.marks.checked_add(count).is_none() {
            for node in 0..self.nodes.len() {
                self.nodes[node].mark = 0;
            }
            self.marks = 0;
        }
        self.marks + 1
    }

    #[inline]
    pub fn set_mark(&mut self, node: NodeId, mark: u32) {
        self.nodes.scratch(node.index()).mark = mark;
    }

    #[inline]
    pub fn set_above(&mut self, node: NodeId, above: Option<Above>) {
        self.nodes[node.index()].up = above.map_or(Up::ROOT, Up::to);
    }

    pub fn new_block(&mut self, head: NodeId, size: u32) -> Above {
        let block = BlockId(self.blocks.len() as u32);
        self.blocks.grow_to(block.index() + 1, SketchBlock { merged_into: block, head, size });
        Above::Block(block)
    }

    /// Drops the records of blocks that have merged or ended, once they far outnumber the `live`
    /// ones. That takes O(n), and comes at most once in n/8 new blocks.
    #[inline]
    pub fn collect_blocks(&mut self, live: usize) {
        if self.blocks.len() > 2 * live + self.nodes.len() / 8 + 8 {
            self.renumber_blocks();
        }
    }

    #[cold]
    fn renumber_blocks(&mut self) {
        let mut kept = Forest::default();
        let mut numbers = vec![None; self.blocks.len()];
        for node in (0..self.nodes.len() as u32).map(NodeId) {
            if let Some(Above::Block(old)) = self.above(node) {
                let SketchBlock { head, size, .. } = self.block(old);
                let new = *numbers[old.index()].get_or_insert_with(|| kept.new_block(head, size));
                self.set_above(node, Some(new));
            }
        }
        self.blocks = kept.blocks;
    }

    /// If the link between `a` and `b` is a block by itself: its lower end, and that block.
    pub fn block_of_two(&self, a: NodeId, b: NodeId) -> Option<(NodeId, Above)> {
        [(a, b), (b, a)].into_iter().find_map(|(node, head)| {
            let above = self.above(node)?;
            (self.size(above) == 2 && self.head(above) == head).then_some((node, above))
        })
    }

    #[inline]
    pub fn block(&self, block: BlockId) -> SketchBlock {
        self.blocks[block.index()]
    }

    /// The node that stands for the tree of `node`. It need not be the root.
    #[inline]
    pub fn tree_of(&self, mut node: NodeId) -> NodeId {
        while self.nodes[node.index()].tree < SIZE {
            node = NodeId(self.nodes[node.index()].tree);
        }
        node
    }

    /// As [`tree_of`](Self::tree_of), with path compression.
    #[inline]
    pub fn find_tree(&mut self, mut node: NodeId) -> NodeId {
        let tree = self.tree_of(node);
        while node != tree {
            node = NodeId(std::mem::replace(&mut self.nodes[node.index()].tree, tree.0));
        }
        tree
    }

    #[inline]
    pub fn tree_size(&self, tree: NodeId) -> u32 {
        self.nodes[tree.index()].tree - SIZE
    }

    #[inline]
    pub fn unite_trees(&mut self, small: NodeId, large: NodeId) {
        self.nodes[large.index()].tree += self.tree_size(small);
        self.nodes[small.index()].tree = large.0;
    }

    /// What leads from `node` towards its root, unless it is the root.
    #[inline]
    pub fn above(&self, node: NodeId) -> Option<Above> {
        let above = self.nodes[node.index()].up.get();
        let Some(Above::Block(mut block)) = above else { return above };
        while self.block(block).merged_into != block {
            block = self.block(block).merged_into;
        }
        Some(Above::Block(block))
    }

    /// As [`above`](Self::above), with path compression.
    #[inline(always)]
    pub fn find_above(&mut self, node: NodeId) -> Option<Above> {
        let stored = self.nodes[node.index()].up.get();
        let above = self.above(node);
        if let (Some(Above::Block(mut block)), Some(Above::Block(found))) = (stored, above)
            && block != found
        {
            self.nodes[node.index()].up = Up::to(Above::Block(found));
            while block != found {
                block = std::mem::replace(&mut self.blocks[block.index()].merged_into, found);
            }
        }
        above
    }

    #[inline]
    pub fn head(&self, above: Above) -> NodeId {
        match above {
            Above::Bridge(parent) => parent,
            Above::Block(block) => self.block(block).head,
        }
    }

    #[inline]
    pub fn size(&self, above: Above) -> u32 {
        match above {
            Above::Bridge(_) => 2,
            Above::Block(block) => self.block(block).size,
        }
    }

    /// Makes one block under `head` of all that the steps of a path go through, and returns its size.
    #[inline(always)]
    pub fn unite_blocks<'a>(
        &mut self,
        path: impl Iterator<Item = &'a (NodeId, Above)> + Clone,
        head: NodeId,
    ) -> u32 {
        let mut size = 1;
        let mut largest = (0, None);
        for &(_, above) in path.clone() {
            let members = self.size(above);
            size += members - 1;
            if members > largest.0 {
                largest = (members, Some(above));
            }
        }
        let merged = match largest.1 {
            Some(Above::Block(largest)) => largest,
            _ => {
                self.new_block(head, size);
                BlockId(self.blocks.len() as u32 - 1)
            }
        };
        for &(node, above) in path {
            self.nodes[node.index()].up = Up::to(Above::Block(merged));
            if let Above::Block(block) = above {
                self.blocks[block.index()].merged_into = merged;
            }
        }
        self.blocks[merged.index()] = SketchBlock { merged_into: merged, head, size };
        size
    }

    /// Starts loading the record of the block that `node` names, if it names one.
    #[inline(always)]
    pub fn prefetch_block(&self, node: NodeId) {
        prefetch(&self.blocks, self.nodes[node.index()].up.0.saturating_sub(Up::BLOCK) as usize);
    }

    /// Whether both nodes exist and their own records name the same block.
    #[inline(always)]
    pub fn plainly_share_block(&self, a: NodeId, b: NodeId) -> bool {
        let (Some(a), Some(b)) = (self.nodes.get(a.index()), self.nodes.get(b.index())) else {
            return false;
        };
        (a.up == b.up) & (Up::BLOCK..Up::ROOT.0).contains(&a.up.0)
    }

    /// Whether two different nodes lie in one block: both hang in it, or one is its head.
    #[inline(always)]
    pub fn share_block(&mut self, a: NodeId, b: NodeId) -> bool {
        let above = [self.find_above(a), self.find_above(b)];
        let heads = above.map(|above| above.map(|above| self.head(above)));
        same_block(above[0], above[1]) || heads[0] == Some(b) || heads[1] == Some(a)
    }

    /// Makes `node` the root of its tree and hangs it from `parent` by a new bridge.
    #[inline]
    pub fn hang(&mut self, mut node: NodeId, parent: NodeId) {
        // The path to the old root is reversed. In a block, the member that it enters by becomes
        // the head and the old head hangs in it; its other members need no change.
        let mut towards_parent = Above::Bridge(parent);
        loop {
            let above = self.find_above(node);
            self.nodes[node.index()].up = Up::to(towards_parent);
            match above {
                None => return,
                Some(Above::Bridge(next)) => {
                    towards_parent = Above::Bridge(node);
                    node = next;
                }
                Some(Above::Block(block)) => {
                    towards_parent = Above::Block(block);
                    node = std::mem::replace(&mut self.blocks[block.index()].head, node);
                }
            }
        }
    }

    /// Climbs from two nodes of one tree in turn, and returns their lowest common ancestor.
    /// `climbs` gets the steps of each side up to there.
    ///
    /// Taking turns keeps the cost within twice the path's length, however deep the tree is.
    pub fn climb_until_met(&mut self, ends: [NodeId; 2], climbs: &mut [Climb; 2]) -> NodeId {
        self.marks = self.fresh_marks(1);
        climbs[0].clear();
        climbs[1].clear();
        // A side that has passed the root waits for the other.
        let mut at = ends.map(Some);
        loop {
            for side in 0..2 {
                let Some(node) = at[side].take() else { continue };
                if self.nodes[node.index()].mark == self.marks {
                    cut_at(&mut climbs[1 - side], node);
                    return node;
                }
                self.set_mark(node, self.marks);
                let Some(above) = self.find_above(node) else { continue };
                climbs[side].push((node, above));
                // The next node loads while the other side takes its turn.
                at[side] = Some(self.head(above));
                prefetch(&self.nodes, self.head(above).index());
            }
        }
    }
}

/// Whether two nodes that have these above them hang in one block. Two bridges are never one.
#[inline]
pub fn same_block(a: Option<Above>, b: Option<Above>) -> bool {
    matches!(a, Some(Above::Block(_))) && a == b
}

/// Takes back the steps of a climb that went on past `top`.
pub fn cut_at(climb: &mut Climb, top: NodeId) {
    if let Some(past) = climb.iter().rposition(|&(node, _)| node == top) {
        climb.truncate(past);
    }
}

/// What the last step of a climb went through.
#[inline]
pub fn last_step(climb: &Climb) -> Option<Above> {
    climb.last().map(|&(_, above)| above)
}

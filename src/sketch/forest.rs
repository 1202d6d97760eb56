//! The sketch's records, its two union-finds, and the walks along its trees.

use bytemuck::{Pod, Zeroable};

use crate::graph::NodeId;
use crate::hardware::{huge_copy, reserve_huge};

/// Each join makes one block, so there are fewer block numbers than nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct BlockId(pub u32);

impl BlockId {
    /// What a root has in place of a block towards its parent.
    pub const NONE: BlockId = BlockId(u32::MAX);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Marks a `tree` field that holds the tree's size, not another node.
pub(super) const SIZE: u32 = 1 << 31;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Node {
    /// The block towards the root, or one that has merged into it.
    pub up: BlockId,
    /// The union-find over trees: another node of the tree, or `SIZE` plus the number of nodes.
    pub tree: u32,
    /// How many blocks the node lies in. From two on it is an articulation point.
    pub blocks: u32,
    /// The last climb that passed here.
    pub mark: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Block {
    /// The union-find over blocks. The other fields hold only while this is the block itself.
    pub merged_into: BlockId,
    pub head: NodeId,
    /// Members, the head included. A block of two is a bridge.
    pub size: u32,
}

#[derive(Default)]
pub(super) struct Forest {
    pub nodes: Vec<Node>,
    pub blocks: Vec<Block>,
    /// Climbs so far. Each ends at least one block, so this cannot overflow.
    pub climbs: u32,
}

impl Clone for Forest {
    fn clone(&self) -> Forest {
        let (nodes, blocks) = (huge_copy(&self.nodes), huge_copy(&self.blocks));
        Forest { nodes, blocks, climbs: self.climbs }
    }
}

impl Forest {
    #[inline]
    pub fn grow_to(&mut self, nodes: usize) {
        let new = nodes - self.nodes.len();
        reserve_huge(&mut self.nodes, new);
        self.nodes.resize(nodes, Node { up: BlockId::NONE, tree: SIZE | 1, blocks: 0, mark: 0 });
    }

    #[inline]
    pub fn block(&self, block: BlockId) -> Block {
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

    /// As [`tree_of`](Self::tree_of), and shortens the way for next time.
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

    /// The block that leads from `node` towards its root.
    #[inline]
    pub fn block_above(&self, node: NodeId) -> Option<BlockId> {
        let mut block = self.nodes[node.index()].up;
        if block == BlockId::NONE {
            return None;
        }
        while self.block(block).merged_into != block {
            block = self.block(block).merged_into;
        }
        Some(block)
    }

    /// As [`block_above`](Self::block_above), and shortens the way for next time.
    #[inline]
    fn find_block_above(&mut self, node: NodeId) -> Option<BlockId> {
        let found = self.block_above(node)?;
        let mut block = self.nodes[node.index()].up;
        if block != found {
            self.nodes[node.index()].up = found;
            while block != found {
                block = std::mem::replace(&mut self.blocks[block.index()].merged_into, found);
            }
        }
        Some(found)
    }

    /// Unites two blocks that share one node, under `head`.
    #[inline]
    pub fn unite_blocks(&mut self, a: BlockId, b: BlockId, head: NodeId) -> BlockId {
        let sizes = [self.block(a).size, self.block(b).size];
        let (small, large) = if sizes[0] < sizes[1] { (a, b) } else { (b, a) };
        self.blocks[small.index()].merged_into = large;
        self.blocks[large.index()] =
            Block { merged_into: large, head, size: sizes[0] + sizes[1] - 1 };
        large
    }

    /// Whether two different nodes lie in one block: both hang in it, or one is its head.
    #[inline(always)]
    pub fn share_block(&mut self, a: NodeId, b: NodeId) -> bool {
        // Most links of most graphs end here, having read nothing but their two nodes.
        let up = self.nodes[a.index()].up;
        if up == self.nodes[b.index()].up {
            return up != BlockId::NONE;
        }
        let above = [self.find_block_above(a), self.find_block_above(b)];
        let heads = above.map(|block| block.map(|block| self.block(block).head));
        above[0] == above[1] || heads[0] == Some(b) || heads[1] == Some(a)
    }

    /// Makes `node` the root of its tree and hangs it from `parent` by a new bridge.
    #[inline]
    pub fn hang(&mut self, mut node: NodeId, parent: NodeId) {
        let mut up = BlockId(self.blocks.len() as u32);
        reserve_huge(&mut self.blocks, 1);
        self.blocks.push(Block { merged_into: up, head: parent, size: 2 });
        // Each block on the way to the old root turns over: the member we came from becomes its
        // head, and the old head hangs in it. Its other members need no change.
        loop {
            let above = self.find_block_above(node);
            self.nodes[node.index()].up = up;
            let Some(block) = above else { return };
            node = std::mem::replace(&mut self.blocks[block.index()].head, node);
            up = block;
        }
    }

    /// Climbs from two nodes of one tree in turn, and returns their lowest common ancestor.
    /// `climbs` gets the nodes of each side below it, with the block above each.
    ///
    /// Taking turns keeps the cost within twice the path's length, however deep the tree is.
    pub fn climb_until_met(
        &mut self,
        mut at: [NodeId; 2],
        climbs: &mut [Vec<(NodeId, BlockId)>; 2],
    ) -> NodeId {
        self.climbs += 1;
        for side in 0..2 {
            climbs[side].clear();
            self.nodes[at[side].index()].mark = self.climbs;
        }
        loop {
            for side in 0..2 {
                let Some(block) = self.find_block_above(at[side]) else { continue };
                climbs[side].push((at[side], block));
                let head = self.block(block).head;
                at[side] = head;
                if std::mem::replace(&mut self.nodes[head.index()].mark, self.climbs) == self.climbs
                {
                    cut_at(&mut climbs[1 - side], head);
                    return head;
                }
            }
        }
    }
}

/// Takes back the steps of a climb that went on past `top`.
pub(super) fn cut_at(climb: &mut Vec<(NodeId, BlockId)>, top: NodeId) {
    if let Some(past) = climb.iter().rposition(|&(node, _)| node == top) {
        climb.truncate(past);
    }
}

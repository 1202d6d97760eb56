//! Building a sketch in bulk, for when only the answer after the last link is wanted.
//!
//! Link by link, a sparse graph spends its time on walks in which each cache miss waits for the one
//! before. [`Builder`] puts the walks off, and then runs many side by side:
//!
//! 1. The union-find alone sorts the links into those of a spanning forest and the others, the
//!    *chords*. Each node keeps its degree in the forest and the XOR of its neighbours there.
//! 2. The leaves are peeled off, one by one. A leaf's XOR is its parent, and its turn is its *rank*.
//!    That gives the sketch of the forest, in which every link is a bridge.
//! 3. Each chord climbs from both ends, always at the lower rank, and merges the blocks on its way.
//!
//! A graph with many chords is dense, and most of its later links are dropped at once. So the builder
//! ends when it [`is_full`](Builder::is_full), and the sketch takes the rest link by link.

use std::collections::VecDeque;

use super::forest::{Above, Forest, SIZE, Up, same_block};
use super::insert::Sketch;
use crate::graph::{Edge, NodeId, Op, PackedEvent, Update};
use crate::hardware::{prefetch, reserve_huge};

/// The walks whose cache misses are under way together.
const LANES: usize = 32;
/// A lane that keeps following another goes to its end alone. On a ladder, all would walk the same path.
const MAX_WASTED_STEPS: u32 = 3;
/// There is room for so many chords, and for one more for every two nodes.
const FREE_CHORDS: usize = if cfg!(test) { 16 } else { 1 << 16 };

/// Gathers links. Until [`finish`](Self::finish), a node's `up` is the XOR and its `blocks` the degree.
#[derive(Default)]
pub struct Builder {
    forest: Forest,
    chords: Vec<Edge>,
}

impl Builder {
    pub fn nodes(&self) -> usize {
        self.forest.nodes.len()
    }

    pub fn grow_to(&mut self, nodes: usize) {
        self.forest.grow_to(nodes.max(self.nodes()));
    }

    pub fn is_full(&self) -> bool {
        self.chords.len() > FREE_CHORDS + self.nodes() / 2
    }

    /// Adds the links of `update`. False, and nothing added, if it is full or the update does more.
    pub fn take(&mut self, update: &Update) -> bool {
        let Update::Packed(events) = update else { return false };
        let only_adds =
            |event: &PackedEvent<NodeId>| matches!(event.op, Op::Add | Op::Node | Op::NoEdge);
        if self.is_full() || !events.iter().all(only_adds) {
            return false;
        }
        self.grow_to(events.iter().map(|e| e.src.max(e.dst).index() + 1).max().unwrap_or(0));
        let added = events.iter().filter(|event| event.op == Op::Add);
        self.add(&added.map(PackedEvent::edge).collect::<Vec<_>>(), |_| {});
        true
    }

    /// Adds links between nodes that it has, and hands `kept` those that go into the forest.
    pub fn add(&mut self, links: &[Edge], mut kept: impl FnMut(Edge)) {
        let forest = &mut self.forest;
        reserve_huge(&mut self.chords, links.len());
        for (at, &link) in links.iter().enumerate() {
            if let Some(ahead) = links.get(at..at + LANES) {
                for (link, depth) in
                    [(ahead[LANES - 1], 0), (ahead[LANES / 2], 1), (ahead[LANES / 4], 2)]
                {
                    prefetch_tree(forest, link.src, depth);
                    prefetch_tree(forest, link.dst, depth);
                }
            }
            let [a, b] = [link.src, link.dst].map(|end| forest.find_tree(end));
            if a == b {
                self.chords.push(link);
                continue;
            }
            let (small, large) =
                if forest.tree_size(a) < forest.tree_size(b) { (a, b) } else { (b, a) };
            forest.unite_trees(small, large);
            for (end, other) in [(link.src, link.dst), (link.dst, link.src)] {
                let node = forest.nodes.scratch(end.index());
                node.up = node.up.toggle(other);
                node.blocks += 1;
                node.mark += 1;
            }
            kept(link);
        }
    }

    /// The sketch of all links so far. Hands `kept` each chord that merges blocks.
    pub fn finish(self, kept: impl FnMut(Edge)) -> Sketch {
        let mut sketch = Sketch { forest: self.forest, ..Sketch::default() };
        sketch.count_forest();
        peel(&mut sketch.forest);
        sketch.close_cycles(&self.chords, kept);
        sketch
    }
}

/// Starts loading the node that lies `depth` steps up the union-find from `node`.
#[inline(always)]
fn prefetch_tree(forest: &Forest, mut node: NodeId, depth: usize) {
    for _ in 0..depth {
        let next = forest.nodes[node.index()].tree;
        node = std::hint::select_unpredictable(next < SIZE, NodeId(next), node);
    }
    prefetch(&forest.nodes, node.index());
}

/// Gives each node its parent, and as its mark a rank that is lower than its parent's.
/// Until then the mark counts the neighbours that are left.
fn peel(forest: &mut Forest) {
    let nodes = forest.nodes.len();
    let mut leaves = VecDeque::new();
    let mut scanned = 0;
    let enqueue = |leaves: &mut VecDeque<NodeId>, forest: &Forest, leaf: NodeId| {
        prefetch(&forest.nodes, forest.nodes[leaf.index()].up.only_toggled().index());
        leaves.push_back(leaf);
    };
    loop {
        while leaves.len() < LANES && scanned < nodes {
            if forest.nodes[scanned].mark <= 1 {
                enqueue(&mut leaves, forest, NodeId(scanned as u32));
            }
            scanned += 1;
        }
        let Some(leaf) = leaves.pop_front() else { return };
        forest.marks += 1;
        let record = forest.nodes.scratch(leaf.index());
        if std::mem::replace(&mut record.mark, forest.marks) == 0 {
            continue;
        }
        let parent = record.up.only_toggled();
        record.up = Up::to(Above::Bridge(parent));
        let record = forest.nodes.scratch(parent.index());
        record.up = record.up.toggle(leaf);
        record.mark -= 1;
        if record.mark == 1 && parent.index() < scanned {
            enqueue(&mut leaves, forest, parent);
        }
    }
}

/// The two climbs of one chord.
struct Lane {
    /// Taken once it has merged something.
    chord: Option<Edge>,
    at: [NodeId; 2],
    /// The node that each side has last climbed from.
    from: [Option<NodeId>; 2],
    /// The steps whose blocks another lane had merged already.
    wasted: u32,
}

impl Sketch {
    fn count_forest(&mut self) {
        let counts = &mut self.counts;
        for node in self.forest.nodes.iter() {
            counts.components += u32::from(node.tree >= SIZE);
            counts.largest_component = counts.largest_component.max(node.tree.saturating_sub(SIZE));
            counts.isolated_nodes += u32::from(node.blocks == 0);
            counts.articulation_points += u32::from(node.blocks > 1);
        }
        counts.bridges = self.forest.nodes.len() as u32 - counts.components;
        counts.blocks = counts.bridges;
        counts.largest_block = 2 * u32::from(counts.bridges > 0);
    }

    /// Takes one step of each lane in turn. Blocks only grow, so the order of the steps does not matter.
    fn close_cycles(&mut self, chords: &[Edge], mut kept: impl FnMut(Edge)) {
        // Late chords close long cycles. With those first, fewer small blocks come and go.
        let mut chords = chords.iter().rev();
        let mut lanes = VecDeque::with_capacity(LANES);
        loop {
            if lanes.len() < LANES
                && let Some(&chord) = chords.next()
            {
                prefetch(&self.forest.nodes, chord.src.index());
                prefetch(&self.forest.nodes, chord.dst.index());
                lanes.push_back(Lane {
                    chord: Some(chord),
                    at: [chord.src, chord.dst],
                    from: [None; 2],
                    wasted: 0,
                });
                continue;
            }
            let Some(mut lane) = lanes.pop_front() else { return };
            for node in lanes.get(LANES / 2).iter().flat_map(|soon| soon.at) {
                self.forest.prefetch_block(node);
            }
            let [a, b] = lane.at;
            let has_merged = if a == b {
                lane.from[0].zip(lane.from[1]).is_some_and(|below| self.merge_at(a, below.into()))
            } else if self.forest.plainly_share_block(a, b) && lane.from == [None; 2] {
                continue;
            } else {
                let side = usize::from(
                    self.forest.nodes[a.index()].mark > self.forest.nodes[b.index()].mark,
                );
                let node = lane.at[side];
                let below = lane.from[side].replace(node);
                let has_merged = below.is_some_and(|below| self.merge_at(node, [below, node]));
                lane.wasted += u32::from(below.is_some() && !has_merged);
                let above = self.forest.find_above(node).expect("a root has the highest rank");
                lane.at[side] = self.forest.head(above);
                prefetch(&self.forest.nodes, lane.at[side].index());
                has_merged
            };
            if has_merged && let Some(chord) = lane.chord.take() {
                kept(chord);
            }
            if a != b && lane.wasted > MAX_WASTED_STEPS {
                lanes.push_front(lane);
            } else if a != b {
                lanes.push_back(lane);
            }
        }
    }

    /// Makes one of the blocks above two nodes, which both hold `joint`. False if they are one already.
    #[inline(always)]
    fn merge_at(&mut self, joint: NodeId, nodes: [NodeId; 2]) -> bool {
        let forest = &mut self.forest;
        let above = nodes.map(|node| forest.find_above(node));
        if same_block(above[0], above[1]) {
            return false;
        }
        let [Some(a), Some(b)] = above else { return false };
        let head = if forest.head(a) == joint { forest.head(b) } else { forest.head(a) };
        let size = forest.unite_blocks([(nodes[0], a), (nodes[1], b)].iter(), head);
        self.counts.bridges -=
            [a, b].iter().filter(|above| matches!(above, Above::Bridge(_))).count() as u32;
        self.counts.blocks -= 1;
        self.counts.largest_block = self.counts.largest_block.max(size);
        self.lose_block(joint, &mut |_| {});
        true
    }
}

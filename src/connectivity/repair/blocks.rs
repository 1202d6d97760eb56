//! Splitting a block that has lost a link.
//!
//! What is left of the block is a chain of blocks from one end of that link to the other, and each
//! new articulation point lies on every path between the two. So one path is found first. Then a
//! *sweep* goes along it from each end. It expands the nodes off the path that it has found, and
//! the path's nodes before the furthest one that it has reached. A sweep that runs out of nodes has
//! found one whole block, which ends at that furthest node. Once the sweeps meet or pass each other,
//! all the rest is one block. That one keeps the old record, so its nodes are never listed.

use std::cmp::Ordering;

use super::search::{Budget, End, Found, NeighbourCursor, OutOfTime, Repairer};
use crate::connectivity::links::Links;
use crate::connectivity::sketch::forest::{Above, BlockId, Forest};
use crate::connectivity::sketch::{Effect, Sketch};
use crate::graph::{Attributes, Edge, NodeId};

/// One sweep. Places on the path count from the sweep's own end.
#[derive(Default)]
struct Sweep<'a> {
    cursor: NeighbourCursor<'a>,
    /// The path's next node to expand, and the furthest that the sweep has reached.
    next: usize,
    furthest: usize,
    /// How many of the nodes off the path it has expanded.
    taken: usize,
    scanned: usize,
    /// The blocks that it has found, in order.
    blocks: Vec<BlockEnd>,
}

/// Where a block ends on the path, and in the queue of nodes off the path.
#[derive(Clone, Copy, Default)]
struct BlockEnd {
    on_path: u32,
    in_queue: u32,
}

/// A block of the chain.
struct ChainBlock<'a> {
    /// Its first and last place on the path.
    ends: [usize; 2],
    /// Its nodes off the path. `None` for the block that keeps the old record.
    others: Option<&'a [Found]>,
}

impl Repairer {
    /// Takes away `link`, which lay in a block of three or more nodes.
    pub(in crate::connectivity) fn split_block(
        &mut self,
        sketch: &mut Sketch,
        (links, attributes): (&Links, &Attributes),
        link: Edge,
        budget: &mut Budget,
        changed: &mut impl FnMut(Effect),
    ) -> Result<(), OutOfTime> {
        let forest = &mut sketch.forest;
        let ends = [link.src, link.dst];
        let block = shared_block(forest, ends);
        let head = forest.block(block).head;
        let inside =
            |forest: &Forest, node| forest.above(node) == Some(Above::Block(block)) || node == head;
        let End::Met(places) = self.search(forest, links, ends, inside, budget)? else {
            unreachable!("no second path joins the ends of a link inside a block");
        };
        self.trace_path(places);
        let found = self.sweep(forest, links, inside, budget)?;
        if found.iter().any(|blocks| !blocks.is_empty()) {
            self.rewrite(sketch, attributes, block, &found, changed);
        }
        Ok(())
    }

    fn trace_path(&mut self, places: [usize; 2]) {
        self.path.clear();
        for (side, mut place) in places.into_iter().enumerate() {
            loop {
                let Found { node, from } = self.queues[side][place];
                self.path.push(node);
                if std::mem::replace(&mut place, from as usize) == 0 {
                    break;
                }
            }
            if side == 0 {
                self.path.reverse();
            }
        }
    }

    /// The blocks that each sweep finds. Their nodes off the path are left in the queues.
    fn sweep(
        &mut self,
        forest: &mut Forest,
        links: &Links,
        inside: impl Fn(&Forest, NodeId) -> bool,
        budget: &mut Budget,
    ) -> Result<[Vec<BlockEnd>; 2], OutOfTime> {
        // A mark tells the side that found a node off the path, or else its place on the path.
        let path = &self.path;
        let last = self.path.len() - 1;
        let first = forest.fresh_marks(path.len() as u32 + 2);
        forest.marks = first + path.len() as u32 + 1;
        for (mark, &node) in (first + 2..).zip(path) {
            forest.set_mark(node, mark);
        }
        let from_end = |side: usize, place: usize| if side == 0 { place } else { last - place };
        let mut sweeps = [(); 2].map(|()| Sweep { furthest: 1, ..Sweep::default() });
        self.queues[0].clear();
        self.queues[1].clear();

        'sweeps: while sweeps[0].furthest + sweeps[1].furthest <= last {
            budget.take_turn()?;
            let side = usize::from(sweeps[1].scanned < sweeps[0].scanned);
            let sweep = &mut sweeps[side];
            let queue = &mut self.queues[side];
            let next_node = || {
                if sweep.next < sweep.furthest {
                    sweep.next += 1;
                    return Some(path[from_end(side, sweep.next - 1)]);
                }
                let found = queue.get(sweep.taken)?;
                sweep.taken += 1;
                Some(found.node)
            };
            sweep.scanned += 1;
            let Some(neighbours) = sweep.cursor.turn(forest, links, next_node) else {
                let on_path = sweep.furthest as u32;
                let in_queue = queue.len() as u32;
                sweep.blocks.push(BlockEnd { on_path, in_queue });
                sweep.furthest += 1;
                continue;
            };
            for node in neighbours {
                sweep.scanned += 1;
                match forest.nodes[node.index()].mark.checked_sub(first).map(|tag| tag as usize) {
                    None if inside(forest, node) => {
                        forest.set_mark(node, first + side as u32);
                        queue.push(Found { node, from: 0 });
                        links.prefetch(node);
                    }
                    Some(tag @ 2..) => sweep.furthest = sweep.furthest.max(from_end(side, tag - 2)),
                    Some(other) if other != side => break 'sweeps,
                    _ => {}
                }
            }
        }
        Ok(sweeps.map(|sweep| sweep.blocks))
    }

    /// The blocks of the chain, from the start of the path to its end.
    fn pieces<'a>(&'a self, found: &'a [Vec<BlockEnd>; 2]) -> impl Iterator<Item = ChainBlock<'a>> {
        let last = self.path.len() - 1;
        let piece = move |side: usize, at: usize| {
            let start = at.checked_sub(1).map(|at| found[side][at]);
            let end = found[side][at];
            let start = start.unwrap_or_default();
            let places = [start.on_path as usize, end.on_path as usize];
            let others = start.in_queue as usize..end.in_queue as usize;
            let ends = if side == 0 { places } else { [last - places[1], last - places[0]] };
            ChainBlock { ends, others: Some(&self.queues[side][others]) }
        };
        let swept = |side: usize| found[side].last().map_or(0, |end| end.on_path as usize);
        let rest = ChainBlock { ends: [swept(0), last - swept(1)], others: None };
        let left = 0..found[0].len();
        let right = (0..found[1].len()).rev();
        left.map(move |at| piece(0, at)).chain([rest]).chain(right.map(move |at| piece(1, at)))
    }

    fn rewrite(
        &self,
        sketch: &mut Sketch,
        attributes: &Attributes,
        old: BlockId,
        found: &[Vec<BlockEnd>; 2],
        changed: &mut impl FnMut(Effect),
    ) {
        let path = &self.path;
        let old_head = sketch.forest.block(old).head;
        let size = |piece: &ChainBlock<'_>| {
            piece.others.map(|others| (piece.ends[1] - piece.ends[0] + 1 + others.len()) as u32)
        };
        let old_size = sketch.forest.block(old).size;
        let rest_size =
            old_size - self.pieces(found).filter_map(|piece| Some(size(&piece)? - 1)).sum::<u32>();
        // The piece that holds the old head keeps it. Every other one hangs from its end nearer to that.
        let on_path = path.iter().position(|&node| node == old_head);
        let holds_head = |piece: ChainBlock<'_>| match on_path {
            Some(place) => place <= piece.ends[1],
            None => piece.others.is_some_and(|others| others.iter().any(|f| f.node == old_head)),
        };
        let top = self.pieces(found).position(holds_head).unwrap_or(found[0].len());

        for (at, piece) in self.pieces(found).enumerate() {
            let [start, end] = piece.ends.map(|place| path[place]);
            let head = match at.cmp(&top) {
                Ordering::Less => end,
                Ordering::Equal => old_head,
                Ordering::Greater => start,
            };
            let size = size(&piece).unwrap_or(rest_size);
            let forest = &mut sketch.forest;
            let above = if size == 2 && !attributes.is_wide(Edge { src: start, dst: end }) {
                sketch.counts.bridges += 1;
                changed(Effect::BridgeAdded(start, end));
                Above::Bridge(head)
            } else if piece.others.is_some() {
                forest.new_block(head, size)
            } else {
                forest.blocks[old.index()].head = head;
                forest.blocks[old.index()].size = size;
                Above::Block(old)
            };
            let on_path = path[piece.ends[0]..=piece.ends[1]].iter().copied();
            let others = piece.others.unwrap_or_default().iter().map(|found| found.node);
            for node in on_path.chain(others).filter(|&node| node != head) {
                forest.set_above(node, Some(above));
            }
            if let Some([_, blocks]) = &mut sketch.sizes {
                blocks.add(size);
            }
            if at > 0 {
                sketch.counts.blocks += 1;
                sketch.gain_block(start, changed);
            }
        }
        if let Some([_, blocks]) = &mut sketch.sizes {
            blocks.remove(old_size);
        }
        sketch.update_largest();
    }
}

/// The block that holds both `ends`: both hang in it, or one is its head.
fn shared_block(forest: &mut Forest, ends: [NodeId; 2]) -> BlockId {
    let above = ends.map(|end| forest.find_above(end));
    let holds_both = |side: usize| match above[side]? {
        Above::Block(block)
            if above[0] == above[1] || forest.block(block).head == ends[1 - side] =>
        {
            Some(block)
        }
        _ => None,
    };
    holds_both(0).or(holds_both(1)).expect("the ends of a link share a block")
}

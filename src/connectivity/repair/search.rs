//! The search from both ends of a link that has gone, and its budget.

use std::time::{Duration, Instant};

use crate::connectivity::links::{Links, neighbour};
use crate::connectivity::sketch::forest::Forest;
use crate::graph::NodeId;
use crate::hardware::prefetch;

/// The entries that one side scans before the other has its turn. Taking turns by nodes would let
/// one hub stall a side.
const TURN: usize = 16;

/// How long the repairs of one event may search.
pub struct Budget {
    allowed: Duration,
    /// Set when the clock is first read. Most repairs end before that.
    deadline: Option<Instant>,
    turns_left: u32,
    turns_between_looks: u32,
}

/// The search gave up, and the sketch is as it was.
#[derive(Debug)]
pub struct OutOfTime;

impl Budget {
    pub fn new(allowed: Duration) -> Budget {
        // With no time allowed, tests can stop a search after any few turns.
        let turns_between_looks = if allowed.is_zero() { 2 } else { 64 };
        Budget { allowed, deadline: None, turns_left: turns_between_looks, turns_between_looks }
    }

    #[inline]
    pub fn take_turn(&mut self) -> Result<(), OutOfTime> {
        self.turns_left -= 1;
        if self.turns_left > 0 {
            return Ok(());
        }
        self.turns_left = self.turns_between_looks;
        let now = Instant::now();
        self.deadline = self.deadline.or(now.checked_add(self.allowed));
        if self.deadline.is_some_and(|deadline| now >= deadline) { Err(OutOfTime) } else { Ok(()) }
    }
}

/// A node that a search has found, and the place in the queue of the one that led to it.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub node: NodeId,
    pub from: u32,
}

/// The working space of repairs, kept to save allocations.
#[derive(Default)]
pub struct Repairer {
    pub(super) queues: [Vec<Found>; 2],
    pub(super) path: Vec<NodeId>,
}

/// A clone starts with no working space.
impl Clone for Repairer {
    fn clone(&self) -> Repairer {
        Repairer::default()
    }
}

/// The entries that one side has yet to scan of the node that it is at.
#[derive(Default)]
pub(super) struct NeighbourCursor<'a>(&'a [u32]);

impl<'a> NeighbourCursor<'a> {
    /// The neighbours for one turn. `next_node` is asked when a node's entries are used up.
    /// `None` once it has no node either.
    #[inline(always)]
    pub fn turn(
        &mut self,
        forest: &Forest,
        links: &'a Links,
        next_node: impl FnOnce() -> Option<NodeId>,
    ) -> Option<Neighbours<'a>> {
        if self.0.is_empty() {
            self.0 = links.entries(next_node()?);
        }
        let (entries, rest) = self.0.split_at(self.0.len().min(TURN));
        self.0 = rest;
        for node in Neighbours(entries.iter()) {
            prefetch(&forest.nodes, node.index());
        }
        Some(Neighbours(entries.iter()))
    }
}

/// The neighbours that some entries stand for. See [`neighbour`].
pub(super) struct Neighbours<'a>(std::slice::Iter<'a, u32>);

impl Iterator for Neighbours<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        self.0.find_map(|&entry| neighbour(entry))
    }
}

/// How a search from both ends ended.
pub(super) enum End {
    /// The nodes at these places of the two queues are neighbours.
    Met([usize; 2]),
    /// This side's queue holds all that it can reach.
    Dry(usize),
}

impl Repairer {
    /// Searches breadth first from both `ends` in turn, among the nodes that are `inside`.
    #[inline]
    pub(super) fn search(
        &mut self,
        forest: &mut Forest,
        links: &Links,
        ends: [NodeId; 2],
        inside: impl Fn(&Forest, NodeId) -> bool,
        budget: &mut Budget,
    ) -> Result<End, OutOfTime> {
        // A mark tells a node's side and its place in that side's queue.
        let first = forest.fresh_marks(2 * forest.nodes.len() as u32);
        let mark = |side: usize, place: usize| first + (2 * place + side) as u32;
        for (side, node) in ends.into_iter().enumerate() {
            self.queues[side].clear();
            self.queues[side].push(Found { node, from: 0 });
            forest.set_mark(node, mark(side, 0));
        }
        let mut cursors = <[NeighbourCursor<'_>; 2]>::default();
        let mut taken = [0; 2];
        let mut scanned = [0usize; 2];
        let end = 'search: loop {
            if let Err(over) = budget.take_turn() {
                break Err(over);
            }
            let side = usize::from(scanned[1] < scanned[0]);
            let queue = &mut self.queues[side];
            let taken = &mut taken[side];
            let next_node = || {
                *taken += 1;
                if let Some(soon) = queue.get(*taken + 2) {
                    prefetch(links.entries(soon.node), 0);
                }
                queue.get(*taken - 1).map(|found| found.node)
            };
            let Some(neighbours) = cursors[side].turn(forest, links, next_node) else {
                break Ok(End::Dry(side));
            };
            scanned[side] += 1;
            for node in neighbours {
                scanned[side] += 1;
                match forest.nodes[node.index()].mark.checked_sub(first) {
                    None if inside(forest, node) => {
                        forest.set_mark(node, mark(side, queue.len()));
                        queue.push(Found { node, from: *taken as u32 - 1 });
                        links.prefetch(node);
                    }
                    Some(other) if other as usize % 2 != side => {
                        let mut places = [other as usize / 2; 2];
                        places[side] = *taken - 1;
                        break 'search Ok(End::Met(places));
                    }
                    _ => {}
                }
            }
        };
        forest.marks = mark(1, self.queues[0].len().max(self.queues[1].len()) - 1);
        end
    }
}

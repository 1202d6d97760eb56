//! What a batch of events does to the graph.

use std::ops::{AddAssign, Deref};

#[cfg(feature = "service")]
use super::EdgeOp;
use super::{Edge, EventKind, Key, NodeId, Op, PackedEvent, Texts, Weight};

/// One change to the graph. It knows nothing of keys, copies, filters or time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Also adds any nodes up to its larger end. With `both`, the opposite edge comes too.
    AddEdge {
        edge: Edge,
        both: bool,
    },
    RemoveEdge {
        edge: Edge,
        both: bool,
    },
    /// Whether the link now has a width of two or more.
    Wide(Edge, bool),
    /// Adds the node and any before it, or brings back the number of a removed one.
    AddNode(NodeId),
    /// The node goes, with its edges and its marks.
    RemoveNode(NodeId),
    Down(NodeId, bool),
    Root(NodeId, bool),
    Weight(NodeId, Weight),
}

/// The changes of a batch of events, event by event.
pub enum Update {
    /// Plain events of a graph that is a set, where each is its own change.
    Packed(Vec<PackedEvent<NodeId>>),
    Expanded(Expansion),
}

/// Events that may have no change, or several.
#[derive(Default)]
pub struct Expansion {
    pub changes: Vec<Change>,
    /// Each event, and where its changes end. Expiries count as events.
    pub events: Vec<(Trigger, u32)>,
    /// The text behind the triggers' keys.
    pub texts: Texts,
}

/// The event behind some changes.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub enum Trigger {
    Sent(EventKind<Key>),
    /// A record has gone, by an event that named only its key or by its age.
    Deleted {
        edge: Edge,
        key: Option<Key>,
        expired: bool,
    },
    /// A node has gone because it has no record and no mark.
    Isolated(NodeId),
}

impl Expansion {
    /// Where the changes of event `index` start.
    #[inline]
    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.events[before].1 as usize)
    }
}

/// Removals that found no edge.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unmatched {
    pub count: u64,
    /// The first of them whose opposite edge exists.
    pub only_opposite: Option<Edge>,
}

impl AddAssign for Unmatched {
    fn add_assign(&mut self, later: Unmatched) {
        self.count += later.count;
        self.only_opposite = self.only_opposite.or(later.only_opposite);
    }
}

/// The changes of one event.
pub enum Changes<'a> {
    Own(Option<Change>),
    Listed(&'a [Change]),
}

impl Deref for Changes<'_> {
    type Target = [Change];

    fn deref(&self) -> &[Change] {
        match self {
            Changes::Own(change) => change.as_slice(),
            Changes::Listed(changes) => changes,
        }
    }
}

impl Update {
    /// Each of `changes` as an event that nobody has sent.
    pub fn of_changes(changes: &[Change]) -> Update {
        let events = (1..=changes.len() as u32).map(|end| (Trigger::Sent(EventKind::Tick), end));
        let changes = changes.to_vec();
        Update::Expanded(Expansion { changes, events: events.collect(), texts: Texts::default() })
    }

    /// The number of its events.
    pub fn events(&self) -> usize {
        match self {
            Update::Packed(events) => events.len(),
            Update::Expanded(expansion) => expansion.events.len(),
        }
    }

    #[inline]
    pub fn changes_of(&self, index: usize) -> Changes<'_> {
        match self {
            Update::Packed(events) => Changes::Own(Change::of(&events[index])),
            Update::Expanded(expansion) => Changes::Listed(
                &expansion.changes[expansion.start(index)..expansion.start(index + 1)],
            ),
        }
    }

    /// The changes of the events from index `from` on.
    pub fn changes_from(&self, from: usize) -> impl Iterator<Item = Change> {
        let (own, listed) = match self {
            Update::Packed(events) => (&events[from..], &[][..]),
            Update::Expanded(expansion) => (&[][..], &expansion.changes[expansion.start(from)..]),
        };
        own.iter().filter_map(Change::of).chain(listed.iter().copied())
    }

    /// Appends the directed edges that it adds and removes.
    #[cfg(feature = "service")]
    pub fn append_operations(&self, ops: &mut Vec<EdgeOp>) {
        // Most batches have exactly one operation an event, which copies without a branch.
        let is_one = |e: &PackedEvent<NodeId>| matches!(e.op, Op::Add | Op::Remove) & !e.undirected;
        if let Update::Packed(events) = self
            && events.iter().fold(true, |all, event| all & is_one(event))
        {
            ops.extend(events.iter().map(|e| EdgeOp::new(e.edge(), e.op == Op::Remove)));
            return;
        }
        for change in self.changes_from(0) {
            if let Change::AddEdge { edge, both } | Change::RemoveEdge { edge, both } = change {
                let removed = matches!(change, Change::RemoveEdge { .. });
                ops.push(EdgeOp::new(edge, removed));
                if both {
                    ops.push(EdgeOp::new(edge.reversed(), removed));
                }
            }
        }
    }

    /// Whether a link may go, or come back without being named. The sketch alone cannot follow that.
    pub fn needs_links(&self) -> bool {
        use Change::{Down, RemoveEdge, RemoveNode};
        match self {
            Update::Packed(events) => {
                events.iter().fold(false, |any, event| any | (event.op == Op::Remove))
            }
            Update::Expanded(Expansion { changes, .. }) => changes
                .iter()
                .any(|change| matches!(change, RemoveEdge { .. } | RemoveNode(_) | Down(..))),
        }
    }
}

impl Change {
    /// What a plain event does to a graph that is a set.
    #[inline]
    fn of(event: &PackedEvent<NodeId>) -> Option<Change> {
        let edge = event.edge();
        let both = event.undirected;
        match event.op {
            Op::Add => Some(Change::AddEdge { edge, both }),
            Op::Remove => Some(Change::RemoveEdge { edge, both }),
            Op::Node | Op::NoEdge => Some(Change::AddNode(edge.src.max(edge.dst))),
            Op::Nothing => None,
        }
    }
}

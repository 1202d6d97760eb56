//! What a batch of events does to the graph.

use std::ops::Deref;

use super::{Details, Edge, EdgeOp, Event, NodeId, Op, Texts, Weight};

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

/// A batch of events, numbered, with their changes.
#[derive(Default)]
pub struct Update {
    /// Expiries are among them.
    pub events: Vec<Event<NodeId>>,
    /// `None` in the default mode, where each event is its own change.
    pub expansion: Option<Expansion>,
}

/// The changes of events that have none, or several.
#[derive(Default)]
pub struct Expansion {
    pub changes: Vec<Change>,
    /// For each event, where its changes end.
    pub ends: Vec<u32>,
    /// For each event, what else it said.
    pub details: Vec<Details>,
    /// The text of the keys in `details`.
    pub texts: Texts,
    /// The indexes of the events that are expiries, ascending.
    pub expiries: Vec<u32>,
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
    pub fn plain(events: Vec<Event<NodeId>>) -> Update {
        Update { events, expansion: None }
    }

    #[inline]
    pub fn changes_of(&self, index: usize) -> Changes<'_> {
        let Some(Expansion { changes, ends, .. }) = &self.expansion else {
            return Changes::Own(Change::of(&self.events[index]));
        };
        let start = index.checked_sub(1).map_or(0, |before| ends[before]);
        Changes::Listed(&changes[start as usize..ends[index] as usize])
    }

    /// The changes of the events from index `from` on.
    pub fn changes_from(&self, from: usize) -> impl Iterator<Item = Change> {
        let (own, listed) = match &self.expansion {
            None => (&self.events[from..], &[][..]),
            Some(Expansion { changes, ends, .. }) => {
                (&[][..], &changes[from.checked_sub(1).map_or(0, |before| ends[before]) as usize..])
            }
        };
        own.iter().filter_map(Change::of).chain(listed.iter().copied())
    }

    /// Appends the directed edges that it adds and removes.
    pub fn append_operations(&self, ops: &mut Vec<EdgeOp>) {
        // Most batches have exactly one operation an event, which copies without a branch.
        let is_one = |e: &Event<NodeId>| matches!(e.op, Op::Add | Op::Remove) & !e.undirected;
        if self.expansion.is_none()
            && self.events.iter().fold(true, |all, event| all & is_one(event))
        {
            return ops
                .extend(self.events.iter().map(|e| EdgeOp::new(e.edge(), e.op == Op::Remove)));
        }
        for change in self.changes_from(0) {
            if let Change::AddEdge { edge, both } | Change::RemoveEdge { edge, both } = change {
                let removed = matches!(change, Change::RemoveEdge { .. });
                ops.push(EdgeOp::new(edge, removed));
                ops.extend(both.then(|| EdgeOp::new(edge.reversed(), removed)));
            }
        }
    }

    /// Whether a link may go, or come back without being named. The sketch alone cannot follow that.
    pub fn needs_links(&self) -> bool {
        use Change::{Down, RemoveEdge, RemoveNode};
        match &self.expansion {
            Some(Expansion { changes, .. }) => changes
                .iter()
                .any(|change| matches!(change, RemoveEdge { .. } | RemoveNode(_) | Down(..))),
            None => self.events.iter().fold(false, |any, event| any | (event.op == Op::Remove)),
        }
    }
}

impl Change {
    /// What an event does when the graph is a set and no node has marks.
    #[inline]
    pub fn of(event: &Event<NodeId>) -> Option<Change> {
        let edge = event.edge();
        let both = event.undirected;
        match event.op {
            Op::Add => Some(Change::AddEdge { edge, both }),
            Op::Remove => Some(Change::RemoveEdge { edge, both }),
            Op::Node | Op::NoEdge => Some(Change::AddNode(edge.src.max(edge.dst))),
            Op::Down | Op::Up | Op::RemoveNode | Op::Nothing => None,
        }
    }
}

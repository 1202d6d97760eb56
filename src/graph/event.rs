//! What a user's record says: an [`Event`].
//!
//! Most events of a large graph are two ids and an operation. A [`PackedEvent`] holds such a *plain*
//! event in 12 bytes, and the hot loops of the default mode read only those.

use super::{Edge, NodeId};

/// One accepted event. `Id` spells its ids, its key and its group.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Event<Id> {
    pub kind: EventKind<Id>,
    /// An edge that it names goes both ways.
    pub undirected: bool,
    /// Milliseconds since 1970.
    pub time: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EventKind<Id> {
    /// Adds copies of an edge or, with a key, sets that key's record. `group` is the value of the
    /// field whose records fail together.
    Add {
        ends: [Id; 2],
        key: Option<Id>,
        copies: u32,
        group: Option<Id>,
    },
    /// Takes away copies of an edge that has no key.
    Remove {
        ends: [Id; 2],
        copies: u32,
        group: Option<Id>,
    },
    RemoveKey(Id),
    /// A record that fails a filter or has a loose end. The ends that it has become nodes, and its
    /// key loses its edge.
    NoEdge {
        ends: [Option<Id>; 2],
        key: Option<Id>,
    },
    /// Makes a node if it is new, and changes its marks.
    Node(Id, NodeMarks),
    RemoveNode(Id),
    /// Only tells the time.
    Tick,
}

/// What an event says about a node. `None` leaves that mark as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NodeMarks {
    pub down: Option<bool>,
    pub root: Option<bool>,
    pub weight: Option<f64>,
}

/// The copies that a count stands for, if it is in range. A fraction rounds up.
pub fn copies_for(count: f64) -> Option<u32> {
    (0.0..=f64::from(u32::MAX)).contains(&count.ceil()).then_some(count.ceil() as u32)
}

impl<Id> EventKind<Id> {
    /// The addition of one copy of an edge without a key.
    pub fn add(ends: [Id; 2]) -> Self {
        EventKind::Add { ends, key: None, copies: 1, group: None }
    }

    /// The removal of one copy of an edge without a key.
    pub fn remove(ends: [Id; 2]) -> Self {
        EventKind::Remove { ends, copies: 1, group: None }
    }

    /// Whether the nodes that it names are made if they are new.
    pub fn creates_nodes(&self) -> bool {
        matches!(self, EventKind::Add { .. } | EventKind::NoEdge { .. } | EventKind::Node(..))
    }

    /// Whether it adds or removes an edge that it names by its ends.
    #[cfg(feature = "service")]
    pub fn names_an_edge(&self) -> bool {
        matches!(self, EventKind::Add { .. } | EventKind::Remove { .. })
    }

    /// Whether it adds or removes an edge, and does not name that by a key.
    pub fn lacks_key(&self) -> bool {
        matches!(self, EventKind::Add { key: None, .. } | EventKind::Remove { .. })
    }

    /// The same event in another spelling.
    #[cfg(feature = "formats")]
    pub fn map<To>(self, mut spell: impl FnMut(Id) -> To) -> EventKind<To> {
        let spell = &mut spell;
        match self {
            EventKind::Add { ends, key, copies, group } => EventKind::Add {
                ends: ends.map(&mut *spell),
                key: key.map(&mut *spell),
                copies,
                group: group.map(spell),
            },
            EventKind::Remove { ends, copies, group } => {
                EventKind::Remove { ends: ends.map(&mut *spell), copies, group: group.map(spell) }
            }
            EventKind::RemoveKey(key) => EventKind::RemoveKey(spell(key)),
            EventKind::NoEdge { ends, key } => EventKind::NoEdge {
                ends: ends.map(|end| end.map(&mut *spell)),
                key: key.map(spell),
            },
            EventKind::Node(node, marks) => EventKind::Node(spell(node), marks),
            EventKind::RemoveNode(node) => EventKind::RemoveNode(spell(node)),
            EventKind::Tick => EventKind::Tick,
        }
    }
}

impl<Id: Copy> EventKind<Id> {
    /// The nodes that it names, if any. A single one is given twice.
    #[inline]
    pub fn nodes(&self) -> Option<[Id; 2]> {
        match *self {
            EventKind::Add { ends, .. } | EventKind::Remove { ends, .. } => Some(ends),
            EventKind::NoEdge { ends: [src, dst], .. } => Some([src.or(dst)?, dst.or(src)?]),
            EventKind::Node(node, _) | EventKind::RemoveNode(node) => Some([node; 2]),
            EventKind::RemoveKey(_) | EventKind::Tick => None,
        }
    }

    #[inline]
    pub fn key(&self) -> Option<Id> {
        match *self {
            EventKind::Add { key, .. } | EventKind::NoEdge { key, .. } => key,
            EventKind::RemoveKey(key) => Some(key),
            _ => None,
        }
    }

    /// The copies that it adds or removes. Any other event counts as one.
    pub fn copies(&self) -> u32 {
        match *self {
            EventKind::Add { copies, .. } | EventKind::Remove { copies, .. } => copies,
            _ => 1,
        }
    }
}

impl<Id> Event<Id> {
    /// An event without a time.
    pub fn new(kind: EventKind<Id>, undirected: bool) -> Event<Id> {
        Event { kind, undirected, time: None }
    }

    /// The same event in another spelling.
    #[cfg(feature = "formats")]
    pub fn map<To>(self, spell: impl FnMut(Id) -> To) -> Event<To> {
        Event { kind: self.kind.map(spell), undirected: self.undirected, time: self.time }
    }
}

impl<Id: Copy + Default> Event<Id> {
    /// Its packed form, if it is plain: it has no key, count, group, time or mark, and removes no node.
    #[inline]
    pub fn packed(&self) -> Option<PackedEvent<Id>> {
        let op = match self.kind {
            _ if self.time.is_some() => return None,
            EventKind::Add { key: None, copies: 1, group: None, .. } => Op::Add,
            EventKind::Remove { copies: 1, group: None, .. } => Op::Remove,
            EventKind::NoEdge { ends: [None, None], key: None } => Op::Nothing,
            EventKind::NoEdge { key: None, .. } => Op::NoEdge,
            EventKind::Node(_, marks) if marks == NodeMarks::default() => Op::Node,
            _ => return None,
        };
        let [src, dst] = self.kind.nodes().unwrap_or_default();
        Some(PackedEvent { src, dst, op, undirected: self.undirected })
    }
}

/// What a plain event does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    Remove,
    /// Makes `src` and `dst` nodes.
    NoEdge,
    /// Makes a node, which is both `src` and `dst`.
    Node,
    /// Only counts as an event: a record with no ends, or a removal that names an unknown node.
    Nothing,
}

impl Op {
    /// Whether the event makes its ends nodes if they are new.
    #[inline]
    pub fn creates_nodes(self) -> bool {
        !matches!(self, Op::Remove | Op::Nothing)
    }
}

/// A plain event, about keys as it is read and about nodes once it is numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PackedEvent<Id> {
    pub src: Id,
    pub dst: Id,
    pub op: Op,
    pub undirected: bool,
}

impl<Id: Copy> PackedEvent<Id> {
    #[inline]
    pub fn unpacked(&self) -> Event<Id> {
        let ends = [self.src, self.dst];
        let kind = match self.op {
            Op::Add => EventKind::add(ends),
            Op::Remove => EventKind::remove(ends),
            Op::NoEdge => EventKind::NoEdge { ends: ends.map(Some), key: None },
            Op::Node => EventKind::Node(self.src, NodeMarks::default()),
            Op::Nothing => EventKind::NoEdge { ends: [None, None], key: None },
        };
        Event::new(kind, self.undirected)
    }
}

impl PackedEvent<NodeId> {
    #[inline]
    pub fn edge(&self) -> Edge {
        Edge { src: self.src, dst: self.dst }
    }
}

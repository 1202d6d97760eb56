//! What a user's record says: an [`Event`], and the [`Details`] that only some records have.

use serde::{Deserialize, Serialize};

use super::{Edge, Key, NodeId};

/// What an event does. In an event about one node, `src` and `dst` are both that node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Add,
    /// With a key, the ends are ignored.
    Remove,
    /// A record that is no edge, because it fails a filter or has a loose end. `src` and `dst` are
    /// nodes. With a key, it takes the place of that key's edge.
    NoEdge,
    /// Declares a node.
    Node,
    Down,
    Up,
    RemoveNode,
    /// Names no node: a record with two loose ends, or the removal of something unknown. It counts
    /// as an event. With a key, it takes the place of that key's edge.
    Nothing,
}

impl Op {
    /// Whether the event makes its ends nodes if they are new.
    #[inline]
    pub fn creates_nodes(self) -> bool {
        !matches!(self, Op::Remove | Op::RemoveNode | Op::Nothing)
    }
}

/// How records make edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// A repeated edge changes nothing.
    #[default]
    Set,
    /// Each record adds or removes copies of its edge.
    Parallel,
    /// A key names each edge.
    Keyed,
}

impl Mode {
    /// What the edges are in this mode, for a message.
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Mode::Set => "a set of pairs",
            Mode::Parallel => "parallel copies",
            Mode::Keyed => "named by keys",
        }
    }
}

/// What a record says besides its ends and its operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Details {
    /// The name of the edge. Its text is kept with that of the ids.
    pub key: Option<Key>,
    /// The text of the field that `what-if --each` names, unless that is empty.
    pub group: Option<Key>,
    /// How many copies of the edge the record stands for.
    pub copies: u32,
    /// Milliseconds since 1970.
    pub time: Option<i64>,
    /// Sets or clears the node's root mark.
    pub root: Option<bool>,
    /// Sets the node's weight.
    pub weight: Option<f64>,
}

impl Details {
    pub const NONE: Details =
        Details { key: None, group: None, copies: 1, time: None, root: None, weight: None };

    /// The copies that a count stands for, if it is in range. A fraction rounds up.
    pub fn copies_for(count: f64) -> Option<u32> {
        (0.0..=f64::from(u32::MAX)).contains(&count.ceil()).then_some(count.ceil() as u32)
    }
}

/// One accepted event, about [`Key`]s as it is read and about [`NodeId`]s once it is numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event<Id> {
    pub src: Id,
    pub dst: Id,
    pub op: Op,
    /// The event concerns both directions.
    pub undirected: bool,
}

impl Event<NodeId> {
    #[inline]
    pub fn edge(&self) -> Edge {
        Edge { src: self.src, dst: self.dst }
    }
}

/// Which kinds of edge a graph has been told of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Directions {
    has_directed: bool,
    has_undirected: bool,
}

impl Directions {
    pub fn note<Id>(&mut self, events: &[Event<Id>]) {
        for event in events {
            let about_an_edge = matches!(event.op, Op::Add | Op::Remove);
            self.has_directed |= about_an_edge & !event.undirected;
            self.has_undirected |= about_an_edge & event.undirected;
        }
    }

    pub fn and(self, other: Directions) -> Directions {
        Directions {
            has_directed: self.has_directed || other.has_directed,
            has_undirected: self.has_undirected || other.has_undirected,
        }
    }

    /// Whether every event about an edge has concerned both directions.
    pub fn is_undirected(self) -> bool {
        self.has_undirected && !self.has_directed
    }

    pub fn is_mixed(self) -> bool {
        self.has_undirected && self.has_directed
    }
}

//! How records make edges, and which directions they have had.

use serde::{Deserialize, Serialize};

use super::{Op, PackedEvent};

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

/// Which kinds of edge a graph has been told of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Directions {
    has_directed: bool,
    has_undirected: bool,
}

impl Directions {
    /// Notes an event that adds or removes an edge.
    #[inline]
    pub fn note(&mut self, undirected: bool) {
        self.has_directed |= !undirected;
        self.has_undirected |= undirected;
    }

    pub fn note_packed<Id>(&mut self, events: &[PackedEvent<Id>]) {
        for event in events {
            let about_an_edge = matches!(event.op, Op::Add | Op::Remove);
            self.has_directed |= about_an_edge & !event.undirected;
            self.has_undirected |= about_an_edge & event.undirected;
        }
    }

    #[cfg(feature = "service")]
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

    #[cfg(feature = "service")]
    pub fn is_mixed(self) -> bool {
        self.has_undirected && self.has_directed
    }
}

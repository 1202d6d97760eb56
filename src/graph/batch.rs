//! The unit in which events move between threads: a [`Batch`] of [`Events`].

use std::fmt;

use crossbeam::channel::Sender;

#[cfg(feature = "service")]
use super::Directions;
use super::{Event, Key, Mode, PackedEvent, Texts};

/// Some thousands of events in the order they were read, and what was rejected among them.
#[derive(Debug, Default)]
#[cfg_attr(not(feature = "formats"), expect(dead_code))]
pub struct Batch {
    pub events: Events,
    /// The text behind the ids and keys.
    pub texts: Texts,
    pub rejected: Vec<Rejection>,
    /// How many of the events failed a filter.
    pub filtered: u64,
    /// Signs that the input is being misread. Whoever takes the batch logs each text once.
    pub warnings: Vec<String>,
    /// The mode that the input itself asks for: keys in a format that has them, or a multigraph.
    pub declared_mode: Mode,
    /// The input is a table or gives its edges ids, so a repeated link may be a second cable.
    pub repeats_may_be_cables: bool,
    /// Where the events of a large message go, some thousands at a time. The last of them, and all
    /// rejections and warnings, stay here.
    pub overflow: Option<Sender<Batch>>,
}

impl Batch {
    /// Appends an event whose ids are text of 1 to [`MAX_ID_BYTES`](super::MAX_ID_BYTES) bytes.
    #[cfg(feature = "formats")]
    pub fn push_event(&mut self, event: Event<&str>) {
        let event = event.map(|id| self.texts.key(id.as_bytes()));
        self.events.push(event);
    }
}

/// A list of events. The plain ones at its end are packed, so a list of plain events is all packed.
#[derive(Debug, Default)]
pub struct Events {
    unpacked: Vec<Event<Key>>,
    /// The events after all others. The readers' fast paths append to it.
    pub packed: Vec<PackedEvent<Key>>,
}

impl Events {
    pub fn len(&self) -> usize {
        self.unpacked.len() + self.packed.len()
    }

    #[cfg(feature = "formats")]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All events, if each of them is plain.
    pub fn as_plain(&self) -> Option<&[PackedEvent<Key>]> {
        self.unpacked.is_empty().then_some(&self.packed)
    }

    #[inline]
    pub fn push(&mut self, event: Event<Key>) {
        match event.packed() {
            Some(packed) => self.packed.push(packed),
            None => self.unpack().push(event),
        }
    }

    /// All events, for changing them.
    #[inline]
    pub fn unpack(&mut self) -> &mut Vec<Event<Key>> {
        if !self.packed.is_empty() {
            self.unpacked.extend(self.packed.drain(..).map(|event| event.unpacked()));
        }
        &mut self.unpacked
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Event<Key>> {
        self.unpacked.iter().copied().chain(self.packed.iter().map(PackedEvent::unpacked))
    }

    /// Keeps the first `len` events.
    #[cfg(feature = "service")]
    pub fn truncate(&mut self, len: usize) {
        self.unpacked.truncate(len);
        self.packed.truncate(len - self.unpacked.len());
    }

    /// Takes out the first `count` events.
    #[cfg(feature = "service")]
    pub fn remove_first(&mut self, count: usize) {
        let unpacked = self.unpacked.drain(..count.min(self.unpacked.len())).len();
        self.packed.drain(..count - unpacked);
    }

    #[cfg(feature = "service")]
    pub fn directions(&self) -> Directions {
        let mut directions = Directions::default();
        for event in self.unpacked.iter().filter(|event| event.kind.names_an_edge()) {
            directions.note(event.undirected);
        }
        directions.note_packed(&self.packed);
        directions
    }
}

/// An event that could not be read.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Rejection {
    /// The file and line, or the topic, partition and offset.
    pub place: String,
    pub reason: Reason,
    pub cause: String,
    /// The event's text, cut to a few kilobytes.
    pub text: String,
}

/// The kind of fault for which an event is rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub enum Reason {
    Syntax,
    Field,
    Id,
    Op,
    Encoding,
    Format,
    Schema,
    /// A change event lacks the old row that it needs.
    Before,
    Tombstone,
}

impl Reason {
    #[cfg(feature = "service")]
    pub const ALL: [Reason; 9] = {
        use Reason::*;
        [Syntax, Field, Id, Op, Encoding, Format, Schema, Before, Tombstone]
    };
}

/// The word that is serialised, and is the metric's label.
impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde::Serialize::serialize(self, out)
    }
}

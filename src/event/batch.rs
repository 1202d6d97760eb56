//! The unit in which events move between threads.

use crate::graph::{Event, Key, Texts};

/// Some thousands of events in the order they were read, and what was rejected among them.
#[derive(Debug, Default)]
pub struct Batch {
    pub events: Vec<Event<Key>>,
    /// The text behind the events' keys.
    pub texts: Texts,
    pub rejected: Vec<Rejection>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.rejected.is_empty()
    }

    /// Whether the batch is large enough to be passed on.
    pub fn is_full(&self) -> bool {
        self.events.len() >= 8192 || self.texts.bytes() >= 1 << 18 || self.rejected.len() >= 256
    }
}

/// An event that could not be read.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Rejection {
    /// The file and line, or the topic, partition and offset.
    pub place: String,
    /// One word of a fixed few, for the metric's label.
    pub reason: &'static str,
    pub cause: String,
    /// The event's text, cut to a few kilobytes.
    pub text: String,
}

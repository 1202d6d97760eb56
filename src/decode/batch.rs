//! Filling a [`Batch`], within the limits on its size and on its ids.

use std::mem::take;

pub use crate::graph::{Batch, Reason, Rejection};
use crate::graph::{MAX_ID_BYTES, Op, PackedEvent};

/// How much of a rejected event's text is kept.
const KEPT_TEXT: usize = 2048;
const MAX_REJECTIONS_AT_ONCE: usize = 10_000;

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.events.is_empty() && self.rejected.is_empty() && self.warnings.is_empty()
    }

    pub(super) fn pass_overflow(&mut self) {
        if let Some(overflow) = self.overflow.as_ref()
            && self.has_many_events()
        {
            let events = take(&mut self.events);
            let texts = take(&mut self.texts);
            let _nobody_wants_them = overflow.send(Batch { events, texts, ..Batch::default() });
        }
    }

    /// Whether the batch is large enough to be passed on.
    pub fn is_full(&self) -> bool {
        self.has_many_events() || self.rejected.len() >= 256
    }

    fn has_many_events(&self) -> bool {
        self.events.len() >= 8192 || self.texts.bytes() >= 1 << 18
    }

    /// Whether it is time for its events to go to [`overflow`](Self::overflow).
    #[inline]
    #[cfg(feature = "service")]
    pub(super) fn overflows(&self) -> bool {
        self.overflow.is_some() && self.has_many_events()
    }

    /// Appends an event if both ids are sound.
    #[inline]
    pub(super) fn push(
        &mut self,
        [src, dst]: [&[u8]; 2],
        op: Op,
        undirected: bool,
    ) -> Result<(), Fault> {
        check_id(src)?;
        check_id(dst)?;
        let src = self.texts.key(src);
        let dst = self.texts.key(dst);
        self.events.packed.push(PackedEvent { src, dst, op, undirected });
        Ok(())
    }

    /// Appends the declaration of a node if its id is sound.
    pub(super) fn push_node(&mut self, id: &[u8], undirected: bool) -> Result<(), Fault> {
        check_id(id)?;
        let key = self.texts.key(id);
        self.events.packed.push(PackedEvent { src: key, dst: key, op: Op::Node, undirected });
        Ok(())
    }

    /// Bounds memory between the events of a message or a line. It passes on those that overflow, and
    /// says whether so much has been rejected since there were `before` rejections that the rest must
    /// be passed over. That is then one more rejection.
    pub(super) fn gives_up(&mut self, before: usize, place: &dyn Fn() -> String) -> bool {
        self.pass_overflow();
        let hopeless = self.rejected.len() - before >= MAX_REJECTIONS_AT_ONCE;
        if hopeless {
            let cause = format!(
                "{MAX_REJECTIONS_AT_ONCE} of its events were rejected, which is the limit; the rest was not read"
            );
            self.reject(place(), Fault::new(Reason::Syntax, cause), b"");
        }
        hopeless
    }

    pub(super) fn reject(&mut self, place: String, fault: Fault, text: &[u8]) {
        let text = String::from_utf8_lossy(text[..text.len().min(KEPT_TEXT)].trim_ascii_end())
            .into_owned();
        self.rejected.push(Rejection { place, reason: fault.reason, cause: fault.cause, text });
    }
}

/// Why an event is rejected.
#[derive(Debug)]
pub(super) struct Fault {
    pub reason: Reason,
    pub cause: String,
}

impl Fault {
    #[cold]
    pub fn new(reason: Reason, cause: impl Into<String>) -> Fault {
        Fault { reason, cause: cause.into() }
    }

    /// The same fault, found in a part of the record.
    #[cold]
    pub fn within(self, part: &str) -> Fault {
        Fault::new(self.reason, format!("in {part}, {}", self.cause))
    }
}

/// Why a record was not added.
#[derive(Debug)]
pub(super) enum RecordError {
    /// The record is rejected, and reading goes on.
    Rejected(Fault),
    /// Reading stops.
    Fatal(anyhow::Error),
}

impl From<Fault> for RecordError {
    fn from(fault: Fault) -> RecordError {
        RecordError::Rejected(fault)
    }
}

impl From<anyhow::Error> for RecordError {
    fn from(error: anyhow::Error) -> RecordError {
        RecordError::Fatal(error)
    }
}

#[inline]
pub(super) fn check_id(id: &[u8]) -> Result<(), Fault> {
    if id.is_empty() {
        Err(Fault::new(Reason::Id, "an id is empty"))
    } else if id.len() > MAX_ID_BYTES {
        Err(Fault::new(
            Reason::Id,
            format!("an id has {} bytes; the limit is {MAX_ID_BYTES}", id.len()),
        ))
    } else if !id.is_ascii() && str::from_utf8(id).is_err() {
        Err(Fault::new(Reason::Encoding, "an id is not UTF-8; name the encoding with --encoding"))
    } else {
        Ok(())
    }
}

/// The start of a user's text, quoted and escaped for a message.
pub(super) fn excerpt(text: &[u8]) -> String {
    let more = if text.len() > 80 { "..." } else { "" };
    format!("`{}{more}`", shown(&String::from_utf8_lossy(&text[..text.len().min(80)])))
}

/// Text for a terminal, which must not act on its control characters.
pub fn shown(text: &str) -> String {
    let show = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    text.chars().map(show).collect()
}

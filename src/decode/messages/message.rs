//! What goes into the decoder, a [`Message`], and the [`DecodeHalt`] that may come out.

use std::ffi::CStr;

/// The parts of a Kafka message that carry meaning.
#[derive(Clone, Copy, Default)]
pub struct Message<'a> {
    pub(super) key: Option<&'a [u8]>,
    /// `None` in a tombstone.
    pub(super) payload: Option<&'a [u8]>,
    /// The schema ids that Confluent's serializers can put in headers.
    pub(super) key_schema: Option<&'a [u8]>,
    pub(super) payload_schema: Option<&'a [u8]>,
}

impl<'a> Message<'a> {
    pub fn new(key: Option<&'a [u8]>, payload: Option<&'a [u8]>) -> Message<'a> {
        Message { key, payload, ..Message::default() }
    }

    /// Takes the headers that the decoder uses from `header`, which finds one by its name.
    pub fn read_headers(&mut self, header: impl Fn(&CStr) -> Option<&'a [u8]>) {
        self.key_schema = header(c"__key_schema_id");
        self.payload_schema = header(c"__value_schema_id");
    }
}

/// Why a message could be neither read nor rejected.
#[derive(Debug)]
pub enum DecodeHalt {
    /// The Schema Registry is unavailable. The batch is untouched: decode the message again later.
    Retry(anyhow::Error),
    /// Reading on would give wrong answers.
    Fatal(anyhow::Error),
}

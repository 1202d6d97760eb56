//! What goes into the decoder, a [`Message`], and the [`Halt`] that may come out.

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

    /// Keeps the header if it is one that the decoder uses.
    pub fn add_header(&mut self, name: &str, value: Option<&'a [u8]>) {
        match name {
            "__key_schema_id" => self.key_schema = value,
            "__value_schema_id" => self.payload_schema = value,
            _ => {}
        }
    }
}

/// Why a message could be neither read nor rejected.
#[derive(Debug)]
pub enum Halt {
    /// The Schema Registry is unavailable. The batch is untouched: decode the message again later.
    Retry(anyhow::Error),
    /// Reading on would give wrong answers.
    Fatal(anyhow::Error),
}

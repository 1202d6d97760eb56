//! A [`MessageDecoder`] reads the [`Message`]s of one Kafka topic, or one HTTP body. It settles on
//! a format, and passes each payload to the JSON reader or to `text`. Avro is first rewritten as
//! JSON, with the schemas that `schemas` gets from the `registry`.

mod avro;
mod deletes;
mod encryption;
mod http_client;
mod message;
mod record_names;
mod registry;
mod schemas;
mod text;

use std::io::Read;

use super::batch::{Fault, Reason};
use super::bytes::BYTE_ORDER_MARK;
use super::encoding::{self, Transcoder};
use super::json::scan::value_end;
use super::json::{JsonEvents, looks_like_json};
use super::record::SourceTable;
use super::{Batch, InputFormat, Options};
use crate::graph::EventKind;
use deletes::RecentDeletes;
pub use http_client::http_agent;
pub use message::{DecodeHalt, Message};
use registry::SchemaId;
use schemas::{MessagePart, Schemas, Undecoded, is_json};
use text::TextMessages;

/// Almost any words read as an edge, so it takes this many events to settle a topic on text.
const TEXT_EVENTS_TO_DECIDE: usize = 3;

/// Decodes the messages of one topic, or one HTTP body.
pub struct MessageDecoder {
    format: Option<InputFormat>,
    /// The events read as text while the format was open.
    text_events: usize,
    encoding: Option<String>,
    /// Keys name edges, so a message's key may be needed.
    keyed: bool,
    json: JsonEvents,
    text: TextMessages,
    deletes: RecentDeletes,
    schemas: Schemas,
}

impl MessageDecoder {
    /// `stored` is the format that an earlier run decided. The options' format wins over it.
    pub fn new(options: &Options, stored: Option<InputFormat>) -> MessageDecoder {
        let options = Options { format: options.format.or(stored), ..options.clone() };
        MessageDecoder {
            format: options.format,
            text_events: 0,
            keyed: options.key.is_some(),
            json: JsonEvents::new(&options),
            text: TextMessages::new(&options),
            deletes: RecentDeletes::default(),
            schemas: Schemas::new(&options),
            encoding: options.encoding,
        }
    }

    /// Names the topic, for `@source` and for the Schema Registry, which finds a schema's context by it.
    pub fn for_topic(self, topic: &str) -> MessageDecoder {
        let options = self.json.records.reader.options.for_source(SourceTable::named(&[topic]));
        MessageDecoder::new(&options, self.format)
    }

    /// The format, once it is decided.
    pub fn format(&self) -> Option<InputFormat> {
        self.format
    }

    /// Decides an open format for JSON if at least half of a topic's first `payloads` are JSON,
    /// so that stray text among them is not read as an edge even where it comes first.
    pub fn preview(&mut self, payloads: &[&[u8]]) {
        let json = payloads
            .iter()
            .filter(|payload| {
                looks_like_json(payload) && value_end(payload.trim_ascii_start(), 0).is_ok()
            })
            .count();
        if self.format.is_none() && json > 0 && 2 * json >= payloads.len() {
            self.format = Some(InputFormat::Json);
        }
    }

    /// Whether headers, which are slow to get, could change what `message` means. They name
    /// schemas, and a JSON object in a topic of JSON needs none.
    pub fn needs_headers(&self, message: &Message) -> bool {
        let is_object = matches!(message.payload, Some([b'{', ..]));
        self.keyed || self.format != Some(InputFormat::Json) || !is_object
    }

    /// Decodes a message without headers.
    pub fn decode(
        &mut self,
        key: Option<&[u8]>,
        payload: Option<&[u8]>,
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<(), DecodeHalt> {
        self.decode_message(&Message::new(key, payload), place, batch)
    }

    /// Adds a message's events and rejections to `batch`. `place` describes the message.
    pub fn decode_message(
        &mut self,
        message: &Message,
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<(), DecodeHalt> {
        let Message { key, payload, payload_schema, .. } = *message;
        let events = batch.events.len();
        let rejected = batch.rejected.len();
        self.json.tombstone = payload.is_none();
        if self.keyed {
            let readable = key.map(|key| self.schemas.readable_key(key, message));
            let readable = match readable.transpose() {
                Ok(readable) => readable,
                Err(Undecoded::Halted(halt)) => return Err(halt),
                Err(Undecoded::Rejected(fault)) => {
                    let fault = fault.within("the message's key");
                    batch.reject(place(), fault, &printable(key.unwrap_or_default()));
                    return Ok(());
                }
            };
            self.json.set_message_key(readable.as_deref()).clone_into(&mut self.text.message_key);
        }
        if let Some(payload) = payload {
            let format = self
                .read(payload, payload_schema, place, batch)
                .inspect_err(|_| batch.events.truncate(events))?;
            if self.format.is_none() && batch.events.len() > events {
                self.text_events += batch.events.len() - events;
                self.format = (format != InputFormat::Text
                    || self.text_events >= TEXT_EVENTS_TO_DECIDE)
                    .then_some(format);
            }
        }
        let Some(key) = key else { return Ok(()) };
        let last = batch.events.iter().next_back().map(|event| event.kind);
        // A delete that `--table` passes over has a tombstone too.
        let removed = match batch.events.len() > events {
            true => matches!(last, Some(EventKind::Remove { .. } | EventKind::RemoveKey(_))),
            false => self.json.passed_over == Some(true),
        };
        if let key @ [_, ..] = &self.text.message_key[..] {
            // The tombstone that follows a delete would be a removal that finds no edge.
            if self.json.tombstone && !self.deletes.contains(key) {
                self.json.remove_by_message_key(place, batch);
            }
            if removed && !self.json.tombstone {
                self.deletes.insert(key)
            } else {
                self.deletes.remove(key)
            }
        } else if removed || batch.rejected.len() > rejected {
            self.deletes.insert(key);
        } else if self.json.tombstone && batch.events.len() == events && !self.deletes.contains(key)
        {
            let cause = "possible loss: a tombstone came without its delete, so an edge may remain that is gone from the table. \
                It is harmless if the delete was read before a restart; if compaction removed it, start again from a new snapshot of the table";
            batch.reject(place(), Fault::new(Reason::Tombstone, cause), key);
        }
        Ok(())
    }

    /// Reads a payload, and returns the format that it was read in.
    fn read(
        &mut self,
        payload: &[u8],
        schema_header: Option<&[u8]>,
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<InputFormat, DecodeHalt> {
        match schemas::split(payload, schema_header) {
            Ok(None) => {}
            Ok(Some((id, data))) => return self.read_framed(id, data, place, batch),
            Err(fault) => {
                batch.reject(place(), fault, &printable(payload));
                return Ok(InputFormat::Avro);
            }
        }
        let decoded;
        let mut text = payload.strip_prefix(BYTE_ORDER_MARK).unwrap_or(payload);
        if self.encoding.is_some() || matches!(payload, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
            match to_utf8(payload, self.encoding.as_deref()) {
                Ok(utf8) => decoded = utf8,
                Err(error) => {
                    batch.reject(place(), Fault::new(Reason::Encoding, error.to_string()), payload);
                    return Ok(InputFormat::Text);
                }
            }
            text = &decoded;
        }
        let format = self.format.unwrap_or_else(|| {
            if looks_like_json(text) || text == b"null" {
                InputFormat::Json
            } else {
                InputFormat::Text
            }
        });
        match format {
            InputFormat::Json | InputFormat::Jsonl => {
                self.json.read_message(text, place, batch).map_err(DecodeHalt::Fatal)?
            }
            InputFormat::Text | InputFormat::Csv | InputFormat::Tsv if !looks_like_json(text) => {
                self.json.passed_over = Some(false);
                self.text.read(text, place, batch)
            }
            InputFormat::Text | InputFormat::Csv | InputFormat::Tsv | InputFormat::Avro => {
                let cause = format!(
                    "the message is not in the topic's format, which is {format}; --input-format sets another"
                );
                batch.reject(place(), Fault::new(Reason::Format, cause), text);
            }
            _ => {
                return Err(DecodeHalt::Fatal(anyhow::anyhow!(
                    "{format} is a format of files, not of messages; send the file with `cutwatch produce`"
                )));
            }
        }
        Ok(format)
    }

    fn read_framed(
        &mut self,
        id: SchemaId,
        data: &[u8],
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<InputFormat, DecodeHalt> {
        let accepts = |format| {
            self.format.is_none_or(|own| {
                own == format || (own, format) == (InputFormat::Jsonl, InputFormat::Json)
            })
        };
        // JSON needs no schema, and so no registry.
        if accepts(InputFormat::Json) && is_json(data) {
            self.json.read_message(data, place, batch).map_err(DecodeHalt::Fatal)?;
            return Ok(InputFormat::Json);
        }
        let stray = |what: &str| {
            let format = self.format.unwrap_or(InputFormat::Avro);
            Undecoded::Rejected(Fault::new(
                Reason::Format,
                format!(
                    "the message is {what} in Schema Registry framing, but the topic's format is {format}"
                ),
            ))
        };
        let json = match accepts(InputFormat::Avro) {
            true => self.schemas.read(MessagePart::Value, id, data),
            false if self.schemas.has_registry() => {
                self.schemas.read(MessagePart::Value, id, data).and(Err(stray("Avro")))
            }
            false => Err(stray("Avro or Protobuf")),
        };
        match json {
            Ok(json) => self.json.read_message(&json, place, batch).map_err(DecodeHalt::Fatal)?,
            Err(Undecoded::Rejected(fault)) => batch.reject(place(), fault, &printable(data)),
            Err(Undecoded::Halted(halt)) => return Err(halt),
        }
        Ok(InputFormat::Avro)
    }
}

/// The start of binary data, escaped for the list of rejections.
fn printable(data: &[u8]) -> Vec<u8> {
    data[..data.len().min(512)].escape_ascii().collect()
}

fn to_utf8(payload: &[u8], given: Option<&str>) -> anyhow::Result<Vec<u8>> {
    let (encoding, mark) = encoding::detect(payload, given)?;
    let mut text = Vec::new();
    Transcoder::new(&payload[mark..], encoding, None).read_to_end(&mut text)?;
    Ok(text)
}

//! Messages that name a schema in the Schema Registry. [`split`] finds the schema's id, and
//! [`Schemas`] fetches and caches the schemas.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use hashbrown::HashMap;

use super::avro::AvroSchema;
use super::encryption::Encryption;
use super::message::{DecodeHalt, Message};
use super::record_names::RecordNames;
use super::registry::{Client, Registered, SchemaId};
use crate::decode::batch::{Fault, Reason};
use crate::decode::json::looks_like_json;
use crate::decode::json::scan::value_end;
use crate::decode::{Options, Registry};

/// The cache starts again when it holds this many schemas.
const MAX_SCHEMAS: usize = 1000;
/// A node of the registry may learn of a new schema later than the producer did. So a schema counts
/// as missing only after this time.
const MISSING_GRACE: Duration = Duration::from_secs(if cfg!(test) { 1 } else { 10 });

/// A registry counts its schemas up from 1 or 100,001, so an id this large is seldom one.
const UNLIKELY_ID: u32 = 1 << 24;

/// The schema's id and the data, if `bytes` name a schema. The id stands in `header`, or else
/// before the data: a zero byte and a number of four bytes. A header may instead hold the byte 1
/// and a GUID.
pub fn split<'a>(
    bytes: &'a [u8],
    header: Option<&[u8]>,
) -> Result<Option<(SchemaId, &'a [u8])>, Fault> {
    fn numbered(bytes: &[u8]) -> Option<(SchemaId, &[u8])> {
        let (id, data) = bytes.strip_prefix(&[0])?.split_first_chunk()?;
        Some((SchemaId::Number(u32::from_be_bytes(*id)), data))
    }
    let Some(header) = header else { return Ok(numbered(bytes)) };
    let guid =
        || Some(SchemaId::Guid(u128::from_be_bytes(*header.strip_prefix(&[1])?.first_chunk()?)));
    match numbered(header).map(|(id, _)| id).or_else(guid) {
        Some(id) => Ok(Some((id, bytes))),
        None => Err(Fault::new(
            Reason::Schema,
            "the message's schema id header holds neither a number nor a GUID",
        )),
    }
}

/// Whether the data after a schema's id is JSON, which can be read without that schema.
pub fn is_json(data: &[u8]) -> bool {
    looks_like_json(data) && value_end(data, 0).is_ok()
}

fn is_one_value(data: &[u8]) -> bool {
    let data = data.trim_ascii_end();
    str::from_utf8(data).is_ok() && value_end(data, 0) == Ok(data.len())
}

/// Keys and values have separate subjects in the registry.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum MessagePart {
    Key,
    Value,
}

/// Why a key or a value could not be decoded by its schema.
pub enum Undecoded {
    Rejected(Fault),
    Halted(DecodeHalt),
}

enum Cached {
    Avro(Box<AvroSchema>),
    /// A JSON Schema, which is not needed to read the data.
    Json,
    /// Why messages with this schema are rejected.
    Unreadable(String),
    /// The registry has not had it since this time. It is asked again for each message.
    Missing(Instant),
}

pub struct Schemas {
    topic: Option<String>,
    /// A key that can be no plain number or UUID has been read by its schema.
    keys_have_schemas: bool,
    registry: Option<Registry>,
    record_names: RecordNames,
    client: Option<Client>,
    cache: HashMap<(MessagePart, SchemaId), Cached>,
}

impl Schemas {
    pub fn new(options: &Options) -> Schemas {
        Schemas {
            topic: options.source.as_ref().map(|topic| topic.name.clone()),
            keys_have_schemas: false,
            registry: options.registry.clone(),
            record_names: RecordNames::new(options),
            client: None,
            cache: HashMap::new(),
        }
    }

    pub fn has_registry(&self) -> bool {
        self.registry.is_some()
    }

    /// The `key` of `message` as text or JSON. A binary key without a schema becomes hexadecimal.
    pub fn readable_key<'a>(
        &mut self,
        key: &'a [u8],
        message: &Message,
    ) -> Result<Cow<'a, [u8]>, Undecoded> {
        let json = match split(key, message.key_schema).map_err(Undecoded::Rejected)? {
            Some((_, data)) if is_json(data) && is_one_value(data) => return Ok(data.into()),
            // A small binary integer also starts with zeros, but no schema has the id 0.
            Some((id, data)) if self.has_registry() && id != SchemaId::Number(0) => {
                let looks_binary =
                    matches!(key.len(), 8 | 16) || matches!(id, SchemaId::Number(UNLIKELY_ID..));
                if looks_binary && message.key_schema.is_none() && !self.keys_have_schemas {
                    self.doubtful_key_to_json(id, data, message)?
                } else {
                    let json = self.read(MessagePart::Key, id, data)?;
                    self.keys_have_schemas = true;
                    Some(json)
                }
            }
            _ => None,
        };
        Ok(match json {
            Some(json) => json.into(),
            None if key.contains(&0) || str::from_utf8(key).is_err() => {
                let digits = key.iter().map(|byte| format!("{byte:02x}"));
                format!("0x{}", digits.collect::<String>()).into_bytes().into()
            }
            None => key.into(),
        })
    }

    /// A Long or a UUID may start with a zero byte by chance. So such a key names a schema only if
    /// the registry has that schema and the rest of the key fits it.
    fn doubtful_key_to_json(
        &mut self,
        id: SchemaId,
        data: &[u8],
        message: &Message,
    ) -> Result<Option<Vec<u8>>, Undecoded> {
        if !self.cache.contains_key(&(MessagePart::Key, id)) {
            // A producer registers the key's schema before the value's. So a registry that lags has
            // caught up once it has the value's.
            if let Some(payload) = message.payload
                && let Ok(Some((value_id, value))) = split(payload, message.payload_schema)
                && !is_json(value)
                && let Err(halt @ Undecoded::Halted(_)) =
                    self.read(MessagePart::Value, value_id, value)
            {
                return Err(halt);
            }
            self.load(MessagePart::Key, id)?;
        }
        Ok(self.decode(MessagePart::Key, id, data).ok())
    }

    /// The JSON for data that names a schema.
    pub fn read(
        &mut self,
        part: MessagePart,
        id: SchemaId,
        data: &[u8],
    ) -> Result<Vec<u8>, Undecoded> {
        if matches!(self.cache.get(&(part, id)), None | Some(Cached::Missing(_))) {
            self.load(part, id)?;
        }
        self.decode(part, id, data)
    }

    /// Puts what the registry says of a schema into the cache.
    fn load(&mut self, part: MessagePart, id: SchemaId) -> Result<(), Undecoded> {
        let fetched = self.fetch(part, id).map_err(Undecoded::Halted)?;
        if self.cache.len() == MAX_SCHEMAS {
            self.cache.clear();
        }
        let slot = self.cache.entry((part, id)).or_insert(Cached::Missing(Instant::now()));
        if let Some(fetched) = fetched {
            *slot = fetched;
        }
        Ok(())
    }

    /// The schema must be in the cache.
    fn decode(&self, part: MessagePart, id: SchemaId, data: &[u8]) -> Result<Vec<u8>, Undecoded> {
        let json = match &self.cache[&(part, id)] {
            Cached::Avro(schema) => {
                schema.to_json(data, (part == MessagePart::Value).then_some(&self.record_names))
            }
            Cached::Json if part == MessagePart::Key && is_one_value(data) => Ok(data.to_vec()),
            Cached::Json => Err(Fault::new(
                Reason::Format,
                "the message's schema is of type JSON, but it is not a JSON event",
            )),
            Cached::Unreadable(cause) => Err(Fault::new(Reason::Format, cause)),
            Cached::Missing(since) => {
                let cause = format!(
                    "the Schema Registry has no schema {id}, or lacks one that it refers to"
                );
                if since.elapsed() < MISSING_GRACE {
                    return Err(Undecoded::Halted(DecodeHalt::Retry(anyhow!(cause))));
                }
                Err(Fault::new(Reason::Schema, cause))
            }
        };
        json.map_err(Undecoded::Rejected)
    }

    fn fetch(&mut self, part: MessagePart, id: SchemaId) -> Result<Option<Cached>, DecodeHalt> {
        let suffix = if part == MessagePart::Key { "key" } else { "value" };
        let subject = self.topic.as_ref().map(|topic| format!("{topic}-{suffix}"));
        let Some(Registered { entry, referred }) =
            self.client(id)?.schema(id, subject.as_deref())?
        else {
            return Ok(None);
        };
        let encryption = Encryption::of(&entry);
        let cause = match entry.schema_type.as_deref() {
            Some("PROTOBUF") => {
                "the message is Protobuf, which cannot be read; produce Avro or JSON".into()
            }
            _ if encryption.whole_payload => {
                format!("the message is encrypted by a rule of schema {id}, and cannot be read")
            }
            Some("JSON") => return Ok(Some(Cached::Json)),
            Some(kind) if kind != "AVRO" => {
                format!("the message's schema is of type {kind}, but it is not a JSON event")
            }
            _ => {
                let schema = AvroSchema::parse(id, &entry.schema, &referred, encryption).map_err(
                    |error| {
                        DecodeHalt::Fatal(anyhow!(
                            "schema {id} of the Schema Registry cannot be read as Avro: {error}"
                        ))
                    },
                )?;
                return Ok(Some(Cached::Avro(Box::new(schema))));
            }
        };
        Ok(Some(Cached::Unreadable(cause)))
    }

    fn client(&mut self, id: SchemaId) -> Result<&Client, DecodeHalt> {
        let missing = || {
            anyhow!(
                "a message is Avro or Protobuf in Schema Registry framing, with schema {id}; give the registry's URL with --schema-registry"
            )
        };
        let registry = self.registry.as_ref().ok_or_else(missing).map_err(DecodeHalt::Fatal)?;
        let client = self
            .client
            .take()
            .map_or_else(|| Client::new(registry), Ok)
            .map_err(DecodeHalt::Fatal)?;
        Ok(self.client.insert(client))
    }
}

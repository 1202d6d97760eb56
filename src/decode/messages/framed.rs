//! Messages in Schema Registry framing: a zero byte, the schema's id in four bytes, then the data.
//!
//! Avro is rewritten as JSON, so that fields, paths and change events mean the same in both.

use anyhow::anyhow;
use apache_avro::Schema;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::types::Value;
use hashbrown::HashMap;

use super::Halt;
use super::registry::{Client, Registered};
use crate::decode::Registry;
use crate::decode::batch::Fault;
use crate::decode::json::write_string;

/// The cache starts again when it holds this many schemas.
const MAX_SCHEMAS: usize = 1000;
/// The most that the Avro library allocates on the word of a length in a message.
const MAX_ALLOCATION: usize = 16 << 20;

/// The schema's id and the data.
pub fn split(payload: &[u8]) -> Option<(u32, &[u8])> {
    let (id, data) = payload.strip_prefix(&[0])?.split_first_chunk()?;
    Some((u32::from_be_bytes(*id), data))
}

enum Cached {
    /// A schema and those that it refers to.
    Avro(Box<Schema>, Vec<Schema>),
    /// Why messages with this schema are rejected.
    Unreadable(String),
}

pub struct Schemas {
    registry: Option<Registry>,
    client: Option<Client>,
    cache: HashMap<u32, Cached>,
}

impl Schemas {
    pub fn new(registry: Option<Registry>) -> Schemas {
        Schemas { registry, client: None, cache: HashMap::new() }
    }

    pub fn has_registry(&self) -> bool {
        self.registry.is_some()
    }

    /// The JSON for Avro data, or why there is none.
    pub fn avro_to_json(
        &mut self,
        id: u32,
        mut data: &[u8],
    ) -> Result<Result<Vec<u8>, Fault>, Halt> {
        if !self.cache.contains_key(&id) {
            let cached = match self.client(id)?.schema(id)? {
                // Not cached, as the schema may yet be registered.
                Registered::Missing => {
                    return Ok(Err(Fault::new(
                        "schema",
                        format!(
                            "the Schema Registry has no schema {id}, or none that it refers to"
                        ),
                    )));
                }
                Registered::Other(kind) if kind == "PROTOBUF" => Cached::Unreadable(
                    "the message is Protobuf, which cannot be read; produce Avro or JSON".into(),
                ),
                Registered::Other(kind) => Cached::Unreadable(format!(
                    "the message's schema is of type {kind}, but it is not a JSON event"
                )),
                Registered::Avro(schema, referred) => {
                    match Schema::parse_str_with_list(&schema, &referred) {
                        Ok((schema, referred)) => Cached::Avro(Box::new(schema), referred),
                        Err(error) => {
                            return Err(Halt::Fatal(anyhow!(
                                "schema {id} of the Schema Registry cannot be read as Avro: {error}"
                            )));
                        }
                    }
                }
            };
            if self.cache.len() == MAX_SCHEMAS {
                self.cache.clear();
            }
            self.cache.insert(id, cached);
        }
        let (schema, referred) = match &self.cache[&id] {
            Cached::Avro(schema, referred) => (&**schema, referred),
            Cached::Unreadable(cause) => return Ok(Err(Fault::new("format", cause))),
        };
        let reader = GenericDatumReader::builder(schema)
            .writer_schemata(referred.iter().chain([schema]).collect())
            .and_then(|builder| builder.build());
        let reader = reader.map_err(|error| {
            Halt::Fatal(anyhow!("schema {id} of the Schema Registry cannot be resolved: {error}"))
        })?;
        let mismatch = |why: &dyn std::fmt::Display| {
            Fault::new("syntax", format!("the Avro data does not match schema {id}: {why}"))
        };
        Ok(match reader.read_value(&mut data) {
            Err(error) => Err(mismatch(&error)),
            Ok(_) if !data.is_empty() => Err(mismatch(&"bytes are left over")),
            Ok(value) => {
                let mut json = Vec::with_capacity(256);
                write(value, &mut json);
                Ok(json)
            }
        })
    }

    fn client(&mut self, id: u32) -> Result<&Client, Halt> {
        let missing = || {
            anyhow!(
                "a message is Avro or Protobuf in Schema Registry framing, with schema {id}; give the registry's URL with --schema-registry"
            )
        };
        let registry = self.registry.as_ref().ok_or_else(missing).map_err(Halt::Fatal)?;
        apache_avro::util::max_allocation_bytes(MAX_ALLOCATION);
        let client =
            self.client.take().map_or_else(|| Client::new(registry), Ok).map_err(Halt::Fatal)?;
        Ok(self.client.insert(client))
    }
}

/// The Avro library's limit on nesting bounds this recursion.
fn write(value: Value, json: &mut Vec<u8>) {
    fn write_all(
        brackets: [u8; 2],
        items: impl Iterator<Item = (Option<String>, Value)>,
        json: &mut Vec<u8>,
    ) {
        json.push(brackets[0]);
        for (at, (name, value)) in items.enumerate() {
            json.extend((at > 0).then_some(b','));
            if let Some(name) = name {
                write_string(json, name.as_bytes());
                json.push(b':');
            }
            write(value, json);
        }
        json.push(brackets[1]);
    }
    match value {
        Value::Union(_, value) => write(*value, json),
        Value::String(text) | Value::Enum(_, text) => write_string(json, text.as_bytes()),
        Value::Record(fields) => {
            write_all(*b"{}", fields.into_iter().map(|(name, value)| (Some(name), value)), json)
        }
        Value::Map(entries) => {
            write_all(*b"{}", entries.into_iter().map(|(name, value)| (Some(name), value)), json)
        }
        Value::Array(items) => {
            write_all(*b"[]", items.into_iter().map(|value| (None, value)), json)
        }
        // What JSON cannot spell, such as NaN, is null, and so no id.
        other => json.extend_from_slice(
            serde_json::Value::try_from(other).unwrap_or_default().to_string().as_bytes(),
        ),
    }
}

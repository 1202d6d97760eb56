//! An [`AvroSchema`] rewrites Avro data as JSON, so that fields, paths and change events mean the
//! same in both formats.

use std::collections::HashMap;
use std::fmt::Display;

use anyhow::Result;
use apache_avro::reader::datum::GenericDatumReader;
use apache_avro::schema::{Name, RecordSchema, ResolvedSchema};
use apache_avro::types::Value;
use apache_avro::{AvroResult, Schema, validator};

use super::encryption::Encryption;
use super::record_names::{RecordNames, has_field};
use super::registry::SchemaId;
use crate::decode::batch::{Fault, Reason};
use crate::decode::json::write_string;
use crate::decode::record::values::decimal_text;

/// The most that the Avro library allocates because a length in a message says so.
const MAX_ALLOCATION: usize = 16 << 20;
/// Stands for an encrypted value. An object is no id, so a record that uses it as one is rejected.
const ENCRYPTED: &[u8] = br#"{"encrypted":"by an ENCRYPT rule of the schema"}"#;

pub struct AvroSchema {
    id: SchemaId,
    /// The schemas that are referred to, and last the schema itself.
    schemas: Vec<Schema>,
    named: HashMap<Name, Schema>,
    encryption: Encryption,
}

impl AvroSchema {
    /// Each of `referred` must come after those that it refers to.
    pub fn parse(
        id: SchemaId,
        text: &str,
        referred: &[String],
        encryption: Encryption,
    ) -> Result<AvroSchema> {
        configure_library();
        let referred: Vec<_> =
            referred.iter().map(|text| without_defaults(text)).collect::<Result<_>>()?;
        let (schema, mut schemas) =
            Schema::parse_str_with_list(&without_defaults(text)?, &referred)?;
        schemas.push(schema);
        let resolved = ResolvedSchema::new_with_schemata(schemas.iter().collect())?;
        let named = resolved
            .get_names()
            .iter()
            .map(|(name, &schema)| (name.clone(), schema.clone()))
            .collect();
        Ok(AvroSchema { id, schemas, named, encryption })
    }

    /// With `names`, the result gains an `op` field if the name of its record says what it does.
    pub fn to_json(&self, mut data: &[u8], names: Option<&RecordNames>) -> Result<Vec<u8>, Fault> {
        let mismatch = |why: &dyn Display| {
            Fault::new(
                Reason::Syntax,
                format!("the Avro data does not match schema {}: {why}", self.id),
            )
        };
        let schema = &self.schemas[self.schemas.len() - 1];
        let value = GenericDatumReader::builder(schema)
            .writer_schemata(self.schemas.iter().collect())
            .and_then(|builder| builder.build()?.read_value(&mut data))
            .map_err(|error| mismatch(&error))?;
        if !data.is_empty() {
            return Err(mismatch(&"bytes are left over"));
        }
        let op = names.map(|names| self.operation(&value, schema, names)).transpose()?.flatten();
        let mut json = Vec::with_capacity(256);
        self.write(value, schema, false, &mut json);
        if let Some(op) = op
            && json.len() > 2
        {
            json.splice(1..1, format!(r#""op":"{op}","#).into_bytes());
        }
        Ok(json)
    }

    fn resolve<'a>(&'a self, schema: &'a Schema) -> &'a Schema {
        match schema {
            Schema::Ref { name } => self.named.get(name).unwrap_or(schema),
            _ => schema,
        }
    }

    fn record<'a>(&'a self, schema: &'a Schema) -> Option<&'a RecordSchema> {
        if let Schema::Record(record) = self.resolve(schema) { Some(record) } else { None }
    }

    /// The operation that is named by the top record, or by one on the way from it to the ends.
    fn operation<'a>(
        &'a self,
        mut value: &Value,
        mut schema: &'a Schema,
        names: &RecordNames,
    ) -> Result<Option<&'static str>, Fault> {
        let mut path = names.path.iter();
        loop {
            let mut alternatives: &[Schema] = &[];
            if let (Value::Union(at, inner), Schema::Union(union)) = (value, schema) {
                alternatives = union.variants();
                value = inner;
                schema = &alternatives[*at as usize];
            }
            let (Value::Record(fields), Some(record)) = (value, self.record(schema)) else {
                return Ok(None);
            };
            let op = names.operation(record, alternatives.iter().filter_map(|s| self.record(s)))?;
            match path.next().and_then(|name| record.lookup.get(name)) {
                Some(&at) if op.is_none() && !has_field(record, "op") => {
                    value = &fields[at].1;
                    schema = &record.fields[at].schema;
                }
                _ => return Ok(op),
            }
        }
    }

    /// The Avro library's limit on nesting bounds this recursion.
    fn write(&self, value: Value, schema: &Schema, encrypted: bool, json: &mut Vec<u8>) {
        let start_item = |json: &mut Vec<u8>, at: usize, name: Option<&str>| {
            json.extend((at > 0).then_some(b','));
            if let Some(name) = name {
                write_string(json, name.as_bytes());
                json.push(b':');
            }
        };
        match (value, self.resolve(schema)) {
            (Value::Union(at, value), Schema::Union(union)) => {
                self.write(*value, &union.variants()[at as usize], encrypted, json);
            }
            (Value::String(_) | Value::Bytes(_), _) if encrypted => {
                json.extend_from_slice(ENCRYPTED)
            }
            (Value::String(text) | Value::Enum(_, text), _) => write_string(json, text.as_bytes()),
            (Value::Decimal(decimal), Schema::Decimal(schema)) => {
                write_decimal(
                    &Vec::try_from(decimal).unwrap_or_default(),
                    schema.scale as i64,
                    json,
                );
            }
            (Value::Record(fields), Schema::Record(record)) => {
                // Debezium's type for a NUMERIC column that has no fixed scale.
                if let [(_, Value::Int(scale)), (_, Value::Bytes(bytes))] = &fields[..]
                    && record.name.name() == "VariableScaleDecimal"
                {
                    return write_decimal(bytes, i64::from(*scale), json);
                }
                json.push(b'{');
                for (at, ((name, value), field)) in
                    fields.into_iter().zip(&record.fields).enumerate()
                {
                    start_item(json, at, Some(&name));
                    let encrypted = self.encryption.covers(|| record.name.fullname(None), field);
                    self.write(value, &field.schema, encrypted, json);
                }
                json.push(b'}');
            }
            (Value::Map(entries), Schema::Map(map)) => {
                json.push(b'{');
                for (at, (name, value)) in entries.into_iter().enumerate() {
                    start_item(json, at, Some(&name));
                    self.write(value, &map.types, encrypted, json);
                }
                json.push(b'}');
            }
            (Value::Array(items), Schema::Array(array)) => {
                json.push(b'[');
                for (at, value) in items.into_iter().enumerate() {
                    start_item(json, at, None);
                    self.write(value, &array.items, encrypted, json);
                }
                json.push(b']');
            }
            // What JSON cannot express, such as NaN, is null, and so no id.
            (other, _) => json.extend_from_slice(
                serde_json::Value::try_from(other).unwrap_or_default().to_string().as_bytes(),
            ),
        }
    }
}

/// Writes the number whose unscaled value is `bytes`, in big-endian two's complement.
fn write_decimal(bytes: &[u8], scale: i64, json: &mut Vec<u8>) {
    json.extend_from_slice(decimal_text(bytes, scale).as_deref().unwrap_or(b"null"));
}

/// Removes the defaults from a schema. They play no part in reading with the writer's schema, and
/// the registry stores schemas whose defaults the Avro library refuses.
fn without_defaults(text: &str) -> Result<String> {
    use serde_json::Value::{Array, Object};
    let mut schema: serde_json::Value = serde_json::from_str(text)?;
    let mut unvisited = vec![&mut schema];
    while let Some(value) = unvisited.pop() {
        match value {
            Array(items) => unvisited.extend(items),
            Object(members) => {
                members.remove("default");
                unvisited.extend(members.values_mut());
            }
            _ => {}
        }
    }
    Ok(schema.to_string())
}

/// Accepts every name, as the registry stores names that the specification forbids.
struct AnyName;

impl validator::SchemaNameValidator for AnyName {
    /// Returns where the name begins, after its namespace.
    fn validate(&self, full_name: &str) -> AvroResult<usize> {
        Ok(full_name.rfind('.').map_or(0, |dot| dot + 1))
    }
}

impl validator::SchemaNamespaceValidator for AnyName {
    fn validate(&self, _: &str) -> AvroResult<()> {
        Ok(())
    }
}

impl validator::RecordFieldNameValidator for AnyName {
    fn validate(&self, _: &str) -> AvroResult<()> {
        Ok(())
    }
}

impl validator::EnumSymbolNameValidator for AnyName {
    fn validate(&self, _: &str) -> AvroResult<()> {
        Ok(())
    }
}

/// Each of these settings takes effect once in a process, and later calls change nothing.
fn configure_library() {
    apache_avro::util::max_allocation_bytes(MAX_ALLOCATION);
    drop(validator::set_schema_name_validator(Box::new(AnyName)));
    drop(validator::set_schema_namespace_validator(Box::new(AnyName)));
    drop(validator::set_record_field_name_validator(Box::new(AnyName)));
    drop(validator::set_enum_symbol_name_validator(Box::new(AnyName)));
}

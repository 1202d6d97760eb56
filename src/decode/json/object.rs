//! An [`Object`] is a JSON value with its members at hand. A [`JsonRow`] reads its fields by path, and
//! decodes the forms in which change capture wraps numbers and ids.

use std::borrow::Cow;

use base64::Engine;

use super::scan::Value;
#[cfg(feature = "service")]
use super::scan::value_end;
use crate::decode::batch::{Fault, Reason};
use crate::decode::record::FieldValue;
#[cfg(feature = "service")]
use crate::decode::record::join;
use crate::decode::record::values::decimal_text;

/// The most fields of one event, those of nested objects not counted.
pub const MAX_MEMBERS: usize = 1 << 16;

/// The members that mean something. The first six are the ends, in pairs, best first.
#[derive(Clone, Copy)]
pub enum Known {
    Source = 2,
    Op = 6,
    Node,
    Undirected,
    Before,
    After,
    Schema,
    Payload,
    Deleted,
    FlatOp,
}

const NAMES: [&str; 15] = [
    "src",
    "dst",
    "source",
    "target",
    "from",
    "to",
    "op",
    "node",
    "undirected",
    "before",
    "after",
    "schema",
    "payload",
    "__deleted",
    "__op",
];

/// The place of a name in [`NAMES`].
#[inline]
pub fn slot(name: &[u8]) -> Option<usize> {
    NAMES.iter().position(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

pub type Member<'a> = (Cow<'a, [u8]>, Value<'a>);

pub struct Object<'a> {
    pub value: Value<'a>,
    pub members: Vec<Member<'a>>,
    /// For each of [`NAMES`], its place among the members plus one, or zero.
    known: [u32; NAMES.len()],
}

impl<'a> Object<'a> {
    pub fn new(value: Value<'a>) -> Result<Object<'a>, Fault> {
        Object::with_members(value, value.members().take(MAX_MEMBERS + 1).collect())
    }

    #[inline]
    pub fn with_members(value: Value<'a>, members: Vec<Member<'a>>) -> Result<Object<'a>, Fault> {
        if members.len() > MAX_MEMBERS {
            return Err(Fault::new(
                Reason::Field,
                format!("an event has more than {MAX_MEMBERS} fields, which is the limit"),
            ));
        }
        let mut known = [0; NAMES.len()];
        for ((name, member), place) in members.iter().zip(1..) {
            let Some(slot) = slot(name) else { continue };
            if known[slot] > 0 && members[known[slot] as usize - 1].1.0 != member.0 {
                return Err(Fault::new(Reason::Field, format!("`{}` is given twice", NAMES[slot])));
            }
            known[slot] = place;
        }
        Ok(Object { value, members, known })
    }

    #[inline]
    fn slot(&self, slot: usize) -> Option<Value<'a>> {
        Some(self.members[(self.known[slot] as usize).checked_sub(1)?].1)
    }

    /// Whether it is a change event that Debezium's `ExtractNewRecordState` has flattened and marked.
    #[inline]
    pub fn is_flattened(&self) -> bool {
        self.known(Known::Deleted).or(self.known(Known::FlatOp)).is_some()
    }

    #[inline]
    pub fn known(&self, name: Known) -> Option<Value<'a>> {
        self.slot(name as usize)
    }

    /// The source (`side` 0) or the target, by its known names or its place in an array.
    #[inline]
    pub fn known_end(&self, side: usize) -> Option<Value<'a>> {
        if self.value.is_array() {
            return self.value.items().nth(side);
        }
        match [0, 2, 4].into_iter().find(|&src| self.known[src] > 0 && self.known[src + 1] > 0) {
            Some(src) => self.slot(src + side),
            None => [0, 2, 4].into_iter().find_map(|src| self.slot(src + side)),
        }
    }

    /// As [`Value::at`].
    #[inline]
    pub fn at(&self, path: &str) -> Option<Value<'a>> {
        let get = |name: &str| {
            let exact = self.members.iter().find(|member| *member.0 == *name.as_bytes());
            let similar =
                || self.members.iter().find(|it| it.0.eq_ignore_ascii_case(name.as_bytes()));
            exact.or_else(similar).map(|member| member.1)
        };
        if self.value.is_array() {
            return self.value.at(path);
        }
        get(path).or_else(|| path.split_once('.').and_then(|(name, rest)| get(name)?.at(rest)))
    }

    /// The payload, if this is Kafka Connect's wrapper, with the decimals that its schema declares.
    pub fn unwrapped(self) -> Result<(Object<'a>, Decimals<'a>), Fault> {
        let mut decimals = Decimals::new();
        let Some((schema, payload)) = self.known(Known::Schema).zip(self.known(Known::Payload))
        else {
            return Ok((self, decimals));
        };
        let declares = |value: &Value| memchr::memmem::find(value.0, b".data.Decimal\"").is_some();
        let mut schemas = Vec::from_iter(Some(schema).filter(declares));
        while let Some(schema) = schemas.pop() {
            schemas
                .extend(schema.get("fields").into_iter().flat_map(Value::items).filter(declares));
            let scale = schema.at("parameters.scale").and_then(whole_number);
            decimals.extend(schema.get("field").and_then(Value::text).zip(scale));
        }
        Ok((Object::new(payload)?, decimals))
    }
}

fn whole_number(value: Value) -> Option<i64> {
    str::from_utf8(&value.text()?).ok()?.parse().ok()
}

/// The fields that hold decimals in base64, each with its scale.
pub type Decimals<'a> = Vec<(Cow<'a, [u8]>, i64)>;

/// An event, or the `before` or `after` of a change event.
#[derive(Clone, Copy)]
pub struct JsonRow<'a, 'b> {
    pub object: &'b Object<'a>,
    pub envelope: Option<&'b Object<'a>>,
    pub decimals: &'b [(Cow<'a, [u8]>, i64)],
}

impl<'a, 'b> JsonRow<'a, 'b> {
    pub fn new(object: &'b Object<'a>) -> JsonRow<'a, 'b> {
        JsonRow { object, envelope: None, decimals: &[] }
    }

    /// In a change event, a path may start at the envelope or at the row.
    #[inline]
    pub fn value(self, path: &str) -> Option<Value<'a>> {
        self.object.at(path).or_else(|| {
            let in_envelope = path.strip_prefix("payload.").unwrap_or(path);
            match in_envelope.strip_prefix("after.") {
                Some(in_row) => self.object.at(in_row),
                None => self.object.at(in_envelope).or_else(|| self.envelope?.at(in_envelope)),
            }
        })
    }

    #[inline]
    pub fn cell(self, path: &str) -> FieldValue<'a> {
        self.value(path).map_or(FieldValue::Missing, |value| self.cell_of(value))
    }

    /// `value` lies within the row.
    #[inline]
    pub fn cell_of(self, value: Value<'a>) -> FieldValue<'a> {
        if !self.decimals.is_empty()
            && let Some((name, _)) =
                self.object.members.iter().find(|it| std::ptr::eq(it.1.0, value.0))
            && let Some((_, scale)) = self.decimals.iter().find(|decimal| decimal.0 == *name)
            && let Some(digits) = decimal(value, *scale)
        {
            return FieldValue::Text(digits.into());
        }
        match value.text() {
            Some(text) => FieldValue::Text(text),
            None if value.is_null() => FieldValue::Text(Cow::default()),
            None => wrapped_text(value).map_or(FieldValue::Other(value.0.into()), FieldValue::Text),
        }
    }
}

fn decimal(value: Value, scale: i64) -> Option<Vec<u8>> {
    let text = value.text().filter(|_| value.0.starts_with(b"\""))?;
    decimal_text(&base64::prelude::BASE64_STANDARD.decode(text).ok()?, scale)
}

/// The text of MongoDB's `{"$oid": ...}` and its kin, or of a decimal that carries its own scale.
fn wrapped_text(value: Value<'_>) -> Option<Cow<'_, [u8]>> {
    match &value.members().take(3).collect::<Vec<_>>()[..] {
        [(name, inner)] if name.starts_with(b"$") => inner.text(),
        [_, _] => decimal(value.get("value")?, whole_number(value.get("scale")?)?).map(Cow::Owned),
        _ => None,
    }
}

/// The key of the edge that a Kafka message's key names: the `fields` of a JSON object or, with
/// none, all of its values. A key that is not JSON is taken whole. Empty if it names none.
#[cfg(feature = "service")]
pub fn message_key(raw: &[u8], fields: &[String]) -> Vec<u8> {
    let json = raw.trim_ascii();
    let object =
        (value_end(json, 0) == Ok(json.len())).then(|| Object::new(Value(json))?.unwrapped());
    let Some(Ok((object, decimals))) = object else {
        return if fields.is_empty() { raw.to_vec() } else { Vec::new() };
    };
    let row = JsonRow { decimals: &decimals, ..JsonRow::new(&object) };
    let key = match fields {
        [] if object.value.is_object() => {
            join(&object.members, false, |member| FieldValue::Text(row.cell_of(member.1).text()))
        }
        [] => row.cell_of(object.value),
        _ => join(fields, false, |path| row.cell(path)),
    };
    key.text().into_owned()
}

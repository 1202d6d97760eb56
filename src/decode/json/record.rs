//! The general path: what any one JSON value says about the graph.

use std::borrow::Cow;

use super::scan::Value;
use crate::decode::batch::{Batch, Fault, check_id, excerpt, parse_op};
use crate::decode::options::Options;
use crate::graph::Op;

/// The members that mean something. The first six are the ends, in pairs, best first.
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
const OP: usize = 6;
const NODE: usize = 7;
const UNDIRECTED: usize = 8;
const BEFORE: usize = 9;
const AFTER: usize = 10;
const SCHEMA: usize = 11;
const PAYLOAD: usize = 12;
const DELETED: usize = 13;
const FLAT_OP: usize = 14;

/// The place of a name in [`NAMES`].
#[inline]
pub fn slot(name: &[u8]) -> Option<usize> {
    NAMES.iter().position(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

/// What a value was, beyond the events that it added.
#[derive(Clone, Copy, PartialEq)]
pub enum Seen {
    Events,
    /// Debezium's marker that a key's row is gone.
    Tombstone,
    /// Debezium's notice that the table was emptied.
    Truncate,
}

pub type Ends<'a> = [Cow<'a, [u8]>; 2];

/// A value with its meaningful members at hand.
pub struct Record<'a> {
    value: Value<'a>,
    members: [Option<Value<'a>>; NAMES.len()],
}

impl<'a> Record<'a> {
    pub fn new(value: Value<'a>) -> Result<Record<'a>, Fault> {
        let mut members = [None; NAMES.len()];
        for (name, member) in value.members() {
            if let Some(slot) = slot(&name)
                && members[slot].replace(member).is_some_and(|earlier| earlier.0 != member.0)
            {
                return Err(Fault::new("field", format!("`{}` is given twice", NAMES[slot])));
            }
        }
        Ok(Record { value, members })
    }

    /// The values of the two ends, as far as they are there.
    pub fn end_values(&self, options: &Options) -> [Option<Value<'a>>; 2] {
        let pair = (0..OP)
            .step_by(2)
            .find(|&src| self.members[src].is_some() && self.members[src + 1].is_some());
        [(0, &options.src), (1, &options.dst)].map(|(side, path)| match (path, pair) {
            // In a change event, a path may start at the envelope or at the row.
            (Some(path), _) => self.value.at(path).or_else(|| {
                self.value.at(path.trim_start_matches("payload.").trim_start_matches("after."))
            }),
            (None, _) if self.value.is_array() => self.value.items().nth(side),
            (None, Some(src)) => self.members[src + side],
            (None, None) => (side..OP).step_by(2).find_map(|slot| self.members[slot]),
        })
    }

    pub fn ends(&self, options: &Options) -> Result<Ends<'a>, Fault> {
        let [src, dst] = self.end_values(options);
        let end = |value: Option<Value<'a>>, path: &Option<String>, usual: &str, flag: &str| match (
            value, path,
        ) {
            (Some(value), _) => id(value, path.as_deref().unwrap_or(&flag[2..])),
            (None, Some(path)) => {
                Err(Fault::new("field", format!("there is no field `{path}`, which {flag} names")))
            }
            (None, None) => Err(Fault::new(
                "field",
                format!("there is no field {usual}; name another with {flag}"),
            )),
        };
        Ok([
            end(src, &options.src, "src, source or from", "--src")?,
            end(dst, &options.dst, "dst, target or to", "--dst")?,
        ])
    }

    pub fn op(&self, options: &Options) -> Result<Op, Fault> {
        let value = options.op.as_ref().map_or(self.members[OP], |path| self.value.at(path));
        // Debezium's ExtractNewRecordState flattens a change, and marks a delete in one of two ways.
        if self.members[DELETED].is_some_and(Value::is_true)
            || self.members[FLAT_OP].is_some_and(|op| op.0 == b"\"d\"")
        {
            return Ok(Op::Remove);
        }
        value
            .filter(|value| !value.is_null())
            .map_or(Ok(Op::Add), |value| parse_op(&value.text().unwrap_or(Cow::Borrowed(value.0))))
    }

    pub fn is_undirected(&self) -> bool {
        self.members[UNDIRECTED].is_some_and(Value::is_true)
    }

    /// Debezium's code for the change, if this is one of its envelopes.
    fn change(&self) -> Option<u8> {
        let rows = self.members[BEFORE].is_some() || self.members[AFTER].is_some();
        let source = self.members[slot(b"source")?].is_some_and(Value::is_object);
        match self.members[OP]?.0 {
            [b'"', code, b'"'] if rows || (source && matches!(code, b't' | b'm')) => Some(*code),
            _ => None,
        }
    }
}

/// The id that a value spells.
pub fn id<'a>(value: Value<'a>, field: &str) -> Result<Cow<'a, [u8]>, Fault> {
    let id = value.text().ok_or_else(|| {
        Fault::new("id", format!("{field} is {}, not a string or a number", excerpt(value.0)))
    })?;
    check_id(&id)?;
    Ok(id)
}

/// Adds the events of one value: all of them or, with a fault, none.
pub fn read(value: Value, options: &Options, batch: &mut Batch) -> Result<Seen, Fault> {
    let mut record = Record::new(value)?;
    if let (Some(_), Some(payload)) = (record.members[SCHEMA], record.members[PAYLOAD]) {
        record = Record::new(payload)?;
    }
    if record.value.is_null() {
        return Ok(Seen::Tombstone);
    }
    if !record.value.is_object() && !record.value.is_array() {
        return Err(Fault::new(
            "syntax",
            "an event is a JSON object, such as {\"src\": \"a\", \"dst\": \"b\"}",
        ));
    }
    if let Some(code) = record.change() {
        return read_change(&record, code, options, batch);
    }
    let undirected = options.undirected || record.is_undirected();
    let op = record.op(options)?;
    match (record.ends(options), record.members[NODE]) {
        (Ok([src, dst]), _) => batch.push([&src, &dst], op, undirected)?,
        (Err(_), Some(node)) if record.end_values(options).iter().all(Option::is_none) => {
            if op == Op::Remove {
                return Err(Fault::new("op", "a node cannot be removed; remove its edges"));
            }
            batch.push_node(&id(node, "node")?, undirected)?;
        }
        (Err(fault), _) => return Err(fault),
    }
    Ok(Seen::Events)
}

/// Reads a Debezium envelope, in which each row of the table is an edge.
fn read_change(
    envelope: &Record,
    code: u8,
    options: &Options,
    batch: &mut Batch,
) -> Result<Seen, Fault> {
    let row =
        |slot: usize| Record::new(envelope.members[slot].unwrap_or(Value(b"null")))?.ends(options);
    let after = || {
        row(AFTER).map_err(|fault| Fault::new(fault.reason, format!("in `after`, {}", fault.cause)))
    };
    let before = || {
        row(BEFORE).map_err(|fault| {
            let remedy = "Have the database log whole rows: REPLICA IDENTITY FULL in PostgreSQL, binlog_row_image=FULL in MySQL";
            Fault::new("before", format!("`before` lacks the old edge, so it cannot be removed ({}). {remedy}", fault.cause))
        })
    };
    let (old, new) = match code {
        b'c' | b'r' => (None, Some(after()?)),
        b'u' => (Some(before()?), Some(after()?)),
        b'd' => (Some(before()?), None),
        b't' => return Ok(Seen::Truncate),
        // A logical decoding message concerns no row.
        b'm' => (None, None),
        _ => {
            return Err(Fault::new(
                "op",
                format!("op is {}, not one of Debezium's c, r, u, d or t", excerpt(&[code])),
            ));
        }
    };
    if let Some([src, dst]) = old.as_ref().filter(|_| old != new) {
        batch.push([src, dst], Op::Remove, options.undirected)?;
    }
    if let Some([src, dst]) = &new {
        batch.push([src, dst], Op::Add, options.undirected)?;
    }
    Ok(Seen::Events)
}

//! [`ChangeEvents`]: reads the events of change capture, in which each row of a table is an edge.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::object::{Decimals, JsonRow, Known, Object};
use super::record::JsonRecords;
use super::scan::{Value, value_end};
use crate::decode::batch::{Batch, Fault, Reason, excerpt};
use crate::decode::bytes::integer;
use crate::decode::record::{Doubt, ParsedEdge};
use crate::graph::{Mode, Op};

/// The snapshots of this many tables are followed.
const MAX_TABLES: usize = 1024;

const LOG_WHOLE_ROWS: &str = "Name the table's primary key with --key, or give --key @key; or have the database log whole rows: \
    REPLICA IDENTITY FULL in PostgreSQL, binlog_row_image=FULL in MySQL";

/// Debezium's code for the change, if the object is one of its envelopes.
pub fn debezium_code(object: &Object) -> Option<u8> {
    let rows = object.known(Known::Before).or(object.known(Known::After)).is_some();
    let source = object.known(Known::Source).is_some_and(Value::is_object);
    match object.known(Known::Op)?.0 {
        [b'"', code, b'"'] if rows || (source && matches!(code, b't' | b'm')) => Some(*code),
        _ => None,
    }
}

/// The JSON of an envelope's row. MongoDB's connector sends it as a string.
pub fn row_json<'a>(envelope: &Object<'a>, which: Known) -> Cow<'a, [u8]> {
    let value = envelope.known(which).unwrap_or(Value(b"null"));
    let document =
        value.text().filter(|text| text.starts_with(b"{") && value_end(text, 0) == Ok(text.len()));
    document.unwrap_or(value.0.into())
}

/// The tools besides Debezium whose events have the members `table`, `type` and `data`.
#[derive(PartialEq)]
pub enum Tool {
    Canal,
    Maxwell,
}

#[inline]
pub fn other_tool(object: &Object) -> Option<Tool> {
    if object.known_end(0).is_some() {
        return None;
    }
    let data = object.at("table").and(object.at("type")).and(object.at("data"))?;
    match object.at("old").or(object.at("isDdl")) {
        Some(_) if !data.is_object() => Some(Tool::Canal),
        _ => (data.is_object() && object.at("database").is_some()).then_some(Tool::Maxwell),
    }
}

/// What has been seen of one table.
#[derive(Clone, Default)]
struct TableHistory {
    snapshot_starts: u32,
    snapshot_ends: u32,
    /// When the connector handled the earliest change that was not part of a snapshot.
    first_change: Option<u64>,
}

#[derive(Clone, Default)]
pub struct ChangeEvents {
    tables: HashMap<Vec<u8>, TableHistory>,
}

impl ChangeEvents {
    /// Adds the events of a Debezium envelope: all of them or, with a fault, none.
    pub fn push(
        &mut self,
        (envelope, decimals): (&Object, &Decimals),
        code: u8,
        records: &mut JsonRecords,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        match code {
            b'c' | b'r' | b'u' | b'd' => self.follow_snapshots(envelope, code, records),
            // A logical decoding message concerns no row.
            b'm' => return Ok(()),
            _ => {
                let cause =
                    format!("op is {}, not one of Debezium's c, r, u, d or t", excerpt(&[code]));
                return Err(Fault::new(Reason::Op, cause));
            }
        }
        let json = [Known::Before, Known::After].map(|which| row_json(envelope, which));
        let objects = [Object::new(Value(&json[0]))?, Object::new(Value(&json[1]))?];
        let [before, after] =
            objects.each_ref().map(|object| JsonRow { object, envelope: Some(envelope), decimals });
        let mut new = None;
        if code != b'd' {
            records.learn_names(after);
            let mut record =
                records.edge(after, Op::Add, false).map_err(|fault| fault.within("`after`"))?;
            records.check_reading(after, &record);
            if record.has_loose_end() {
                record.op = Op::NoEdge;
            }
            new = Some(record);
        }
        let mut old = None;
        if matches!(code, b'u' | b'd') {
            records.learn_names(before);
            old = match records.reader.is_keyed() {
                true => keyed_removal(before, new.as_ref(), records)?,
                false => removal(before, new.as_ref(), records)?,
            };
        }
        // The new row is checked first, so that its fault does not leave the old edge removed.
        if let (Some(_), Some(new)) = (&old, &new) {
            records.reader.check(new)?;
        }
        for record in old.iter().chain(&new) {
            records.reader.push(record, batch)?;
        }
        Ok(())
    }

    /// Warns of a second snapshot. Partitions are read in any order, so the order of events proves nothing.
    fn follow_snapshots(&mut self, envelope: &Object, code: u8, records: &mut JsonRecords) {
        let Some(source) = envelope.known(Known::Source) else { return };
        let mut name = Vec::new();
        let mut marker = &b""[..];
        for (member, value) in source.members() {
            match &*member {
                b"db" | b"schema" | b"table" | b"collection" => name.extend_from_slice(value.0),
                b"snapshot" => marker = value.0,
                _ => {}
            }
        }
        if self.tables.len() == MAX_TABLES {
            self.tables.clear();
        }
        let table = self.tables.entry(name).or_default();
        let time = envelope.at("ts_ms").and_then(|time| integer(time.0));
        if code != b'r' {
            table.first_change = table.first_change.into_iter().chain(time).min();
            return;
        }
        table.snapshot_starts += u32::from(marker.starts_with(b"\"first"));
        table.snapshot_ends += u32::from(marker.starts_with(b"\"last"));
        let follows_change =
            table.first_change.zip(time).is_some_and(|(change, read)| change < read);
        if follows_change || table.snapshot_starts.max(table.snapshot_ends) > 1 {
            records.reader.warn_once(Doubt::SecondSnapshot, || {
                "Debezium is taking a second snapshot of a table. Rows that were deleted while it was not following the table remain in the graph; \
                 to be rid of them, send a snapshot to an empty topic and read that into an empty data directory".into()
            });
        }
    }
}

/// With a key, a delete needs nothing else, and an update removes an edge only if it changes the key.
fn keyed_removal<'a>(
    before: JsonRow<'a, '_>,
    new: Option<&ParsedEdge>,
    records: &mut JsonRecords,
) -> Result<Option<ParsedEdge<'a>>, Fault> {
    let old = records.edge(before, Op::Remove, false)?;
    if new.is_none() && old.key.is_empty() && records.reader.message_key.is_empty() {
        let cause = "`before` lacks the key of the deleted row. Give --key @key, or name the table's primary key";
        return Err(Fault::new(Reason::Before, cause));
    }
    Ok(new.is_none_or(|new| !old.key.is_empty() && old.key != new.key).then_some(old))
}

/// Without a key, the edge to remove is known only by the ends in `before`.
fn removal<'a>(
    before: JsonRow<'a, '_>,
    new: Option<&ParsedEdge<'a>>,
    records: &mut JsonRecords,
) -> Result<Option<ParsedEdge<'a>>, Fault> {
    let is_set = records.reader.options.mode() == Mode::Set;
    let lacks = |why: &str| {
        let cause = format!(
            "`before` lacks the old edge, so it cannot be removed ({why}). {LOG_WHOLE_ROWS}"
        );
        Fault::new(Reason::Before, cause)
    };
    let removal_of =
        |record: ParsedEdge<'a>| ParsedEdge { op: Op::Remove, filtered: false, ..record };
    if let Some(new) =
        new.filter(|new| is_set && before.object.value.is_null() && !new.has_loose_end())
    {
        records.reader.warn_once(Doubt::NoOldRow, || {
            format!("updates come without `before`, so one that changes an end leaves the old edge. {LOG_WHOLE_ROWS}")
        });
        return Ok(new.filtered.then(|| removal_of(new.clone())));
    }
    let mut old = records.edge(before, Op::Remove, false).map_err(|fault| lacks(&fault.cause))?;
    // PostgreSQL fills the columns that it did not log with zeros or empty strings, or leaves them null.
    let is_null = |side| records.end_value(before, side).is_some_and(Value::is_null);
    let is_filler = |side: usize| old.ends[side].is_empty() && !is_null(side);
    if new.is_none() {
        if old.ends.iter().all(|end| matches!(&**end, b"" | b"0")) || is_filler(0) || is_filler(1) {
            return Err(lacks("its ends are zeros or empty"));
        } else if old.has_loose_end() {
            records.reader.warn_once(Doubt::NoOldRow, || {
                format!("a deleted row has a null end, so no edge is removed. If it had both ends: {LOG_WHOLE_ROWS}")
            });
        }
    }
    // A row that was no edge has no copy of its own to take away. Only a delete may come with part of its row.
    let was_edge = !old.has_loose_end()
        && ((is_set && new.is_none())
            || records.reader.passes(&records.fields.filters, |path| before.cell(path)));
    let stays = is_set
        && new.is_some_and(|new| new.op == Op::Add && new.copies > 0 && new.ends == old.ends);
    if !was_edge && new.is_none() {
        old.op = Op::NoEdge;
        old.ends = Default::default();
    }
    Ok(((was_edge && !stays) || new.is_none()).then_some(old))
}

//! [`ChangeEvents`]: reads the events of change capture, in which each row of a table is an edge.

use std::borrow::Cow;
use std::sync::Arc;

use hashbrown::HashMap;

use super::object::{Decimals, JsonRow, Known, Object};
use super::record::JsonRecords;
use super::scan::{Value, value_end};
use crate::decode::batch::{Batch, Fault, Reason, excerpt};
use crate::decode::bytes::integer;
use crate::decode::options::Options;
use crate::decode::record::{Doubt, FieldValue, ParsedEdge, RecordReader, SourceTable, join};
use crate::graph::{Mode, Op};

/// This many tables are followed.
const MAX_TABLES: usize = 1024;
/// The name of a table, a schema or a database is cut to this many bytes.
const MAX_NAME: usize = 256;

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

/// Where a change event says that it comes from.
#[derive(Default)]
pub struct ChangeOrigin<'a> {
    /// Of the server, the database, the schema and the table.
    names: [Option<Value<'a>>; 4],
    /// Debezium's word for the event's place in a snapshot.
    snapshot: &'a [u8],
}

impl<'a> ChangeOrigin<'a> {
    pub fn of_debezium(envelope: &Object<'a>) -> ChangeOrigin<'a> {
        let mut origin = ChangeOrigin::default();
        for (member, value) in envelope.known(Known::Source).into_iter().flat_map(Value::members) {
            match &*member {
                b"name" => origin.names[0] = Some(value),
                b"db" => origin.names[1] = Some(value),
                b"schema" => origin.names[2] = Some(value),
                b"table" | b"collection" => origin.names[3] = Some(value),
                b"snapshot" => origin.snapshot = value.0,
                _ => {}
            }
        }
        origin
    }

    pub fn of_other_tool(event: &Object<'a>) -> ChangeOrigin<'a> {
        ChangeOrigin { names: [None, event.at("database"), None, event.at("table")], snapshot: b"" }
    }

    fn table(&self) -> Option<SourceTable> {
        let names = self.names.map(|name| {
            let name = name?.text().filter(|name| !name.is_empty())?;
            Some(String::from_utf8_lossy(&name[..name.len().min(MAX_NAME)]).into_owned())
        });
        names[3].is_some().then(|| SourceTable::named(&Vec::from_iter(names.iter().flatten())))
    }

    /// Whether `--table` lets the event be read. One that names no table is read.
    pub fn is_read(&self, options: &Options) -> bool {
        options.tables.is_empty() || self.table().is_none_or(|table| options.reads_table(&table))
    }
}

/// What has been seen of one table.
#[derive(Clone, Default)]
struct TableHistory {
    /// `None` for the events that name no table.
    table: Option<Arc<SourceTable>>,
    /// `--table` lets its events be read.
    is_read: bool,
    snapshot_starts: u32,
    snapshot_ends: u32,
    /// When the connector handled the earliest change that was not part of a snapshot.
    first_change: Option<u64>,
}

#[derive(Clone, Default)]
pub struct ChangeEvents {
    tables: HashMap<Vec<u8>, TableHistory>,
    /// The entry of the present event in `tables`.
    current: Vec<u8>,
    /// The first table that `--table` has passed over.
    first_passed_over: Option<Arc<SourceTable>>,
    has_read_a_table: bool,
}

impl ChangeEvents {
    /// Comes before each change event. Tells `reader` its table, and returns whether it is to be read.
    pub fn begin(&mut self, origin: &ChangeOrigin, reader: &mut RecordReader) -> bool {
        self.current.clear();
        for name in origin.names.iter().flatten() {
            self.current.extend_from_slice(&name.0[..name.0.len().min(MAX_NAME)]);
        }
        if self.tables.len() == MAX_TABLES {
            self.tables.clear();
        }
        let history = self.tables.entry_ref(&self.current[..]).or_insert_with(|| TableHistory {
            table: origin.table().map(Arc::new),
            is_read: origin.is_read(&reader.options),
            ..TableHistory::default()
        });
        reader.table = history.table.clone().or_else(|| topic_of(reader));
        self.has_read_a_table |= history.is_read;
        if let (false, None, Some(table)) =
            (history.is_read, &self.first_passed_over, &history.table)
        {
            let name = excerpt(table.full_name.as_bytes());
            tracing::info!("passing over the tables that --table does not name, such as {name}");
            self.first_passed_over = Some(table.clone());
        }
        history.is_read
    }

    /// The warning for a file whose change events were all passed over.
    pub fn nothing_read(&self) -> Option<String> {
        let table = self.first_passed_over.as_ref().filter(|_| !self.has_read_a_table)?;
        let name = excerpt(table.full_name.as_bytes());
        Some(format!("no change event is of a table that --table names; the first is of {name}"))
    }

    /// Adds the events of a Debezium envelope: all of them or, with a fault, none.
    pub fn push(
        &mut self,
        (envelope, decimals): (&Object, &Decimals),
        origin: &ChangeOrigin,
        code: u8,
        records: &mut JsonRecords,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        match code {
            b'c' | b'r' | b'u' | b'd' => self.follow_snapshots(envelope, origin, code, records),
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
        let mut unlogged = None;
        if code != b'd' {
            records.learn_names(after);
            let mut record =
                records.edge(after, Op::Add, false).map_err(|fault| fault.within("`after`"))?;
            unlogged = records.unlogged_field(after, &mut record);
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
        if let Some(field) = unlogged {
            let has_key = new.as_ref().is_some_and(|new| records.has_key(new));
            let keeps_key = code == b'u' && has_key && old.is_none();
            return records.pass_over_unlogged(&field, keeps_key, batch);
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
    fn follow_snapshots(
        &mut self,
        envelope: &Object,
        origin: &ChangeOrigin,
        code: u8,
        records: &mut JsonRecords,
    ) {
        let table = envelope.known(Known::Source).and(self.tables.get_mut(&self.current));
        let Some(table) = table else { return };
        let marker = origin.snapshot;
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

/// The topic that is being read. It stands for the table of a change event that names none.
pub fn topic_of(reader: &RecordReader) -> Option<Arc<SourceTable>> {
    reader.options.source.clone().filter(|source| !source.is_file)
}

/// Adds the events of one of Maxwell's. An update has the former values of the changed columns in
/// `old`, and if the key is among them, the former key loses its edge. `message_key` is the JSON of the
/// message's key, in which Maxwell writes the column `id` as `pk.id`.
pub fn push_maxwell(
    row: JsonRow,
    message_key: &[u8],
    records: &mut JsonRecords,
    batch: &mut Batch,
) -> Result<(), Fault> {
    let old = row.value("old").filter(|old| old.is_object() && records.reader.is_keyed());
    let Some(old) = old else { return records.push(row, batch) };
    records.learn_names(row);
    let new = records.edge(row, records.edge_op(row)?, false)?;
    records.reader.check(&new)?;
    let former = |name: &[u8], prefix: &[u8]| {
        let (_, column) = name.split_at_checked(prefix.len()).filter(|it| it.0 == prefix)?;
        old.at(str::from_utf8(column).ok()?)
    };
    let (old_key, new_key) = if new.key.is_empty() {
        let members: Vec<_> = Value(message_key).members().collect();
        let key = join(&members, false, |(name, value)| {
            FieldValue::Text(row.cell_of(former(name, b"pk.").unwrap_or(*value)).text())
        });
        (key.text(), &records.reader.message_key[..])
    } else {
        let key = join(&records.fields.key, false, |path| {
            former(path.as_bytes(), b"data.").map_or_else(|| row.cell(path), |it| row.cell_of(it))
        });
        (key.text(), &*new.key)
    };
    if !old_key.is_empty() && *old_key != *new_key {
        let removal =
            ParsedEdge { op: Op::Remove, key: old_key, ..ParsedEdge::new([&b""[..]; 2], false) };
        records.reader.push(&removal, batch)?;
    }
    records.push(row, batch)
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

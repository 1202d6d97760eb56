//! [`JsonEvents`]: splits lines and messages into JSON values, and reads each as events.

use anyhow::{Result, bail};

use super::change::{
    ChangeEvents, ChangeOrigin, Tool, debezium_code, other_tool, push_maxwell, topic_of,
};
use super::fast;
#[cfg(feature = "service")]
use super::object::message_key;
use super::object::{JsonRow, Known, Object};
use super::record::JsonRecords;
use super::scan::{Value, skip_space, value_end};
#[cfg(feature = "service")]
use super::shape::is_line_by_line;
use super::shape::{check, is_comment, is_list_of_events};
use crate::decode::batch::{Batch, Fault, Reason};
use crate::decode::bytes::{BYTE_ORDER_MARK, first_line};
use crate::decode::options::Options;
#[cfg(feature = "service")]
use crate::decode::record::{ParsedEdge, SourceTable};
use crate::graph::Mode;
#[cfg(feature = "service")]
use crate::graph::Op;

/// Reads JSON events. Its only error is a Debezium truncate; all else that is wrong is rejected.
#[derive(Clone)]
pub struct JsonEvents {
    pub records: JsonRecords,
    pub changes: ChangeEvents,
    /// The names for the fast path, if events are plain enough for it.
    pub(super) fast: Option<Options>,
    /// The first event about an edge has yet to show whether the events have written keys.
    awaits_keys: bool,
    /// Set when a tombstone is read.
    pub tombstone: bool,
    /// Whether `--table` passed over the latest event. `None` before the first.
    pub passed_over: Option<bool>,
    /// The message's key, if it is one of Maxwell's.
    maxwell_key: Vec<u8>,
}

impl JsonEvents {
    pub fn new(options: &Options) -> JsonEvents {
        let records = JsonRecords::new(options);
        let fast = records.reader.is_plain().then(|| options.clone());
        let named = [&options.key, &options.src, &options.dst, &options.op];
        let awaits_keys =
            options.keep_written_keys && !options.parallel && named.iter().all(|it| it.is_none());
        JsonEvents {
            records,
            changes: ChangeEvents::default(),
            fast,
            awaits_keys,
            tombstone: false,
            passed_over: None,
            maxwell_key: Vec::new(),
        }
    }

    /// Makes all further events undirected, if they are not already.
    pub fn set_undirected(&mut self, undirected: bool) {
        for options in self.fast.iter_mut().chain([&mut self.records.reader.options]) {
            options.undirected |= undirected;
        }
    }

    /// Whether a value is an event, and not a document that holds some.
    pub fn is_event(&self, value: Value) -> bool {
        Object::new(value).and_then(Object::unwrapped).is_ok_and(|(object, _)| {
            let is_change = debezium_code(&object).is_some() || other_tool(&object).is_some();
            is_change || self.records.has_ends(JsonRow::new(&object))
        })
    }

    /// Takes the key of the next message, and returns the key of the edge that it names, if any.
    /// An Avro key must be given as JSON.
    #[cfg(feature = "service")]
    pub fn set_message_key(&mut self, key: Option<&[u8]>) -> &[u8] {
        let JsonRecords { reader, fields, .. } = &mut self.records;
        if reader.is_keyed() {
            reader.message_key = key.map_or(Vec::new(), |key| message_key(key, &fields.key));
            self.maxwell_key.clear();
            let is_maxwells =
                |key: &&[u8]| key.starts_with(b"{\"database\"") && value_end(key, 0).is_ok();
            self.maxwell_key.extend(key.filter(is_maxwells).unwrap_or_default());
        }
        &reader.message_key
    }

    /// Removes the edge that the message's key names, as a tombstone does.
    ///
    /// A tombstone names no table, so it is of that of the event before it. If there is none, a topic
    /// with a name like Debezium's, `server.schema.table`, may hold that table's changes or plain events.
    #[cfg(feature = "service")]
    pub fn remove_by_message_key(&mut self, place: &dyn Fn() -> String, batch: &mut Batch) {
        let reader = &mut self.records.reader;
        let removal = ParsedEdge { op: Op::Remove, ..ParsedEdge::new([&b""[..]; 2], false) };
        let topic = topic_of(reader).filter(|_| self.passed_over.is_none());
        let names = topic.as_ref().map_or(Vec::new(), |topic| topic.name.split('.').collect());
        let table = (names.len() >= 3).then(|| SourceTable::named(&names[1..]));
        let removed = match table {
            _ if self.passed_over == Some(true) => Ok(()),
            // With `@source` the two readings give different keys, so both are removed.
            Some(table) if reader.has_source_in_key() => {
                let as_plain = reader.push(&removal, batch);
                reader.table = Some(table.into());
                let as_change = reader.push(&removal, batch);
                reader.table = None;
                as_plain.and(as_change)
            }
            Some(table) if !reader.options.reads_table(&table) => {
                let cause = "possible loss: a tombstone came before any event, and --table does not name the table \
                    in the topic's name, so no edge is removed. It is harmless if its delete was read before a restart";
                Err(Fault::new(Reason::Tombstone, cause))
            }
            _ => reader.push(&removal, batch),
        };
        if let Err(fault) = removed {
            batch.reject(place(), fault, &reader.message_key);
        }
    }

    /// Reads whole lines from `bytes` until the batch is full, and returns the bytes that they took.
    pub fn read_lines(
        &mut self,
        bytes: &[u8],
        complete: bool,
        line: &mut u64,
        place: &dyn Fn(u64) -> String,
        batch: &mut Batch,
    ) -> Result<usize> {
        let mut at = 0;
        loop {
            let line_end = |end: usize| match bytes[end..] {
                [b'\n', ..] => Some(end + 1),
                [b'\r', b'\n', ..] => Some(end + 2),
                [] if complete => Some(end),
                _ => None,
            };
            if let Some(names) = &self.fast
                && !self.awaits_keys
                && let Some(flat) = fast::read(bytes, at, names)
                && let Some(next) = line_end(flat.end)
            {
                flat.push(batch);
                at = next;
            } else if let Some((members, end)) = fast::members(bytes, at)
                && let Some(next) = line_end(end)
            {
                let value = Value(&bytes[at..end]);
                self.read_object(
                    value,
                    Object::with_members(value, members),
                    &|| place(*line),
                    batch,
                )?;
                at = next;
            } else {
                let Some((len, next)) = first_line(&bytes[at..], complete) else { return Ok(at) };
                let text = &bytes[at..at + len];
                let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
                match check(text) {
                    Ok(()) => self.read_checked(text, &|| place(*line), batch)?,
                    Err(_) if is_comment(text) => {}
                    Err(flaw) => batch.reject(
                        place(*line),
                        Fault::new(Reason::Syntax, flaw.describe(text)),
                        text,
                    ),
                }
                at += next;
            }
            *line += 1;
            if batch.is_full() {
                return Ok(at);
            }
        }
    }

    /// Reads a message: one event, an array, several lines, or any of these spread over lines.
    #[cfg(feature = "service")]
    pub fn read_message(
        &mut self,
        bytes: &[u8],
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<()> {
        let events = batch.events.len();
        let mut at = 0;
        let array = bytes.starts_with(b"[");
        // Flat events with one separator between them, which is nearly every message.
        // A later fault discards them, so they must not overflow to another batch.
        while let Some(names) = &self.fast
            && !batch.overflows()
            && let Some(flat) = fast::read(bytes, skip_space(bytes, at + usize::from(array)), names)
        {
            flat.push(batch);
            at = skip_space(bytes, flat.end);
            match (array, &bytes[at..]) {
                (false, []) => return Ok(()),
                (true, [b']', rest @ ..]) if rest.trim_ascii().is_empty() => return Ok(()),
                (false, _) | (true, [b',', ..]) => {}
                (true, _) => break,
            }
        }
        batch.events.truncate(events);
        if let Some((members, end)) = fast::members(bytes, 0)
            && bytes[end..].trim_ascii().is_empty()
        {
            let value = Value(&bytes[..end]);
            self.records.prefers_key_field = false;
            return self.read_object(value, Object::with_members(value, members), place, batch);
        }
        let first_end = value_end(bytes, skip_space(bytes, 0));
        let is_one_value = first_end.is_ok_and(|end| bytes[end..].trim_ascii().is_empty());
        self.records.prefers_key_field = array || !is_one_value;
        let checked = if is_one_value { Ok(()) } else { check(bytes) };
        let Err(flaw) = checked else { return self.read_checked(bytes, place, batch) };
        if !is_line_by_line(bytes) {
            batch.reject(place(), Fault::new(Reason::Syntax, flaw.describe(bytes)), bytes);
            return Ok(());
        }
        let mut rest = bytes;
        let mut line = 1;
        let rejected = batch.rejected.len();
        while !rest.is_empty() && !batch.gives_up(rejected, place) {
            rest = &rest[self.read_lines(
                rest,
                true,
                &mut line,
                &|line| format!("{}, line {line}", place()),
                batch,
            )?..];
        }
        Ok(())
    }

    /// Reads values that [`check`] has passed.
    fn read_checked(
        &mut self,
        bytes: &[u8],
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<()> {
        let mut at = skip_space(bytes, 0);
        let rejected = batch.rejected.len();
        while let Ok(end) = value_end(bytes, at)
            && !batch.gives_up(rejected, place)
        {
            let value = Value(&bytes[at..end]);
            let edges = self.records.reader.options.edges.as_ref().and_then(|path| value.at(path));
            let value = edges.filter(|edges| edges.is_array()).unwrap_or(value);
            if is_list_of_events(value.0) {
                for (index, item) in value.items().enumerate() {
                    if batch.gives_up(rejected, place) {
                        return Ok(());
                    }
                    self.read_value(item, &|| format!("{}, item {}", place(), index + 1), batch)?;
                }
            } else {
                self.read_value(value, place, batch)?;
            }
            at = skip_space(bytes, end);
        }
        Ok(())
    }

    /// Reads one event.
    pub fn read_value(
        &mut self,
        value: Value,
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<()> {
        let fast = self.fast.as_ref().filter(|_| !self.awaits_keys);
        if let Some(flat) = fast.and_then(|names| fast::read(value.0, 0, names)) {
            flat.push(batch);
            return Ok(());
        }
        self.read_object(value, Object::new(value), place, batch)
    }

    #[inline]
    fn read_object(
        &mut self,
        value: Value,
        object: Result<Object, Fault>,
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<()> {
        let read = match object.and_then(Object::unwrapped) {
            Err(fault) => Err(fault),
            Ok((object, decimals)) => match debezium_code(&object) {
                Some(code) => {
                    let origin = ChangeOrigin::of_debezium(&object);
                    if !self.begin_change(&origin) {
                        return Ok(());
                    } else if code == b't' {
                        bail!(
                            "{}: Debezium reports that the table was truncated, but not which edges went with it. Start again from a new snapshot of the table, with an empty data directory",
                            place()
                        );
                    }
                    self.changes.push((&object, &decimals), &origin, code, &mut self.records, batch)
                }
                None => {
                    self.read_row(JsonRow { decimals: &decimals, ..JsonRow::new(&object) }, batch)
                }
            },
        };
        if let Err(fault) = read {
            batch.reject(place(), fault, value.0);
        }
        Ok(())
    }

    /// Goes on as with `--key key`, and obeys the counts.
    #[cold]
    fn keep_keys(&mut self, batch: &mut Batch) {
        let options = Options { key: Some("key".into()), ..self.records.reader.options.clone() };
        *self = JsonEvents::new(&options);
        self.records.fields.count.get_or_insert("count".into());
        batch.declared_mode = Mode::Keyed;
    }

    /// Returns whether the change event is to be read.
    fn begin_change(&mut self, origin: &ChangeOrigin) -> bool {
        let is_read = self.changes.begin(origin, &mut self.records.reader);
        self.passed_over = Some(!is_read);
        is_read
    }

    #[inline]
    fn read_row(&mut self, row: JsonRow, batch: &mut Batch) -> Result<(), Fault> {
        let value = row.object.value;
        if value.is_null() {
            self.tombstone = true;
            return Ok(());
        } else if !value.is_object() && !value.is_array() {
            let cause = r#"an event is a JSON object, such as {"src": "a", "dst": "b"}"#;
            return Err(Fault::new(Reason::Syntax, cause));
        }
        if self.awaits_keys && row.object.known(Known::Node).is_none() {
            self.awaits_keys = false;
            if has_written_key(row.object) {
                self.keep_keys(batch);
            }
        }
        let Some(tool) = other_tool(row.object) else {
            let reader = &mut self.records.reader;
            reader.table = if row.object.is_flattened() { topic_of(reader) } else { None };
            self.passed_over = Some(false);
            return self.records.push(row, batch);
        };
        if !self.begin_change(&ChangeOrigin::of_other_tool(row.object)) {
            return Ok(());
        }
        let cause = match tool {
            Tool::Canal => {
                "this is a change event of Canal, which cannot be read; capture the table with Debezium or Maxwell"
            }
            Tool::Maxwell if self.records.fields.op.is_none() => {
                "this is a change event of Maxwell; read it with flags such as --src data.src --dst data.dst --key data.id --op type"
            }
            // The start and the end of Maxwell's snapshot have no row.
            Tool::Maxwell if row.value("data").is_some_and(|data| data.0 == b"{}") => {
                return Ok(());
            }
            Tool::Maxwell => return push_maxwell(row, &self.maxwell_key, &mut self.records, batch),
        };
        Err(Fault::new(Reason::Format, cause))
    }
}

/// Whether an object is a keyed event as `write_json` writes it.
pub(super) fn has_written_key(object: &Object) -> bool {
    let written: [&[u8]; 7] = [b"src", b"dst", b"key", b"op", b"count", b"time", b"undirected"];
    object.at("key").is_some_and(|key| key.0.starts_with(b"\""))
        && object.members.iter().all(|(name, _)| written.contains(&&**name))
}

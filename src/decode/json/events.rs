//! [`JsonEvents`]: splits lines and messages into JSON values, and reads each as events.

use anyhow::{Result, bail};

use super::fast;
use super::record::{self, Seen};
use super::scan::{Flaw, Value, skip_space, value_end};
use crate::decode::batch::{Batch, Fault, excerpt, means_removal};
use crate::decode::bytes::{BYTE_ORDER_MARK, first_line, lines};
use crate::decode::options::Options;

/// Whether a text begins as JSON events or a JSON graph do, and as no row of delimited text does.
pub fn looks_like_json(text: &[u8]) -> bool {
    let at = skip_space(text, 0);
    match (text.get(at), text.get(skip_space(text, at + 1))) {
        (Some(b'{'), None | Some(b'"' | b'}' | b'\''))
        | (Some(b'['), None | Some(b'{' | b'[' | b'"' | b']')) => true,
        (Some(b'{'), _) => {
            first_line(&text[at..], true).is_some_and(|(len, _)| text[at..at + len].contains(&b':'))
        }
        (Some(b'['), _) => value_end(text, at).is_ok_and(|end| text[at..end].contains(&b',')),
        _ => false,
    }
}

/// Whether a line around JSON is a comment, or the fence of a Markdown code block.
pub fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

/// Reads JSON events. Its only error is a Debezium truncate; all else that is wrong is rejected.
pub struct JsonEvents {
    options: Options,
    /// How many more events on the general path are searched for an ignored removal.
    watched: u32,
    /// Set when a tombstone is read.
    pub tombstone: bool,
}

impl JsonEvents {
    pub fn new(options: &Options, quiet: bool) -> JsonEvents {
        JsonEvents {
            options: options.clone(),
            watched: if quiet { 0 } else { 1000 },
            tombstone: false,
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
            if let Some(flat) = fast::read(bytes, at, &self.options)
                && let Some(end) = match bytes[flat.end..] {
                    [b'\n', ..] => Some(flat.end + 1),
                    [b'\r', b'\n', ..] => Some(flat.end + 2),
                    [] if complete => Some(flat.end),
                    _ => None,
                }
            {
                flat.push(batch);
                at = end;
            } else {
                let Some((len, next)) = first_line(&bytes[at..], complete) else { return Ok(at) };
                let text = &bytes[at..at + len];
                let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
                match check(text) {
                    Ok(()) => self.read_checked(text, &|| place(*line), batch)?,
                    Err(_) if is_comment(text) => {}
                    Err(flaw) => {
                        batch.reject(place(*line), Fault::new("syntax", flaw.describe(text)), text)
                    }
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
    pub fn read_message(
        &mut self,
        bytes: &[u8],
        place: &dyn Fn() -> String,
        batch: &mut Batch,
    ) -> Result<()> {
        let (events, mut at) = (batch.events.len(), 0);
        let array = bytes.starts_with(b"[");
        // Flat events with one separator between them, which is nearly every message.
        while let Some(flat) =
            fast::read(bytes, skip_space(bytes, at + usize::from(array)), &self.options)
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
        let Err(flaw) = check(bytes) else { return self.read_checked(bytes, place, batch) };
        if !is_line_by_line(bytes) {
            batch.reject(place(), Fault::new("syntax", flaw.describe(bytes)), bytes);
            return Ok(());
        }
        let (mut rest, mut line, rejected) = (bytes, 1, batch.rejected.len());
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
        let (mut at, rejected) = (skip_space(bytes, 0), batch.rejected.len());
        while let Ok(end) = value_end(bytes, at)
            && !batch.gives_up(rejected, place)
        {
            let value = Value(&bytes[at..end]);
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
        if let Some(flat) = fast::read(value.0, 0, &self.options) {
            flat.push(batch);
            return Ok(());
        }
        match record::read(value, &self.options, batch) {
            Ok(Seen::Events) => self.watch(value, place, batch),
            Ok(Seen::Tombstone) => self.tombstone = true,
            Ok(Seen::Truncate) => bail!(
                "{}: Debezium reports that the table was truncated, but not which edges went with it. Start again from a new snapshot of the table, with an empty data directory",
                place()
            ),
            Err(fault) => batch.reject(place(), fault, value.0),
        }
        Ok(())
    }

    /// Warns once if an event that added an edge says `remove` in a field that is ignored.
    fn watch(&mut self, value: Value, place: &dyn Fn() -> String, batch: &Batch) {
        if self.watched == 0
            || self.options.op.is_some()
            || batch.events.last().is_none_or(|event| event.op != crate::graph::Op::Add)
        {
            return;
        }
        self.watched -= 1;
        let ignored = |name: &[u8], value: Value| {
            record::slot(name).is_none() && value.text().is_some_and(|text| means_removal(&text))
        };
        if let Some((name, _)) = value.members().find(|(name, value)| ignored(name, *value)) {
            let name = excerpt(&name);
            tracing::warn!(
                "{}: the field {name} says remove or delete, but is ignored, so the event adds an edge; name the field with --op to obey it",
                place()
            );
            self.watched = 0;
        }
    }
}

/// Checks that `bytes` are any number of whole values.
fn check(bytes: &[u8]) -> Result<(), Flaw> {
    let mut at = skip_space(bytes, 0);
    while at < bytes.len() {
        let end = value_end(bytes, at)?;
        let next = skip_space(bytes, end);
        // `1 2` is a row of text, not two values.
        if next < bytes.len()
            && !matches!(bytes[end - 1], b'}' | b']')
            && !bytes[end..next].contains(&b'\n')
        {
            return Err(Flaw::Unexpected(at));
        }
        at = next;
    }
    Ok(())
}

/// Whether an array holds events, and is not itself a pair of ids.
pub fn is_list_of_events(text: &[u8]) -> bool {
    text.starts_with(b"[")
        && matches!(text.get(skip_space(text, 1)), Some(b'{' | b'[' | b']' | b'n'))
}

/// Whether a text with faults is values a line each, so that its good lines can be read without the bad.
pub fn is_line_by_line(text: &[u8]) -> bool {
    let opens_list = lines(text.trim_ascii_start())
        .next()
        .is_some_and(|line| line.starts_with(b"[") && check(line).is_err());
    !opens_list
        && lines(text).any(|line| matches!(line.first(), Some(b'{' | b'[')) && check(line).is_ok())
}

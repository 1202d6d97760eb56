//! Files of JSON: one event a line, arrays of events, or a [`JsonDocument`].

use anyhow::Result;

use super::json_document::{Detected, JsonDocument};
use super::json_walk::{SAMPLE_ITEMS, Walk};
use crate::decode::bytes::{first_line, lines};
use crate::decode::json::object::Object;
use crate::decode::json::scan::{Flaw, Value, value_end};
use crate::decode::json::{
    JsonEvents, is_comment, is_line_by_line, is_list_of_events, looks_like_json,
};
use crate::decode::options::Options;
use crate::decode::stream::output::place;
use crate::decode::stream::reader::{Head, TextReader};

/// An object longer than this is taken for a graph, not for an event.
pub const MAX_EVENT: usize = 1 << 20;
/// The same for an object that is alone in its file and has no known names.
const MAX_RECORD: usize = 4096;

pub fn recognise(head: &Head) -> bool {
    looks_like_json(past_comments(head.text)) && is_document(head)
}

pub fn recognise_lines(head: &Head) -> bool {
    // The first line may be a stray message, or the end of a line that was cut.
    let rows =
        || lines(head.text).filter(|line| !matches!(line.trim_ascii(), [] | [b'#', ..])).take(64);
    let objects =
        rows().filter(|line| line.starts_with(b"{\"") && line.trim_ascii_end().ends_with(b"}"));
    looks_like_json(past_comments(head.text)) || objects.count() * 2 >= rows().count().max(1)
}

pub fn detect_lines(head: &Head) -> Detected {
    let lines = lines(head.text).map(<[u8]>::trim_ascii);
    let values = lines.filter_map(|line| Some(Value(&line[..value_end(line, 0).ok()?])));
    let events = values.flat_map(|value| match is_list_of_events(value.0) {
        true => value.items().take(SAMPLE_ITEMS).collect(),
        false => vec![value],
    });
    Detected::new(head.options, &events.take(SAMPLE_ITEMS).collect::<Vec<_>>())
}

pub fn read_lines(reader: &mut TextReader, options: &Options) -> Result<()> {
    let mut detected = detect_lines(&reader.head(options));
    read_lines_as(reader, &mut detected)
}

pub fn read_lines_as(reader: &mut TextReader, detected: &mut Detected) -> Result<()> {
    detected.announce(&mut reader.out);
    reader.each_window(|bytes, complete, line, place, batch| {
        detected.0.read_lines(bytes, complete, line, place, batch)
    })?;
    detected.finish(&mut reader.out)
}

fn past_comments(mut text: &[u8]) -> &[u8] {
    while is_comment(text.trim_ascii_start()) {
        text = text.trim_ascii_start();
        text = &text[first_line(text, true).map_or(text.len(), |(_, next)| next)..];
    }
    text
}

/// Whether JSON has to be read as a whole, and not line by line.
pub fn is_document(head: &Head) -> bool {
    let options = head.options;
    let complete = head.complete;
    let head = past_comments(head.text).trim_ascii_start();
    match value_end(head, 0) {
        Ok(end) => {
            first_line(head, true).is_some_and(|(len, _)| len < end)
                || is_graph(
                    Value(&head[..end]),
                    options,
                    complete && head[end..].trim_ascii().is_empty(),
                )
        }
        // A short first line with a syntax error is one rejected event, not a broken document.
        Err(Flaw::Unexpected(at))
            if head.starts_with(b"{")
                && first_line(head, true).is_some_and(|(len, _)| at < len && len < 1024) =>
        {
            false
        }
        Err(_) => !is_line_by_line(head),
    }
}

/// Whether a value holds edges, and is not one itself. Any array may hold them if the value is `alone` in its file.
fn is_graph(value: Value, options: &Options, alone: bool) -> bool {
    if value.is_array() {
        return value.items().next().is_some_and(|first| is_element(first, options));
    }
    let lists = ["nodes", "vertices", "edges", "links", "elements", "graph", "graphs"];
    let is_nested = |list: Value| list.is_array() || list.is_object();
    let has_list = lists.iter().filter_map(|name| value.get(name)).any(is_nested);
    let may_hold_list = || {
        let packed: Vec<u8> = value
            .0
            .iter()
            .take(MAX_RECORD)
            .copied()
            .filter(|byte| !byte.is_ascii_whitespace())
            .collect();
        let is_simple = value.0.len() < MAX_RECORD && !packed.windows(3).any(|part| part == b"},{");
        let is_one_record = || {
            (is_simple && JsonEvents::detect(options, &[value]).1.is_some())
                || value.get("node").is_some()
        };
        value.members().any(|(_, member)| is_nested(member)) && !is_one_record()
    };
    value.is_object()
        && (options.edges.is_some()
            || ((has_list || (alone && may_hold_list()))
                && !JsonEvents::new(options).is_event(value)))
}

/// Whether a value is a node or an edge of Cytoscape, which keeps everything under `data`.
fn is_element(value: Value, options: &Options) -> bool {
    let has_end = || {
        let given =
            [&options.src, &options.dst].into_iter().flatten().any(|path| value.at(path).is_some());
        given
            || Object::new(value)
                .is_ok_and(|object| object.known_end(0).or(object.known_end(1)).is_some())
    };
    value.get("data").is_some_and(|data| data.get("id").or(data.get("source")).is_some())
        && value.get("table").is_none()
        && !has_end()
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    let mut walk = Walk { reader };
    let mut detected = None;
    while let Some(first) = walk.peek()? {
        if matches!(first, b'#' | b'/' | b'`') {
            walk.skip_comment()?;
            continue;
        }
        let len = walk.measure(MAX_EVENT)?;
        let (whole, rest) = walk.reader.input.window().split_at(len.unwrap_or(0));
        let pair = first == b'[' && len.is_some() && !is_list_of_events(whole);
        let alone = detected.is_none() && rest.trim_ascii().is_empty();
        if first == b'{' && (len.is_none() || is_graph(Value(whole), options, alone)) {
            JsonDocument::read(&mut walk, options, len.is_none())?;
        } else if first == b'['
            && walk.sample()?.first().is_some_and(|&item| is_element(item, options))
        {
            JsonDocument::read_elements(&mut walk, options)?;
        } else {
            let detected = match &mut detected {
                Some(detected) => detected,
                None => {
                    let new = detected.insert(Detected::new(options, &walk.sample()?));
                    new.announce(&mut walk.reader.out);
                    new
                }
            };
            match first == b'[' && !pair {
                true => walk.items(|walk, _| read_event(walk, &mut detected.0))?,
                false => read_event(&mut walk, &mut detected.0)?,
            }
        }
    }
    detected.map_or(Ok(()), |mut detected| detected.finish(&mut walk.reader.out))
}

fn read_event(walk: &mut Walk, events: &mut JsonEvents) -> Result<()> {
    let len = walk.measure(usize::MAX)?.unwrap_or(0);
    let TextReader { input, out, line, .. } = &mut *walk.reader;
    events.read_value(Value(&input.window()[..len]), &|| place(out.name, *line), &mut out.batch)?;
    walk.advance(len);
    walk.reader.out.pass_if_full()
}

//! Sets up the reader of a file's JSON events from a sample of them.

use super::change::{ChangeOrigin, Tool, debezium_code, other_tool, row_json};
use super::detect::FieldTable;
use super::events::{JsonEvents, has_written_key};
use super::object::{JsonRow, Known, Object};
use super::scan::Value;
use crate::decode::batch::excerpt;
use crate::decode::columns::with_export_columns;
use crate::decode::ends::names::{MAX_NAMED_COLUMNS, known_pair};
use crate::decode::ends::values::is_time;
use crate::decode::options::Options;
use crate::decode::record::Doubt;

impl JsonEvents {
    /// The reader for a file whose first events are `sample`. Returns the two ends in words, if it found them.
    pub fn detect(options: &Options, sample: &[Value]) -> (JsonEvents, Option<String>) {
        let objects =
            sample.iter().filter_map(|&value| Object::new(value).and_then(Object::unwrapped).ok());
        let objects = objects
            .map(|(object, _)| object)
            .filter(|object| other_tool(object) != Some(Tool::Canal))
            .filter(|object| origin_of(object).is_none_or(|origin| origin.is_read(options)));
        let rows = objects.map(|object| match debezium_code(&object) {
            Some(_) => row_json(&object, Known::After),
            None => object.value.0.into(),
        });
        let rows: Vec<_> = rows.collect();
        let rows: Vec<Object> =
            rows.iter().filter_map(|row| Object::new(Value(row)).ok()).collect();
        let names = |row: &Object| {
            row.members.iter().map(|it| String::from_utf8_lossy(&it.0).into()).collect()
        };
        let mut shapes: Vec<Vec<String>> = rows.iter().map(names).collect();
        shapes.dedup();
        let mut events = match &shapes[..] {
            [names] => JsonEvents::new(&with_export_columns(options, names)),
            _ => JsonEvents::new(options),
        };
        events.records.guesses = false;
        let records = &mut events.records;
        let has_list = |row| records.end_value(JsonRow::new(row), 1).is_some_and(Value::is_array);
        records.lists_nodes |= rows.iter().any(has_list);
        let describe = |paths: [&[u8]; 2]| {
            format!("edges from {} to {}", excerpt(paths[0]), excerpt(paths[1]))
        };
        if let Some(first) = rows.first().filter(|row| row.value.is_array()) {
            let cells = first.value.items().take(MAX_NAMED_COLUMNS).filter_map(Value::text);
            let names: Vec<String> =
                cells.map(|cell| String::from_utf8_lossy(&cell).into()).collect();
            if known_pair(&names).is_some() {
                let row = excerpt(first.value.0);
                records.reader.warn_once(Doubt::HeaderAsEdge, || {
                    format!("{row} is read as an edge; delete it if it names the columns")
                });
                events.fast = None;
            }
        }
        // `from` and `to` may also be the span of time in which a row holds.
        let is_span = |row: &Object| {
            let is_a_time =
                |side| row.known_end(side).and_then(Value::text).is_some_and(|it| is_time(&it));
            options.src.is_none() && row.members.len() > 3 && is_a_time(0) && is_a_time(1)
        };
        if let Some(row) =
            rows.iter().find(|row| records.has_ends(JsonRow::new(row)) && !is_span(row))
        {
            let [src, dst] = [0, 1].map(|side| match &records.fields.ends[side][..] {
                [] => {
                    let is_end = |value: Value| {
                        row.known_end(side).is_some_and(|end| std::ptr::eq(end.0, value.0))
                    };
                    row.members
                        .iter()
                        .find(|it| is_end(it.1))
                        .map_or(vec![b'1' + side as u8], |it| it.0.to_vec())
                }
                paths => paths.join(",").into_bytes(),
            });
            return (events, Some(describe([&src, &dst])));
        }
        let unknown = rows.iter().filter(|row| {
            row.value.is_object() && row.known(Known::Node).is_none() && !has_written_key(row)
        });
        if options.src.is_some() || options.dst.is_some() || unknown.clone().next().is_none() {
            return (events, None);
        }
        let found = FieldTable::new(unknown.map(|row| row.value)).ends();
        let Ok(found) = found.map_err(|doubt| records.doubt = Some(doubt)) else {
            return (events, None);
        };
        if let Some(warning) = found.warning {
            records.reader.warn_once(Doubt::GuessedEnds, || warning);
            events.fast = None;
        }
        records.fields.ends = found.paths.clone().map(|path| vec![path]);
        let summary = describe(found.paths.each_ref().map(String::as_bytes));
        if let Some(fast) = &mut events.fast {
            [fast.src, fast.dst] = found.paths.map(Some);
        }
        (events, Some(summary))
    }
}

/// Where an object comes from, if it is a change event.
fn origin_of<'a>(object: &Object<'a>) -> Option<ChangeOrigin<'a>> {
    match debezium_code(object) {
        Some(_) => Some(ChangeOrigin::of_debezium(object)),
        None => other_tool(object).map(|_| ChangeOrigin::of_other_tool(object)),
    }
}

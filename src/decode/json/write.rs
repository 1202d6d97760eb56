//! Writes an event as JSON that reads back as the same event.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use crate::decode::bytes::plain_run;
use crate::graph::{Details, Event, Key, Op, Texts};

/// The end of the year 9999, in milliseconds.
const LAST_TIME: i64 = 253_402_300_799_999;

/// Appends the canonical JSON of `event`, without a line end. Ids and keys are always strings.
pub fn write_json(out: &mut Vec<u8>, event: &Event<Key>, details: &Details, texts: &Texts) {
    let start = out.len();
    let mut member = |name: &[u8], key: Key| {
        out.extend_from_slice(name);
        texts.name(key).with_bytes(|id| write_string(out, id));
    };
    match event.op {
        Op::Node | Op::Down | Op::Up | Op::RemoveNode => member(b",\"node\":", event.src),
        Op::Nothing => {}
        Op::Remove if details.key.is_some() => {}
        Op::Add | Op::Remove | Op::NoEdge => {
            member(b",\"src\":", event.src);
            member(b",\"dst\":", event.dst);
        }
    }
    if let Some(key) = details.key {
        member(b",\"key\":", key);
    }
    out.extend_from_slice(match event.op {
        Op::Add | Op::Node => b"",
        Op::Remove | Op::RemoveNode => b",\"op\":\"remove\"",
        Op::NoEdge | Op::Nothing => b",\"op\":\"none\"",
        Op::Down => b",\"op\":\"down\"",
        Op::Up => b",\"op\":\"up\"",
    });
    // Writing to a vector cannot fail.
    if details.copies != 1 {
        _ = write!(out, ",\"count\":{}", details.copies);
    }
    if let Some(millis) = details.time {
        let time = UNIX_EPOCH + Duration::from_millis(millis.clamp(0, LAST_TIME) as u64);
        _ = write!(out, ",\"time\":\"{}\"", humantime::format_rfc3339_millis(time));
    }
    if let Some(root) = details.root {
        _ = write!(out, ",\"root\":{root}");
    }
    if let Some(weight) = details.weight {
        _ = write!(out, ",\"weight\":{weight:?}");
    }
    if event.undirected {
        out.extend_from_slice(b",\"undirected\":true");
    }
    out[start] = b'{';
    out.push(b'}');
}

/// Appends UTF-8 as a JSON string.
pub fn write_string(out: &mut Vec<u8>, text: &[u8]) {
    if plain_run(text, 0, b' ', [b'"', b'\\']) == text.len() {
        out.push(b'"');
        out.extend_from_slice(text);
        out.push(b'"');
    } else {
        out.extend_from_slice(
            serde_json::Value::from(String::from_utf8_lossy(text)).to_string().as_bytes(),
        );
    }
}

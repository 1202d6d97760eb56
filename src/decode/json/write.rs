//! Writes an event as JSON that reads back as the same event.

use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use crate::decode::bytes::plain_run;
use crate::graph::{Event, EventKind, Key, NodeMarks, Texts};

/// The end of the year 9999, in milliseconds.
const LAST_TIME: i64 = 253_402_300_799_999;

/// Appends the canonical JSON of `event`, without a line end. Ids and keys are always strings.
pub fn write_json(out: &mut Vec<u8>, event: &Event<Key>, texts: &Texts) {
    let start = out.len();
    let mut member = |name: &[u8], key: Key| {
        out.extend_from_slice(name);
        texts.name(key).with_bytes(|id| write_string(out, id));
    };
    match (event.kind, event.kind.nodes()) {
        (EventKind::Node(node, _) | EventKind::RemoveNode(node), _) => member(b",\"node\":", node),
        (_, Some([src, dst])) => {
            member(b",\"src\":", src);
            member(b",\"dst\":", dst);
        }
        (_, None) => {}
    }
    if let Some(key) = event.kind.key() {
        member(b",\"key\":", key);
    }
    out.extend_from_slice(match event.kind {
        EventKind::Node(_, NodeMarks { down: Some(true), .. }) => b",\"op\":\"down\"",
        EventKind::Node(_, NodeMarks { down: Some(false), .. }) => b",\"op\":\"up\"",
        EventKind::Add { .. } | EventKind::Node(..) => b"",
        EventKind::Remove { .. } | EventKind::RemoveKey(_) | EventKind::RemoveNode(_) => {
            b",\"op\":\"remove\""
        }
        EventKind::NoEdge { .. } | EventKind::Tick => b",\"op\":\"none\"",
    });
    // Writing to a vector cannot fail.
    if event.kind.copies() != 1 {
        _ = write!(out, ",\"count\":{}", event.kind.copies());
    }
    if let Some(millis) = event.time {
        let time = UNIX_EPOCH + Duration::from_millis(millis.clamp(0, LAST_TIME) as u64);
        _ = write!(out, ",\"time\":\"{}\"", humantime::format_rfc3339_millis(time));
    }
    if let EventKind::Node(_, marks) = event.kind {
        if let Some(root) = marks.root {
            _ = write!(out, ",\"root\":{root}");
        }
        if let Some(weight) = marks.weight {
            _ = write!(out, ",\"weight\":{weight:?}");
        }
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

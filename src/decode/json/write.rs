//! Writes an event as JSON.

use crate::decode::bytes::plain_run;
use crate::graph::{Event, Key, Op, Texts};

/// Appends the canonical JSON of `event`, without a line end. Ids are always strings.
pub fn write_json(out: &mut Vec<u8>, event: &Event<Key>, texts: &Texts) {
    let mut member = |start: &[u8], key: Key| {
        out.extend_from_slice(start);
        texts.name(key).with_bytes(|id| write_string(out, id));
    };
    if event.op == Op::Node {
        member(b"{\"node\":", event.src);
    } else {
        member(b"{\"src\":", event.src);
        member(b",\"dst\":", event.dst);
    }
    if matches!(event.op, Op::Remove | Op::Nothing) {
        out.extend_from_slice(b",\"op\":\"remove\"");
    }
    if event.undirected {
        out.extend_from_slice(b",\"undirected\":true");
    }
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

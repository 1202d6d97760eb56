//! GML: nested lists of keys and values, as in `graph [ node [ id 1 ] edge [ source 1 target 1 ] ]`.

use anyhow::Result;

use super::attributes::EdgeAttributes;
use super::pending::{EdgeTraits, PendingGraph};
use crate::decode::batch::{Fault, Reason, RecordError};
use crate::decode::bytes::{count_lines, first_line};
use crate::decode::options::Options;
use crate::decode::record::{ParsedEdge, RecordReader};
use crate::decode::stream::reader::{Head, TextReader};

#[derive(Clone, Copy, PartialEq)]
enum GmlToken {
    Open,
    Close,
    Word,
    Quoted,
    /// Blanks or a comment.
    Nothing,
}

/// The first token and its length; `None` if there is none, or more bytes are needed.
fn token(bytes: &[u8], complete: bool) -> Option<(GmlToken, usize)> {
    let run =
        |ends: fn(&u8) -> bool| bytes.iter().position(ends).or(complete.then_some(bytes.len()));
    match bytes.first()? {
        b'[' => Some((GmlToken::Open, 1)),
        b']' => Some((GmlToken::Close, 1)),
        b'"' => Some((GmlToken::Quoted, memchr::memchr(b'"', &bytes[1..])? + 2)),
        b'#' => Some((GmlToken::Nothing, first_line(bytes, complete)?.1)),
        byte if byte.is_ascii_whitespace() => {
            // A CR at the window's end waits, so that CR LF counts as one line end.
            let len = run(|byte| !byte.is_ascii_whitespace())
                .unwrap_or(bytes.len() - usize::from(bytes.ends_with(b"\r")));
            (len > 0).then_some((GmlToken::Nothing, len))
        }
        _ => Some((
            GmlToken::Word,
            run(|byte| byte.is_ascii_whitespace() || b"[]\"".contains(byte))?,
        )),
    }
}

/// Whether the text is some keys with values, then `graph [`.
pub fn recognise(head: &Head) -> bool {
    let mut head = head.text;
    let mut tokens = std::iter::from_fn(|| {
        let (token, len) = token(head, true)?;
        let (text, rest) = head.split_at(len);
        head = rest;
        Some((token, text))
    })
    .filter(|(token, _)| *token != GmlToken::Nothing);
    for _ in 0..16 {
        match (tokens.next(), tokens.next()) {
            (Some((GmlToken::Word, key)), Some((GmlToken::Open, _))) => {
                return key.eq_ignore_ascii_case(b"graph");
            }
            (Some((GmlToken::Word, _)), Some((GmlToken::Word | GmlToken::Quoted, _))) => {}
            _ => return false,
        }
    }
    false
}

/// A node or an edge whose list is open.
#[derive(Default)]
struct Item {
    is_edge: bool,
    line: u64,
    /// A node's id and label, or an edge's source and target.
    values: [Option<Vec<u8>>; 2],
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    // A graph is undirected unless it says otherwise.
    let mut graph = PendingGraph::new(true, options);
    let mut attributes = EdgeAttributes::new(options);
    let mut depth = 0u64;
    let mut graphs = 0;
    let mut in_graph = false;
    let mut key = Vec::new();
    let mut item = None::<Item>;
    loop {
        let Some((token, len)) = token(reader.input.window(), reader.input.complete) else {
            if reader.fill()? {
                continue;
            }
            break;
        };
        let text = &reader.input.window()[..len];
        match (token, &key[..]) {
            (GmlToken::Nothing, _) => {}
            (GmlToken::Word, []) => key.extend(text.iter().map(u8::to_ascii_lowercase)),
            (GmlToken::Close, []) if depth > 0 => {
                depth -= 1;
                if let Some(item) = item.take_if(|_| depth == 1) {
                    let added = add(&item, &attributes, &mut reader.out.records, &mut graph);
                    attributes.clear();
                    reader.out.settle(
                        added,
                        item.line,
                        if item.is_edge { b"edge" } else { b"node" },
                    )?;
                }
            }
            (GmlToken::Close, _) | (_, []) => {
                return Err(reader.error("not valid GML: keys, values and brackets do not pair up"));
            }
            (GmlToken::Open, name) => {
                if depth == 0 {
                    in_graph = name == b"graph";
                    graphs += u32::from(in_graph);
                    if graphs > 1 {
                        return Err(reader
                            .error("a second graph starts here; save each in a file of its own"));
                    }
                } else if depth == 1 && in_graph && matches!(name, b"node" | b"edge") {
                    item = Some(Item {
                        is_edge: name == b"edge",
                        line: reader.line,
                        ..Item::default()
                    });
                }
                depth += 1;
                key.clear();
            }
            (_, name) => {
                let value = || {
                    if token == GmlToken::Quoted {
                        unescape(&text[1..len - 1])
                    } else {
                        text.to_vec()
                    }
                };
                if depth == 2 && item.is_some() {
                    attributes.add(name, value);
                }
                match (depth, &mut item, name) {
                    (1, _, b"multigraph") if in_graph => {
                        graph.multigraph = matches!(&value()[..], b"1" | b"true")
                    }
                    (1, _, b"directed") if in_graph => {
                        graph.undirected = matches!(&value()[..], b"0" | b"false")
                    }
                    (2, Some(Item { is_edge: false, values, .. }), b"id")
                    | (2, Some(Item { is_edge: true, values, .. }), b"source") => {
                        values[0] = Some(value())
                    }
                    (2, Some(Item { is_edge: false, values, .. }), b"label")
                    | (2, Some(Item { is_edge: true, values, .. }), b"target") => {
                        values[1] = Some(value())
                    }
                    _ => {}
                }
                key.clear();
            }
        }
        if matches!(token, GmlToken::Nothing | GmlToken::Quoted) {
            reader.line += count_lines(text);
        }
        reader.input.consume(len);
    }
    if depth > 0 || graphs == 0 || !reader.input.window().is_empty() {
        return Err(
            reader.error("the GML is cut short: it ends before its graph's closing bracket")
        );
    }
    graph.finish(&mut reader.out)
}

fn add(
    item: &Item,
    attributes: &EdgeAttributes,
    records: &mut RecordReader,
    graph: &mut PendingGraph,
) -> Result<(), RecordError> {
    match (item.is_edge, &item.values) {
        (true, [Some(src), Some(dst)]) => {
            let mut record = ParsedEdge::new([src, dst], false);
            attributes.read(&mut record, records)?;
            let traits = EdgeTraits { line: item.line, ..EdgeTraits::default() };
            Ok(graph.add_edge(&record, traits)?)
        }
        (false, [Some(id), label]) => graph.nodes.declare(id, label.as_deref()),
        (true, _) => {
            Err(Fault::new(Reason::Field, "an edge lacks its source or its target").into())
        }
        (false, _) => Err(Fault::new(Reason::Field, "a node has no id").into()),
    }
}

/// GML escapes as HTML does. A string with an entity that XML lacks stays as it is.
fn unescape(text: &[u8]) -> Vec<u8> {
    let plain = str::from_utf8(text).ok().and_then(|text| quick_xml::escape::unescape(text).ok());
    plain.map_or_else(|| text.to_vec(), |plain| plain.into_owned().into_bytes())
}

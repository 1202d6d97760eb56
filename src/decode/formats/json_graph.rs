//! JSON that is not one event a line: arrays of events, and graphs as libraries write them.
//!
//! Only the outer brackets are walked here. Each node, edge or event is checked and read as a whole, so a
//! document may be of any size.

use anyhow::{Result, bail};

use super::json_items::{Graph, reference};
use super::pending::EdgeTraits;
use crate::decode::batch::Fault;
use crate::decode::bytes::{count_lines, first_line, lines};
use crate::decode::json::record::{Record, id};
use crate::decode::json::scan::{Flaw, Value, skip_space, value_end};
use crate::decode::json::{
    JsonEvents, is_comment, is_line_by_line, is_list_of_events, looks_like_json,
};
use crate::decode::options::Options;
use crate::decode::stream::reader::{Head, Reader, place};

/// An object longer than this is taken for a graph, not for an event.
const MAX_EVENT: usize = 1 << 20;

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

pub fn read_lines(reader: &mut Reader, options: &Options) -> Result<()> {
    let mut json = JsonEvents::new(options, reader.out.is_quiet());
    reader.each_window(|bytes, complete, line, place, batch| {
        json.read_lines(bytes, complete, line, place, batch)
    })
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
    let (options, head) = (head.options, past_comments(head.text).trim_ascii_start());
    match value_end(head, 0) {
        Ok(end) => {
            first_line(head, true).is_some_and(|(len, _)| len < end)
                || is_graph(Value(&head[..end]), options)
        }
        // A slip in a short first line, as someone typing makes it, must not end the input.
        Err(Flaw::Unexpected(at))
            if head.starts_with(b"{")
                && first_line(head, true).is_some_and(|(len, _)| at < len && len < 1024) =>
        {
            false
        }
        Err(_) => !is_line_by_line(head),
    }
}

fn is_graph(value: Value, options: &Options) -> bool {
    let lists = ["nodes", "vertices", "edges", "links", "elements", "graph", "graphs"];
    let has_list = || {
        lists
            .iter()
            .filter_map(|name| value.get(name))
            .any(|list| list.is_array() || list.is_object())
    };
    let is_event = || Record::new(value).is_ok_and(|record| record.ends(options).is_ok());
    (value.is_object() && has_list() && !is_event())
        || value.items().next().is_some_and(|first| value.is_array() && is_element(first, options))
}

/// Whether a value is a node or an edge of Cytoscape, which keeps everything under `data`.
fn is_element(value: Value, options: &Options) -> bool {
    let has_ends = || {
        Record::new(value)
            .is_ok_and(|record| record.end_values(options).iter().any(Option::is_some))
    };
    value.get("data").is_some_and(|data| data.get("id").or(data.get("source")).is_some())
        && !has_ends()
}

pub fn read(reader: &mut Reader, options: &Options) -> Result<()> {
    let mut events = JsonEvents::new(options, reader.out.is_quiet());
    let mut walk = Walk { reader, options };
    while let Some(first) = walk.peek()? {
        if matches!(first, b'#' | b'/' | b'`') {
            walk.skip_comment()?;
            continue;
        }
        let len = walk.measure(MAX_EVENT)?;
        let whole = len.map(|len| Value(&walk.reader.input.window()[..len]));
        let pair = first == b'[' && whole.is_some_and(|value| !is_list_of_events(value.0));
        if first == b'[' && !pair {
            walk.read_array(&mut events)?;
        } else if first == b'{' && whole.is_none_or(|value| is_graph(value, options)) {
            let mut graph = Graph::new();
            if !walk.read_graph(&mut graph, 0)? {
                bail!(walk.reader.error("the JSON object has no `edges`, `links` or `nodes`, so it is not a graph that can be read"));
            }
            graph.pending.finish(options.undirected, &mut walk.reader.out)?;
        } else {
            walk.read_event(&mut events)?;
        }
    }
    Ok(())
}

struct Walk<'a, 'b> {
    reader: &'a mut Reader<'b>,
    options: &'a Options,
}

impl Walk<'_, '_> {
    fn advance(&mut self, len: usize) {
        self.reader.line += count_lines(&self.reader.input.window()[..len]);
        self.reader.input.consume(len);
    }

    /// The next byte after white space.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let window = self.reader.input.window();
            let (space, all) = (skip_space(window, 0), window.len());
            let next = window.get(space).copied();
            // A last CR waits for its LF.
            self.advance(space - usize::from(space == all && window.ends_with(b"\r")));
            if next.is_some() || !self.reader.fill()? {
                return Ok(next);
            }
        }
    }

    fn skip_comment(&mut self) -> Result<()> {
        loop {
            match first_line(self.reader.input.window(), self.reader.input.complete) {
                Some((len, _)) if is_comment(self.reader.input.window()) => {
                    self.advance(len);
                    return Ok(());
                }
                Some(_) => return self.fail(Flaw::Unexpected(0)),
                None => _ = self.reader.fill()?,
            }
        }
    }

    fn fail<T>(&self, flaw: Flaw) -> Result<T> {
        let window = self.reader.input.window();
        let lines = count_lines(&window[..if let Flaw::Unexpected(at) = flaw { at } else { 0 }]);
        bail!(
            "{}: {}",
            place(self.reader.out.name, self.reader.line + lines),
            flaw.describe(window)
        )
    }

    /// Passes over the next byte, which must be one of `expected`.
    fn take(&mut self, expected: &[u8]) -> Result<u8> {
        let Some(byte) = self.peek()? else { return self.fail(Flaw::CutShort) };
        if !expected.contains(&byte) {
            return self.fail(Flaw::Unexpected(0));
        }
        self.reader.input.consume(1);
        Ok(byte)
    }

    /// Brings the next value into the window and returns its length, unless that is over `most`.
    fn measure(&mut self, most: usize) -> Result<Option<usize>> {
        self.peek()?;
        loop {
            let (window, complete) = (self.reader.input.window(), self.reader.input.complete);
            match value_end(&window[..window.len().min(most)], 0) {
                // A number at the window's end may go on.
                Ok(end)
                    if end < window.len()
                        || complete
                        || matches!(window[end - 1], b'}' | b']' | b'"') =>
                {
                    return Ok(Some(end));
                }
                Err(Flaw::CutShort) if window.len() >= most => return Ok(None),
                Ok(_) | Err(Flaw::CutShort) if !complete => _ = self.reader.fill()?,
                Ok(_) => return self.fail(Flaw::CutShort),
                Err(flaw) => return self.fail(flaw),
            }
        }
    }

    /// Hands `read` the next value, and notes its rejection.
    fn value(&mut self, read: impl FnOnce(Value, u64) -> Result<Result<(), Fault>>) -> Result<()> {
        let len = self.measure(usize::MAX)?.unwrap_or(0);
        let text = &self.reader.input.window()[..len];
        self.reader.out.settle(read(Value(text), self.reader.line)?, self.reader.line, text)?;
        self.advance(len);
        Ok(())
    }

    fn small_value<T>(&mut self, read: impl FnOnce(Value) -> T) -> Result<T> {
        let len = self.measure(usize::MAX)?.unwrap_or(0);
        let result = read(Value(&self.reader.input.window()[..len]));
        self.advance(len);
        Ok(result)
    }

    /// Calls `each` before every element of the next array, or with the name of every member of the next object.
    fn items(
        &mut self,
        mut each: impl FnMut(&mut Self, Option<Vec<u8>>) -> Result<()>,
    ) -> Result<()> {
        let close = if self.take(b"[{")? == b'[' { b']' } else { b'}' };
        if self.peek()? == Some(close) {
            return self.take(&[close]).map(drop);
        }
        loop {
            let mut name = None;
            if close == b'}' {
                if self.peek()?.is_some_and(|byte| byte != b'"') {
                    return self.fail(Flaw::Unexpected(0));
                }
                name = Some(self.small_value(|name| name.text().unwrap_or_default().into_owned())?);
                self.take(b":")?;
            }
            each(self, name)?;
            if self.take(&[b',', close])? == close {
                return Ok(());
            }
        }
    }

    fn read_event(&mut self, events: &mut JsonEvents) -> Result<()> {
        let len = self.measure(usize::MAX)?.unwrap_or(0);
        let Reader { input, out, line, .. } = &mut *self.reader;
        events.read_value(
            Value(&input.window()[..len]),
            &|| place(out.name, *line),
            &mut out.batch,
        )?;
        self.advance(len);
        self.reader.out.pass_if_full()
    }

    /// Reads an array of events, or of Cytoscape's elements.
    fn read_array(&mut self, events: &mut JsonEvents) -> Result<()> {
        let (mut graph, mut first) = (None, true);
        self.items(|walk, _| {
            if std::mem::take(&mut first) {
                let len = walk.measure(usize::MAX)?.unwrap_or(0);
                graph = is_element(Value(&walk.reader.input.window()[..len]), walk.options)
                    .then(Graph::new);
            }
            match &mut graph {
                Some(graph) => {
                    walk.value(|value, line| graph.add_element(value, line, walk.options))
                }
                None => walk.read_event(events),
            }
        })?;
        graph.map_or(Ok(()), |graph| {
            graph.pending.finish(self.options.undirected, &mut self.reader.out)
        })
    }

    /// Reads an object's members, and says whether any held nodes or edges. `depth` counts the objects around it.
    fn read_graph(&mut self, graph: &mut Graph, depth: u32) -> Result<bool> {
        let (options, mut found) = (self.options, false);
        self.items(|walk, name| {
            let name = name.unwrap_or_default().to_ascii_lowercase();
            // In NetworkX, `graph` holds the user's attributes and follows `directed`.
            let attributes = name == b"graph" && graph.directed_said;
            match (&name[..], walk.peek()?.unwrap_or(0)) {
                (b"nodes" | b"vertices", b'[' | b'{') => {
                    walk.items(|walk, name| walk.value(|value, _| Ok(graph.add_node(value, name))))?
                }
                (b"edges" | b"links", b'[' | b'{') => walk.items(|walk, _| {
                    walk.value(|value, line| graph.add_edge(value, line, options))
                })?,
                (b"elements", b'[') => walk.items(|walk, _| {
                    walk.value(|value, line| graph.add_element(value, line, options))
                })?,
                (b"adjacency", b'[') => walk.read_adjacency(graph)?,
                (b"hyperedges", b'[') => bail!(walk.reader.error(
                    "hyperedges cannot be read; make each a node with an edge to each of its ends"
                )),
                (b"graph" | b"elements", b'{') if depth < 2 && !attributes => {
                    return walk.read_graph(graph, depth + 1).map(|inner| found |= inner);
                }
                (b"graphs", b'[') if depth == 0 => {
                    return walk.items(|walk, _| {
                        if found || walk.peek()? != Some(b'{') {
                            bail!(walk.reader.error(
                                "`graphs` must hold just one graph; save each in a file of its own"
                            ));
                        }
                        walk.read_graph(graph, 1).map(|inner| found |= inner)
                    });
                }
                (b"directed", _) => {
                    graph.directed_said = true;
                    return walk.small_value(|value| {
                        graph.pending.undirected = matches!(value.0, b"false" | b"0")
                    });
                }
                (b"options", _) => {
                    return walk.small_value(|value| {
                        graph.pending.undirected |=
                            value.get("type").is_some_and(|kind| kind.0 == b"\"undirected\"")
                    });
                }
                _ => return walk.small_value(|_| ()),
            }
            found = true;
            Ok(())
        })?;
        Ok(found)
    }

    /// Reads NetworkX's `adjacency_data`: for each node in turn, a list of its successors.
    fn read_adjacency(&mut self, graph: &mut Graph) -> Result<()> {
        let mut at = 0;
        self.items(|walk, _| {
            if at >= graph.pending.nodes.len() || graph.nodes != graph.pending.nodes.len() {
                bail!(walk.reader.error("`adjacency` does not match the `nodes` before it; write the graph with node_link_data"));
            }
            let src = graph.pending.nodes.name(at, false).with_bytes(<[u8]>::to_vec);
            at += 1;
            walk.items(|walk, _| {
                walk.value(|value, line| match id(reference(value), "id") {
                    Ok(dst) => graph.pending.add_edge([&src, &dst], EdgeTraits { line, removed: false, undirected: None, by_position: false }),
                    Err(fault) => Ok(Err(fault)),
                })
            })
        })
    }
}

//! GraphML and GEXF, which differ only in their names for the same things.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use anyhow::{Result, bail, ensure};
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use super::attributes::EdgeAttributes;
use crate::decode::batch::{Fault, Reason};
use crate::decode::bytes::{count_lines, integer};
use crate::decode::options::Options;
use crate::decode::record::{Doubt, ParsedEdge, RecordReader};
use crate::decode::stream::input::MAX_PIECE;
use crate::decode::stream::output::{EventOutput, check_promise};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::NodeMarks;

const MAX_DEPTH: usize = 128;
/// Declarations of edges' values past this many are passed over.
const MAX_DECLARED: usize = 1024;

pub fn recognise_graphml(head: &Head) -> bool {
    root_element(head.text).is_some_and(|root| root == "graphml")
}

pub fn recognise_gexf(head: &Head) -> bool {
    root_element(head.text).is_some_and(|root| root == "gexf")
}

/// The name of the first element, without its prefix, if the text starts as XML or HTML does.
pub fn root_element(head: &[u8]) -> Option<String> {
    let mut xml = quick_xml::Reader::from_reader(head.trim_ascii_start());
    loop {
        match xml.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(tag.local_name().into_inner().to_lowercase());
            }
            Event::Text(_)
                if xml.buffer_position() > 0 && !head.trim_ascii_start().starts_with(b"<") =>
            {
                return None;
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Lends the reader's window to the XML parser.
struct XmlFeed<'a, 'b> {
    reader: &'a mut TextReader<'b>,
    /// The bytes taken for the present tag or text.
    taken: usize,
}

impl BufRead for XmlFeed<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken > MAX_PIECE {
            return Err(io::Error::other(format!(
                "a tag or text is longer than the limit of {} MiB",
                MAX_PIECE >> 20
            )));
        }
        if self.reader.input.window().is_empty() {
            self.reader.input.fill()?;
        }
        Ok(self.reader.input.window())
    }

    fn consume(&mut self, len: usize) {
        let (taken, rest) = self.reader.input.window().split_at(len);
        let split_line_end =
            taken.ends_with(b"\r") && rest.first().is_none_or(|&next| next == b'\n');
        self.reader.line += count_lines(taken) - u64::from(split_line_end);
        self.taken += len;
        self.reader.input.consume(len);
    }
}

impl Read for XmlFeed<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

/// An open element.
#[derive(Clone, Copy)]
struct Open {
    /// Nodes and edges in it count, unlike those in a tool's own data.
    structural: bool,
    undirected: bool,
}

/// An edge whose element is open, and whose values may yet follow.
struct OpenEdge {
    record: ParsedEdge<'static>,
    line: u64,
    /// The number of elements around it.
    depth: usize,
}

/// The declaration of an edge's value: GraphML's `<key>` or GEXF's `<attribute>`.
struct Declared {
    id: String,
    name: String,
    default: Option<Vec<u8>>,
}

/// The element whose text is being gathered.
enum Gathering {
    Value(String),
    Default,
}

struct XmlDocument {
    attributes: EdgeAttributes,
    declared: Vec<Declared>,
    /// The declarations that follow are about edges.
    declares_for_edges: bool,
    edge: Option<OpenEdge>,
    text: Option<(Gathering, Vec<u8>)>,
    open: Vec<Open>,
    gexf: bool,
    graphs: u32,
    promised: u64,
    edges: u64,
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    reader.out.repeats_may_be_cables = true;
    let mut xml = quick_xml::Reader::from_reader(XmlFeed { reader, taken: 0 });
    let mut buffer = Vec::new();
    let mut document = XmlDocument {
        attributes: EdgeAttributes::new(options),
        declared: Vec::new(),
        declares_for_edges: false,
        edge: None,
        text: None,
        open: Vec::new(),
        gexf: false,
        graphs: 0,
        promised: 0,
        edges: 0,
    };
    loop {
        buffer.clear();
        let event = xml.read_event_into(&mut buffer);
        let XmlFeed { reader, taken } = xml.get_mut();
        *taken = 0;
        match event {
            Ok(Event::Start(tag)) => {
                let open = document.element(&tag, reader, options)?;
                document.open.push(open);
                if document.open.len() > MAX_DEPTH {
                    return Err(reader.error(format!(
                        "the XML nests deeper than the limit of {MAX_DEPTH} levels"
                    )));
                }
            }
            Ok(Event::Empty(tag)) => {
                document.element(&tag, reader, options)?;
                document.close(&mut reader.out)?;
            }
            Ok(Event::Text(text)) => document.gather(&text),
            Ok(Event::CData(text)) => document.gather(&text),
            Ok(Event::GeneralRef(name)) => {
                document.gather(
                    &quick_xml::escape::unescape(&format!("&{};", &*name)).unwrap_or_default(),
                );
            }
            Ok(Event::End(_)) => {
                document.open.pop();
                document.close(&mut reader.out)?;
                if document.open.is_empty() && reader.live {
                    reader.out.pass()?;
                }
            }
            Ok(Event::Eof) if document.open.is_empty() => {
                ensure!(
                    document.graphs > 0,
                    "{}: the XML holds no <graph> element",
                    reader.out.name
                );
                return check_promise(reader.out.name, Some(document.promised), document.edges);
            }
            Ok(Event::Eof) => {
                return Err(reader.error("the XML is cut short: it ends before its closing tags"));
            }
            Ok(_) => {}
            Err(quick_xml::Error::Io(error)) => return Err(reader.error(error)),
            Err(error) if reader.input.complete && reader.input.window().is_empty() => {
                return Err(reader.error(format!("the XML is cut short: {error}")));
            }
            Err(error) => return Err(reader.error(format!("not valid XML: {error}"))),
        }
    }
}

impl XmlDocument {
    fn element(
        &mut self,
        tag: &BytesStart,
        reader: &mut TextReader,
        options: &Options,
    ) -> Result<Open> {
        let name = tag.local_name().into_inner();
        let Some(mut open) = self.open.last().copied() else {
            self.gexf = name == "gexf";
            return Ok(Open { structural: true, undirected: options.undirected });
        };
        open.structural &=
            matches!(name, "graph" | "nodes" | "edges" | "node" | "edge" | "hyperedge");
        if !open.structural {
            self.other_element(tag, &mut reader.out.records);
            return Ok(open);
        }
        let added = match name {
            "graph" => {
                self.graphs += u32::from(self.open.len() == 1);
                if self.graphs > 1 {
                    bail!(
                        reader.error("a second graph starts here; save each in a file of its own")
                    );
                }
                attributes(tag, ["edgedefault", "defaultedgetype", "parse.edges"]).map(
                    |[graphml, gexf, count]| {
                        // GEXF is undirected unless it says otherwise.
                        open.undirected = options.undirected
                            || graphml
                                .or(gexf)
                                .map_or(self.gexf || open.undirected, |kind| kind != "directed");
                        self.promise(count);
                    },
                )
            }
            "edges" => attributes(tag, ["count"]).map(|[count]| self.promise(count)),
            "node" => attributes(tag, ["id"]).and_then(|[id]| {
                let id = id.ok_or_else(|| Fault::new(Reason::Field, "a node has no id"))?;
                reader.out.push_node(id.as_bytes(), open.undirected, NodeMarks::default())
            }),
            "edge" => {
                self.edges += 1;
                self.finish_edge(&mut reader.out)?;
                self.note_end(tag, &mut reader.out.records);
                attributes(tag, ["source", "target", if self.gexf { "type" } else { "directed" }])
                    .and_then(|[src, dst, kind]| {
                        let (src, dst) = src.zip(dst).ok_or_else(|| {
                            Fault::new(Reason::Field, "an edge lacks its source or its target")
                        })?;
                        let undirected = match kind.as_deref() {
                            Some("false" | "0" | "undirected" | "mutual") => true,
                            Some("true" | "1" | "directed") => options.undirected,
                            _ => open.undirected,
                        };
                        if !self.attributes.are_used() {
                            return reader.out.push(&ParsedEdge::new(
                                [src.as_bytes(), dst.as_bytes()],
                                undirected,
                            ));
                        }
                        for attribute in tag.attributes().with_checks(false).flatten() {
                            let value = || {
                                attribute
                                    .normalized_value(XmlVersion::Implicit1_0)
                                    .unwrap_or_default()
                                    .as_bytes()
                                    .to_vec()
                            };
                            self.attributes.add(attribute.key.into_inner().as_bytes(), value);
                        }
                        let record = ParsedEdge::new(
                            [src, dst].map(|id| id.as_bytes().to_vec()),
                            undirected,
                        );
                        self.edge =
                            Some(OpenEdge { record, line: reader.line, depth: self.open.len() });
                        Ok(())
                    })
            }
            "hyperedge" => bail!(reader.error(
                "a hyperedge cannot be read; make it a node with an edge to each of its ends"
            )),
            _ => Ok(()),
        };
        reader.out.settle(added, reader.line, tag.as_bytes())?;
        Ok(open)
    }

    /// Reads an element that declares or gives the value of an edge.
    fn other_element(&mut self, tag: &BytesStart, records: &mut RecordReader) {
        let name = tag.local_name().into_inner();
        if name == "spell" {
            return self.note_end(tag, records);
        } else if !self.attributes.are_used() {
            return;
        }
        let Ok([id, title, key, target, value]) = (match self.gexf {
            true => attributes(tag, ["id", "title", "for", "class", "value"]),
            false => attributes(tag, ["id", "attr.name", "key", "for", "value"]),
        }) else {
            return;
        };
        if matches!(name, "key" | "attributes") {
            self.declares_for_edges =
                target.is_none_or(|target| target == "edge" || target == "all");
        }
        let has_room = self.declares_for_edges && self.declared.len() < MAX_DECLARED;
        match (name, id, key.filter(|_| self.edge.is_some())) {
            ("key" | "attribute", Some(id), _) if has_room => {
                let name = title.unwrap_or(id.clone()).into();
                self.declared.push(Declared { id: id.into(), name, default: None });
            }
            ("default", ..) if has_room => self.text = Some((Gathering::Default, Vec::new())),
            ("data" | "attvalue", _, Some(key)) => {
                let declared = self.declared.iter().find(|declared| declared.id == key);
                let name = declared.map_or(key.into(), |declared| declared.name.clone());
                self.text =
                    Some((Gathering::Value(name), value.unwrap_or_default().as_bytes().to_vec()));
            }
            _ => {}
        }
    }

    fn gather(&mut self, more: &str) {
        if let Some((_, text)) = self.text.as_mut().filter(|(_, text)| text.len() < MAX_PIECE) {
            text.extend_from_slice(more.as_bytes());
        }
    }

    /// Follows the end of any element.
    fn close(&mut self, out: &mut EventOutput) -> Result<()> {
        match (self.text.take(), self.declared.last_mut()) {
            (Some((Gathering::Value(name), text)), _) => {
                self.attributes.add(name.as_bytes(), || text.trim_ascii().to_vec())
            }
            (Some((Gathering::Default, text)), Some(declared)) => {
                declared.default = Some(text.trim_ascii().to_vec())
            }
            _ => {}
        }
        let is_edge = self.edge.as_ref().is_some_and(|edge| edge.depth == self.open.len());
        if is_edge { self.finish_edge(out) } else { Ok(()) }
    }

    fn finish_edge(&mut self, out: &mut EventOutput) -> Result<()> {
        let Some(OpenEdge { record, line, .. }) = self.edge.take() else { return Ok(()) };
        for Declared { name, default, .. } in &self.declared {
            if let Some(default) = default {
                self.attributes.add(name.as_bytes(), || default.clone());
            }
        }
        let mut record: ParsedEdge = record;
        let added =
            self.attributes.read(&mut record, &mut out.records).and_then(|()| out.push(&record));
        out.settle(added, line, &record.ends.join(&b' '))?;
        self.attributes.clear();
        Ok(())
    }

    /// A dynamic GEXF graph gives edges times at which they end, but no time at which to look at it.
    fn note_end(&self, tag: &BytesStart, records: &mut RecordReader) {
        let filtered = || records.options.filters.iter().any(|filter| filter.field == "end");
        if self.gexf
            && attributes(tag, ["end", "endopen"])
                .is_ok_and(|ends| ends.iter().any(Option::is_some))
            && !filtered()
        {
            records.warn_once(Doubt::EndTime, || {
                "some edges or nodes have a time at which they end, but all are kept; --where end= keeps only the edges without an `end`".into()
            });
        }
    }

    fn promise(&mut self, count: Option<Cow<str>>) {
        self.promised =
            self.promised.max(count.and_then(|count| integer(count.as_bytes())).unwrap_or(0));
    }
}

/// The values of the attributes with these names.
fn attributes<'a, const N: usize>(
    tag: &'a BytesStart,
    names: [&str; N],
) -> Result<[Option<Cow<'a, str>>; N], Fault> {
    let invalid = |error: &dyn std::fmt::Display| {
        Fault::new(Reason::Syntax, format!("not valid XML: {error}"))
    };
    let mut values = [const { None }; N];
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute.map_err(|error| invalid(&error))?;
        if let Some(at) = names.iter().position(|&name| name == attribute.key.into_inner()) {
            values[at] = Some(
                attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map_err(|error| invalid(&error))?,
            );
        }
    }
    Ok(values)
}

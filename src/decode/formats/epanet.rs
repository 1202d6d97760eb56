//! EPANET's input file: a water network in `[SECTIONS]` of one node or link a line.

use anyhow::{Result, bail, ensure};
use hashbrown::HashMap;

use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::bytes::{lines, real};
use crate::decode::options::Options;
use crate::decode::record::ParsedEdge;
use crate::decode::stream::output::{EventOutput, place};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::{Mode, NodeMarks, Op};

/// Statuses and demands may follow anywhere, so nodes and links stay in memory to the end.
const MAX_ELEMENTS: usize = 2_000_000;
/// The library itself allows 31 bytes.
const MAX_ID_BYTES: usize = 255;

/// The name of the section that a line opens, in lower case.
fn section(line: &[u8]) -> Option<Vec<u8>> {
    let name = line.trim_ascii_start().strip_prefix(b"[")?;
    Some(name[..memchr::memchr(b']', name)?].trim_ascii().to_ascii_lowercase())
}

pub fn recognise(head: &Head) -> bool {
    let mut rows = lines(head.text).filter(|line| !matches!(line.trim_ascii(), [] | [b';', ..]));
    let is_network = |name: Vec<u8>| matches!(&name[..], b"junctions" | b"reservoirs" | b"pipes");
    let Some(first) = rows.next().and_then(section) else { return false };
    (first == b"title" && head.extension() == "inp")
        || is_network(first)
        || rows.filter_map(section).any(is_network)
}

/// The words of a line before its comment. Quotes may enclose one that holds spaces.
fn tokens(line: &[u8]) -> Vec<&[u8]> {
    let mut rest = &line[..memchr::memchr(b';', line).unwrap_or(line.len())];
    let next = || {
        rest = rest.trim_ascii_start();
        let quoted = *rest.first()? == b'"';
        let text = &rest[usize::from(quoted)..];
        let ends = |byte: &u8| if quoted { *byte == b'"' } else { byte.is_ascii_whitespace() };
        let len = text.iter().position(ends).unwrap_or(text.len());
        rest = text.get(len + 1..).unwrap_or_default();
        Some(&text[..len])
    };
    std::iter::from_fn(next).take(9).collect()
}

#[derive(Default)]
struct EpanetNode {
    is_source: bool,
    demand: f64,
    /// The sum of its rows in `[DEMANDS]`, which replace the demand in `[JUNCTIONS]`.
    listed_demand: Option<f64>,
}

struct EpanetLink {
    ends: [Vec<u8>; 2],
    is_pipe: bool,
    closed: bool,
}

/// Nodes or links by id, in the order of the file.
struct Elements<T> {
    places: HashMap<Vec<u8>, usize>,
    list: Vec<(Vec<u8>, u64, T)>,
}

impl<T> Elements<T> {
    fn new() -> Elements<T> {
        Elements { places: HashMap::new(), list: Vec::new() }
    }

    fn add(&mut self, id: &[u8], line: u64, element: T) -> Result<(), Fault> {
        if self.places.try_insert(id.to_vec(), self.list.len()).is_err() {
            return Err(Fault::new(Reason::Id, format!("the id {} is used twice", excerpt(id))));
        }
        self.list.push((id.to_vec(), line, element));
        Ok(())
    }

    fn get(&mut self, id: &[u8]) -> Result<&mut T, Fault> {
        let place = self.places.get(id).copied();
        let place = place
            .ok_or_else(|| Fault::new(Reason::Id, format!("{} is not declared", excerpt(id))))?;
        Ok(&mut self.list[place].2)
    }
}

struct EpanetNetwork {
    nodes: Elements<EpanetNode>,
    links: Elements<EpanetLink>,
}

impl EpanetNetwork {
    fn read_row(&mut self, section: &[u8], words: &[&[u8]], line: u64) -> Result<(), Fault> {
        if words.iter().take(3).any(|word| word.len() > MAX_ID_BYTES) {
            return Err(Fault::new(
                Reason::Id,
                format!("an id is over the limit of {MAX_ID_BYTES} bytes"),
            ));
        }
        let demand = |word: &[u8]| {
            real(word).ok_or_else(|| {
                Fault::new(Reason::Field, format!("the demand {} is no number", excerpt(word)))
            })
        };
        let is_closed = |word: &&[u8]| word.eq_ignore_ascii_case(b"closed");
        match (section, words) {
            (b"junctions", [id, rest @ ..]) => {
                self.nodes.add(id, line, EpanetNode::default())?;
                self.nodes.get(id)?.demand = rest.get(1).map_or(Ok(0.0), |word| demand(word))?;
                Ok(())
            }
            (b"reservoirs" | b"tanks", [id, ..]) => {
                self.nodes.add(id, line, EpanetNode { is_source: true, ..EpanetNode::default() })
            }
            (b"pipes" | b"pumps" | b"valves", [id, from, to, rest @ ..]) => {
                // A pipe's status follows its length, diameter and roughness, and perhaps its minor loss.
                let is_pipe = section == b"pipes";
                let closed = rest.iter().skip(3).any(is_closed);
                self.links.add(
                    id,
                    line,
                    EpanetLink { ends: [from.to_vec(), to.to_vec()], is_pipe, closed },
                )
            }
            (b"demands", [word, _]) if word.eq_ignore_ascii_case(b"multiply") => Ok(()),
            (b"demands", [id, base, ..]) => {
                let base = demand(base)?;
                *self.nodes.get(id)?.listed_demand.get_or_insert(0.0) += base;
                Ok(())
            }
            (b"status", [id, status]) => {
                self.links.get(id).map(|link| link.closed = is_closed(status))
            }
            (b"status", _) => Err(Fault::new(
                Reason::Field,
                "a status is one link's id and one value; list each link of a range",
            )),
            _ => Err(Fault::new(Reason::Field, "the line has too few fields for its section")),
        }
    }

    fn finish(self, out: &mut EventOutput) -> Result<()> {
        for (id, line, node) in &self.nodes.list {
            let weight = node.listed_demand.unwrap_or(node.demand);
            let marks = NodeMarks {
                root: node.is_source.then_some(true),
                weight: (weight != 0.0).then_some(weight),
                ..NodeMarks::default()
            };
            let added = out.push_node(id, true, marks);
            out.settle(added, *line, id)?;
        }
        for (id, line, EpanetLink { ends, is_pipe, closed }) in &self.links.list {
            let op = if *is_pipe && *closed { Op::NoEdge } else { Op::Add };
            let added = match ends.iter().find(|end| !self.nodes.places.contains_key(*end)) {
                Some(end) => {
                    Err(Fault::new(Reason::Id, format!("no node {} is declared", excerpt(end))))
                }
                None => out.push(&ParsedEdge {
                    op,
                    key: id.into(),
                    ..ParsedEdge::new(ends.each_ref(), true)
                }),
            };
            out.settle(added, *line, id)?;
        }
        Ok(())
    }
}

pub fn read(reader: &mut TextReader, _: &Options) -> Result<()> {
    reader.out.declare(Mode::Keyed);
    let mut network = EpanetNetwork { nodes: Elements::new(), links: Elements::new() };
    // Demands and statuses wait until every node and link is known.
    let mut current = Vec::new();
    let mut waiting = Vec::new();
    reader.each_line(|text, line, out| {
        let words = tokens(text);
        match (section(text), &current[..]) {
            (_, b"end") => {}
            (Some(name), _) if matches!(&name[..], b"conduits" | b"subcatchments" | b"outfalls") => bail!(
                "{}: this is a SWMM model, which cannot be read as a graph; export its conduits as CSV",
                place(out.name, line)
            ),
            (Some(name), _) => current = name,
            _ if words.is_empty() => {}
            (None, b"demands" | b"status") => {
                let words = words.iter().take(3).map(|word| word[..word.len().min(MAX_ID_BYTES + 1)].to_vec());
                waiting.push((current.clone(), words.collect::<Vec<_>>(), line));
            }
            (None, b"junctions" | b"reservoirs" | b"tanks" | b"pipes" | b"pumps" | b"valves") => {
                out.settle(network.read_row(&current, &words, line), line, text)?;
            }
            _ => {}
        }
        ensure!(
            network.nodes.list.len() + network.links.list.len() + waiting.len() <= MAX_ELEMENTS,
            "{}: the network has more than {MAX_ELEMENTS} nodes, links, demands and statuses, which is the limit",
            out.name
        );
        Ok(())
    })?;
    let out = &mut reader.out;
    ensure!(
        !network.links.list.is_empty(),
        "{}: the EPANET file is cut short or has no pipes, pumps or valves",
        out.name
    );
    for (section, words, line) in waiting {
        let words: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
        out.settle(network.read_row(&section, &words, line), line, &words.join(&b' '))?;
    }
    if current != b"end" {
        out.warn("has no [END], so it may be cut short");
    }
    network.finish(out)
}

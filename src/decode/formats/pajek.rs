//! Pajek: `*Vertices N` with optional labels, then sections of arcs and edges as pairs, lists or a matrix.

use anyhow::{Context, Result, bail, ensure};

use super::labels::DeclaredNodes;
use super::numbered::{Numbered, push_numbers};
use crate::decode::batch::{Fault, RecordError, excerpt};
use crate::decode::bytes::{integer, is_number, lines, starts_with_ignoring_case, words};
use crate::decode::options::Options;
use crate::decode::stream::output::{EventOutput, place};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::{Op, PackedEvent};

pub fn recognise(head: &Head) -> bool {
    let first = lines(head.text)
        .map(<[u8]>::trim_ascii)
        .find(|line| !matches!(line, [] | [b'%' | b'#', ..]));
    first.is_some_and(|line| {
        starts_with_ignoring_case(line, "*vertices") || starts_with_ignoring_case(line, "*network")
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Before the nodes, or a partition or vector of a project file.
    Other,
    Vertices,
    Pairs {
        undirected: bool,
    },
    Lists {
        undirected: bool,
    },
    /// With the number of cells read.
    Matrix(u64),
}

struct Pajek {
    section: Section,
    nodes: Option<Numbered>,
    /// In a two-mode network, the nodes of the first mode, which are a matrix's rows.
    first_mode: u32,
    labels: DeclaredNodes,
    /// Whether the labels are the ids, once the first section of edges has begun.
    labelled: Option<bool>,
    force_undirected: bool,
    any_arc: bool,
    /// A partition or the like has been announced, whose `*Vertices` is not the network's.
    in_attachment: bool,
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    let mut pajek = Pajek {
        section: Section::Other,
        nodes: None,
        first_mode: 0,
        labels: DeclaredNodes::new(options),
        labelled: None,
        force_undirected: options.undirected,
        any_arc: false,
        in_attachment: false,
    };
    reader.each_line(|text, line, out| match text.trim_ascii() {
        [] | [b'%' | b'#', ..] => Ok(()),
        [b'*', heading @ ..] => pajek.begin(heading, line, out),
        text => pajek.row(text, line, out),
    })?;
    let out = &mut reader.out;
    pajek.end_section(out.name)?;
    let nodes = pajek
        .nodes
        .with_context(|| format!("{}: the Pajek file has no *Vertices line", out.name))?;
    let listed = pajek.labels.len();
    ensure!(
        pajek.labelled.is_some() || listed == nodes.0 as usize,
        "{} is cut short: it ends after {listed} of {} vertices, with no *Arcs or *Edges",
        out.name,
        nodes.0
    );
    let undirected = options.undirected || (!pajek.any_arc && out.count() > 0);
    if !pajek.settle_labels(nodes, out)? {
        return nodes.declare(undirected, out);
    }
    for at in 0..listed {
        let key = out.batch.texts.key(&pajek.labels.name(at, true)?);
        out.batch.events.packed.push(PackedEvent { src: key, dst: key, op: Op::Node, undirected });
        out.pass_if_full()?;
    }
    Ok(())
}

impl Pajek {
    fn begin(&mut self, heading: &[u8], line: u64, out: &EventOutput) -> Result<()> {
        self.end_section(out.name)?;
        let mut words = words(heading);
        let place = place(out.name, line);
        self.section = match &words.next().unwrap_or_default().to_ascii_lowercase()[..] {
            b"vertices" if std::mem::take(&mut self.in_attachment) => Section::Other,
            b"vertices" => {
                ensure!(
                    self.nodes.is_none(),
                    "{place}: a second network starts here; save each in a file of its own"
                );
                let count = words
                    .next()
                    .and_then(integer)
                    .with_context(|| format!("{place}: *Vertices needs a count"))?;
                self.nodes = Some(Numbered::new(count, out.name, line)?);
                self.first_mode =
                    words.next().and_then(integer).filter(|&first| first < count).unwrap_or(0)
                        as u32;
                Section::Vertices
            }
            b"arcs" => Section::Pairs { undirected: false },
            b"edges" => Section::Pairs { undirected: true },
            b"arcslist" => Section::Lists { undirected: false },
            b"edgeslist" => Section::Lists { undirected: true },
            b"matrix" => Section::Matrix(0),
            kind @ (b"network" | b"description" | b"partition" | b"vector" | b"permutation"
            | b"cluster" | b"hierarchy") => {
                self.in_attachment = matches!(kind, b"partition" | b"vector" | b"permutation");
                Section::Other
            }
            other => bail!(
                "{place}: the Pajek section {} is not one that can be read; save the network as *Arcs or *Edges",
                excerpt(other)
            ),
        };
        if !matches!(self.section, Section::Other | Section::Vertices) {
            let nodes =
                self.nodes.with_context(|| format!("{place}: edges come before *Vertices"))?;
            self.settle_labels(nodes, out)?;
        }
        Ok(())
    }

    fn settle_labels(&mut self, nodes: Numbered, out: &EventOutput) -> Result<bool> {
        if self.labelled.is_none() {
            let usable = self.labels.len() == nodes.0 as usize && self.labels.are_distinct()?;
            out.note(if usable {
                "the ids are the vertices' labels"
            } else {
                "the ids are the vertices' numbers, as labels are missing or repeated"
            });
            self.labelled = Some(usable);
        }
        Ok(self.labelled == Some(true))
    }

    /// A matrix's rows and columns.
    fn shape(&self) -> [u64; 2] {
        let nodes = self.nodes.map_or(0, |nodes| nodes.0);
        [if self.first_mode > 0 { self.first_mode } else { nodes }, nodes - self.first_mode]
            .map(u64::from)
    }

    fn end_section(&self, name: &str) -> Result<()> {
        let [rows, columns] = self.shape();
        match self.section {
            Section::Matrix(cells) if cells < rows * columns => {
                bail!("{name} is cut short: its matrix has {cells} of {} cells", rows * columns)
            }
            _ => Ok(()),
        }
    }

    fn row(&mut self, text: &[u8], line: u64, out: &mut EventOutput) -> Result<()> {
        let Some(nodes) = self.nodes else { return Ok(()) };
        let mut words = words(text);
        match self.section {
            Section::Other => Ok(()),
            Section::Vertices => {
                let first = words.next();
                let rest = text[first.map_or(0, <[u8]>::len)..].trim_ascii_start();
                let label = match rest {
                    [b'"', quoted @ ..] => quoted
                        .iter()
                        .enumerate()
                        .position(|(at, &byte)| {
                            byte == b'"' && quoted.get(at + 1).is_none_or(u8::is_ascii_whitespace)
                        })
                        .map(|end| &quoted[..end]),
                    _ => words.next(),
                };
                let declared = match nodes.node(first) {
                    Ok(node) => {
                        self.labels.declare(itoa::Buffer::new().format(node).as_bytes(), label)
                    }
                    Err(fault) => Err(fault.into()),
                };
                out.settle(declared, line, text)
            }
            Section::Pairs { undirected } => {
                // A line may begin with the number of its relation, as in `2:`.
                let mut words = words.skip_while(|word| word.ends_with(b":"));
                let added = self
                    .node(nodes, words.next())
                    .and_then(|src| Ok([src, self.node(nodes, words.next())?]));
                let added = self.push(added, undirected, out);
                out.settle(added, line, text)
            }
            Section::Lists { undirected } => {
                let first = words.next();
                for word in words {
                    let added = self
                        .node(nodes, first)
                        .and_then(|src| Ok([src, self.node(nodes, Some(word))?]));
                    let added = self.push(added, undirected, out);
                    out.settle(added, line, text)?;
                }
                Ok(())
            }
            Section::Matrix(mut cells) => {
                let [rows, columns] = self.shape();
                for word in words {
                    ensure!(
                        cells < rows * columns && is_number(word),
                        "{}: {} does not belong in the matrix",
                        place(out.name, line),
                        excerpt(word)
                    );
                    if word
                        .iter()
                        .take_while(|byte| !byte.is_ascii_alphabetic())
                        .any(|byte| (b'1'..=b'9').contains(byte))
                    {
                        let added = self.push(
                            Ok([
                                (cells / columns) as u32 + 1,
                                (cells % columns) as u32 + self.first_mode + 1,
                            ]),
                            false,
                            out,
                        );
                        out.settle(added, line, text)?;
                    }
                    cells += 1;
                }
                self.section = Section::Matrix(cells);
                Ok(())
            }
        }
    }

    /// In lists, a minus sign only marks a dotted line.
    fn node(&self, nodes: Numbered, word: Option<&[u8]>) -> Result<u32, Fault> {
        let in_list = matches!(self.section, Section::Lists { .. });
        nodes.node(word.map(|word| word.strip_prefix(b"-").filter(|_| in_list).unwrap_or(word)))
    }

    /// Adds an edge, or hands back why its ends could not be read.
    fn push(
        &mut self,
        ends: Result<[u32; 2], Fault>,
        undirected: bool,
        out: &mut EventOutput,
    ) -> Result<(), RecordError> {
        let ends = ends?;
        self.any_arc |= !undirected;
        let undirected = undirected || self.force_undirected;
        let place = |node: u32| self.labels.find(itoa::Buffer::new().format(node).as_bytes());
        if self.labelled == Some(true)
            && let (Some(src), Some(dst)) = (place(ends[0])?, place(ends[1])?)
        {
            let src = out.batch.texts.key(&self.labels.name(src, true)?);
            let dst = out.batch.texts.key(&self.labels.name(dst, true)?);
            out.batch.events.packed.push(PackedEvent { src, dst, op: Op::Add, undirected });
        } else {
            push_numbers(ends, Op::Add, undirected, out);
        }
        Ok(())
    }
}

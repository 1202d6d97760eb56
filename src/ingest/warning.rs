//! Signs that the input is being misread.

use std::fmt;
use std::mem::discriminant;

#[cfg(feature = "formats")]
use crate::connectivity::{RepeatedBridges, Sketch};
use crate::graph::Mode;
#[cfg(feature = "formats")]
use crate::graph::Names;

const MAX_WARNINGS: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "formats"), expect(dead_code))]
pub enum Warning {
    /// What a reader says of its input.
    Reader(String),
    /// The removal of the edge with these ends found only the opposite edge.
    OnlyOpposite([String; 2]),
    /// A file has parallel edges, and the graph is a set already.
    ParallelTooLate,
    /// So many links have directed records both ways.
    PairedLinks(u64),
    RepeatedBridges {
        count: usize,
        example: [String; 2],
    },
    #[cfg(feature = "service")]
    MixedDirections,
    #[cfg(feature = "service")]
    UnknownWatch(String),
}

impl Warning {
    /// For a graph in which `paired` links have directed records both ways.
    pub fn of_pairs(paired: u64, mode: Mode) -> Option<Warning> {
        (paired > 0 && mode != Mode::Set).then_some(Warning::PairedLinks(paired))
    }

    /// For a graph that has been read to its end.
    #[cfg(feature = "formats")]
    pub fn of_repeats(repeats: RepeatedBridges, sketch: &Sketch, names: &Names) -> Option<Warning> {
        let bridges = repeats.bridges(sketch);
        let first = bridges.first()?;
        let example = [first.src, first.dst].map(|end| names.spell(end));
        Some(Warning::RepeatedBridges { count: bridges.len(), example })
    }

    /// Whether the two tell the user the same thing.
    fn repeats(&self, earlier: &Warning) -> bool {
        match self {
            Warning::OnlyOpposite(_)
            | Warning::PairedLinks(_)
            | Warning::RepeatedBridges { .. } => discriminant(self) == discriminant(earlier),
            _ => self == earlier,
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Warning::Reader(text) => out.write_str(text),
            Warning::OnlyOpposite([src, dst]) => write!(
                out,
                "the removal of the edge from {src:?} to {dst:?} found only the opposite edge, so the link is \
                 still up; if direction means nothing in this graph, give --undirected"
            ),
            Warning::ParallelTooLate => out.write_str(
                "a file has parallel edges, but the graph was begun as a set, so each of its links counts \
                 as one cable; give --parallel from the start, or that file first",
            ),
            Warning::PairedLinks(count) => write!(
                out,
                "{count} links are listed in both directions, and each such pair counts as one cable; \
                 if every record is a cable of its own, give --undirected"
            ),
            Warning::RepeatedBridges { count, example: [a, b] } => write!(
                out,
                "{count} of the bridges are listed more than once, such as {a:?} to {b:?}; if each record is a \
                 cable of its own, give --parallel"
            ),
            #[cfg(feature = "service")]
            Warning::MixedDirections => out.write_str(
                "the graph now has both directed and undirected events, and a directed removal leaves the \
                 other direction's link up; if that is not meant, a source lacks --undirected",
            ),
            #[cfg(feature = "service")]
            Warning::UnknownWatch(id) => {
                write!(out, "--watch names {id:?}, and the graph has no such node so far")
            }
        }
    }
}

/// The warnings so far, each once.
#[derive(Clone, Default)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    /// Keeps those of `warnings` that are new, and returns them.
    pub fn note(&mut self, warnings: impl IntoIterator<Item = Warning>) -> &[Warning] {
        let known = self.0.len();
        for warning in warnings {
            if self.0.len() < MAX_WARNINGS && !self.0.iter().any(|earlier| warning.repeats(earlier))
            {
                self.0.push(warning);
            }
        }
        &self.0[known..]
    }

    /// As [`note`](Self::note), and logs the new ones.
    #[cfg(feature = "service")]
    pub fn log(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in self.note(warnings) {
            tracing::warn!("{warning}");
        }
    }

    pub fn all(&self) -> &[Warning] {
        &self.0
    }
}

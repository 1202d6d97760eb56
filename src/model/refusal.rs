//! Why a graph turns down a whole batch, or a change of its settings.

use std::fmt;

use crate::graph::Mode;

/// The input or the settings are at fault, and nothing has been changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub enum Refusal {
    CopiesCannotExpire,
    EdgeWithoutKey,
    /// The flags ask for another mode than the stored graph has.
    ModeChange {
        stored: Mode,
        asked: Mode,
    },
    /// A file that is to replace the graph has another mode.
    FileOfOtherMode {
        file: Mode,
        graph: Mode,
    },
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flags = |mode| match mode {
            Mode::Set => "neither --parallel nor --key",
            Mode::Parallel => "--parallel",
            Mode::Keyed => "--key",
        };
        match *self {
            Refusal::CopiesCannotExpire => out.write_str(
                "parallel copies without a key cannot expire, since a repeat could be a new cable or an \
                 old one seen again: name each cable with --key",
            ),
            Refusal::EdgeWithoutKey => {
                out.write_str("an edge has no key, and the graph names its edges by keys: give --key")
            }
            Refusal::ModeChange { stored, asked } => write!(
                out,
                "the stored graph was read with {stored}, and its mode cannot change to {asked}. Nothing \
                 has been changed: start with {stored} again, or read the sources into a new --data-dir",
                stored = flags(stored),
                asked = flags(asked),
            ),
            Refusal::FileOfOtherMode { file, graph } => write!(
                out,
                "the file's edges are {}, and the graph's are {}",
                file.describe(),
                graph.describe()
            ),
        }
    }
}

impl std::error::Error for Refusal {}

//! [`InputFormat`]: the formats of files and topics.

use std::fmt;
use std::str::FromStr;

use super::formats::all_formats;

/// What may follow the extension of a format in the name of a compressed file.
pub const COMPRESSED_EXTENSIONS: [&str; 4] = ["gz", "bz2", "xz", "zst"];

/// The format of a topic or a file. Its name is that of the variant in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputFormat {
    /// Delimited text with any delimiter, SNAP and KONECT lists and Neo4j import files among it.
    Text,
    /// Delimited text in which spaces never part fields.
    Csv,
    Tsv,
    /// JSON events or a JSON graph, with or without Schema Registry framing.
    Json,
    /// JSON with one value on each line.
    Jsonl,
    /// Avro in Schema Registry framing. Only messages have it.
    Avro,
    // Only files have the rest.
    Parquet,
    Xlsx,
    Ods,
    Epanet,
    Matpower,
    Graphml,
    Gexf,
    Mtx,
    Pajek,
    Gml,
    Dimacs,
    Metis,
}

impl InputFormat {
    pub(super) fn is_delimited(self) -> bool {
        matches!(self, Self::Text | Self::Csv | Self::Tsv)
    }

    pub(super) fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Jsonl)
    }

    /// Whether its edges are just two ids, which its reader pushes to the batch as they stand.
    pub(super) fn has_only_ends(self) -> bool {
        matches!(self, Self::Mtx | Self::Pajek | Self::Dimacs | Self::Metis)
    }
}

impl fmt::Display for InputFormat {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for InputFormat {
    type Err = String;

    fn from_str(name: &str) -> Result<InputFormat, String> {
        all_formats()
            .find(|format| format.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| format!("`{name}` is not an input format"))
    }
}

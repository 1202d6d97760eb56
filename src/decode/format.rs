//! [`Format`]: the name of an input's format.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The format of a topic or a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Format {
    /// Delimited text with any delimiter, SNAP and KONECT lists and Neo4j import files among it.
    Text,
    /// Delimited text in which spaces never part fields.
    Csv,
    Tsv,
    /// JSON events or a JSON graph, with or without Schema Registry framing.
    Json,
    /// JSON with one value on each line.
    Jsonl,
    /// Avro in Schema Registry framing.
    Avro,
    /// A format of files alone: its name in the table of formats, padded with spaces.
    File([u8; 16]),
}

impl From<Format> for String {
    fn from(format: Format) -> String {
        match format {
            Format::File(name) => String::from_utf8_lossy(name.trim_ascii()).into_owned(),
            other => format!("{other:?}").to_lowercase(),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&String::from(*self))
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Format, String> {
        use Format::*;
        let name = name.to_ascii_lowercase();
        [Text, Csv, Tsv, Json, Jsonl, Avro]
            .into_iter()
            .find(|format| format.to_string() == name)
            .or_else(|| format!("{name:16}").as_bytes().try_into().ok().map(File))
            .ok_or_else(|| format!("`{name}` is not an input format"))
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(name: String) -> Result<Format, String> {
        name.parse()
    }
}

//! The table of file formats. Each [`FileFormat`] says how it is recognised and how it is read.

mod attributes;
pub mod delimited;
mod dimacs;
mod epanet;
mod gml;
pub mod guard;
pub mod json_document;
pub mod json_graph;
mod json_items;
mod json_walk;
mod labels;
mod matpower;
mod matrix_market;
mod metis;
mod numbered;
mod pajek;
mod parquet;
mod pending;
mod spool;
pub mod unsupported;
pub mod workbook;
mod xml;

use std::fs::File;

use anyhow::{Result, bail};

use self::Method::{Binary, Text};
#[cfg(feature = "service")]
use super::bytes::{first_line, lines};
use super::format::InputFormat;
use super::options::Options;
use super::stream::output::EventOutput;
use super::stream::reader::{Head, TextReader};

/// A format, and the way to recognise and read it.
pub struct FileFormat(pub InputFormat, pub Method);

pub enum Method {
    /// Recognised by the start of the decoded text, and read as a stream.
    Text(fn(&Head) -> bool, ReadText),
    /// Recognised by the first bytes, and read from a file that can seek.
    Binary(fn(&[u8]) -> bool, ReadBinary),
}

type ReadText = fn(&mut TextReader, &Options) -> Result<()>;
pub type ReadBinary = fn(File, &Options, EventOutput) -> Result<()>;

/// The first format that recognises a file reads it.
const FORMATS: &[FileFormat] = &[
    FileFormat(InputFormat::Parquet, Binary(parquet::recognise, parquet::read)),
    FileFormat(InputFormat::Xlsx, Binary(workbook::recognise, workbook::read)),
    FileFormat(InputFormat::Ods, Binary(|_| false, workbook::read)),
    FileFormat(InputFormat::Epanet, Text(epanet::recognise, epanet::read)),
    FileFormat(InputFormat::Matpower, Text(matpower::recognise, matpower::read)),
    FileFormat(InputFormat::Json, Text(json_graph::recognise, json_graph::read)),
    FileFormat(InputFormat::Jsonl, Text(json_graph::recognise_lines, json_graph::read_lines)),
    FileFormat(InputFormat::Graphml, Text(xml::recognise_graphml, xml::read)),
    FileFormat(InputFormat::Gexf, Text(xml::recognise_gexf, xml::read)),
    FileFormat(InputFormat::Mtx, Text(matrix_market::recognise, matrix_market::read)),
    FileFormat(InputFormat::Pajek, Text(pajek::recognise, pajek::read)),
    FileFormat(InputFormat::Gml, Text(gml::recognise, gml::read)),
    FileFormat(InputFormat::Dimacs, Text(dimacs::recognise, dimacs::read)),
    FileFormat(InputFormat::Metis, Text(metis::recognise, metis::read)),
    FileFormat(
        InputFormat::Text,
        Text(|head| unsupported::by_text(head).is_none(), delimited::read),
    ),
    FileFormat(InputFormat::Csv, Text(|_| false, delimited::read)),
    FileFormat(InputFormat::Tsv, Text(|_| false, delimited::read)),
];

pub(super) fn all_formats() -> impl Iterator<Item = InputFormat> {
    FORMATS.iter().map(|format| format.0).chain([InputFormat::Avro])
}

/// The values of `--input-format`.
#[cfg(feature = "service")]
pub fn format_names() -> impl Iterator<Item = String> {
    all_formats().map(|format| format.to_string())
}

/// Fails if a flag is given that a text format cannot obey.
pub fn check_flags(format: InputFormat, options: &Options) -> Result<()> {
    let has_own_keys = matches!(format, InputFormat::Epanet | InputFormat::Matpower);
    let is_table = format.is_delimited() || format.is_json();
    match options.field_flag() {
        Some(flag) if format.has_only_ends() || (has_own_keys && flag != "--key") => {
            bail!("{flag} names a field, but the format {format} has none; leave the flag out")
        }
        _ if options.bipartite && !is_table => {
            bail!("--bipartite is for tables and JSON events, not for the format {format}")
        }
        _ => Ok(()),
    }
}

/// The format and the reader of a binary file that starts with these bytes.
pub fn find_binary(start: &[u8], options: &Options) -> Option<(InputFormat, ReadBinary)> {
    FORMATS.iter().find_map(|FileFormat(format, method)| match method {
        Binary(recognise, read) if options.format == Some(*format) || recognise(start) => {
            Some((*format, *read))
        }
        _ => None,
    })
}

/// The format and the reader of a text. A text in no format is an error that names what it is.
pub fn find_text(head: &Head) -> Result<(InputFormat, ReadText)> {
    let given = match head.options.format {
        Some(InputFormat::Json) if !json_graph::is_document(head) => Some(InputFormat::Jsonl),
        given => given,
    };
    let found = FORMATS.iter().find_map(|FileFormat(format, method)| {
        let Text(recognise, read) = method else { return None };
        let chosen = given.map_or_else(|| recognise(head), |given| given == *format);
        chosen.then_some((*format, *read))
    });
    match (found, given) {
        (Some(found), _) => Ok(found),
        // A binary format that is given never gets here, so this is Avro.
        (None, Some(_)) => bail!(
            "{}: Avro is read only from Kafka messages; convert the file to JSON Lines",
            head.name
        ),
        (None, None) => bail!("{}: {}", head.name, unsupported::by_text(head).unwrap_or_default()),
    }
}

/// What a message is, if it is a whole document. Its markup would read as edges, whose nodes then stay.
#[cfg(feature = "service")]
pub fn document(text: &[u8]) -> Option<String> {
    let has_lines = first_line(text, true).is_some_and(|(_, len)| len < text.len());
    let head = Head { name: "", text, complete: false, options: &Options::default() };
    if xml::root_element(text).is_some_and(|root| root == "html") {
        return Some("an HTML page".into());
    } else if text.starts_with(b"--") && lines(text).nth(1)?.starts_with(b"Content-") {
        return Some("a form upload".into());
    }
    // METIS has no markup, and JSON among lines of text is rejected line by line.
    let has_markup = |format: InputFormat| {
        !(format.is_delimited() || format.is_json() || format == InputFormat::Metis)
    };
    let found = FORMATS.iter().find(|FileFormat(format, method)| {
        has_markup(*format) && matches!(method, Text(recognise, _) if recognise(&head))
    })?;
    (has_lines || text.starts_with(b"<")).then(|| format!("a file in the format {}", found.0))
}

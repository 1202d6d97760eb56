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
mod workbook;
mod xml;

use std::fs::File;

use anyhow::{Result, bail};

use self::Method::{Binary, Text};
use super::bytes::{first_line, lines};
use super::options::Options;
use super::stream::output::Output;
use super::stream::reader::{Head, Reader};

/// A name for `--input-format`, and the way to recognise and read the format.
pub struct FileFormat(pub &'static str, pub Method);

pub enum Method {
    /// Recognised by the start of the decoded text, and read as a stream.
    Text(fn(&Head) -> bool, ReadText),
    /// Recognised by the first bytes, and read from a file that can seek.
    Binary(fn(&[u8]) -> bool, ReadBinary),
}

type ReadText = fn(&mut Reader, &Options) -> Result<()>;
type ReadBinary = fn(File, &Options, Output) -> Result<()>;

/// The first format that recognises a file reads it.
const FORMATS: &[FileFormat] = &[
    FileFormat("parquet", Binary(parquet::recognise, parquet::read)),
    FileFormat("xlsx", Binary(workbook::recognise, workbook::read)),
    FileFormat("ods", Binary(|_| false, workbook::read)),
    FileFormat("epanet", Text(epanet::recognise, epanet::read)),
    FileFormat("matpower", Text(matpower::recognise, matpower::read)),
    FileFormat("json", Text(json_graph::recognise, json_graph::read)),
    FileFormat("jsonl", Text(json_graph::recognise_lines, json_graph::read_lines)),
    FileFormat("graphml", Text(xml::recognise_graphml, xml::read)),
    FileFormat("gexf", Text(xml::recognise_gexf, xml::read)),
    FileFormat("mtx", Text(matrix_market::recognise, matrix_market::read)),
    FileFormat("pajek", Text(pajek::recognise, pajek::read)),
    FileFormat("gml", Text(gml::recognise, gml::read)),
    FileFormat("dimacs", Text(dimacs::recognise, dimacs::read)),
    FileFormat("metis", Text(metis::recognise, metis::read)),
    FileFormat("text", Text(|head| unsupported::by_text(head).is_none(), delimited::read)),
    FileFormat("csv", Text(|_| false, delimited::read)),
    FileFormat("tsv", Text(|_| false, delimited::read)),
];

/// The values of `--input-format`.
pub fn format_names() -> impl Iterator<Item = &'static str> {
    FORMATS.iter().map(|format| format.0).chain(["avro"])
}

/// Whether a format's edges are just two ids, which its reader pushes to the batch as they stand.
pub fn has_only_ends(format: &str) -> bool {
    ["mtx", "pajek", "dimacs", "metis"].contains(&format)
}

/// Fails if a flag is given that a text format cannot obey.
pub fn check_flags(format: &str, options: &Options) -> Result<()> {
    let has_own_keys = ["epanet", "matpower"].contains(&format);
    let is_table = delimited::NAMES.contains(&format) || format.starts_with("json");
    match options.field_flag() {
        Some(flag) if has_only_ends(format) || (has_own_keys && flag != "--key") => {
            bail!("{flag} names a field, but the format {format} has none; leave the flag out")
        }
        _ if options.bipartite && !is_table => {
            bail!("--bipartite is for tables and JSON events, not for the format {format}")
        }
        _ => Ok(()),
    }
}

/// The reader of a binary file that starts with these bytes.
pub fn find_binary(start: &[u8], options: &Options) -> Option<ReadBinary> {
    let given = options.format.map(String::from);
    FORMATS.iter().find_map(|FileFormat(name, method)| match method {
        Binary(recognise, read) if given.as_deref() == Some(name) || recognise(start) => {
            Some(*read)
        }
        _ => None,
    })
}

/// The name and the reader of a text's format. A text in no format is an error that names what it is.
pub fn find_text(head: &Head) -> Result<(&'static str, ReadText)> {
    let mut given = head.options.format.map(String::from);
    if given.as_deref() == Some("json") && !json_graph::is_document(head) {
        given = Some("jsonl".into());
    }
    let found = FORMATS.iter().find_map(|FileFormat(name, method)| {
        let Text(recognise, read) = method else { return None };
        let chosen = given.as_ref().map_or_else(|| recognise(head), |given| given == name);
        chosen.then_some((*name, *read))
    });
    match (found, given) {
        (Some(found), _) => Ok(found),
        (None, Some(given)) if given == "avro" => {
            bail!(
                "{}: Avro is read only from Kafka messages; convert the file to JSON Lines",
                head.name
            )
        }
        (None, Some(given)) => bail!("`{given}` is not an input format"),
        (None, None) => bail!("{}: {}", head.name, unsupported::by_text(head).unwrap_or_default()),
    }
}

/// What a message is, if it is a whole document. Its markup would read as edges, whose nodes then stay.
pub fn document(text: &[u8]) -> Option<String> {
    let has_lines = first_line(text, true).is_some_and(|(_, len)| len < text.len());
    let head = Head { name: "", text, complete: false, options: &Options::default() };
    if xml::root_element(text).is_some_and(|root| root == "html") {
        return Some("an HTML page".into());
    } else if text.starts_with(b"--") && lines(text).nth(1)?.starts_with(b"Content-") {
        return Some("a form upload".into());
    }
    // METIS has no markup, and JSON among lines of text is rejected line by line.
    let has_markup = |name| !["text", "metis", "json", "jsonl"].contains(&name);
    let found = FORMATS.iter().find(|FileFormat(name, method)| {
        has_markup(name) && matches!(method, Text(recognise, _) if recognise(&head))
    })?;
    (has_lines || text.starts_with(b"<")).then(|| format!("a file in the format {}", found.0))
}

//! Tells a text's format from its head.

use anyhow::{Result, bail};

use super::foreign;
use crate::decode::bytes::{first_line, lines, words};
use crate::decode::formats::{dimacs, gml, json_graph, matrix_market, metis, pajek, xml};
use crate::decode::json::{is_comment, looks_like_json};
use crate::decode::{Format, Options};

/// The format of the text that starts with `head`. `Json` means a document, and `Jsonl` a value on each line.
pub fn format(head: &[u8], complete: bool, name: &str, options: &Options) -> Result<Format> {
    let bare = past_comments(head);
    let json =
        |head| if json_graph::is_document(head, options) { Format::Json } else { Format::Jsonl };
    match options.format {
        Some(Format::Json) => return Ok(json(bare)),
        Some(Format::Avro) => {
            bail!("{name}: Avro is read only from Kafka messages; convert the file to JSON Lines")
        }
        Some(format) => return Ok(format),
        None => {}
    }
    let extension = extension(name);
    let is_json_line =
        |line: &&[u8]| line.starts_with(b"{\"") && line.trim_ascii_end().ends_with(b"}");
    let rows = || lines(head).filter(|line| !matches!(line.trim_ascii(), [] | [b'#', ..])).take(64);
    if looks_like_json(bare) {
        return Ok(json(bare));
    } else if rows().filter(is_json_line).count() * 2 >= rows().count().max(1) {
        // The first line is a stray message or the end of a line that was cut.
        return Ok(Format::Jsonl);
    }
    if let Some(root) = xml::root_element(head) {
        match (root.as_str(), foreign::by_element(&root, head)) {
            ("graphml", _) => return Ok(Format::Graphml),
            ("gexf", _) => return Ok(Format::Gexf),
            (_, Some(refusal)) => bail!("{name}: {refusal}"),
            _ => {}
        }
    }
    let as_table = options.src.is_some()
        || options.dst.is_some()
        || options.delimiter.is_some()
        || options.header.is_some();
    // Some collections drop the banner, but keep the line of sizes.
    let has_sizes = || {
        let mut rows = lines(head).filter(|line| !matches!(line.trim_ascii(), [] | [b'%', ..]));
        rows.next().is_some_and(|sizes| matches!(words(sizes).take(4).collect::<Vec<_>>()[..], [rows, columns, _] if rows == columns && !matches!(rows, b"0" | b"1")))
    };
    Ok(if matrix_market::has_banner(head) || (extension == "mtx" && has_sizes()) {
        Format::Mtx
    } else if pajek::is_pajek(head) {
        Format::Pajek
    } else if gml::is_gml(head) {
        Format::Gml
    } else if dimacs::is_dimacs(head) {
        Format::Dimacs
    } else if !as_table
        && metis::is_metis(
            head,
            complete,
            matches!(extension.as_str(), "graph" | "metis" | "chaco"),
        )
    {
        Format::Metis
    } else if let Some(refusal) = foreign::by_text(head, &extension, as_table) {
        bail!("{name}: {refusal}")
    } else {
        Format::Text
    })
}

/// What a message is, if it is a whole document. Its markup would read as edges, whose nodes then stay.
pub fn document(head: &[u8]) -> Option<&'static str> {
    let has_lines = first_line(head, true).is_some_and(|(_, len)| len < head.len());
    match head.trim_ascii_start() {
        [b'<', ..] => match xml::root_element(head)?.as_str() {
            "graphml" => Some("a GraphML file"),
            "gexf" => Some("a GEXF file"),
            "html" => Some("an HTML page"),
            _ => None,
        },
        _ if !has_lines => None,
        [b'-', b'-', ..] if lines(head).nth(1)?.starts_with(b"Content-") => Some("a form upload"),
        _ if matrix_market::has_banner(head) => Some("a Matrix Market file"),
        _ if pajek::is_pajek(head) => Some("a Pajek file"),
        _ if gml::is_gml(head) => Some("a GML file"),
        _ if dimacs::is_dimacs(head) => Some("a DIMACS file"),
        _ => None,
    }
}

fn past_comments(mut head: &[u8]) -> &[u8] {
    while is_comment(head.trim_ascii_start()) {
        head = head.trim_ascii_start();
        head = &head[first_line(head, true).map_or(head.len(), |(_, next)| next)..];
    }
    head
}

/// A name's extension before any of compression, in lower case.
fn extension(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    let mut extensions = name
        .rsplit('/')
        .next()
        .unwrap_or_default()
        .split('.')
        .skip(1)
        .collect::<Vec<_>>()
        .into_iter()
        .rev();
    extensions
        .find(|extension| !["gz", "bz2", "xz", "zst"].contains(extension))
        .unwrap_or_default()
        .to_owned()
}

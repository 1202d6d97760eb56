//! Writing rows as CSV, JSON Lines or Parquet, so that an id stays text in each.

use std::io::Write;

use anyhow::{Result, bail};

use super::cell::{Cell, Column};
use super::kinds::{Format, Style};
use super::parquet::ParquetRows;
use crate::decode::write_string;

/// A table that is being written.
pub struct Rows<'a> {
    columns: &'static [Column],
    encoding: Encoding<'a>,
    line: Vec<u8>,
}

enum Encoding<'a> {
    Csv { out: &'a mut (dyn Write + Send), raw: bool },
    Jsonl { out: &'a mut (dyn Write + Send), undirected: bool },
    Parquet(Box<ParquetRows<'a>>),
}

impl<'a> Rows<'a> {
    /// `undirected` marks the rows as edges in both directions, in the formats that can say so.
    /// `out` should be buffered.
    pub fn new(
        columns: &'static [Column],
        style: Style,
        undirected: bool,
        out: &'a mut (dyn Write + Send),
    ) -> Result<Rows<'a>> {
        let encoding = match style.format {
            Format::Csv => {
                writeln!(
                    out,
                    "{}",
                    columns.iter().map(|column| column.0).collect::<Vec<_>>().join(",")
                )?;
                Encoding::Csv { out, raw: style.raw }
            }
            Format::Jsonl => Encoding::Jsonl { out, undirected },
            Format::Parquet => {
                Encoding::Parquet(Box::new(ParquetRows::new(columns, undirected, out)?))
            }
            Format::Graphml | Format::Dot => bail!("{} holds a graph, not a table", style.format),
        };
        Ok(Rows { columns, encoding, line: Vec::new() })
    }

    pub fn push(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        let line = &mut self.line;
        line.clear();
        let out = match &mut self.encoding {
            Encoding::Parquet(rows) => return rows.push(cells),
            Encoding::Csv { out, raw } => {
                for cell in cells {
                    match cell {
                        Cell::Id(name) => name.with_bytes(|id| csv_field(line, id, *raw)),
                        other => plain(line, other)?,
                    }
                    line.push(b',');
                }
                line.pop();
                out
            }
            Encoding::Jsonl { out, undirected } => {
                for (at, (cell, (name, _))) in cells.iter().zip(self.columns).enumerate() {
                    line.extend(
                        [if at == 0 { "{\"" } else { ",\"" }, name, "\":"]
                            .map(str::as_bytes)
                            .into_iter()
                            .flatten(),
                    );
                    match cell {
                        Cell::Id(name) => name.with_bytes(|id| write_string(line, id)),
                        Cell::Empty => line.extend(b"null"),
                        other => plain(line, other)?,
                    }
                }
                line.extend(if *undirected { ",\"undirected\":true}" } else { "}" }.bytes());
                out
            }
        };
        line.push(b'\n');
        Ok(out.write_all(line)?)
    }

    pub fn finish(self) -> Result<()> {
        match self.encoding {
            Encoding::Parquet(rows) => rows.finish(),
            Encoding::Csv { .. } | Encoding::Jsonl { .. } => Ok(()),
        }
    }
}

/// A value that CSV and JSON spell alike.
fn plain(line: &mut Vec<u8>, cell: &Cell<'_>) -> std::io::Result<()> {
    match cell {
        Cell::Flag(flag) => write!(line, "{flag}"),
        Cell::Count(count) => line.write_all(itoa::Buffer::new().format(*count).as_bytes()),
        Cell::Real(real) => write!(line, "{real:?}"),
        Cell::Empty | Cell::Id(_) => Ok(()),
    }
}

/// Appends `id` as a CSV field. Unless `raw`, one that a spreadsheet would run gets a leading `'`.
pub fn csv_field(line: &mut Vec<u8>, id: &[u8], raw: bool) {
    let guard = !raw && is_formula(id);
    // Quotes also keep spaces at the ends, and keep a reader from seeing a comment or a sign.
    let edge =
        |byte: Option<&u8>| byte.is_some_and(|byte| byte.is_ascii_whitespace() || !byte.is_ascii());
    let text = || String::from_utf8_lossy(id);
    let padded = (edge(id.first()) || edge(id.last()))
        && text().trim().trim_start_matches('\u{feff}').len() != id.len();
    let marked = !guard
        && (matches!(
            id,
            [b'#' | b'%', ..] | [b'+' | b'-'] | [b'+' | b'-', b' ', ..] | [b'/', b'/', ..]
        ));
    // A row of these two would be taken for the header again.
    let marked = marked || id.eq_ignore_ascii_case(b"src");
    let quoted = padded
        || marked
        || id.iter().any(|byte| matches!(byte, b',' | b'"' | b';' | b'|' | ..=0x1f));
    line.extend(quoted.then_some(b'"').into_iter().chain(guard.then_some(b'\'')));
    for &byte in id {
        line.extend((byte == b'"').then_some(byte).into_iter().chain([byte]));
    }
    line.extend(quoted.then_some(b'"'));
}

fn is_formula(id: &[u8]) -> bool {
    match id {
        [b'\t' | b'\r' | b'\n', ..] => true,
        _ => match id.trim_ascii_start() {
            [b'=' | b'@', ..] => true,
            [b'+' | b'-', rest @ ..] => {
                let digits =
                    rest.iter().all(|byte| byte.is_ascii_digit() || b".eE+-".contains(byte));
                !(digits && String::from_utf8_lossy(id).parse::<f64>().is_ok())
            }
            _ => false,
        },
    }
}

//! Files of `N` columns that come with a graph, such as weights, pairs of nodes or a set of them.
//!
//! Their rows keep their line numbers, and a faulty one is an error, not a rejected event.

use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context as _, Error, Result, anyhow};

use super::{as_utf8, open_file};
use crate::analysis::Context;
use crate::extmem::Workspace;

const MAX_ROW_BYTES: usize = 1 << 20;
/// A row, its two strings and their places in an id table, apart from their text.
const ROW_OVERHEAD: usize = 256;

pub struct Row<const N: usize = 2> {
    pub line: u64,
    pub fields: [String; N],
    /// No header and no other row came before it.
    pub is_first: bool,
}

pub struct SideFile<const N: usize = 2> {
    name: String,
    reader: Box<dyn BufRead>,
    /// The names that a header may give each column.
    names: [&'static [&'static str]; N],
    /// The delimiter and the columns, from the first row on.
    layout: Option<(char, [usize; N])>,
    lines: u64,
    /// The columns after so many may be missing or empty.
    required: usize,
}

impl<const N: usize> SideFile<N> {
    pub fn open(path: &Path, names: [&'static [&'static str]; N]) -> Result<Self> {
        let input = open_file(path)?;
        let name = input.name;
        let text = as_utf8(BufReader::new(input.reader), &name)
            .with_context(|| format!("cannot read {name}"))?;
        let reader = Box::new(BufReader::new(text));
        Ok(SideFile { name, reader, names, layout: None, lines: 0, required: N })
    }

    pub fn requiring(self, columns: usize) -> Self {
        SideFile { required: columns, ..self }
    }

    pub fn place(&self, line: u64) -> String {
        format!("{}, line {line}", self.name)
    }

    /// The next rows, as many as suit the free memory. There are none at the end.
    pub fn rows(&mut self, context: &Context) -> Result<Vec<Row<N>>> {
        let room = (context.workspace.available() / 2).clamp(1 << 20, 1 << 30);
        let mut rows = Vec::new();
        let mut bytes = 0;
        let mut text = String::new();
        while bytes < room || rows.is_empty() {
            let line = self.lines + 1;
            text.clear();
            if !self.read_line(&mut text)? {
                break;
            }
            // Excel's note of the delimiter.
            let is_note = line == 1 && text.starts_with("sep=") && text.trim_end().len() <= 5;
            if !is_note && !text.trim().is_empty() && !text.trim_start().starts_with(['#', '%']) {
                rows.extend(self.row(line, &mut text)?);
                bytes += ROW_OVERHEAD + 2 * text.len();
            }
        }
        Ok(rows)
    }

    /// All rows, each with its place.
    pub fn all_rows(mut self) -> Result<Vec<(String, Row<N>)>> {
        let context = Context::new(Workspace::new(0, Path::new("")), 1, 0);
        let mut all = Vec::new();
        loop {
            let rows = self.rows(&context)?;
            if rows.is_empty() {
                return Ok(all);
            }
            all.extend(rows.into_iter().map(|row| (self.place(row.line), row)));
        }
    }

    /// An error about a line of this file.
    pub fn fault(&self, line: u64, cause: impl std::fmt::Display) -> Error {
        anyhow!("{}: {cause}", self.place(line))
    }

    /// The error for an id that the graph lacks.
    pub fn unknown(&self, line: u64, id: &str) -> Error {
        self.fault(line, format_args!("the graph has no node {id:?}"))
    }

    /// Adds the next line to `text`, with its end: LF, CR LF or CR.
    fn read_line(&mut self, text: &mut String) -> Result<bool> {
        self.lines += 1;
        let mut line = Vec::new();
        while line.last() != Some(&b'\n') {
            let buffer = match self.reader.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) => return Err(self.fault(self.lines, error)),
            };
            if buffer.is_empty() || (line.last() == Some(&b'\r') && buffer[0] != b'\n') {
                break;
            }
            let len = memchr::memchr2(b'\n', b'\r', buffer).map_or(buffer.len(), |end| end + 1);
            line.extend_from_slice(&buffer[..len]);
            self.reader.consume(len);
            if text.len() + line.len() >= MAX_ROW_BYTES {
                return Err(self.fault(self.lines, "the row is longer than the limit of 1 MiB"));
            }
        }
        let mixed = |_| self.fault(self.lines, "this is not UTF-8; save the file as UTF-8");
        text.push_str(std::str::from_utf8(&line).map_err(mixed)?);
        Ok(!line.is_empty())
    }

    /// The row that starts with `text`, unless it is the header.
    fn row(&mut self, line: u64, text: &mut String) -> Result<Option<Row<N>>> {
        let is_first = self.layout.is_none();
        let (delimiter, columns) =
            *self.layout.get_or_insert_with(|| (delimiter(text, N), std::array::from_fn(|at| at)));
        let mut fields = loop {
            match split(text, delimiter) {
                Some(fields) => break fields,
                None if self.read_line(text)? => {}
                None => return Err(self.fault(line, "a quote is not closed")),
            }
        };
        let column = |names: &[&str]| {
            fields
                .iter()
                .position(|field| names.iter().any(|name| field.eq_ignore_ascii_case(name)))
        };
        if is_first
            && let named = self.names.map(column)
            && !named[..self.required].contains(&None)
        {
            self.layout = Some((delimiter, named.map(|at| at.unwrap_or(usize::MAX))));
            return Ok(None);
        }
        if fields.iter().all(String::is_empty) {
            return Ok(None);
        }
        let fields = columns.map(|at| fields.get_mut(at).map(std::mem::take).unwrap_or_default());
        match fields[..self.required].iter().position(String::is_empty) {
            Some(at) => Err(self.fault(line, format_args!("`{}` is missing", self.names[at][0]))),
            None => Ok(Some(Row { line, fields, is_first })),
        }
    }
}

/// The first of the usual delimiters that stands outside quotes. A space means any blanks,
/// but in a file of one column it belongs to the id.
fn delimiter(row: &str, columns: usize) -> char {
    let unquoted = |&mark: &char| row.trim().split('"').step_by(2).any(|part| part.contains(mark));
    ['\t', ';', ','].into_iter().find(unquoted).unwrap_or(if columns > 1 { ' ' } else { '\t' })
}

/// A row's fields, or `None` if it ends inside quotes.
fn split(row: &str, delimiter: char) -> Option<Vec<String>> {
    let parts = |mark: char| mark == delimiter || (delimiter == ' ' && mark == '\t');
    let padding = |mark: char| mark == ' ' || (mark == '\t' && delimiter != '\t');
    let mut fields = Vec::new();
    let mut rest = row.trim_end_matches(['\r', '\n']);
    loop {
        let mut field = String::new();
        rest = rest.trim_start_matches(padding);
        let mut is_quoted = false;
        while let Some(quoted) = rest.strip_prefix('"') {
            let (part, after) = quoted.split_once('"')?;
            field.extend(is_quoted.then_some('"'));
            field.push_str(part);
            rest = after;
            is_quoted = true;
        }
        let (plain, after) = rest.split_once(parts).map_or((rest, None), |(a, b)| (a, Some(b)));
        field.push_str(plain.trim_end_matches(padding));
        fields.push(field);
        let Some(after) = after else { return Some(fields) };
        rest = after;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<Vec<String>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        let rows = SideFile::open(file.path(), [&["from"], &["to"]])?.all_rows()?;
        Ok(rows.iter().map(|(_, row)| format!("{} {}", row.line, row.fields.join("|"))).collect())
    }

    #[test]
    fn files_read_as_people_save_them() {
        let utf16: Vec<u8> = "\u{feff}a\té\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for (bytes, rows) in [
            (&b"a  b\n\n# note\nc\td extra"[..], &["1 a|b", "4 c|d"][..]),
            (b"\xef\xbb\xbfnote;TO;From\r\nx; New York ;b\r\n;;\r\n", &["2 b|New York"]),
            (
                b"\"a;\"\"1\"\"\",\"two\nlines\"\n5\" disk,c\n",
                &["1 a;\"1\"|two\nlines", "3 5\" disk|c"],
            ),
            (&utf16, &["1 a|é"]),
            (format!("a,b\n{}c,d", ",\n".repeat(9998)).as_bytes(), &["1 a|b", "10000 c|d"]),
            (b"from,to\ra,b\r\rc,d\r", &["2 a|b", "4 c|d"]),
            (b"sep=;\r\nK\xF6ln;b\r\n", &["2 Köln|b"]),
        ] {
            assert_eq!(read(bytes).unwrap(), rows);
        }
    }

    #[test]
    fn a_faulty_row_is_named_by_its_line() {
        for (bytes, cause) in [
            (&b"a,b\nc\n"[..], "line 2: `to` is missing"),
            (b"a,b\n\"c,d\ne,f\n", "line 2: a quote is not closed"),
            (b"\xC3\xA9,b\n\xff,d\n", "line 2: this is not UTF-8; save the file as UTF-8"),
            (&vec![b'x'; 2 << 20], "line 1: the row is longer than the limit of 1 MiB"),
        ] {
            let error = read(bytes).unwrap_err().to_string();
            assert!(error.ends_with(cause), "{error}");
        }
    }
}

//! Events as rows of delimited text.

mod delimiter;
mod doubts;
mod fast;
mod header;
mod layout;
mod pairs;
mod row;
mod sample;

use std::borrow::Cow;

pub use header::{Columns, named_columns, names_edge_first};
pub use layout::{Layout, Origin};
pub use row::BLANKS;

use super::Batch;
use super::batch::{Fault, parse_op};
use super::bytes::{BYTE_ORDER_MARK, is_number, words};
use crate::graph::Op;
use row::{Field, Kind};

/// The cause given for a quote that is never closed.
pub const UNCLOSED_QUOTE: &str = "a quote is not closed";

const SPREADSHEET_ERRORS: [&[u8]; 5] = [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!"];

/// Reads rows whose layout is known.
#[derive(Clone)]
pub struct Table {
    delimiter: u8,
    columns: Columns,
    /// The header's line, or nothing.
    header: Vec<u8>,
    /// The number of names in the header.
    width: Option<usize>,
    pub undirected: bool,
    /// Put before the two ids, where each column numbers its nodes from 1.
    pub prefixes: Option<[&'static str; 2]>,
    /// Lines passed over that repeat the header, or are comments that look like rows.
    pub doubtful: u64,
    fields: Vec<Field>,
}

impl Table {
    /// A table without a header.
    pub fn new(delimiter: u8, columns: Columns, undirected: bool) -> Table {
        Table {
            delimiter,
            columns,
            header: Vec::new(),
            width: None,
            undirected,
            prefixes: None,
            doubtful: 0,
            fields: Vec::new(),
        }
    }

    /// Whether a quoted field may hold a line break.
    pub fn quotes_span_lines(&self) -> bool {
        self.delimiter != BLANKS
    }

    /// Reads whole rows from `bytes`, some thousands at most, and returns the bytes that they took.
    ///
    /// `line` is the number of the next line, and `place` describes a line for a rejection.
    pub fn read(
        &mut self,
        bytes: &[u8],
        complete: bool,
        line: &mut u64,
        place: &dyn Fn(u64) -> String,
        batch: &mut Batch,
    ) -> usize {
        let simple = self.columns == Columns::FIRST_TWO
            && self.prefixes.is_none()
            && !self.header.first().is_some_and(u8::is_ascii_digit);
        let mut at = 0;
        loop {
            if simple {
                let before = batch.events.len();
                at += fast::read(self, &bytes[at..], complete, 2048, batch);
                *line += (batch.events.len() - before) as u64;
                if at == bytes.len() || (at > 0 && batch.is_full()) {
                    return at;
                }
                if batch.events.len() - before == 2048 {
                    continue;
                }
            }
            let Some(len) = self.read_row(&bytes[at..], complete, line, place, batch) else {
                return at;
            };
            at += len;
            if batch.is_full() {
                return at;
            }
        }
    }

    /// The general path: reads any one row.
    fn read_row(
        &mut self,
        bytes: &[u8],
        complete: bool,
        line: &mut u64,
        place: &dyn Fn(u64) -> String,
        batch: &mut Batch,
    ) -> Option<usize> {
        let row = row::split(bytes, complete, self.delimiter, &mut self.fields)?;
        let text = &bytes[..row.len];
        // Among numbers between tabs, an editor may have left spaces.
        if self.delimiter == b'\t' && self.fields.len() == 1 && words(text).all(is_number) {
            row::split(text, true, BLANKS, &mut self.fields);
        }
        let bare = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text).trim_ascii_end();
        let read = match row.kind {
            Kind::Comment if SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error)) => {
                Err(Fault::new("id", "the row starts with a spreadsheet's error value"))
            }
            Kind::Comment => {
                let tight = text.get(1).is_some_and(u8::is_ascii_alphanumeric);
                self.doubtful += u64::from(tight && text.contains(&self.delimiter));
                Ok(())
            }
            _ if text.starts_with(b"{\"") => {
                Err(Fault::new("format", "this is JSON, but the input's format is delimited text"))
            }
            Kind::Unclosed => Err(Fault::new("syntax", UNCLOSED_QUOTE)),
            Kind::Misquoted => Err(Fault::new(
                "syntax",
                "text follows a closing quote; double a quote that is part of a field",
            )),
            // 0x1A ends a file under DOS.
            Kind::Fields if self.fields.iter().all(|field| field.is_empty()) || bare == b"\x1A" => {
                Ok(())
            }
            Kind::Fields if bare == self.header => {
                self.doubtful += 1;
                Ok(())
            }
            Kind::Fields => self.push_event(text, batch),
        };
        if let Err(fault) = read {
            batch.reject(place(*line), fault, text);
        }
        *line += row.lines;
        Some(row.len)
    }

    fn push_event(&self, row: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        let Columns { src, dst, op: op_column, direction } = self.columns;
        let (mut fields, mut op, mut sign_len) = (&self.fields[..], Op::Add, 0);
        if op_column.is_none() && !fields[0].quoted {
            let first = fields[0].text(row);
            let holds_id = src == 0 || dst == Some(0);
            match *first {
                [sign @ (b'+' | b'-')]
                    if self.width.is_none_or(|width| !holds_id || fields.len() > width) =>
                {
                    op = if sign == b'-' { Op::Remove } else { Op::Add };
                    fields = &fields[usize::from(holds_id)..];
                }
                [sign @ (b'+' | b'-'), b' ' | b'\t', ..] if self.width.is_none() => {
                    op = if sign == b'-' { Op::Remove } else { Op::Add };
                    sign_len = first.len() - first[1..].trim_ascii_start().len();
                }
                _ => {}
            }
        }
        let text = |column: usize| fields.get(column).map(|field| field.text(row));
        let id = |column: usize, side: usize| {
            let id = match text(column).ok_or_else(|| self.too_few(fields.len(), column))? {
                Cow::Borrowed(id) if column == 0 => Cow::Borrowed(&id[sign_len..]),
                id => id,
            };
            if id.contains(&0) && !fields[column].quoted {
                return Err(Fault::new(
                    "syntax",
                    "an id holds a zero byte, as binary data or UTF-16 does",
                ));
            }
            Ok(match self.prefixes {
                Some(prefixes) if !id.is_empty() => {
                    Cow::Owned([prefixes[side].as_bytes(), &id].concat())
                }
                _ => id,
            })
        };
        if let Some(word) = op_column.and_then(text) {
            op = match *word {
                [b'+'] => Op::Add,
                [b'-'] => Op::Remove,
                _ => parse_op(&word)?,
            };
        }
        let undirected = self.undirected
            || direction
                .and_then(text)
                .is_some_and(|word| word.eq_ignore_ascii_case(b"undirected"));
        match dst {
            Some(dst) => batch.push([&id(src, 0)?, &id(dst, 1)?], op, undirected),
            None if op == Op::Remove => Err(Fault::new("op", "a node cannot be removed")),
            None => batch.push_node(&id(src, 0)?, undirected),
        }
    }

    fn too_few(&self, fields: usize, column: usize) -> Fault {
        let delimiter = delimiter::name(self.delimiter);
        Fault::new(
            "field",
            format!(
                "an id should be in column {}, but split at {delimiter} the row has only {fields}",
                column + 1
            ),
        )
    }
}

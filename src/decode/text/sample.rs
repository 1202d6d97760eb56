//! The first rows of a text, split for detection.

use std::borrow::Cow;

use super::row::{self, Dialect, RowKind};
use crate::decode::bytes::is_number;

/// A header is looked for among this many rows.
pub const MAX_TITLE_ROWS: usize = 12;

/// A row that is neither empty nor a comment.
pub struct SampleRow<'a> {
    pub cells: Vec<Cow<'a, [u8]>>,
    pub starts_quoted: bool,
    /// How many of the cells are quoted.
    pub quoted: usize,
    /// The row as it stands, without its line end.
    pub text: &'a [u8],
    /// Where the row starts and ends.
    pub span: [usize; 2],
}

impl SampleRow<'_> {
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
    }

    /// The cells as the names of columns.
    pub fn names(&self) -> Vec<String> {
        self.cells.iter().map(|cell| String::from_utf8_lossy(cell).trim().to_owned()).collect()
    }

    /// Whether the row gives the units of the columns `below`, as `-,-,km,kV` does.
    pub fn holds_units(&self, below: &[SampleRow]) -> bool {
        let is_bracketed = |cell: &[u8]| matches!(cell, [b'[', .., b']'] | [b'(', .., b')']);
        let filled = || (0..self.cells.len()).filter(|&column| !self.cell(column).is_empty());
        let heads_numbers = |column: usize| {
            let mut values = below.iter().filter(|row| !row.cell(column).is_empty()).peekable();
            values.peek().is_some() && values.all(|row| row.is_number(column))
        };
        let is_unit = |column: usize| {
            let cell = self.cell(column);
            let unlike_ids = below.first().is_some_and(|row| !is_bracketed(row.cell(column)));
            let placeholders = "- -- — – text string str id name";
            !self.is_number(column)
                && (placeholders.split(' ').any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
                    || (is_bracketed(cell) && unlike_ids)
                    || (self.cells.len() > 2 && heads_numbers(column)))
        };
        let recurs = |column: usize| {
            self.cell(column) != b"-"
                && below.iter().any(|row| row.cells.contains(&self.cells[column]))
        };
        filled().all(is_unit)
            && filled().any(|column| heads_numbers(column) || is_bracketed(self.cell(column)))
            && !filled().any(recurs)
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub fn is_number(&self, column: usize) -> bool {
        is_number(self.cell(column))
    }

    pub fn is_signed(&self) -> bool {
        !self.starts_quoted && matches!(self.cell(0), [b'+' | b'-'] | [b'+' | b'-', b' ', ..])
    }
}

/// Up to `most` rows of `head`. A row with a faulty quote has no cells.
pub fn sample(head: &[u8], dialect: Dialect, most: usize) -> Vec<SampleRow<'_>> {
    let mut rows = Vec::new();
    let mut fields = Vec::new();
    let mut at = 0;
    while rows.len() < most
        && let Some(row) = row::split(&head[at..], true, dialect, &mut fields)
    {
        let text = &head[at..at + row.len];
        let span = [at, at + row.len];
        at += row.len;
        match row.kind {
            RowKind::Comment => continue,
            RowKind::Fields if fields.iter().all(|field| field.is_empty()) => continue,
            RowKind::Fields => {}
            RowKind::Unclosed | RowKind::Misquoted => fields.clear(),
        }
        let cells = fields.iter().map(|field| field.text(text)).collect();
        let starts_quoted = fields.first().is_some_and(|field| field.quoted);
        let quoted = fields.iter().filter(|field| field.quoted).count();
        rows.push(SampleRow { cells, starts_quoted, quoted, text: text.trim_ascii_end(), span });
    }
    rows
}

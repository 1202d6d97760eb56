//! The first rows of a text, split for detection.

use std::borrow::Cow;

use super::row::{self, Kind};
use crate::decode::bytes::is_number;

/// A header is looked for among this many rows.
pub const MAX_TITLE_ROWS: usize = 12;

/// A row that is neither empty nor a comment.
pub struct SampleRow<'a> {
    pub cells: Vec<Cow<'a, [u8]>>,
    pub starts_quoted: bool,
    /// The row as it stands, without its line end.
    pub text: &'a [u8],
    /// Where the row starts and ends.
    pub span: [usize; 2],
}

impl SampleRow<'_> {
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells.get(column).map_or(&[], |cell| cell)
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
pub fn sample(head: &[u8], delimiter: u8, most: usize) -> Vec<SampleRow<'_>> {
    let (mut rows, mut fields, mut at) = (Vec::new(), Vec::new(), 0);
    while rows.len() < most
        && let Some(row) = row::split(&head[at..], true, delimiter, &mut fields)
    {
        let text = &head[at..at + row.len];
        let span = [at, at + row.len];
        at += row.len;
        match row.kind {
            Kind::Comment => continue,
            Kind::Fields if fields.iter().all(|field| field.is_empty()) => continue,
            Kind::Fields => {}
            Kind::Unclosed | Kind::Misquoted => fields.clear(),
        }
        let cells = fields.iter().map(|field| field.text(text)).collect();
        let starts_quoted = fields.first().is_some_and(|field| field.quoted);
        rows.push(SampleRow { cells, starts_quoted, text: text.trim_ascii_end(), span });
    }
    rows
}

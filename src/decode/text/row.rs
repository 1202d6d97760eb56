//! Splits delimited text into rows and fields, with the quoting of RFC 4180.

use std::borrow::Cow;

use crate::decode::bytes::{BYTE_ORDER_MARK, count_lines, first_line};
use crate::decode::columns::MAX_COLUMNS;

/// The delimiter that stands for any run of spaces and tabs.
pub const BLANKS: u8 = b' ';
/// How far the search for a closing quote goes.
const MAX_QUOTED: usize = 1 << 20;

/// The marks that separate and enclose fields.
#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    pub quote: u8,
}

impl Dialect {
    /// The usual quote.
    pub const QUOTE: u8 = b'"';

    pub fn new(delimiter: u8) -> Dialect {
        Dialect { delimiter, quote: Dialect::QUOTE }
    }
}

/// Where a field's text lies in its row, without quotes or the spaces around it.
#[derive(Clone, Copy)]
pub struct Field {
    start: usize,
    end: usize,
    pub quoted: bool,
}

impl Field {
    #[inline]
    pub fn text(self, row: &[u8]) -> Cow<'_, [u8]> {
        let text = &row[self.start..self.end];
        if !self.quoted || !text.contains(&row[self.end]) {
            return Cow::Borrowed(text);
        }
        let quote = row[self.end];
        let mut quotes = 0;
        let single = text.iter().filter(|&&byte| {
            quotes += usize::from(byte == quote);
            byte != quote || quotes % 2 == 0
        });
        Cow::Owned(single.copied().collect())
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum RowKind {
    Fields,
    Comment,
    /// A quote is not closed.
    Unclosed,
    /// Text follows a closing quote.
    Misquoted,
}

pub struct SplitRow {
    pub kind: RowKind,
    /// The row's bytes, with its line end.
    pub len: usize,
    pub lines: u64,
}

/// Splits the first row of `bytes` into `fields`; `None` if more bytes are needed.
///
/// A row with a faulty quote ends with the line on which that quote opens, so that it swallows no other row.
pub fn split(
    bytes: &[u8],
    complete: bool,
    dialect: Dialect,
    fields: &mut Vec<Field>,
) -> Option<SplitRow> {
    let Dialect { delimiter, quote } = dialect;
    fields.clear();
    let (mut end, mut len) = first_line(bytes, complete)?;
    let mut lines = 1;
    let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
    let past_padding =
        |at: usize| at + bytes[at..].iter().take_while(|&&byte| is_padding(byte)).count();
    let parts = |byte: u8| byte == delimiter || (delimiter == BLANKS && byte == b'\t');
    // Files that were joined end to end have a byte-order mark in the middle.
    let mut at = past_padding(if bytes.starts_with(BYTE_ORDER_MARK) { 3 } else { 0 });
    let fence = bytes[at..end]
        .strip_prefix(b"```")
        .is_some_and(|language| language.iter().all(u8::is_ascii_alphabetic));
    if fence || matches!(bytes[at..end], [b'#' | b'%', ..] | [b'/', b'/'] | [b'/', b'/', b' ', ..])
    {
        return Some(SplitRow { kind: RowKind::Comment, len, lines });
    }
    loop {
        let mut field = None;
        if at < end && bytes[at] == quote {
            // Only with a comma or the like may a field hold line breaks.
            let limit = if delimiter == BLANKS { end } else { bytes.len().min(at + MAX_QUOTED) };
            let all_seen = complete || delimiter == BLANKS || limit < bytes.len();
            let Some(close) = closing_quote(&bytes[..limit], at + 1, quote) else {
                return all_seen.then_some(SplitRow { kind: RowKind::Unclosed, len, lines });
            };
            let mut last_end = end;
            let mut last_len = len;
            if close > end {
                let (rest, next) = first_line(&bytes[close..], complete)?;
                last_end = close + rest;
                last_len = close + next;
            }
            let next = if delimiter == BLANKS { close + 1 } else { past_padding(close + 1) };
            if next == last_end || parts(bytes[next]) {
                lines += if close > end { count_lines(&bytes[at..close]) } else { 0 };
                field = Some(Field { start: at + 1, end: close, quoted: true });
                at = next;
                end = last_end;
                len = last_len;
            } else if delimiter != b'\t' {
                // Tab-separated files seldom quote, so there the quote is the field's own.
                return Some(SplitRow { kind: RowKind::Misquoted, len, lines });
            }
        }
        let field = field.unwrap_or_else(|| {
            let start = at;
            at += bytes[at..end].iter().take_while(|&&byte| !parts(byte)).count();
            let padding =
                bytes[start..at].iter().rev().take_while(|&&byte| is_padding(byte)).count();
            Field { start, end: at - padding, quoted: false }
        });
        if fields.len() < MAX_COLUMNS && (delimiter != BLANKS || field.quoted || !field.is_empty())
        {
            fields.push(field);
        }
        if at == end {
            return Some(SplitRow { kind: RowKind::Fields, len, lines });
        }
        at = past_padding(at + 1);
    }
}

/// The first quote from `at` on that is not doubled.
fn closing_quote(bytes: &[u8], mut at: usize, quote: u8) -> Option<usize> {
    loop {
        at += memchr::memchr(quote, &bytes[at..])?;
        if bytes.get(at + 1) != Some(&quote) {
            return Some(at);
        }
        at += 2;
    }
}

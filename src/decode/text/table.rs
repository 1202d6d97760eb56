//! [`TextTable`]: reads rows of delimited text whose layout is known.

use std::borrow::Cow;

use super::fast;
use super::row::{self, BLANKS, Dialect, Field, RowKind};
use super::totals::{RowVerdict, TotalsDetector};
use crate::decode::batch::{Batch, Fault, Reason, excerpt};
use crate::decode::bytes::{BYTE_ORDER_MARK, is_number, words};
use crate::decode::columns::Columns;
use crate::decode::record::Doubt;
use crate::graph::Op;

/// The cause given for a quote that is never closed.
pub const UNCLOSED_QUOTE: &str = "a quote is not closed";
pub const TEXT_AFTER_QUOTE: &str =
    "text follows a closing quote; double a quote that is part of a field";

const SPREADSHEET_ERRORS: [&[u8]; 7] =
    [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!", b"#NULL!", b"#NUM!"];

pub fn starts_with_spreadsheet_error(row: &[u8]) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| row.starts_with(error))
}

/// Reads rows whose layout is known.
#[derive(Clone)]
pub struct TextTable {
    dialect: Dialect,
    pub columns: Columns,
    /// The header's line, or nothing.
    pub(super) header: Vec<u8>,
    /// The number of names in the header.
    pub(super) width: Option<usize>,
    /// Only a table with a header may have totals.
    pub(super) totals: Option<TotalsDetector>,
    /// Lines passed over that repeat the header, or are comments that look like rows.
    pub skipped_rows: u64,
    fields: Vec<Field>,
}

impl TextTable {
    /// A table without a header.
    pub fn new(dialect: Dialect, columns: Columns) -> TextTable {
        let header = Vec::new();
        let fields = Vec::new();
        TextTable { dialect, columns, header, width: None, totals: None, skipped_rows: 0, fields }
    }

    /// Whether a quoted field may hold a line break.
    #[cfg(feature = "service")]
    pub fn quotes_span_lines(&self) -> bool {
        self.dialect.delimiter != BLANKS
    }

    fn is_blank(&self, byte: u8) -> bool {
        byte.is_ascii_whitespace() || byte == self.dialect.delimiter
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
        let simple = self.columns.are_first_two()
            && self.dialect.quote == Dialect::QUOTE
            && !self.header.first().is_some_and(u8::is_ascii_digit);
        // The last row may hold totals, so it is left to the general path.
        let fast_len = self.totals.as_ref().map_or(bytes.len(), |_| {
            let end = bytes.iter().rposition(|&byte| !self.is_blank(byte)).unwrap_or(0);
            memchr::memrchr2(b'\n', b'\r', &bytes[..end]).map_or(0, |end| end + 1)
        });
        let mut at = 0;
        loop {
            if simple && at < fast_len {
                let before = batch.events.len();
                at += self.read_fast(&bytes[at..fast_len], complete, 2048, batch);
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

    fn read_fast(&self, bytes: &[u8], complete: bool, most: usize, batch: &mut Batch) -> usize {
        let undirected = self.columns.records.options.undirected;
        fast::read(self.dialect.delimiter, &self.header, undirected, bytes, complete, most, batch)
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
        let row = row::split(bytes, complete, self.dialect, &mut self.fields)?;
        let text = &bytes[..row.len];
        // Among numbers between tabs, an editor may have left spaces.
        if self.dialect.delimiter == b'\t' && self.fields.len() == 1 && words(text).all(is_number) {
            row::split(text, true, Dialect::new(BLANKS), &mut self.fields);
        }
        let bare = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text).trim_ascii_end();
        let read = match row.kind {
            RowKind::Comment if starts_with_spreadsheet_error(text) => {
                Err(Fault::new(Reason::Id, "the row starts with a spreadsheet's error value"))
            }
            RowKind::Comment => {
                let tight = text.get(1).is_some_and(u8::is_ascii_alphanumeric);
                self.skipped_rows += u64::from(tight && text.contains(&self.dialect.delimiter));
                Ok(())
            }
            _ if text.starts_with(b"{\"") => Err(Fault::new(
                Reason::Format,
                "this is JSON, but the input's format is delimited text",
            )),
            RowKind::Unclosed => Err(Fault::new(Reason::Syntax, UNCLOSED_QUOTE)),
            RowKind::Misquoted => Err(Fault::new(Reason::Syntax, TEXT_AFTER_QUOTE)),
            // 0x1A ends a file under DOS.
            RowKind::Fields
                if self.fields.iter().all(|field| field.is_empty()) || bare == b"\x1A" =>
            {
                Ok(())
            }
            RowKind::Fields if bare == self.header => {
                self.skipped_rows += 1;
                Ok(())
            }
            RowKind::Fields => match self.judge_totals(text, &bytes[row.len..], complete)? {
                RowVerdict::Edge => self.push_event(text, batch),
                RowVerdict::Totals => {
                    self.columns.records.warn_once(Doubt::TotalsRow, || {
                        format!("passed over {} and any like it as a row of totals", excerpt(bare))
                    });
                    self.columns.records.pass_warnings(batch);
                    Ok(())
                }
                RowVerdict::Doubtful => {
                    let row = excerpt(bare);
                    batch.warnings.push(format!(
                        "{row} is read as an edge; delete the row if it holds totals"
                    ));
                    self.push_event(text, batch)
                }
            },
        };
        if let Err(fault) = read {
            batch.reject(place(*line), fault, text);
        }
        *line += row.lines;
        Some(row.len)
    }

    /// `None` if it depends on whether more rows follow `rest`.
    #[inline]
    fn judge_totals(&self, row: &[u8], rest: &[u8], complete: bool) -> Option<RowVerdict> {
        let Some(totals) = &self.totals else { return Some(RowVerdict::Edge) };
        let lacks = |&end: &usize| self.fields.get(end).is_none_or(|field| field.is_empty());
        let lacks_end = totals.ends().iter().any(lacks);
        if !lacks_end && !rest.iter().all(|&byte| self.is_blank(byte)) {
            return Some(RowVerdict::Edge);
        }
        let cells: Vec<_> = self.fields.iter().map(|field| field.text(row)).collect();
        let verdict = totals.judge(row.trim_ascii_end(), &cells);
        (complete || lacks_end || matches!(verdict, RowVerdict::Edge)).then_some(verdict)
    }

    fn push_event(&mut self, row: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        let used = &self.columns.fields;
        let mut fields = &self.fields[..];
        let mut op = Op::Add;
        let mut sign_len = 0;
        if used.op.is_none() && !fields[0].quoted {
            let first = fields[0].text(row);
            let is_used = || used.all().any(|&column| column == 0);
            match *first {
                [sign @ (b'+' | b'-')]
                    if self.width.is_none_or(|width| !is_used() || fields.len() > width) =>
                {
                    op = if sign == b'-' { Op::Remove } else { Op::Add };
                    fields = &fields[usize::from(is_used())..];
                }
                [sign @ (b'+' | b'-'), b' ' | b'\t', ..] if self.width.is_none() => {
                    op = if sign == b'-' { Op::Remove } else { Op::Add };
                    sign_len = first.len() - first[1..].trim_ascii_start().len();
                }
                _ => {}
            }
        }
        let ends = used.ends.iter().flatten().filter_map(|&column| fields.get(column));
        for id in ends.filter(|field| !field.quoted).map(|field| field.text(row)) {
            if id.contains(&0) {
                let cause = "an id holds a zero byte, as binary data or UTF-16 does";
                return Err(Fault::new(Reason::Syntax, cause));
            } else if id.starts_with(b"#") && SPREADSHEET_ERRORS.contains(&&*id) {
                return Err(Fault::new(Reason::Id, "an id is a spreadsheet's error value"));
            }
        }
        let cell = |column: usize| match fields.get(column)?.text(row) {
            Cow::Borrowed(text) if column == 0 => Some(Cow::Borrowed(&text[sign_len..])),
            text => Some(text),
        };
        self.columns.push(op, cell, batch)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::tests::spell;

    #[test]
    fn the_fast_path_reads_what_the_general_one_does() {
        let ids = [
            "0",
            "7",
            "07",
            "42",
            "99999999",
            "123456789",
            "4000000000",
            "a",
            "host-17.example.org",
            "é",
            "-",
            "+",
            "#",
            "\"q\"",
            "\"",
            "",
            "a b",
        ];
        let mut rng = fastrand::Rng::with_seed(2);
        let mut fast_bytes = 0;
        for delimiter in [BLANKS, b',', b'\t', b';'].repeat(100) {
            let mut text = Vec::new();
            for _ in 0..200 {
                for column in 0..[2, 2, 2, 2, 1, 3, 4][rng.usize(..7)] {
                    text.extend((column > 0).then(|| {
                        if rng.u8(..) < 16 { b" \t,"[rng.usize(..3)] } else { delimiter }
                    }));
                    let number = (rng.u64(..) >> rng.u32(30..64)).to_string();
                    text.extend(
                        if rng.bool() { &number } else { ids[rng.usize(..ids.len())] }.bytes(),
                    );
                }
                text.extend(["\n", "\n", "\n", "\r\n", "\r", " \n"][rng.usize(..6)].bytes());
            }
            let columns = Columns::numbered(&Default::default()).unwrap();
            let mut table = TextTable::new(Dialect::new(delimiter), columns);
            table.header = if rng.bool() { vec![b'a', delimiter, b'a'] } else { Vec::new() };
            let mut both = Batch::default();
            let mut both_line = 1;
            let mut general = Batch::default();
            let mut general_line = 1;
            table.read(&text, true, &mut both_line, &|_| String::new(), &mut both);
            let mut at = 0;
            // Each row in turn is the first, which is the one that `pairs` is offered.
            while let Some(len) = table.read_row(
                &text[at..],
                true,
                &mut general_line,
                &|_| String::new(),
                &mut general,
            ) {
                at += len;
                let mut fast = Batch::default();
                let mut slow = Batch::default();
                let taken = table.read_fast(&text[at..], true, 1, &mut fast);
                if taken > 0 {
                    let len =
                        table.read_row(&text[at..], true, &mut 1, &|_| String::new(), &mut slow);
                    assert_eq!((Some(taken), spell(&fast)), (len, spell(&slow)));
                }
                fast_bytes += taken;
            }
            assert_eq!((spell(&both), both_line), (spell(&general), general_line));
        }
        assert!(fast_bytes > 100_000, "the fast path was hardly tried");
    }
}

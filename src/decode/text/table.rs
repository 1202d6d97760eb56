//! [`Table`]: reads rows of delimited text whose layout is known.

use std::borrow::Cow;

use super::header::Columns;
use super::row::{self, BLANKS, Field, Kind};
use super::{delimiter, fast};
use crate::decode::batch::{Batch, Fault, parse_op};
use crate::decode::bytes::{BYTE_ORDER_MARK, is_number, words};
use crate::graph::Op;

/// The cause given for a quote that is never closed.
pub const UNCLOSED_QUOTE: &str = "a quote is not closed";

const SPREADSHEET_ERRORS: [&[u8]; 5] = [b"#N/A", b"#REF!", b"#VALUE!", b"#NAME?", b"#DIV/0!"];

/// Reads rows whose layout is known.
#[derive(Clone)]
pub struct Table {
    delimiter: u8,
    columns: Columns,
    /// The header's line, or nothing.
    pub(super) header: Vec<u8>,
    /// The number of names in the header.
    pub(super) width: Option<usize>,
    pub undirected: bool,
    /// Put before the two ids, where each column numbers its nodes from 1.
    pub prefixes: Option<[&'static str; 2]>,
    /// Lines passed over that repeat the header, or are comments that look like rows.
    pub skipped_rows: u64,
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
            skipped_rows: 0,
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
                at += self.read_fast(&bytes[at..], complete, 2048, batch);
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
        fast::read(self.delimiter, &self.header, self.undirected, bytes, complete, most, batch)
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
                self.skipped_rows += u64::from(tight && text.contains(&self.delimiter));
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
                self.skipped_rows += 1;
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
            let mut table = Table::new(delimiter, Columns::FIRST_TWO, false);
            table.header = if rng.bool() { vec![b'a', delimiter, b'a'] } else { Vec::new() };
            let [(mut both, mut both_line), (mut general, mut general_line)] =
                [(); 2].map(|()| (Batch::default(), 1));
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
                let (mut fast, mut slow) = (Batch::default(), Batch::default());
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

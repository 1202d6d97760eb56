//! Finds the delimiter of a text.

use anyhow::{Result, ensure};

use super::header::named_columns;
use super::row::BLANKS;
use super::sample::{MAX_TITLE_ROWS, SampleRow, sample};
use crate::decode::bytes::{integer, is_number};
use crate::decode::format::Format;
use crate::decode::options::Options;

/// The delimiters other than blanks, the one least likely to be part of an id first.
const MARKS: [u8; 4] = [b'\t', b';', b'|', b','];

pub fn name(delimiter: u8) -> String {
    match delimiter {
        BLANKS => "spaces".into(),
        b'\t' => "tabs".into(),
        b',' => "commas".into(),
        b';' => "semicolons".into(),
        b'|' => "bars".into(),
        other => format!("`{}`", other.escape_ascii()),
    }
}

/// The delimiter that the options give, or that best explains the first `rows` rows of `head`.
pub fn choose(head: &[u8], options: &Options, rows: usize) -> Result<u8> {
    if let Some(given) = options.delimiter {
        let usable = given.is_ascii()
            && !given.is_ascii_alphanumeric()
            && !matches!(given, '"' | '\n' | '\r');
        ensure!(
            usable,
            "--delimiter must be a space, a tab or an ASCII punctuation mark other than a quote, not {given:?}"
        );
        return Ok(given as u8);
    }
    if options.format == Some(Format::Tsv) {
        return Ok(b'\t');
    }
    let fallback = if options.format == Some(Format::Csv) { b',' } else { BLANKS };
    let marks = MARKS.into_iter().filter(|&mark| memchr::memchr(mark, head).is_some());
    let samples: Vec<_> = marks.map(|mark| (mark, sample(head, mark, rows))).collect();
    if samples.is_empty() {
        return Ok(fallback);
    }
    let has_header = |rows: &[SampleRow]| {
        rows.iter().take(MAX_TITLE_ROWS).any(|row| {
            named_columns(&row.cells, options).is_some_and(|(columns, _)| columns.dst.is_some())
        })
    };
    let splitting = |rows: &[SampleRow]| rows.iter().filter(|row| row.cells.len() > 1).count();
    if let Some((mark, _)) =
        samples.iter().find(|(_, rows)| has_header(rows) && splitting(rows) >= rows.len().min(2))
    {
        return Ok(*mark);
    }
    let by_blanks = if fallback == BLANKS { sample(head, BLANKS, rows) } else { Vec::new() };
    let sure = by_blanks.iter().filter(|row| is_blank_separated(row)).count();
    if sure * 2 > by_blanks.len() {
        return Ok(BLANKS);
    }
    // A row counts double if its ids hold no other delimiter. Of equals, `max_by_key` keeps the last.
    let clean =
        |row: &&SampleRow| row.cells.len() > 1 && row.cells[..2].iter().all(|id| !holds_mark(id));
    let best = samples
        .iter()
        .rev()
        .filter(|(_, rows)| splitting(rows) * 2 >= rows.len().max(1))
        .max_by_key(|(_, rows)| splitting(rows) + rows.iter().filter(clean).count());
    let Some((mark, rows)) = best else { return Ok(fallback) };
    // Tabs may only line columns up, or stand in for spaces on some lines; so may a mark stand in a few ids.
    let two_words = |row: &SampleRow| row.cells.len() > 1 && !holds_mark(row.cell(0));
    let width = by_blanks.last().map_or(0, |row| row.cells.len());
    let even = by_blanks
        .iter()
        .all(|row| two_words(row) && row.cells.len() - usize::from(row.is_signed()) <= width);
    let uneven_marks = rows.iter().skip(1).any(|row| row.cells.len() < 2)
        || (*mark == b'\t'
            && rows.iter().all(|row| row.cell(0).is_empty() || row.cell(1).is_empty()));
    Ok(if !by_blanks.is_empty() && even && uneven_marks { BLANKS } else { *mark })
}

/// Whether a row is two ids between blanks, followed by columns that would mislead the search for another delimiter.
fn is_blank_separated(row: &SampleRow) -> bool {
    let cells = &row.cells[usize::from(row.is_signed()).min(row.cells.len())..];
    let [src, dst, rest @ ..] = cells else { return false };
    if integer(src).is_some() && integer(dst).is_some() {
        // Between tabs, an empty field is a column too.
        return row.text.contains(&b' ') && !row.text.iter().any(|byte| b";|".contains(byte));
    }
    let bare = |id: &[u8]| !id.iter().any(|byte| MARKS.contains(byte));
    let attributes = rest.first().is_some_and(|first| matches!(first.first(), Some(b'{' | b'#')));
    let weights =
        !rest.is_empty() && rest.iter().all(|cell| is_number(cell) && !cell.ends_with(b","));
    bare(src) && bare(dst) && !row.text.contains(&b'\t') && (attributes || weights)
}

/// Whether an id holds a delimiter. A comma before a space is taken for punctuation.
fn holds_mark(id: &[u8]) -> bool {
    id.iter()
        .enumerate()
        .any(|(at, byte)| MARKS.contains(byte) && (*byte != b',' || id.get(at + 1) != Some(&b' ')))
}

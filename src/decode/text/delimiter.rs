//! Finds the delimiter and the quote of a text.

use anyhow::{Result, ensure};

use super::header::{self, TextOrigin};
use super::row::{BLANKS, Dialect};
use super::sample::{SampleRow, sample};
use crate::decode::bytes::{integer, is_number};
use crate::decode::format::InputFormat;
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

/// The dialect that the options give, or that best explains the first `rows` rows of `head`.
pub fn choose(head: &[u8], options: &Options, origin: TextOrigin, rows: usize) -> Result<Dialect> {
    let with_quote = |quote| {
        choose_delimiter(head, options, origin, rows, quote)
            .map(|delimiter| Dialect { delimiter, quote })
    };
    if let Some(quote) = options.quote {
        ensure!(
            quote.is_ascii_punctuation()
                && Some(quote) != options.delimiter
                && !MARKS.contains(&(quote as u8)),
            "--quote must be an ASCII punctuation mark other than a delimiter, not {quote:?}"
        );
        return with_quote(quote as u8);
    }
    let usual = with_quote(Dialect::QUOTE)?;
    if origin == TextOrigin::Message || !head.contains(&b'\'') {
        return Ok(usual);
    }
    // An apostrophe is the quote if it encloses delimiters, or fields in most rows, and breaks no rows.
    let single = with_quote(b'\'')?;
    let [by_usual, by_single] = [usual, single].map(|dialect| sample(head, dialect, rows));
    let count = |rows: &[SampleRow], test: fn(&SampleRow) -> bool| {
        rows.iter().filter(|row| test(row)).count()
    };
    let broken = count(&by_single, |row| row.cells.is_empty());
    let broken_before = count(&by_usual, |row| row.cells.is_empty());
    let quoted = count(&by_single, |row| row.quoted > 0);
    let quoted_before = count(&by_usual, |row| row.quoted > 0);
    let mut cells = by_single.iter().filter(|row| row.quoted > 0).flat_map(|row| &row.cells);
    let encloses = cells.any(|cell| cell.contains(&single.delimiter));
    // The head may end inside a quoted field.
    let fits = broken <= broken_before + usize::from(quoted > 2) && quoted > quoted_before;
    Ok(if fits && (encloses || quoted * 2 >= by_single.len()) { single } else { usual })
}

fn choose_delimiter(
    head: &[u8],
    options: &Options,
    origin: TextOrigin,
    rows: usize,
    quote: u8,
) -> Result<u8> {
    let sample = |delimiter| sample(head, Dialect { delimiter, quote }, rows);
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
    if options.format == Some(InputFormat::Tsv) {
        return Ok(b'\t');
    }
    let fallback = if options.format == Some(InputFormat::Csv) { b',' } else { BLANKS };
    let marks = MARKS.into_iter().filter(|&mark| memchr::memchr(mark, head).is_some());
    let samples: Vec<_> = marks.map(|mark| (mark, sample(mark))).collect();
    if samples.is_empty() {
        return Ok(fallback);
    }
    let has_header = |rows: &[SampleRow]| {
        let header = header::by_names(rows, options, origin);
        header.is_some_and(|header| !header.doubtful && rows[header.at].cells.len() > 1)
    };
    let splitting = |rows: &[SampleRow]| rows.iter().filter(|row| row.cells.len() > 1).count();
    if let Some((mark, _)) =
        samples.iter().find(|(_, rows)| has_header(rows) && splitting(rows) >= rows.len().min(2))
    {
        return Ok(*mark);
    }
    let by_blanks = if fallback == BLANKS { sample(BLANKS) } else { Vec::new() };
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

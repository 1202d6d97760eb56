//! Checks the first rows for files that are not edge lists, such as node tables, matrices and logs.

use anyhow::{Result, bail};

use super::header::column;
use super::row::BLANKS;
use super::sample::SampleRow;
use crate::decode::batch::excerpt;
use crate::decode::bytes::words;
use crate::decode::ends::values::is_time;

const OVERRIDE: &str = "If its first two columns are edges, give --input-format text";

/// Refuses tables and texts that would read as edges without being any.
pub fn refuse_other_shapes(
    rows: &[SampleRow],
    body: &[SampleRow],
    delimiter: u8,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let Some(top) = rows.first() else { return Ok(()) };
    if top.cell(0).eq_ignore_ascii_case(b"id") && top.cell(1).eq_ignore_ascii_case(b"label") {
        bail!("this is a table of nodes; give the table of edges. {OVERRIDE}");
    }
    let opens_tuple = |row: &SampleRow| {
        row.cell(0).starts_with(b"(") && !row.cell(0).contains(&b')') && !row.starts_quoted
    };
    if delimiter == b',' && rows.iter().all(opens_tuple) {
        bail!("the rows hold tuples, as Python prints them; write two plain ids a row. {OVERRIDE}");
    }
    let width = top.cells.len();
    let is_bit = |cell: &[u8]| {
        matches!(cell, b"0" | b"1" | b"0.0" | b"1.0")
            || cell.starts_with(b"0.000")
            || cell.starts_with(b"1.000")
    };
    let square = rows.len() == width || (width > rows.len() && width > 16);
    let labelled = width > 3
        && top.cell(0).is_empty()
        && rows.iter().enumerate().skip(1).all(|(at, row)| row.cell(0) == top.cell(at));
    let bits = rows
        .iter()
        .all(|row| row.cells.len() == width && row.cells.iter().all(|cell| is_bit(cell)));
    if width > 2 && rows.len() > 1 && square && (labelled || bits) {
        bail!(
            "this is an adjacency matrix; save it as a list of edges or as Matrix Market. {OVERRIDE}"
        );
    }
    refuse_text(body, delimiter, warnings)
}

/// Refuses prose, logs and other text whose rows make no table.
fn refuse_text(body: &[SampleRow], delimiter: u8, warnings: &mut Vec<String>) -> Result<()> {
    let Some(top) = body.first() else { return Ok(()) };
    let most = |test: &dyn Fn(&SampleRow) -> bool| {
        body.iter().filter(|row| test(row)).count() * 2 > body.len()
    };
    let mut widths: Vec<usize> = body.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let commonest = widths.chunk_by(PartialEq::eq).map(<[usize]>::len).max().unwrap_or(0);
    widths.dedup();
    let is_word = |word: &&[u8]| {
        let is_letter =
            |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii() || b".,:;!?'".contains(byte);
        word.len() > 1 && word.iter().all(is_letter)
    };
    let is_sentence = |row: &SampleRow| {
        words(row.text).filter(is_word).count() >= 5
            && !row.text.iter().any(|byte| b"{#\t\"".contains(byte))
    };
    let spaced = delimiter == BLANKS;
    let annotated = most(&|row| row.text.contains(&b'{') || row.text.contains(&b'#'))
        || body.iter().any(SampleRow::is_signed);
    let ragged = widths.len() > 3 && !annotated;
    let [first, second] = [0, 1].map(|at| column(body, at));
    let linked = first.overlap(&second) >= 0.3;
    // Commas in prose split it into rows of several lengths.
    let is_uneven = widths.len() > 1 && commonest * 4 < body.len() * 3 && !linked;
    let is_log_line = |row: &SampleRow| {
        let stamp = |word: &[u8]| is_time(word) || (word.starts_with(b"[") && word.contains(&b':'));
        // Syslog starts with a month and a day, and a web server's log with an address and a dash.
        let late = (row.cell(0).len() == 3 && row.is_number(1)) || row.cell(1) == b"-";
        words(row.text).count() > 4 && words(row.text).take(if late { 4 } else { 2 }).any(stamp)
    };
    let is_setting = |row: &SampleRow| {
        let assigns = |cell: &[u8]| {
            cell.split(|&byte| byte == b'=').nth(1).is_some_and(|value| !value.is_empty())
        };
        let tagged = !linked
            && !assigns(row.cell(0))
            && assigns(row.cell(1))
            && row.cells.len() > 2
            && assigns(row.cell(2));
        tagged || (spaced && (row.cell(0).ends_with(b":") || matches!(row.cell(1), b"=" | b":")))
    };
    let what = if most(&is_sentence)
        && (is_uneven || (spaced && (widths.len() > 1 || body.len() == 1)))
    {
        "prose"
    } else if most(&is_log_line)
        && !linked
        && (is_uneven || spaced)
        && !most(&|row| row.is_number(0) && row.is_number(1))
    {
        "a log"
    } else if most(&is_setting) {
        "names with their values"
    } else if spaced
        && is_uneven
        && widths.len() > 2
        && !annotated
        && !most(&|row| row.is_number(0))
    {
        "text whose lines differ in length"
    } else {
        let lists_ids = |row: &SampleRow| body.iter().any(|other| other.cell(0) == row.cell(2));
        let longer = body.iter().filter(|row| !row.cell(2).is_empty());
        if ragged
            && spaced
            && longer.clone().filter(|row| lists_ids(row)).count() * 2 > longer.count()
        {
            bail!(
                "this is an adjacency list, not an edge list: its rows differ in length; write one edge a row. {OVERRIDE}"
            );
        } else if ragged {
            warnings.push("the rows differ in length, as in an adjacency list, but only two columns are read; write one edge a row".into());
        }
        return Ok(());
    };
    bail!(
        "this reads as {what}, not an edge list: it starts with {}. {OVERRIDE}",
        excerpt(top.text)
    )
}

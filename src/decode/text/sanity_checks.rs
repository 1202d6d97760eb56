//! Checks the first rows for files that are not edge lists, such as node tables and matrices.

use anyhow::{Result, bail};

use super::header::Columns;
use super::row::BLANKS;
use super::sample::SampleRow;
use crate::decode::batch::{excerpt, means_removal};
use crate::decode::bytes::integer;

/// Refuses tables and texts that would read as edges without being any.
pub fn refuse_other_shapes(
    rows: &[SampleRow],
    body: &[SampleRow],
    delimiter: u8,
    warnings: &mut Vec<String>,
) -> Result<()> {
    const OVERRIDE: &str = "If its first two columns are edges, give --input-format text";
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
    let mut widths: Vec<usize> = body.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    widths.dedup();
    let is_word = |cell: &[u8]| {
        cell.len() > 1
            && cell.iter().all(|byte| byte.is_ascii_alphabetic() || b".,:;!?'".contains(byte))
    };
    let is_sentence = |row: &&SampleRow| {
        let words = || crate::decode::bytes::words(row.text);
        words().filter(|word| is_word(word)).count() >= 5
            && !row.text.iter().any(|byte| b"{#\t\"".contains(byte))
    };
    let sentences = body.iter().filter(is_sentence).count();
    if delimiter == BLANKS && sentences * 2 > body.len() && (widths.len() > 1 || body.len() == 1) {
        bail!(
            "this reads as prose, not as a graph: it starts with {}. {OVERRIDE}",
            excerpt(top.text)
        );
    }
    if widths.len() > 3 && !body.iter().any(|row| row.text.contains(&b'{')) {
        warnings.push("the rows differ in length, as in an adjacency list, but only two columns are read; write one edge a row".into());
    }
    Ok(())
}

pub fn ignored_removals(body: &[SampleRow], columns: Columns) -> Option<String> {
    let in_row = |row: &SampleRow| {
        (0..row.cells.len())
            .find(|&column| !columns.uses(column) && means_removal(row.cell(column)))
    };
    let column =
        body.iter().filter(|row| columns.op.is_none() && !row.is_signed()).find_map(in_row)? + 1;
    Some(format!(
        "column {column} says remove or delete, but is ignored, so those rows add edges; give --op {column} to obey it"
    ))
}

/// Neo4j lets each group of nodes have ids of its own.
pub fn mixed_id_spaces(header: &SampleRow, columns: Columns) -> Option<String> {
    let group = |column| {
        let name = header.cell(column);
        memchr::memmem::find(name, b"_ID(").map(|at| &name[at..])
    };
    (group(columns.src)? != group(columns.dst?)?).then(|| "the two ends have different Neo4j id spaces; an id that occurs in both is read as one node".into())
}

/// pandas writes a column of integers as `1.0` once one of its cells is empty.
pub fn mixed_number_forms(body: &[SampleRow], columns: Columns) -> Option<String> {
    let ends = [columns.src, columns.dst?];
    let ids = || body.iter().flat_map(|row| ends.map(|end| row.cell(end)));
    let whole = ids().find_map(|id| id.strip_suffix(b".0").filter(|id| integer(id).is_some()))?;
    ids().any(|id| integer(id).is_some()).then(|| {
        let whole = whole.escape_ascii();
        format!("ids are compared as text, so {whole}.0 and {whole} are different nodes; write all as integers if they are the same")
    })
}

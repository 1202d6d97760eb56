//! Works out from a text's first rows where its edges start and which columns hold them.

use anyhow::{Result, anyhow, bail};

use super::delimiter;
use super::header::{Columns, are_numbered_ends, named_columns, names_edge_first};
use super::sample::{MAX_TITLE_ROWS, SampleRow, sample};
use super::sanity_checks::{
    ignored_removals, mixed_id_spaces, mixed_number_forms, refuse_other_shapes,
};
use super::table::Table;
use crate::decode::batch::excerpt;
use crate::decode::bytes::integer;
use crate::decode::options::Options;

/// Where a text comes from. A message is too short to show a header by its shape, so there only names count.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    File,
    Message,
}

/// What detection found.
pub struct Layout {
    pub table: Table,
    /// The bytes above the first row of events.
    pub start: usize,
    pub has_header: bool,
    pub columns: Columns,
    /// What was detected, in words.
    pub summary: String,
    /// Choices that the user should check.
    pub warnings: Vec<String>,
}

impl Layout {
    /// Detects the layout from `head`, which is whole lines.
    pub fn detect(head: &[u8], options: &Options, origin: Origin) -> Result<Layout> {
        let most = if origin == Origin::File { 500 } else { 16 };
        let delimiter = delimiter::choose(head, options, most)?;
        let rows = sample(head, delimiter, most);
        let mut warnings = Vec::new();
        let named = find_named_header(&rows, options, origin);
        let (header, mut columns) = match named {
            Some((at, columns)) => (Some(at), columns),
            None => find_other_header(&rows, options, origin)?,
        };
        let titles = if origin == Origin::File { count_titles(&rows) } else { 0 };
        let first = header.map_or(titles, |at| at + 1);
        let body = &rows[first..];
        let header = header.map(|at| &rows[at]);
        let mut width = header.map(|row| row.cells.len());
        let may_have_index = origin == Origin::File || header.is_some();
        if may_have_index
            && options.src.is_none()
            && options.dst.is_none()
            && has_unnamed_index(width, body)
        {
            (columns, width) = (columns.shifted(), width.map(|width| width + 1));
        }
        let has_arrow = |row: &SampleRow| {
            matches!(row.cell(1), b"->" | b"-->" | b"=>" | b"-" | b"--" | b"<->")
                && row.cells.len() > 2
        };
        if header.is_none()
            && columns == Columns::FIRST_TWO
            && !body.is_empty()
            && body.iter().all(has_arrow)
        {
            columns.dst = Some(2);
        }
        if columns.dst == Some(columns.src) {
            bail!("--src and --dst both pick column {}", columns.src + 1);
        }
        if origin == Origin::File
            && options.format.is_none()
            && options.src.is_none()
            && named.is_none()
        {
            refuse_other_shapes(&rows, body, delimiter, &mut warnings)?;
        }

        let ends = match columns.dst {
            Some(dst) => format!("edges from column {} to column {}", columns.src + 1, dst + 1),
            None => format!("nodes in column {}", columns.src + 1),
        };
        let mut summary = format!("text split at {}, {ends}", delimiter::name(delimiter));
        if let Some(title) = rows[..first - usize::from(header.is_some())].first() {
            summary += &format!("; {} is a title", excerpt(title.text));
        }
        match (header, body.first()) {
            (Some(row), _) => {
                summary += &format!(
                    "; {} is the header (--no-header reads it as an edge)",
                    excerpt(row.text)
                );
                warnings.extend(mixed_id_spaces(row, columns));
            }
            (None, Some(row))
                if !row.is_number(columns.src) && !row.is_signed() && options.header.is_none() =>
            {
                summary +=
                    &format!("; {} is an edge (--header reads it as a header)", excerpt(row.text));
            }
            _ => {}
        }
        warnings.extend(ignored_removals(body, columns));
        warnings.extend(mixed_number_forms(body, columns));

        let mut table = Table::new(delimiter, columns, options.undirected);
        table.header = header.map_or(Vec::new(), |row| row.text.to_vec());
        table.width = width;
        let start = first.checked_sub(1).map_or(0, |last| rows[last].span[1]);
        Ok(Layout { table, start, has_header: header.is_some(), columns, summary, warnings })
    }
}

/// The leading rows with a single cell, such as a title or a count, if edges follow them.
fn count_titles(rows: &[SampleRow]) -> usize {
    let first = rows
        .iter()
        .take(MAX_TITLE_ROWS)
        .position(|row| row.filled() != 1 || row.cell(0).is_empty() || row.is_signed());
    first.unwrap_or(0)
}

/// Whether an id of `row` is also one in `others`.
fn recurs(row: &SampleRow, others: &[SampleRow], columns: Columns) -> bool {
    let ends = [columns.src, columns.dst.unwrap_or(columns.src)];
    let shares_id = |other: &SampleRow| {
        ends.iter().any(|&a| ends.iter().any(|&b| row.cell(a) == other.cell(b)))
    };
    others.iter().any(|other| other.text != row.text && shares_id(other))
}

fn find_named_header(
    rows: &[SampleRow],
    options: &Options,
    origin: Origin,
) -> Option<(usize, Columns)> {
    if options.header == Some(false) {
        return None;
    }
    rows.iter().take(MAX_TITLE_ROWS).enumerate().find_map(|(at, row)| {
        let (mut columns, sure) =
            named_columns(&row.cells, options).filter(|_| !row.is_signed())?;
        let above = &rows[..at];
        let like_edges = above.iter().filter(|above| above.filled() == row.filled()).count();
        // In a graph of words, `from to` is an edge like those above it.
        let edges_above = above
            .iter()
            .enumerate()
            .any(|(at, above)| above.filled() > 1 && recurs(above, &rows[at + 1..], columns))
            && like_edges == at;
        // Nothing tells of a title that is dropped from a message, so none may look like an edge.
        let edges_above = edges_above || (origin == Origin::Message && at > 0 && like_edges == at);
        let likely = (origin == Origin::File || rows.len() > 1)
            && like_edges == 0
            && !recurs(row, rows, columns);
        // A column `type` costs the fast path, so it counts only where it gives directions.
        let gives_direction =
            |row: &SampleRow, column| row.cell(column).to_ascii_lowercase().ends_with(b"directed");
        columns.direction = columns
            .direction
            .filter(|&column| rows.get(at + 1).is_none_or(|row| gives_direction(row, column)));
        (!edges_above && (sure || likely || options.header == Some(true))).then_some((at, columns))
    })
}

/// A header whose names say nothing, known by `--header` or by differing from the rows below it.
fn find_other_header(
    rows: &[SampleRow],
    options: &Options,
    origin: Origin,
) -> Result<(Option<usize>, Columns)> {
    let titles = count_titles(rows);
    let top = rows.get(titles);
    let numbered = |first| {
        Columns::numbered(options, first).map_err(|(flag, value)| {
            let top = top.map_or("missing".into(), |row| excerpt(row.text));
            anyhow!("no header has the column `{value}` that {flag} names; the first row is {top}. Give a name from the header, or a column number from 1")
        })
    };
    let columns = numbered(0)?;
    let Some(top) = top.filter(|_| options.header != Some(false)) else {
        return Ok((None, columns));
    };
    let below = &rows[titles + 1..];
    let index_names: [&[u8]; 7] = [b"", b"id", b"index", b"row", b"no", b"edge_id", b"unnamed: 0"];
    let indexed = top.cells.len() > 2
        && index_names.contains(&&*top.cell(0).to_ascii_lowercase())
        && counts_up(below);
    let indexed =
        indexed || (options.src.is_none() && options.dst.is_none() && names_edge_first(&top.cells));
    let with_header = |at: usize| {
        let mut options = options.clone();
        let op = rows[at].cells.iter().position(|name| name.eq_ignore_ascii_case(b"op"));
        options.op = options.op.or(op.map(|column| (column + 1).to_string()));
        Ok((Some(at), Columns::numbered(&options, usize::from(indexed)).unwrap_or(columns)))
    };
    if options.header == Some(true) || indexed {
        return with_header(titles);
    }
    if origin == Origin::Message || top.is_signed() || below.is_empty() {
        return Ok((None, columns));
    }
    // Words above columns of numbers are a title or a header.
    let ends = [columns.src, columns.dst.unwrap_or(columns.src)];
    let wordy = |row: &SampleRow| !row.is_signed() && !ends.iter().all(|&end| row.is_number(end));
    let words = rows.iter().take_while(|row| wordy(row)).count();
    let all_numbers = |rows: &[SampleRow], column| {
        rows.iter().filter(|row| row.is_number(column)).count() * 20 >= rows.len().max(1) * 19
    };
    if (titles + 1..=MAX_TITLE_ROWS).contains(&words)
        && words <= rows.len() - words
        && ends.iter().all(|&end| all_numbers(&rows[words..], end))
        && !(titles..words).any(|at| recurs(&rows[at], &rows[at + 1..], columns))
    {
        return with_header(words - 1);
    }
    // pandas heads columns that have no names with their numbers.
    let counts_columns = (0..).zip(&top.cells).all(|(at, cell)| integer(cell) == Some(at));
    if counts_columns && below.iter().all(|row| ends.iter().all(|&end| !row.is_number(end))) {
        return with_header(titles);
    }
    let all_words =
        (0..top.cells.len()).all(|column| !top.is_number(column) && !top.cell(column).is_empty());
    let heads_numbers =
        below.len() > 1 && (0..top.cells.len()).any(|column| all_numbers(below, column));
    let heads_op = top.cells.iter().skip(2).any(|name| name.eq_ignore_ascii_case(b"op"))
        || top.cell(0).eq_ignore_ascii_case(b"op");
    let numbers_ends = below.len() > 2
        && are_numbered_ends(top.cell(ends[0]), top.cell(ends[1]))
        && !below[0].cell(ends[0]).starts_with(&top.cell(ends[0])[..2]);
    if all_words && (heads_numbers || heads_op || numbers_ends) && !recurs(top, below, columns) {
        return with_header(titles);
    }
    Ok((None, columns))
}

/// Whether the first column holds rising integers.
fn counts_up(rows: &[SampleRow]) -> bool {
    let numbers: Option<Vec<u64>> = rows.iter().map(|row| integer(row.cell(0))).collect();
    numbers.is_some_and(|numbers| !numbers.is_empty() && numbers.is_sorted_by(|a, b| a < b))
}

/// Whether rows begin with their number, for which the header, if any, has no name. R and pandas write such tables.
fn has_unnamed_index(header_width: Option<usize>, body: &[SampleRow]) -> bool {
    let words_follow =
        |row: &SampleRow| row.cells.len() > 2 && !row.is_number(1) && !row.is_number(2);
    counts_up(body)
        && match header_width {
            Some(width) => body.iter().all(|row| {
                row.cells.len() == width + 1 && (row.starts_quoted || words_follow(row))
            }),
            None => {
                let chained =
                    |row: &SampleRow| body.iter().any(|other| other.cell(1) == row.cell(2));
                body.len() > 1 && body.iter().all(words_follow) && body.iter().any(chained)
            }
        }
}

//! Decides which of a text's first rows is its [`HeaderRow`], if any is.

use super::sample::{MAX_TITLE_ROWS, SampleRow};
use crate::decode::batch::excerpt;
use crate::decode::bytes::integer;
use crate::decode::columns::find_column;
use crate::decode::ends::names::{self, MarkedPair, NameSubject};
use crate::decode::ends::values::{SampleColumn, ValueKind};
use crate::decode::options::Options;
use crate::decode::record::Fields;

/// Where a text comes from. A message is too short to show a header by its shape, so there only names count.
#[derive(Clone, Copy, PartialEq)]
pub enum TextOrigin {
    File,
    Message,
}

pub struct HeaderRow {
    /// Its place among the rows.
    pub at: usize,
    /// It is known by its names, and not only by differing from the rows below.
    pub named: bool,
    /// It could also be an edge.
    pub doubtful: bool,
}

pub fn find(rows: &[SampleRow], options: &Options, origin: TextOrigin) -> Option<HeaderRow> {
    if options.header == Some(false) {
        return None;
    }
    let unnamed = |at, doubtful| HeaderRow { at, named: false, doubtful };
    by_names(rows, options, origin)
        .or_else(|| by_shape(rows, options, origin).map(|at| unnamed(at, false)))
        .or_else(|| {
            by_likeness(rows).filter(|_| origin == TextOrigin::File).map(|at| unnamed(at, true))
        })
}

/// The leading rows with a single cell, such as a title or a count, if edges follow them.
pub fn count_titles(rows: &[SampleRow]) -> usize {
    let indented = rows.iter().all(|row| row.cell(0).is_empty());
    let is_title = |row: &SampleRow| {
        row.filled() == 1 && (indented || !row.cell(0).is_empty()) && !row.is_signed()
    };
    rows.iter().take(MAX_TITLE_ROWS).position(|row| !is_title(row)).unwrap_or(0)
}

/// Whether an id of `row` is also one in `others`.
pub fn recurs(row: &SampleRow, others: &[SampleRow], ends: [usize; 2]) -> bool {
    let ids = ends.map(|end| row.cell(end));
    let shares_id = |other: &SampleRow| {
        ends.iter().any(|&end| !other.cell(end).is_empty() && ids.contains(&other.cell(end)))
    };
    others.iter().any(|other| other.text != row.text && shares_id(other))
}

pub fn column<'a>(rows: &'a [SampleRow], column: usize) -> SampleColumn<'a> {
    SampleColumn::new(rows.iter().map(|row| row.cell(column)).collect())
}

/// The ends under a row that is surely a header: it has known names, or all those that the flags give.
fn sure_ends(names: &[String], options: &Options) -> Option<[usize; 2]> {
    let by_number = Fields::find(options, |value| find_column(&[], value)).is_ok();
    if !by_number
        && let Ok(Fields { ends, .. }) = Fields::find(options, |value| find_column(names, value))
    {
        return Some([0, 1].map(|side| ends[side].first().copied().unwrap_or(side)));
    }
    names::known_pair(names).or_else(|| names::neo4j_column(names, ":id").map(|nodes| [nodes; 2]))
}

pub fn by_names(rows: &[SampleRow], options: &Options, origin: TextOrigin) -> Option<HeaderRow> {
    let candidates = rows.iter().take(MAX_TITLE_ROWS).enumerate();
    candidates.filter(|(_, row)| !row.is_signed()).find_map(|(at, row)| {
        let above = &rows[..at];
        let below = &rows[at + 1..];
        let names = row.names();
        let like_edges = above.iter().filter(|above| above.filled() == row.filled()).count();
        let mut doubtful = false;
        let ends = sure_ends(&names, options).or_else(|| {
            if like_edges > 0 || (origin == TextOrigin::Message && rows.len() == 1) {
                return None;
            }
            let pairs = names::marked_pairs(&names);
            let pairs = pairs.iter().filter(|pair| heads_rows(pair, row, rows, below));
            let pair = pairs.min_by_key(|pair| could_be_ids(pair))?;
            doubtful = could_be_ids(pair) && !differs_from_rows(row, below);
            (!doubtful || origin == TextOrigin::File).then_some(pair.columns)
        })?;
        // In a graph of words, `from to` is an edge like those above it.
        let is_edge = |(at, above): (usize, &SampleRow)| {
            above.filled() > 1 && recurs(above, &rows[at + 1..], ends)
        };
        // A message's title is dropped without a warning, so a row that looks like an edge is no title.
        let edges_above = at > 0
            && like_edges == at
            && (origin == TextOrigin::Message || above.iter().enumerate().any(is_edge));
        let doubtful = doubtful && options.header.is_none();
        (!edges_above).then_some(HeaderRow { at, named: true, doubtful })
    })
}

/// Whether a pair of names could as well be two ids, as `web1` and `web2` could.
fn could_be_ids(pair: &MarkedPair) -> bool {
    !matches!(pair.subject, NameSubject::Node | NameSubject::Id | NameSubject::Unnamed)
}

/// Whether the two names stand above their columns, and are not values in them.
fn heads_rows(pair: &MarkedPair, row: &SampleRow, rows: &[SampleRow], below: &[SampleRow]) -> bool {
    if recurs(row, rows, pair.columns) || (0..row.cells.len()).any(|column| row.is_number(column)) {
        return false;
    } else if pair.directed && !could_be_ids(pair) {
        return true;
    } else if pair.rest.is_empty() {
        return pair.columns[0] > 0 && names::names_key(&String::from_utf8_lossy(row.cell(0)));
    }
    let ids = below.iter().flat_map(|row| pair.columns.map(|end| row.cell(end)));
    let ids: Vec<Vec<String>> = ids.map(|id| names::words(&String::from_utf8_lossy(id))).collect();
    let numbered = pair.marker.starts_with(|letter: char| letter.is_ascii_digit());
    let has_like_marker = |id: &&Vec<String>| match &id[..] {
        [first, .., last] if numbered => {
            integer(first.as_bytes()).is_none() && integer(last.as_bytes()).is_some()
        }
        [_, .., last] => last.chars().count() == 1 && integer(last.as_bytes()).is_none(),
        _ => false,
    };
    let shares_stem =
        ids.iter().any(|id| id.len() == pair.rest.len() + 1 && id.starts_with(&pair.rest));
    let alike = !pair.is_generic() && ids.iter().filter(has_like_marker).count() * 4 > ids.len();
    differs_from_rows(row, below)
        || (!shares_stem && !alike && !below.is_empty() && below.len() + usize::from(!numbered) > 1)
}

/// Whether a row of words stands above a column of another kind, or holds the usual name of a column.
fn differs_from_rows(row: &SampleRow, below: &[SampleRow]) -> bool {
    let is_words = |cell: &[u8]| matches!(ValueKind::of(cell), ValueKind::Text | ValueKind::Empty);
    let has_digit = |cell: &[u8]| cell.iter().any(u8::is_ascii_digit);
    let wide = row.filled() > 2;
    let heads = |at: usize| {
        let name = row.cell(at);
        let column = column(below, at);
        let is_new = !name.is_empty() && !column.values.contains(&name);
        let other_kind =
            below.len() > 1 && !matches!(column.kind, ValueKind::Text | ValueKind::Empty);
        let lacks_digits = below.len() > 2
            && !has_digit(name)
            && column.values.iter().all(|value| has_digit(value));
        let is_usual = names::is_column_word(&String::from_utf8_lossy(name));
        is_new
            && ((other_kind && (wide || column.kind != ValueKind::Interface))
                || (wide && (lacks_digits || is_usual)))
    };
    row.cells.iter().all(|cell| is_words(cell)) && (0..row.cells.len().min(64)).any(heads)
}

/// A header whose names say nothing, known by `--header` or by differing from the rows below it.
fn by_shape(rows: &[SampleRow], options: &Options, origin: TextOrigin) -> Option<usize> {
    let titles = count_titles(rows);
    let (top, below) = rows[titles..].split_first()?;
    let first_name = String::from_utf8_lossy(top.cell(0));
    let indexed =
        top.cells.len() > 2 && names::names_index(&first_name) && column(below, 0).counts_up();
    if options.header == Some(true) || indexed {
        return Some(titles);
    } else if origin == TextOrigin::Message || top.is_signed() || below.is_empty() {
        return None;
    }
    let indent =
        (0..top.cells.len()).take_while(|&at| rows.iter().all(|row| row.cell(at).is_empty()));
    let indent = indent.count();
    let given = |value: &Option<String>| find_column(&[], value.as_deref()?);
    let op = usize::from(given(&options.op) == Some(indent));
    let ends = [
        given(&options.src).unwrap_or(indent + op),
        given(&options.dst).unwrap_or(indent + op + 1),
    ];
    // Words above columns of numbers are a title or a header.
    let wordy = |row: &SampleRow| !row.is_signed() && !ends.iter().all(|&end| row.is_number(end));
    let words = rows.iter().take_while(|row| wordy(row)).count();
    let all_numbers = |rows: &[SampleRow], column| {
        rows.iter().filter(|row| row.is_number(column)).count() * 20 >= rows.len().max(1) * 19
    };
    if (titles + 1..=MAX_TITLE_ROWS).contains(&words)
        && words <= rows.len() - words
        && ends.iter().all(|&end| all_numbers(&rows[words..], end))
        && !(titles..words).any(|at| recurs(&rows[at], &rows[at + 1..], ends))
    {
        let above_units = words > titles + 1
            && rows[words - 1].holds_units(&rows[words..])
            && rows[words - 2].filled() >= rows[words - 1].filled()
            && rows[words - 2].cells.len() == rows[words - 1].cells.len();
        return Some(words - 1 - usize::from(above_units));
    }
    // pandas heads columns that have no names with their numbers.
    let counts_columns = (0..).zip(&top.cells).all(|(at, cell)| integer(cell) == Some(at));
    if counts_columns && below.iter().all(|row| ends.iter().all(|&end| !row.is_number(end))) {
        return Some(titles);
    }
    let heads_op =
        top.cells.iter().enumerate().any(|(at, name)| at != 1 && name.eq_ignore_ascii_case(b"op"));
    let body = &below[usize::from(below[0].holds_units(&below[1..]))..];
    let named_ends = ends.iter().all(|&end| !top.cell(end).is_empty());
    (named_ends && (heads_op || differs_from_rows(top, body)) && !recurs(top, below, ends))
        .then_some(titles)
}

/// A header in words that are not known here. It joins nothing, and two of its names start or end
/// alike, as no id below does.
fn by_likeness(rows: &[SampleRow]) -> Option<usize> {
    let titles = count_titles(rows);
    let (top, below) = rows[titles..].split_first()?;
    let [first, second] = [0, 1].map(|at| String::from_utf8_lossy(top.cell(at)));
    let same = |(a, b): &(char, char)| a == b;
    let start: usize =
        first.chars().zip(second.chars()).take_while(same).map(|it| it.0.len_utf8()).sum();
    let end: usize = first
        .chars()
        .rev()
        .zip(second.chars().rev())
        .take_while(same)
        .map(|it| it.0.len_utf8())
        .sum();
    let shared = if start >= end { &first[..start] } else { &first[first.len() - end..] };
    let has_it = |row: &SampleRow| memchr::memmem::find(row.text, shared.as_bytes()).is_some();
    let is_name = |name: &str| {
        !name.contains(|letter: char| letter.is_ascii_digit() || ".:/@".contains(letter))
    };
    let alike = shared.len() >= 4 && first != second && is_name(&first) && is_name(&second);
    (alike && !below.iter().any(has_it) && stands_apart(top, below, [0, 1])).then_some(titles)
}

/// Whether a row of words joins nothing, while nearly all the rows below it do.
fn stands_apart(top: &SampleRow, below: &[SampleRow], ends: [usize; 2]) -> bool {
    let is_words = (0..top.cells.len()).all(|column| !top.is_number(column)) && !top.is_signed();
    let tried = &below[..below.len().min(32)];
    is_words
        && below.len() > 1
        && !recurs(top, below, ends)
        && tried.iter().filter(|row| recurs(row, below, ends)).count() * 4 >= tried.len() * 3
}

/// A warning if the first row was read as an edge, but may be a header.
pub fn doubt_first_edge(body: &[SampleRow], ends: [usize; 2]) -> Option<String> {
    let (top, below) = body.split_first()?;
    stands_apart(top, below, ends).then(|| {
        format!(
            "{} is read as an edge, but shares no id with the rows below; give --header if it names the columns, or --no-header if not",
            excerpt(top.text)
        )
    })
}

//! [`SideLayout`]: works out from the first rows of a side table how they are split, where the data
//! starts, and which columns hold it.
//!
//! The splitting, the quotes, the titles and the row of units are those of a graph's table. But here
//! the columns are known beforehand, so the delimiter is the one under which most rows fill them.

use anyhow::Result;

use super::delimiter;
use super::header::{TextOrigin, count_titles};
use super::numbers::DecimalMarks;
use super::row::{BLANKS, Dialect};
use super::sample::{MAX_TITLE_ROWS, SampleRow, sample};
use crate::decode::batch::excerpt;
use crate::decode::bytes::is_number;
use crate::decode::ends::names::known_pair;
use crate::decode::options::Options;

const SAMPLE_ROWS: usize = 500;
/// Words for a missing value. They do not make a row a header.
const PLACEHOLDERS: [&str; 8] = ["n/a", "na", "nan", "null", "none", "inf", "infinity", "unknown"];

/// One column of a side table, with the names that a header may give it. Messages use the first.
#[derive(Clone, Copy)]
pub enum SideColumn {
    Id(&'static [&'static str]),
    Number(&'static [&'static str]),
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    OptionalNumber(&'static [&'static str]),
}

impl SideColumn {
    pub fn names(self) -> &'static [&'static str] {
        let (Self::Id(names) | Self::Number(names) | Self::OptionalNumber(names)) = self;
        names
    }

    pub fn is_id(self) -> bool {
        matches!(self, Self::Id(_))
    }

    pub fn is_required(self) -> bool {
        !matches!(self, Self::OptionalNumber(_))
    }
}

pub struct SideHeader {
    /// The row as it stands, without its line end.
    pub text: Vec<u8>,
    pub names: Vec<String>,
    /// Where the row starts.
    pub start: usize,
    /// It has the usual names, and is not only a word above a column of numbers.
    pub named: bool,
}

pub struct SideLayout<const N: usize> {
    pub dialect: Dialect,
    /// Where each column stands in a row. An optional one may be absent.
    pub places: [Option<usize>; N],
    pub header: Option<SideHeader>,
    /// Of the last column, which is the only one that may hold numbers.
    pub decimal_marks: DecimalMarks,
    /// The bytes above the first row of data.
    pub start: usize,
    /// The first of the rows that are passed over as titles, quoted for a message.
    pub title: Option<String>,
    /// How many of the first rows are split, and have every required cell.
    full_rows: usize,
}

impl<const N: usize> SideLayout<N> {
    /// Detects the layout from `head`, which is whole lines. `given` is the delimiter, if it is known.
    pub fn detect(head: &[u8], columns: &[SideColumn; N], given: Option<u8>) -> Result<Self> {
        // The first of equals wins. A lone id may hold spaces, and an id of several fields has bars.
        let candidates: &[u8] = match &given {
            Some(given) => std::slice::from_ref(given),
            None if N == 1 => b"\t;,",
            None => &[b'\t', b';', b',', BLANKS, b'|'],
        };
        let under = |mark: u8| {
            let options = Options { delimiter: Some(mark.into()), ..Options::default() };
            let dialect = delimiter::choose(head, &options, TextOrigin::File, SAMPLE_ROWS)?;
            anyhow::Ok(SideLayout::under(dialect, head, columns))
        };
        let merit = |layout: &Self| {
            let is_split_header = |header: &SideHeader| header.named && header.names.len() > 1;
            (layout.header.as_ref().is_some_and(is_split_header), layout.full_rows)
        };
        let mut best = under(candidates[0])?;
        for &mark in &candidates[1..] {
            let layout = under(mark)?;
            if merit(&layout) > merit(&best) {
                best = layout;
            }
        }
        Ok(best)
    }

    fn under(dialect: Dialect, head: &[u8], columns: &[SideColumn; N]) -> Self {
        let rows = sample(head, dialect, SAMPLE_ROWS);
        let named = header_by_names(&rows, columns);
        let (titles, has_header, places) = match named {
            Some((at, places)) => (at, true, places),
            None => without_names(&rows, columns),
        };
        let mut first = titles + usize::from(has_header);
        if has_header && rows.get(first).is_some_and(|row| row.holds_units(&rows[first + 1..])) {
            first += 1;
        }
        let header = has_header.then(|| SideHeader {
            text: rows[titles].text.to_vec(),
            names: rows[titles].names(),
            start: rows[titles].span[0],
            named: named.is_some(),
        });
        let is_full = |row: &&SampleRow| {
            let is_filled =
                |at: usize| !cell(row, places[at]).is_empty() || !columns[at].is_required();
            row.cells.len() > 1 && (0..N).all(is_filled)
        };
        let numbers = rows[first..].iter().map(|row| cell(row, places[N - 1]));
        SideLayout {
            dialect,
            places,
            header,
            start: first.checked_sub(1).map_or(0, |last| rows[last].span[1]),
            title: (titles > 0).then(|| excerpt(rows[0].text)),
            full_rows: rows[titles..].iter().filter(is_full).count(),
            decimal_marks: DecimalMarks::detect(numbers, dialect.delimiter),
        }
    }
}

fn cell<'a>(row: &'a SampleRow, place: Option<usize>) -> &'a [u8] {
    place.map_or(&[], |place| row.cell(place))
}

/// Whether a row has an id or a number wherever one is required.
fn fits(row: &SampleRow, columns: &[SideColumn], places: &[Option<usize>]) -> bool {
    columns.iter().zip(places).all(|(column, place)| {
        let cell = cell(row, *place);
        match column {
            SideColumn::Id(_) => !cell.is_empty(),
            SideColumn::Number(_) => is_number(cell),
            SideColumn::OptionalNumber(_) => true,
        }
    })
}

/// The place of the column that has one of these names, perhaps with a unit as in `Weight (kW)`.
fn place_by_name(names: &[String], column: SideColumn) -> Option<usize> {
    let has_name = |name: &String| {
        let bare = name.split(['(', '[']).next().unwrap_or_default().trim_end();
        column.names().iter().any(|known| bare.eq_ignore_ascii_case(known))
    };
    names.iter().position(has_name)
}

/// The first row that names every required column, with the places of the columns.
fn header_by_names<const N: usize>(
    rows: &[SampleRow],
    columns: &[SideColumn; N],
) -> Option<(usize, [Option<usize>; N])> {
    let has_two_ids = columns.get(1).is_some_and(|column| column.is_id());
    for (at, row) in rows.iter().enumerate().take(MAX_TITLE_ROWS) {
        let names = row.names();
        let mut places = columns.map(|column| place_by_name(&names, column));
        if has_two_ids
            && places[..2].contains(&None)
            && let Some(ends) = known_pair(&names)
        {
            places[..2].copy_from_slice(&ends.map(Some));
        }
        let lacks_column = columns
            .iter()
            .zip(places)
            .any(|(column, place)| column.is_required() && place.is_none());
        // `a,b,5` is a row of data, although `a` and `b` are names of columns.
        let has_number =
            places.contains(&None) && (0..names.len()).any(|place| row.is_number(place));
        if lacks_column || has_number {
            continue;
        }
        // Below a row of data, the names are ids. Above a single column, a title has several words.
        let is_data = |above: &SampleRow| {
            let is_sentence = N == 1 && above.text.contains(&b' ');
            above.filled() == row.filled() && fits(above, columns, &places) && !is_sentence
        };
        return (!rows[..at].iter().any(is_data)).then_some((at, places));
    }
    None
}

/// For a table without the usual names: its number of title rows, whether a header follows them,
/// and the places of the columns.
fn without_names<const N: usize>(
    rows: &[SampleRow],
    columns: &[SideColumn; N],
) -> (usize, bool, [Option<usize>; N]) {
    let is_used = |&place: &usize| rows.iter().any(|row| !row.cell(place).is_empty());
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let indent = (0..width).find(is_used).unwrap_or(0);
    let in_order = std::array::from_fn(|at| Some(indent + at));
    let titles = if N == 1 { 0 } else { count_titles(rows) };
    let (Some([top, _, ..]), Some(number)) =
        (rows.get(titles..), columns.iter().position(|column| !column.is_id()))
    else {
        return (titles, false, in_order);
    };

    // A header has a word above the numbers. It leaves the name of an index column empty.
    let names = top.names();
    let mut places = columns.map(|column| place_by_name(&names, column));
    let named = places;
    let mut free =
        (0..names.len()).filter(|&at| !names[at].is_empty() && !named.contains(&Some(at)));
    for place in places.iter_mut().filter(|place| place.is_none()) {
        *place = free.next();
    }
    let is_word = |name: &String| {
        name.starts_with(char::is_alphabetic)
            && !PLACEHOLDERS.contains(&name.to_lowercase().as_str())
    };
    if places[number].is_some_and(|place| is_word(&names[place])) {
        (titles, true, places)
    } else {
        (titles, false, in_order)
    }
}

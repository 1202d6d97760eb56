//! [`Layout`]: works out from a text's first rows where its edges start and which columns hold them.

use anyhow::{Result, ensure};

use super::header::{self, TextOrigin, column, count_titles};
use super::row::{BLANKS, Dialect};
use super::sample::{SampleRow, sample};
use super::table::TextTable;
use super::totals::TotalsDetector;
use super::{delimiter, sanity_checks};
use crate::decode::batch::excerpt;
use crate::decode::columns::{ColumnFindings, Columns};
use crate::decode::ends::TableSample;
use crate::decode::options::Options;

/// What detection found.
#[derive(Clone)]
pub struct Layout {
    pub table: TextTable,
    /// The bytes above the first row of events.
    pub start: usize,
    pub has_header: bool,
    pub findings: ColumnFindings,
}

impl Layout {
    /// Detects the layout from `head`, which is whole lines.
    pub fn detect(head: &[u8], options: &Options, origin: TextOrigin) -> Result<Layout> {
        let most = if origin == TextOrigin::File { 500 } else { 16 };
        let dialect = delimiter::choose(head, options, origin, most)?;
        let rows = sample(head, dialect, most);
        let header = header::find(&rows, options, origin);
        let titles = match &header {
            Some(header) => header.at,
            None if origin == TextOrigin::File => count_titles(&rows),
            None => 0,
        };
        let mut first = titles + usize::from(header.is_some());
        let mut warnings = Vec::new();
        if header.is_some()
            && rows.get(first).is_some_and(|row| row.holds_units(&rows[first + 1..]))
        {
            warnings.push(format!("passed over {} as a row of units", excerpt(rows[first].text)));
            first += 1;
        }
        let body = &rows[first..];
        if origin == TextOrigin::File
            && options.format.is_none()
            && options.src.is_none()
            && header.as_ref().is_none_or(|header| !header.named || header.at > 0)
        {
            sanity_checks::refuse_other_shapes(
                &rows[titles..],
                body,
                dialect.delimiter,
                &mut warnings,
            )?;
        }
        let mut names = header.as_ref().map_or(Vec::new(), |header| rows[header.at].names());
        let (mut columns, mut findings) = choose_columns(&mut names, body, options, origin)?;
        columns.records.decimal_comma = dialect.delimiter == b';';
        findings.warnings.append(&mut warnings);

        let ends = columns.fields.ends.each_ref().map(|end| end.first().copied().unwrap_or(0));
        // In a table that is lined up with spaces, a name or a value of two words shifts the columns after it.
        let shifted = |row: &SampleRow| !row.is_signed() && row.cells.len() != names.len();
        let lines_up =
            names.is_empty() || body.iter().filter(|row| shifted(row)).count() * 4 <= body.len();
        ensure!(
            dialect.delimiter != BLANKS || findings.named || ends == [0, 1] || lines_up,
            "split at spaces, the rows do not line up with the header {}, so this is not an edge list; save the table as CSV",
            excerpt(rows[titles].text)
        );
        let summary = &mut findings.summary;
        summary.insert_str(0, &format!("text split at {}, ", delimiter::name(dialect.delimiter)));
        if dialect.quote != Dialect::QUOTE {
            *summary += &format!("; fields are quoted with {}", dialect.quote as char);
        }
        if titles > 0 {
            *summary += &format!("; {} is a title", excerpt(rows[0].text));
        }
        let mut table = TextTable::new(dialect, columns);
        match (&header, body.first()) {
            (Some(header), _) => {
                let text = rows[header.at].text;
                let choice =
                    format!("{} is the header (--no-header reads it as an edge)", excerpt(text));
                match header.doubtful {
                    true => findings.warnings.push(choice),
                    false => *summary += &format!("; {choice}"),
                }
                table.header = text.to_vec();
                table.width = Some(names.len());
                table.totals = Some(TotalsDetector::new(body, ends));
            }
            (None, Some(row))
                if !row.is_number(ends[0]) && !row.is_signed() && options.header.is_none() =>
            {
                *summary +=
                    &format!("; {} is an edge (--header reads it as a header)", excerpt(row.text));
                if origin == TextOrigin::File {
                    findings.warnings.extend(header::doubt_first_edge(body, ends));
                }
            }
            _ => {}
        }
        let start = first.checked_sub(1).map_or(0, |last| rows[last].span[1]);
        Ok(Layout { table, start, has_header: header.is_some(), findings })
    }
}

/// `names` gains one for an index column that the header leaves out.
fn choose_columns(
    names: &mut Vec<String>,
    body: &[SampleRow],
    options: &Options,
    origin: TextOrigin,
) -> Result<(Columns, ColumnFindings)> {
    let mut given = None;
    if options.src.is_none() && options.dst.is_none() {
        let has_arrow = |row: &SampleRow| {
            matches!(row.cell(1), b"->" | b"-->" | b"=>" | b"-" | b"--" | b"<->")
                && row.cells.len() > 2
        };
        if !names.is_empty() {
            if has_unnamed_index(Some(names.len()), body) {
                names.insert(0, String::new());
            }
        } else if !body.is_empty() && body.iter().all(has_arrow) {
            given = Some([1, 3]);
        } else if origin == TextOrigin::File && has_unnamed_index(None, body) {
            given = Some([2, 3]);
        } else if origin == TextOrigin::Message || body.iter().any(SampleRow::is_signed) {
            // A message must read the same whatever rows come with it.
            let numbered = Columns::numbered(options).map(|columns| columns.fields.ends);
            given = numbered.map(|ends| ends.map(|end| end[0] + 1));
        }
    }
    let with_ends = given.map(|[src, dst]| Options {
        src: Some(src.to_string()),
        dst: Some(dst.to_string()),
        ..options.clone()
    });
    // A sign shifts a row's cells, and a last row may hold totals.
    let last_is_totals = !names.is_empty() && body.last().is_some_and(TotalsDetector::has_label);
    let body = &body[..body.len() - usize::from(last_is_totals)];
    let rows: Vec<&SampleRow> =
        body.iter().filter(|row| !row.is_signed() && row.filled() > 1).collect();
    let widest = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let width = if names.is_empty() { widest } else { names.len() };
    let sample = TableSample::new(names, [rows.len(), width], |row, column| rows[row].cell(column));
    Columns::choose(&sample, with_ends.as_ref().unwrap_or(options))
}

/// Whether rows begin with their number, for which the header, if any, has no name. R and pandas write such tables.
fn has_unnamed_index(header_width: Option<usize>, body: &[SampleRow]) -> bool {
    let words_follow =
        |row: &SampleRow| row.cells.len() > 2 && !row.is_number(1) && !row.is_number(2);
    let shaped = match header_width {
        Some(width) => body
            .iter()
            .all(|row| row.cells.len() == width + 1 && (row.starts_quoted || words_follow(row))),
        None => {
            let chained = |row: &SampleRow| body.iter().any(|other| other.cell(1) == row.cell(2));
            body.len() > 1 && body.iter().all(words_follow) && body.iter().any(chained)
        }
    };
    shaped && column(body, 0).counts_up()
}

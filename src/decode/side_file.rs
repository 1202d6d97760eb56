//! A [`SideFile`] is a table that comes with a graph, such as weights, pairs of nodes or a set of them.
//!
//! It is opened and split into rows as a graph's table is. But its rows keep their line numbers, and
//! a faulty one is an error, not a rejected event.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Context as _, Error, Result, anyhow, bail};

use super::batch::excerpt;
use super::bytes::{BYTE_ORDER_MARK, count_lines, first_line, is_number, real};
use super::file::{FileContents, open_contents, open_file};
use super::format::InputFormat;
use super::formats::workbook;
use super::options::Options;
use super::stream::input::TextInput;
use super::stream::output::place;
use super::text::row::{self, RowKind};
use super::text::{
    SideColumn, SideLayout, TEXT_AFTER_QUOTE, UNCLOSED_QUOTE, is_totals_label,
    starts_with_spreadsheet_error,
};
#[cfg(feature = "service")]
use crate::analysis::Context;

/// How much text the detection of the layout sees.
const HEAD_BYTES: usize = 64 << 10;
/// A row, its strings and their places in an id table, apart from their text.
#[cfg(feature = "service")]
const ROW_OVERHEAD: usize = 256;

pub struct SideRow<const N: usize = 2> {
    pub line: u64,
    /// One for each column. A number is spelled as Rust parses it, and is empty if it is absent.
    pub fields: [String; N],
}

pub struct SideFile<const N: usize = 2> {
    name: String,
    input: TextInput,
    columns: [SideColumn; N],
    layout: SideLayout<N>,
    /// The number of the line at the start of the input's window.
    line: u64,
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    guessed_header: Option<SideRow<N>>,
    /// The rows so far, and the sum of their numbers. A row of totals is known by these.
    rows: u64,
    sum: f64,
}

impl<const N: usize> SideFile<N> {
    pub fn open(path: &Path, columns: [SideColumn; N]) -> Result<Self> {
        let file = open_file(path)?;
        let name = file.name.clone();
        let note = |what: String| tracing::info!("{name}: {what}");
        let (mut input, delimiter) = match open_contents(file, &Options::default(), &note)? {
            FileContents::Text(input) => (input, None),
            FileContents::Binary(InputFormat::Xlsx | InputFormat::Ods, _, file) => {
                let has_header = |head: &[u8]| {
                    let layout = SideLayout::detect(head, &columns, Some(b','));
                    layout.is_ok_and(|layout| layout.header.is_some_and(|header| header.named))
                };
                let (sheet, csv) =
                    workbook::side_table(file, &has_header).with_context(|| name.clone())?;
                note(format!("a workbook; reading the sheet {}", excerpt(sheet.as_bytes())));
                (csv, Some(b','))
            }
            FileContents::Binary(format, ..) => {
                bail!("{name}: only a graph can be read from {format}; save this table as CSV")
            }
        };
        while !input.complete && input.window().len() < HEAD_BYTES {
            input.fill().with_context(|| format!("cannot read {name}"))?;
        }
        let mut line = 1;
        // Excel's note of the delimiter.
        if let Some((5, next)) = first_line(input.window(), input.complete)
            && input.window().starts_with(b"sep=")
        {
            input.consume(next);
            line += 1;
        }

        let window = input.window();
        let last_line_end = memchr::memrchr2(b'\n', b'\r', window).map_or(0, |end| end + 1);
        let head = if input.complete { window } else { &window[..last_line_end] };
        let layout = SideLayout::detect(head, &columns, delimiter).with_context(|| name.clone())?;
        match (&layout.title, &layout.header) {
            (Some(title), Some(_)) => note(format!("{title} is a title")),
            (Some(title), None) => tracing::warn!("{name}: passed over {title} as a title"),
            (None, _) => {}
        }
        if layout.decimal_marks.point_is_doubtful && !columns[N - 1].is_id() {
            tracing::warn!(
                "{name}: a point is read as a decimal point; remove any that stands between thousands"
            );
        }
        let guessed_header = layout.header.as_ref().filter(|header| !header.named).map(|header| {
            let name =
                |place: Option<usize>| place.map_or(String::new(), |at| header.names[at].clone());
            SideRow {
                line: line + count_lines(&head[..header.start]),
                fields: layout.places.map(name),
            }
        });
        line += count_lines(&head[..layout.start]);
        input.consume(layout.start);
        Ok(SideFile { name, input, columns, layout, line, guessed_header, rows: 0, sum: 0.0 })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The row that was taken for a header only because it has a word in place of a number.
    #[cfg(feature = "service")]
    pub fn guessed_header(&self) -> Option<&SideRow<N>> {
        self.guessed_header.as_ref()
    }

    pub fn place(&self, line: u64) -> String {
        place(&self.name, line)
    }

    /// An error about a line of this file.
    pub fn fault(&self, line: u64, cause: impl Display) -> Error {
        anyhow!("{}: {cause}", self.place(line))
    }

    /// The error for an id that the graph lacks.
    #[cfg(feature = "service")]
    pub fn unknown(&self, line: u64, id: &str) -> Error {
        self.fault(line, format_args!("the graph has no node {id:?}"))
    }

    /// The next rows, as many as suit the free memory. There are none at the end.
    #[cfg(feature = "service")]
    pub fn rows(&mut self, context: &Context) -> Result<Vec<SideRow<N>>> {
        let room = (context.workspace.available() / 2).clamp(1 << 20, 1 << 30);
        let mut rows = Vec::new();
        let mut bytes = 0;
        while bytes < room
            && let Some(row) = self.next_row()?
        {
            bytes += ROW_OVERHEAD + 2 * row.fields.iter().map(String::len).sum::<usize>();
            rows.push(row);
        }
        Ok(rows)
    }

    /// The next row of data, or `None` at the end.
    pub fn next_row(&mut self) -> Result<Option<SideRow<N>>> {
        while let Some((line, cells)) = self.next_cells()? {
            if self.holds_totals(&cells) {
                tracing::warn!("{}: passed over a row of totals", self.place(line));
                continue;
            }
            let fields = self.fields_of(cells).map_err(|cause| self.fault(line, cause))?;
            self.rows += 1;
            self.sum += real(fields[N - 1].as_bytes()).unwrap_or(0.0);
            return Ok(Some(SideRow { line, fields }));
        }
        Ok(None)
    }

    /// The line and the cells of the next row that is not empty, a comment or the header again.
    fn next_cells(&mut self) -> Result<Option<(u64, Vec<String>)>> {
        let mut fields = Vec::new();
        loop {
            let line = self.line;
            let window = self.input.window();
            let Some(row) =
                row::split(window, self.input.complete, self.layout.dialect, &mut fields)
            else {
                if self.input.complete {
                    return Ok(None);
                }
                self.input.fill().map_err(|error| self.fault(line, error))?;
                continue;
            };
            let text = &window[..row.len];
            let bare = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text).trim_ascii_end();
            let is_header = self.layout.header.as_ref().is_some_and(|header| header.text == bare);
            match row.kind {
                RowKind::Unclosed => return Err(self.fault(line, UNCLOSED_QUOTE)),
                RowKind::Misquoted => return Err(self.fault(line, TEXT_AFTER_QUOTE)),
                RowKind::Comment if starts_with_spreadsheet_error(text) => {
                    return Err(self.fault(line, "the row starts with a spreadsheet's error value"));
                }
                // 0x1A ends a file under DOS.
                RowKind::Fields if bare != b"\x1A" && (!is_header || self.header_may_be_data()) => {
                }
                RowKind::Fields | RowKind::Comment => fields.clear(),
            }
            let cells = fields.iter().map(|field| String::from_utf8(field.text(text).into_owned()));
            let Ok(cells) = cells.collect::<Result<Vec<_>, _>>() else {
                return Err(self.fault(line, "this is not UTF-8; save the file as UTF-8"));
            };
            self.input.consume(row.len);
            self.line += row.lines;
            if cells.iter().any(|cell| !cell.is_empty()) {
                return Ok(Some((line, cells)));
            }
        }
    }

    /// Whether the header's names could also be ids. A root may well be called `root`.
    fn header_may_be_data(&self) -> bool {
        self.columns[N - 1].is_id() || self.layout.places[N - 1].is_none()
    }

    /// Whether a row's number is the sum of those above, and it has a label such as `Total` or none.
    fn holds_totals(&self, cells: &[String]) -> bool {
        let cell = |column: usize| Some(cells.get(self.layout.places[column]?)?.as_str());
        if self.columns[N - 1].is_id() || self.layout.header.is_none() || self.rows < 2 {
            return false;
        }
        let is_sum = |text: &str| {
            let number =
                self.layout.decimal_marks.plain(text).ok().and_then(|it| real(it.as_bytes()));
            number.is_some_and(|number| (number - self.sum).abs() <= 1e-6 * number.abs())
        };
        cell(0).is_some_and(|label| label.is_empty() || is_totals_label(label.as_bytes()))
            && cell(N - 1).is_some_and(is_sum)
    }

    /// Picks the columns from a row's cells, or says what is wrong with them.
    fn fields_of(&self, mut cells: Vec<String>) -> Result<[String; N], String> {
        let mut fields = [const { String::new() }; N];
        for ((field, column), place) in fields.iter_mut().zip(self.columns).zip(self.layout.places)
        {
            let name = column.names()[0];
            if let Some(cell) = place.and_then(|place| cells.get_mut(place)) {
                *field = std::mem::take(cell);
            }
            if field.is_empty() && column.is_required() {
                return Err(format!("`{name}` is missing"));
            } else if field.is_empty() || column.is_id() {
                continue;
            }
            *field = self
                .layout
                .decimal_marks
                .plain(field)
                .map_err(|cause| format!("the {name} {field:?} {cause}"))?;
            if let Some(header) = &self.layout.header
                && self.layout.dialect.delimiter == b','
                && cells.get(header.names.len()).is_some_and(|extra| is_number(extra.as_bytes()))
            {
                return Err(format!(
                    "the row has more fields than the header; if the {name} has a comma in it, put it in quotes"
                ));
            }
        }
        Ok(fields)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    const ID: SideColumn = SideColumn::Id(&["id", "node", "root"]);
    const WEIGHTS: [SideColumn; 2] = [ID, SideColumn::Number(&["weight"])];
    const PAIRS: [SideColumn; 2] = [SideColumn::Id(&["from"]), SideColumn::Id(&["to"])];
    const OFFERS: [SideColumn; 3] =
        [SideColumn::Id(&["a"]), SideColumn::Id(&["b"]), SideColumn::OptionalNumber(&["cost"])];

    /// Each row as its line and its fields, or the error without the file's name.
    fn read<const N: usize>(bytes: impl AsRef<[u8]>, columns: [SideColumn; N]) -> String {
        let path = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&path, bytes).unwrap();
        let mut file = SideFile::open(path.path(), columns).unwrap();
        let mut rows = Vec::new();
        loop {
            match file.next_row() {
                Ok(Some(row)) => rows.push(format!("{} {}", row.line, row.fields.join("/"))),
                Ok(None) => return rows.join(", "),
                Err(error) => return error.to_string().replace(&format!("{}, ", file.name()), ""),
            }
        }
    }

    #[test]
    fn pairs_read_as_people_save_them() {
        let utf16: Vec<u8> = "\u{feff}a\té\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        gzip.write_all(b"a,b\n").unwrap();
        for (bytes, rows) in [
            (&b"a  b\n\n# note\nc\td extra"[..], "1 a/b, 4 c/d"),
            (b"\xef\xbb\xbfnote;TO;From\r\nx; New York ;b\r\n;;\r\n", "2 b/New York"),
            (b"\"a;\"\"1\"\"\",\"two\nlines\"\n5\" disk,c\n", "1 a;\"1\"/two\nlines, 3 5\" disk/c"),
            (&utf16, "1 a/é"),
            (&gzip.finish().unwrap(), "1 a/b"),
            (format!("a,b\n{}c,d", ",\n".repeat(99_998)).as_bytes(), "1 a/b, 100000 c/d"),
            (b"from,to\ra,b\r\rc,d\r", "2 a/b, 4 c/d"),
            (b"sep=;\r\nK\xF6ln;b\r\n", "2 Köln/b"),
            (b"Pairs to check\n\nsource,target\na,b\n", "4 a/b"),
            (b"x y\nfrom to\n", "1 x/y, 2 from/to"),
            (b"a|1,b|2\n", "1 a|1/b|2"),
        ] {
            assert_eq!(read(bytes, PAIRS), rows);
        }
    }

    #[test]
    fn weights_read_as_people_save_them() {
        for (text, rows) in [
            ("Load in March\n\nid,weight\na,1\n", "4 a/1"),
            ("Load, in March,\nexported,today\nWeight (kW),Node\n1,a\n", "4 a/1"),
            ("Lasten;\nKnoten;Last\n-;[kW]\na;1,250\nb;1.234,5\n", "4 a/1.250, 5 b/1234.5"),
            ("a\t0,5\nb\t1 234 567\nc\t\u{2212}2\n", "1 a/0.5, 2 b/1234567, 3 c/-2"),
            ("a\t0,5\nb\t1,250\n", "1 a/0.5, 2 b/1.250"),
            ("a 1,5\nb 2\n", "1 a/1.5, 2 b/2"),
            (",bus,load\n0,a,7\n1,b,8\n", "2 a/7, 3 b/8"),
            ("bus,zone,weight\na,1,7\n", "2 a/7"),
            (",a,1\n,b,2\n", "1 a/1, 2 b/2"),
            ("id,weight\na,1\nid,weight\nb,2\nTotal,3\n", "2 a/1, 4 b/2"),
            ("id,weight\na,1\nb,2\nsum,4\n", "2 a/1, 3 b/2, 4 sum/4"),
        ] {
            assert_eq!(read(text, WEIGHTS), rows, "{text}");
        }
    }

    #[test]
    fn a_lone_id_keeps_its_spaces_and_a_cost_is_optional() {
        assert_eq!(read("New York\na|b\n", [ID]), "1 New York, 2 a|b");
        assert_eq!(read("Plants in use\nid\na\n", [ID]), "3 a");
        assert_eq!(read("a\nroot\n", [ID]), "1 a, 2 root");
        assert_eq!(read("root\nroot\n", [ID]), "2 root");
        assert_eq!(read("kind;node\nplant;a\n", [ID]), "2 a");
        assert_eq!(read("a,b\nx,y\n", OFFERS), "2 x/y/");
        assert_eq!(read("a,b,5\nx,y,6\n", OFFERS), "1 a/b/5, 2 x/y/6");
        assert_eq!(read("Offers\nhere;there;price\nx;y;2,5\n", OFFERS), "3 x/y/2.5");
    }

    #[test]
    fn a_faulty_row_is_named_by_its_line() {
        for (bytes, cause) in [
            (&b"a,1\nc\n"[..], "line 2: `weight` is missing"),
            (b"a,1\n\"c,2\ne,3\n", "line 2: a quote is not closed"),
            (b"\xC3\xA9,1\n\xff,2\n", "line 2: this is not UTF-8; save the file as UTF-8"),
            (&vec![b'x'; 9 << 20], "line 1: a line or value is longer than the limit of 8 MiB"),
            (b"a,n/a\nb,1\n", "line 1: the weight \"n/a\" is not a number"),
            (b"a,1\nb,1.2.3\n", "line 2: the weight \"1.2.3\" is not a number"),
            (
                b"a,1\nb,\"1,000\"\n",
                "line 2: the weight \"1,000\" may have a comma between thousands",
            ),
            (
                b"a;0.5\nb;1,000\n",
                "line 2: the weight \"1,000\" may have a comma between thousands",
            ),
            (
                b"a;0,5\nb;1.000\n",
                "line 2: the weight \"1.000\" may have a point between thousands",
            ),
            (b"a\t1 kW\n", "line 1: the weight \"1 kW\" is not a number"),
            (b"id,weight\na,1,5\n", "line 2: the row has more fields than the header"),
            (b"a,1\n#N/A,2\n", "line 2: the row starts with a spreadsheet's error value"),
        ] {
            let error = read(bytes, WEIGHTS);
            assert!(error.starts_with(cause), "{error}");
        }
    }
}

//! Workbooks (.xlsx and .ods). A sheet is written out as CSV and read like any other table.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, Ods, Reader as _, SheetType, Xlsx};
use quick_xml::events::Event;
use tempfile::SpooledTempFile;
use zip::ZipArchive;

use super::delimited;
use super::guard::guarded;
use crate::decode::batch::excerpt;
use crate::decode::columns::MAX_COLUMNS;
use crate::decode::options::Options;
use crate::decode::stream::input::TextInput;
use crate::decode::stream::output::EventOutput;
use crate::decode::stream::reader::TextReader;
use crate::decode::text::{Layout, TextOrigin};

const MAX_UNPACKED: u64 = 512 << 20;
/// The cells of a sheet, from its first to its last filled row and column. An .ods file is held in
/// memory whole, so there it is the limit for all sheets together.
const MAX_CELLS: u64 = 20_000_000;
const MAX_SHEETS_SEARCHED: usize = 64;
/// How much of each sheet is searched for edges.
const HEAD_ROWS: u32 = 200;
const HEAD_BYTES: u64 = 1 << 20;

pub fn recognise(start: &[u8]) -> bool {
    let holds = |part: &&str| memchr::memmem::find(start, part.as_bytes()).is_some();
    let parts = [
        "[Content_Types]",
        "xl/",
        "docProps/",
        "_rels/",
        "opendocument",
        "META-INF/manifest",
        "content.xml",
    ];
    start.starts_with(b"PK\x03\x04") && parts.iter().any(holds)
}

fn damaged(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!(
        "the workbook is cut short or damaged ({error}); save the sheet of edges again, or as CSV"
    )
}

fn too_many_cells() -> anyhow::Error {
    anyhow!("the workbook is over the limit of {MAX_CELLS} cells; save the sheet of edges as CSV")
}

enum Workbook {
    Xlsx(Box<Xlsx<BufReader<File>>>),
    Ods(Box<Ods<BufReader<File>>>),
}

impl Workbook {
    fn open(file: File) -> Result<Workbook> {
        let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        // A part may be larger than it says, so each is unpacked. That also checks its checksum.
        let mut room = MAX_UNPACKED;
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(damaged)?;
            let size = match part.size() {
                size if size > room => size,
                _ => io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?,
            };
            room = room.checked_sub(size).with_context(|| {
                format!("the workbook unpacks to more than the limit of {} MiB; save the sheet of edges as CSV", MAX_UNPACKED >> 20)
            })?;
        }
        let is_xlsx = archive.index_for_name("xl/workbook.xml").is_some();
        if !is_xlsx {
            let content = archive.by_name("content.xml").map_err(|_| {
                anyhow!("this is an office document, but no .xlsx or .ods workbook; save the table of edges as one, or as CSV")
            })?;
            check_ods_cells(BufReader::new(content))?;
        }
        let mut file = archive.into_inner();
        file.rewind()?;
        Ok(match is_xlsx {
            true => Workbook::Xlsx(Xlsx::new(file).map_err(damaged)?.into()),
            false => Workbook::Ods(Ods::new(file).map_err(damaged)?.into()),
        })
    }

    fn sheets(&self) -> Vec<String> {
        let sheets = match self {
            Workbook::Xlsx(book) => book.sheets_metadata(),
            Workbook::Ods(book) => book.sheets_metadata(),
        };
        sheets
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .map(|sheet| sheet.name.clone())
            .collect()
    }

    /// Writes a sheet as CSV, or only its head.
    fn write(&mut self, sheet: &str, whole: bool, out: &mut dyn Write) -> Result<()> {
        let mut csv = Csv { out, at: (0, 0), width: 0, written: 0 };
        let is_wanted = |csv: &Csv, row| whole || (row < HEAD_ROWS && csv.written < HEAD_BYTES);
        match self {
            Workbook::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)?
                    && is_wanted(&csv, cell.get_position().0)
                {
                    csv.write(cell.get_position(), &cell.get_value().clone().into())?;
                }
            }
            Workbook::Ods(book) => {
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                let mut cells = range.used_cells();
                while let Some((row, column, value)) = cells.next()
                    && is_wanted(&csv, top + row as u32)
                {
                    csv.write((top + row as u32, left + column as u32), value)?;
                }
            }
        }
        csv.move_to((csv.at.0 + 1, 0))
    }
}

/// A few bytes of an .ods file can repeat a cell a billion times, so they are counted before they are read.
fn check_ods_cells(content: impl io::BufRead) -> Result<()> {
    let mut xml = quick_xml::Reader::from_reader(content);
    let mut buffer = Vec::new();
    let mut earlier_sheets = 0;
    let mut rows = 0u64;
    let mut columns = 0u64;
    let mut filled = [0u64; 2];
    loop {
        buffer.clear();
        let tag = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(()),
            _ => continue,
        };
        let attribute =
            |end: &str| tag.attributes().flatten().find(|it| it.key.into_inner().ends_with(end));
        let repeats = || {
            attribute("-repeated").and_then(|it| it.value.parse::<u32>().ok()).map_or(1, u64::from)
        };
        match tag.local_name().into_inner() {
            "table" => {
                earlier_sheets += filled[0] * filled[1];
                rows = 0;
                filled = [0; 2];
            }
            "table-row" => {
                rows += repeats();
                columns = 0;
            }
            "table-cell" | "covered-table-cell" => {
                columns += repeats();
                if attribute("value-type")
                    .or_else(|| attribute("value"))
                    .or_else(|| attribute("formula"))
                    .is_some()
                {
                    filled = [rows, filled[1].max(columns)];
                }
                ensure!(
                    filled[0].saturating_mul(filled[1]) <= MAX_CELLS - earlier_sheets,
                    too_many_cells()
                );
            }
            _ => {}
        }
    }
}

/// Writes cells in order, so that rows and columns keep their numbers.
struct Csv<'a> {
    out: &'a mut dyn Write,
    /// The row and the column of the last cell.
    at: (u32, u32),
    /// The last column that has been filled in any row.
    width: u32,
    /// Shared strings can make a sheet far larger than its file.
    written: u64,
}

impl Csv<'_> {
    fn move_to(&mut self, (row, column): (u32, u32)) -> Result<()> {
        ensure!((row, column) >= self.at, damaged("its cells are out of order"));
        self.width = self.width.max(column);
        ensure!(u64::from(row) * u64::from(self.width + 1) <= MAX_CELLS, too_many_cells());
        let mut repeat = |byte, times: u32| {
            for _ in 0..times {
                self.out.write_all(&[byte])?;
            }
            io::Result::Ok(())
        };
        if row > self.at.0 {
            repeat(b',', self.width - self.at.1)?;
            repeat(b'\n', row - self.at.0)?;
            self.at = (row, 0);
        }
        repeat(b',', column - self.at.1)?;
        self.at.1 = column;
        Ok(())
    }

    fn write(&mut self, place: (u32, u32), value: &Data) -> Result<()> {
        let text = match value {
            Data::DateTime(time) if time.is_datetime() => {
                let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
                let date = format!("{year:04}-{month:02}-{day:02}");
                match (hour, minute, second, milli) {
                    (0, 0, 0, 0) => date,
                    _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}"),
                }
            }
            other => other.to_string(),
        };
        let text = text.trim();
        if text.is_empty() || place.1 as usize >= MAX_COLUMNS {
            return Ok(());
        }
        self.move_to(place)?;
        self.written += text.len() as u64;
        ensure!(
            self.written <= MAX_UNPACKED,
            "the sheet holds more than the limit of {} MiB of text",
            MAX_UNPACKED >> 20
        );
        let is_marked =
            text.starts_with(['#', '%', '/', '`', '{']) && !matches!(value, Data::Error(_));
        let holds = |byte| memchr::memchr(byte, text.as_bytes()).is_some();
        Ok(match is_marked || b",\"\n\r".iter().copied().any(holds) {
            true => write!(self.out, "\"{}\"", text.replace('"', "\"\"")),
            false => self.out.write_all(text.as_bytes()),
        }?)
    }
}

fn list(sheets: &[String]) -> String {
    let names = sheets.iter().take(MAX_SHEETS_SEARCHED).map(|sheet| excerpt(sheet.as_bytes()));
    names.collect::<Vec<_>>().join(", ")
}

/// The outcome of a search among the sheets.
enum SheetSearch {
    Found(String),
    /// These sheets have cells, and none is wanted.
    NoneOf(Vec<String>),
    Several(Vec<String>),
}

/// Finds the only sheet with cells, or else the only one whose first rows are wanted.
fn search_sheets(book: &mut Workbook, is_wanted: &dyn Fn(&[u8]) -> bool) -> Result<SheetSearch> {
    let sheets = book.sheets();
    let mut filled = Vec::new();
    let mut wanted = Vec::new();
    for sheet in sheets.iter().take(MAX_SHEETS_SEARCHED) {
        let mut head = Vec::new();
        book.write(sheet, false, &mut head)?;
        if !head.trim_ascii().is_empty() {
            filled.push(sheet.clone());
        }
        if is_wanted(&head) {
            wanted.push(sheet.clone());
        }
    }
    Ok(match (&filled[..], &wanted[..]) {
        ([only], _) | (_, [only]) => SheetSearch::Found(only.clone()),
        ([], _) => SheetSearch::Found(sheets.first().context("the workbook has no sheet")?.clone()),
        (_, []) => SheetSearch::NoneOf(filled),
        _ => SheetSearch::Several(wanted),
    })
}

/// The sheet that `--sheet` names, the only one with cells, or the only one whose ends are beyond doubt.
fn sheet_of_edges(book: &mut Workbook, options: &Options) -> Result<String> {
    let sheets = book.sheets();
    if let Some(given) = &options.sheet {
        let similar = || {
            sheets.iter().find(|sheet| sheet.trim().to_lowercase() == given.trim().to_lowercase())
        };
        let found = sheets.iter().find(|sheet| *sheet == given).or_else(similar).cloned();
        return found.with_context(|| {
            format!(
                "there is no sheet `{given}`, which --sheet names; the sheets are {}",
                list(&sheets)
            )
        });
    }
    ensure!(
        sheets.len() <= MAX_SHEETS_SEARCHED,
        "name the sheet of edges with --sheet; the first are {}",
        list(&sheets)
    );
    let has_edges = |head: &[u8]| {
        Layout::detect(head, options, TextOrigin::File).is_ok_and(|layout| layout.findings.evident)
    };
    match search_sheets(book, &has_edges)? {
        SheetSearch::Found(sheet) => Ok(sheet),
        SheetSearch::NoneOf(sheets) => {
            bail!("name the sheet of edges with --sheet; the sheets are {}", list(&sheets))
        }
        SheetSearch::Several(sheets) => {
            bail!("several sheets hold edges: {}. Name one with --sheet", list(&sheets))
        }
    }
}

/// The name of the sheet that `choose` picks, and its cells as CSV.
fn sheet_as_csv(
    file: File,
    choose: impl FnOnce(&mut Workbook) -> Result<String>,
) -> Result<(String, TextInput)> {
    let mut csv = BufWriter::new(SpooledTempFile::new(1 << 20));
    let sheet = guarded(|| {
        let mut book = Workbook::open(file)?;
        let sheet = choose(&mut book)?;
        book.write(&sheet, true, &mut csv).map(|()| sheet)
    })?;
    let mut csv = csv.into_inner().map_err(|error| error.into_error())?;
    csv.rewind()?;
    Ok((sheet, TextInput::direct(Box::new(csv))))
}

/// The only sheet with cells, or the only one whose first rows have the header: its name, and its
/// cells as CSV.
pub fn side_table(file: File, has_header: &dyn Fn(&[u8]) -> bool) -> Result<(String, TextInput)> {
    sheet_as_csv(file, |book| match search_sheets(book, has_header)? {
        SheetSearch::Found(sheet) => Ok(sheet),
        SheetSearch::NoneOf(sheets) | SheetSearch::Several(sheets) => bail!(
            "the table could be on any of the sheets {}; save its sheet by itself",
            list(&sheets)
        ),
    })
}

pub fn read(file: File, options: &Options, out: EventOutput) -> Result<()> {
    let options =
        &Options { format: None, delimiter: Some(','), quote: Some('"'), ..options.clone() };
    let (sheet, csv) = sheet_as_csv(file, |book| sheet_of_edges(book, options))
        .with_context(|| out.name.to_owned())?;
    out.note(format!(
        "a workbook; reading the sheet {} (--sheet picks another)",
        excerpt(sheet.as_bytes())
    ));
    let mut reader = TextReader::new(csv, out, false);
    reader.fill_head()?;
    delimited::read(&mut reader, options)?;
    reader.out.finish()
}

//! Parquet: a table with one edge a row. Past a sample of the first rows, only the columns in use are read.

use std::borrow::Cow;
use std::fs::File;
use std::io::Write;
use std::ops::RangeInclusive;

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::schema::types::ColumnDescriptor;
use anyhow::{Context, Result, anyhow, ensure};
use chrono::DateTime;

use super::guard::guarded;
use crate::decode::columns::Columns;
use crate::decode::ends::TableSample;
use crate::decode::ends::names::MAX_NAMED_COLUMNS;
use crate::decode::options::Options;
use crate::decode::record::values::decimal_text;
use crate::decode::stream::output::{EventOutput, check_promise};
use crate::graph::{MAX_ID_BYTES, Op};

/// The rows that are decoded at a time, and those that are sampled.
const ROWS: usize = 4096;
const SAMPLE_ROWS: usize = 500;

/// What a column holds, as far as it matters here.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    /// Strings, integers, UUIDs or decimals without a fraction.
    Ids,
    Times,
    /// Fractions and truth values.
    Measures,
    Lists,
}

fn content(column: &ColumnDescriptor) -> Content {
    use ConvertedType::*;
    let logical = column.logical_type_ref();
    match (column.physical_type(), column.converted_type()) {
        _ if column.max_rep_level() > 0 => Content::Lists,
        _ if matches!(logical, Some(LogicalType::Timestamp { .. } | LogicalType::Time { .. })) => {
            Content::Times
        }
        (Type::INT96, _)
        | (_, DATE | TIME_MILLIS | TIME_MICROS | TIMESTAMP_MILLIS | TIMESTAMP_MICROS) => {
            Content::Times
        }
        (_, DECIMAL) if column.type_scale() == 0 => Content::Ids,
        (Type::FIXED_LEN_BYTE_ARRAY, _) if matches!(logical, Some(LogicalType::Uuid)) => {
            Content::Ids
        }
        (_, DECIMAL)
        | (Type::BOOLEAN | Type::FLOAT | Type::DOUBLE | Type::FIXED_LEN_BYTE_ARRAY, _) => {
            Content::Measures
        }
        _ => Content::Ids,
    }
}

/// The years 1 to 9999, in milliseconds since 1970.
const YEARS: RangeInclusive<i128> = -62_135_596_800_000..=253_402_300_799_999;

/// A column's next cells as text. A null is empty, and a date or a time is RFC 3339.
#[derive(Default)]
struct Cells {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Cells {
    fn get(&self, row: usize) -> &[u8] {
        let Some(&end) = self.ends.get(row) else { return &[] };
        &self.text[row.checked_sub(1).map_or(0, |above| self.ends[above])..end]
    }

    fn fill(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
        rows: usize,
    ) -> Result<()> {
        let converted = column.converted_type();
        let unsigned = matches!(converted, ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let scale = (converted == ConvertedType::DECIMAL).then(|| i64::from(column.type_scale()));
        let nanos_per_unit = match converted {
            _ if content(column) != Content::Times => None,
            ConvertedType::DATE => Some(86_400_000_000_000),
            _ => Some(nanos_per_unit(column)),
        };
        let time = |text: &mut Vec<u8>, nanos: i128| {
            let millis = nanos.div_euclid(1_000_000).clamp(*YEARS.start(), *YEARS.end());
            let time = DateTime::from_timestamp_millis(millis as i64).unwrap_or_default();
            _ = match converted {
                ConvertedType::DATE => write!(text, "{}", time.date_naive()),
                _ => write!(text, "{time:?}"),
            };
        };
        let number = |text: &mut Vec<u8>, value: i128| match (nanos_per_unit, scale) {
            (Some(nanos), _) => time(text, value * nanos),
            (_, Some(scale @ 1..)) => {
                text.extend(decimal_text(&value.to_be_bytes(), scale).unwrap_or_default())
            }
            _ => text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes()),
        };
        let decimal = |bytes: &[u8]| decimal_text(bytes, scale?);
        let mut cells = Spelling { cells: self, column, rows };
        match reader {
            ColumnReader::ByteArrayColumnReader(reader) => {
                cells.spell(reader, |text, value| match decimal(value.data()) {
                    Some(digits) => text.extend(digits),
                    // One byte past the limit is enough to have the id rejected.
                    None => {
                        text.extend_from_slice(&value.data()[..value.len().min(MAX_ID_BYTES + 1)])
                    }
                })
            }
            ColumnReader::Int32ColumnReader(reader) => cells.spell(reader, |text, &value| {
                number(text, if unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => cells.spell(reader, |text, &value| {
                number(text, if unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                cells.spell(reader, |text, value| {
                    if let Some(digits) = decimal(value.data()) {
                        return text.extend(digits);
                    }
                    for (at, byte) in value.data().iter().take(MAX_ID_BYTES).enumerate() {
                        _ = write!(
                            text,
                            "{}{byte:02x}",
                            if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" }
                        );
                    }
                })
            }
            ColumnReader::Int96ColumnReader(reader) => cells
                .spell(reader, |text, value| time(text, i128::from(value.to_millis()) * 1_000_000)),
            ColumnReader::BoolColumnReader(reader) => {
                cells.spell(reader, |text, value| _ = write!(text, "{value}"))
            }
            // pandas writes NaN for a missing number.
            ColumnReader::FloatColumnReader(reader) => cells.spell(reader, |text, value| {
                _ = (!value.is_nan()).then(|| write!(text, "{value:?}"));
            }),
            ColumnReader::DoubleColumnReader(reader) => cells.spell(reader, |text, value| {
                _ = (!value.is_nan()).then(|| write!(text, "{value:?}"));
            }),
        }
    }
}

fn nanos_per_unit(column: &ColumnDescriptor) -> i128 {
    match (column.converted_type(), column.logical_type_ref()) {
        (ConvertedType::TIME_MILLIS | ConvertedType::TIMESTAMP_MILLIS, _) => 1_000_000,
        (ConvertedType::TIME_MICROS | ConvertedType::TIMESTAMP_MICROS, _) => 1_000,
        (_, Some(LogicalType::Timestamp(timestamp))) => match timestamp.unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        },
        _ => 1,
    }
}

/// One reading of up to `rows` cells.
struct Spelling<'a> {
    cells: &'a mut Cells,
    column: &'a ColumnDescriptor,
    rows: usize,
}

impl Spelling<'_> {
    fn spell<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        write: impl Fn(&mut Vec<u8>, &T::T),
    ) -> Result<()> {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        let Cells { text, ends } = self.cells;
        text.clear();
        ends.clear();
        let mut values = values.iter();
        for row in 0..rows {
            if levels.get(row).is_none_or(|&level| level == self.column.max_def_level()) {
                write(text, values.next().context("a column has too few values")?);
            }
            ends.push(text.len());
        }
        Ok(())
    }
}

pub fn recognise(start: &[u8]) -> bool {
    // An edge list may start with `PAR1` too, but not go on with a control character.
    matches!(start, [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
}

type ParquetFile = SerializedFileReader<File>;

fn damaged(name: &str, error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!(
        "{name}: the Parquet file is cut short, damaged or uses a feature that cannot be read ({error})"
    )
}

pub fn read(file: File, options: &Options, mut out: EventOutput) -> Result<()> {
    let name = out.name;
    let file =
        guarded(|| Ok(SerializedFileReader::new(file)?)).map_err(|error| damaged(name, error))?;
    let metadata = file.metadata().file_metadata();
    let schema = metadata.schema_descr();
    let mut notes = metadata.key_value_metadata().into_iter().flatten();
    let undirected = options.undirected
        || notes
            .any(|note| note.key == "cutwatch.undirected" && note.value.as_deref() == Some("true"));
    let mut columns = choose_columns(&file, &Options { undirected, ..options.clone() }, &mut out)?;
    let mut used: Vec<usize> = columns.fields.all().copied().chain(columns.direction).collect();
    used.sort_unstable();
    used.dedup();
    let mut cells: Vec<Cells> = schema.columns().iter().map(|_| Cells::default()).collect();
    let mut number = 0u64;
    for group in 0..file.num_row_groups() {
        let readers = guarded(|| {
            let group = file.get_row_group(group)?;
            used.iter()
                .map(|&column| Ok(group.get_column_reader(column)?))
                .collect::<Result<Vec<_>>>()
        });
        let mut readers = readers.map_err(|error| damaged(name, error))?;
        loop {
            for (reader, &column) in readers.iter_mut().zip(&used) {
                guarded(|| cells[column].fill(reader, &schema.column(column), ROWS))
                    .map_err(|error| damaged(name, error))?;
            }
            let rows = cells[used[0]].ends.len();
            if used.iter().any(|&column| cells[column].ends.len() != rows) {
                return Err(damaged(name, "its columns differ in length"));
            } else if rows == 0 {
                break;
            }
            for row in 0..rows {
                number += 1;
                let cell = |column: usize| Some(Cow::Borrowed(cells[column].get(row)));
                if let Err(fault) = columns.push(Op::Add, cell, &mut out.batch) {
                    let text: Vec<&[u8]> =
                        used.iter().map(|&column| cells[column].get(row)).collect();
                    out.batch.reject(format!("{name}, row {number}"), fault, &text.join(&b','));
                }
                out.pass_if_full()?;
            }
        }
    }
    check_promise(name, u64::try_from(metadata.num_rows()).ok(), number)?;
    out.finish()
}

fn choose_columns(file: &ParquetFile, options: &Options, out: &mut EventOutput) -> Result<Columns> {
    let name = out.name;
    let all = file.metadata().file_metadata().schema_descr().columns();
    let names: Vec<String> = all.iter().map(|column| column.path().string()).collect();
    // A column that cannot be read is an error only if it turns out to be needed.
    let first_rows = |at: usize| {
        let mut cells = Cells::default();
        if file.num_row_groups() > 0 && content(&all[at]) != Content::Lists {
            guarded(|| {
                cells.fill(
                    &mut file.get_row_group(0)?.get_column_reader(at)?,
                    &all[at],
                    SAMPLE_ROWS,
                )
            })?;
        }
        anyhow::Ok(cells)
    };
    let mut cells = Vec::new();
    let mut unreadable = None;
    for at in 0..all.len().min(MAX_NAMED_COLUMNS) {
        cells.push(first_rows(at).map_err(|error| unreadable = Some(error)).unwrap_or_default());
    }
    let rows = cells.iter().map(|cells| cells.ends.len()).max().unwrap_or(0);
    let cell = |row, column: usize| cells.get(column).map_or(&[][..], |cells| cells.get(row));
    let sample = TableSample::new(&names, [rows, names.len()], cell);
    let chosen = Columns::choose(&sample, options);
    if let Some(error) =
        unreadable.filter(|_| chosen.as_ref().map_or(true, |(_, findings)| !findings.named))
    {
        return Err(damaged(name, error));
    }
    let (mut columns, findings) = chosen.with_context(|| name.to_owned())?;
    columns.direction = columns.direction.filter(|&column| content(&all[column]) == Content::Ids);
    for &at in columns.fields.all() {
        let is_end = columns.fields.ends.iter().any(|end| end.contains(&at));
        let content = all.get(at).map(|column| content(column));
        ensure!(
            content.is_some_and(|it| it == Content::Ids || (!is_end && it != Content::Lists)),
            "{name}: column {} does not hold one {} a row; cast it, or name another, as with --src and --dst. {}",
            at + 1,
            if is_end { "string, integer or UUID" } else { "value" },
            sample.listing()
        );
    }
    out.note(format!("Parquet, {} (--src and --dst pick others)", findings.summary));
    out.batch.warnings.extend(findings.warnings);
    out.declare(columns.records.options.mode());
    out.repeats_may_be_cables = true;
    Ok(columns)
}

//! Parquet: a table with one edge a row. Only the columns in use are read.

use std::cell::Cell;
use std::fs::File;
use std::io::Write;

use ::parquet::basic::{ConvertedType, LogicalType, Type};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::schema::types::ColumnDescriptor;
use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::decode::batch::{Fault, parse_op};
use crate::decode::options::Options;
use crate::decode::stream::reader::{Output, check_promise};
use crate::decode::text::{Columns, named_columns, names_edge_first};
use crate::graph::Op;

/// The rows that are decoded at a time.
const ROWS: usize = 4096;

/// A column's next cells as text. A null is empty.
#[derive(Default)]
struct Cells {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Cells {
    fn get(&self, row: usize) -> &[u8] {
        &self.text[row.checked_sub(1).map_or(0, |above| self.ends[above])..self.ends[row]]
    }

    fn fill(&mut self, reader: &mut ColumnReader, column: &ColumnDescriptor) -> Result<()> {
        let unsigned =
            matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let number = |text: &mut Vec<u8>, value: i128| {
            text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes())
        };
        match reader {
            ColumnReader::ByteArrayColumnReader(reader) => {
                self.spell(reader, column, |text, value| {
                    // One byte past the limit is enough to have the id rejected.
                    text.extend_from_slice(
                        &value.data()[..value.len().min(crate::graph::MAX_ID_BYTES + 1)],
                    );
                })
            }
            ColumnReader::Int32ColumnReader(reader) => {
                self.spell(reader, column, |text, &value| {
                    number(text, if unsigned { (value as u32).into() } else { value.into() })
                })
            }
            ColumnReader::Int64ColumnReader(reader) => {
                self.spell(reader, column, |text, &value| {
                    number(text, if unsigned { (value as u64).into() } else { value.into() })
                })
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                self.spell(reader, column, |text, value| {
                    for (at, byte) in value.data().iter().enumerate() {
                        _ = write!(
                            text,
                            "{}{byte:02x}",
                            if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" }
                        );
                    }
                })
            }
            _ => bail!("the column `{}` has a type that cannot hold ids", column.name()),
        }
    }

    fn spell<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        write: impl Fn(&mut Vec<u8>, &T::T),
    ) -> Result<()> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader.read_records(ROWS, Some(&mut levels), None, &mut values)?;
        self.text.clear();
        self.ends.clear();
        let mut values = values.iter();
        for row in 0..rows {
            if levels.get(row).is_none_or(|&level| level == column.max_def_level()) {
                write(&mut self.text, values.next().context("a column has too few values")?);
            }
            self.ends.push(self.text.len());
        }
        Ok(())
    }
}

pub fn recognise(start: &[u8]) -> bool {
    // An edge list may start with `PAR1` too, but not go on with a control character.
    matches!(start, [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
}

pub fn read(file: File, options: &Options, out: &mut Output) -> Result<()> {
    let name = out.name;
    let damaged = |error: &dyn std::fmt::Display| {
        anyhow!(
            "{name}: the Parquet file is cut short, damaged or uses a feature that cannot be read ({error})"
        )
    };
    let file = guarded(|| Ok(SerializedFileReader::new(file)?)).map_err(|error| damaged(&error))?;
    let metadata = file.metadata().file_metadata();
    let schema = metadata.schema_descr();
    let columns = pick_columns(schema.columns(), options, out).with_context(|| name.to_owned())?;
    let mut notes = metadata.key_value_metadata().into_iter().flatten();
    let undirected = options.undirected
        || notes
            .any(|note| note.key == "cutwatch.undirected" && note.value.as_deref() == Some("true"));
    let mut cells: Vec<Cells> = columns.iter().map(|_| Cells::default()).collect();
    let mut number = 0u64;
    for group in 0..file.num_row_groups() {
        let readers = guarded(|| {
            let group = file.get_row_group(group)?;
            columns
                .iter()
                .map(|&column| Ok(group.get_column_reader(column)?))
                .collect::<Result<Vec<_>>>()
        });
        let mut readers = readers.map_err(|error| damaged(&error))?;
        loop {
            for ((cells, reader), &column) in cells.iter_mut().zip(&mut readers).zip(&columns) {
                guarded(|| cells.fill(reader, &schema.column(column)))
                    .map_err(|error| damaged(&error))?;
            }
            let rows = cells[0].ends.len();
            if cells.iter().any(|cells| cells.ends.len() != rows) {
                return Err(damaged(&"its columns differ in length"));
            } else if rows == 0 {
                break;
            }
            for row in 0..rows {
                number += 1;
                let ends = [cells[0].get(row), cells[1].get(row)];
                let op: Result<Op, Fault> =
                    cells.get(2).map_or(Ok(Op::Add), |ops| parse_op(ops.get(row)));
                if let Err(fault) = op.and_then(|op| out.batch.push(ends, op, undirected)) {
                    out.batch.reject(format!("{name}, row {number}"), fault, &ends.join(&b','));
                }
                out.pass_if_full()?;
            }
        }
    }
    check_promise(name, u64::try_from(metadata.num_rows()).ok(), number)
}

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is about to become an error about the input. A panic hook should let it pass.
pub fn panic_is_caught() -> bool {
    GUARDED.get()
}

/// The Parquet library panics on some damaged files.
fn guarded<T>(step: impl FnOnce() -> Result<T>) -> Result<T> {
    GUARDED.set(true);
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(step));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(anyhow!("its structure is inconsistent")))
}

/// The columns of the source, the target and, if there is one, the operation.
fn pick_columns(
    all: &[std::sync::Arc<ColumnDescriptor>],
    options: &Options,
    out: &Output,
) -> Result<Vec<usize>> {
    let names: Vec<String> = all.iter().map(|column| column.path().string()).collect();
    let listed = names.join(", ");
    let skips_key = options.src.is_none() && options.dst.is_none() && names_edge_first(&names);
    let columns = match named_columns(&names, options) {
        Some((columns, _)) => columns,
        None => Columns::numbered(options, usize::from(skips_key)).map_err(|(flag, value)| {
            anyhow!("there is no column `{value}`, which {flag} names; the columns are {listed}")
        })?,
    };
    let picked: Vec<usize> =
        [Some(columns.src), columns.dst, columns.op].into_iter().flatten().collect();
    ensure!(
        columns.dst.is_some_and(|dst| dst != columns.src)
            && picked.iter().all(|&column| column < all.len()),
        "edges need two columns; pick them with --src and --dst from {listed}"
    );
    for column in picked.iter().map(|&column| &all[column]) {
        let whole = column.converted_type() != ConvertedType::DECIMAL || column.type_scale() == 0;
        let usable = match column.physical_type() {
            Type::BYTE_ARRAY => column.converted_type() != ConvertedType::DECIMAL,
            Type::INT32 | Type::INT64 => whole,
            Type::FIXED_LEN_BYTE_ARRAY => {
                matches!(column.logical_type_ref(), Some(LogicalType::Uuid))
            }
            _ => false,
        };
        ensure!(
            usable && column.max_rep_level() == 0,
            "the column `{}` does not hold one string, integer or UUID a row; cast it, or pick others with --src and --dst from {listed}",
            column.path().string()
        );
    }
    out.note(format!(
        "Parquet, edges from the column `{}` to `{}` (--src and --dst pick others)",
        names[picked[0]], names[picked[1]]
    ));
    Ok(picked)
}

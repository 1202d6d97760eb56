//! Rows as Parquet, a row group at a time.

use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use bytes::Bytes;
use parquet::basic::Compression;
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::cell::{Cell, CellKind, Column};

/// A row group ends at this many rows or this much text, which bounds the memory.
const GROUP_ROWS: usize = 1 << 16;
const GROUP_TEXT_BYTES: usize = 4 << 20;

enum Values {
    /// All the text, and where each id ends in it.
    Ids(Vec<u8>, Vec<usize>),
    Flags(Vec<bool>),
    Counts(Vec<i64>),
    Reals(Vec<f64>),
}

pub(super) struct ParquetRows<'a> {
    file: SerializedFileWriter<&'a mut (dyn Write + Send)>,
    /// Each column's values, and for each row 1 if it has one.
    columns: Vec<(Values, Vec<i16>)>,
    text_bytes: usize,
}

impl<'a> ParquetRows<'a> {
    pub fn new(
        columns: &[Column],
        undirected: bool,
        out: &'a mut (dyn Write + Send),
    ) -> Result<Self> {
        let (fields, columns): (String, Vec<_>) = columns
            .iter()
            .map(|(name, kind)| match kind {
                CellKind::Id => {
                    (format!("optional binary {name} (STRING);"), Values::Ids(vec![], vec![]))
                }
                CellKind::Flag => (format!("optional boolean {name};"), Values::Flags(vec![])),
                CellKind::Count => (format!("optional int64 {name};"), Values::Counts(vec![])),
                CellKind::Real => (format!("optional double {name};"), Values::Reals(vec![])),
            })
            .map(|(field, values)| (field, (values, Vec::new())))
            .unzip();
        let schema = parse_message_type(&format!("message cutwatch {{ {fields} }}"))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_created_by("cutwatch".to_owned())
            .set_key_value_metadata(
                undirected
                    .then(|| vec![KeyValue::new("cutwatch.undirected".into(), "true".to_owned())]),
            );
        let file = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties.build()))?;
        Ok(ParquetRows { file, columns, text_bytes: 0 })
    }

    pub fn push(&mut self, cells: &[Cell<'_>]) -> Result<()> {
        for (cell, (values, present)) in cells.iter().zip(&mut self.columns) {
            present.push(i16::from(!matches!(cell, Cell::Empty)));
            match (*cell, values) {
                (Cell::Empty, _) => {}
                (Cell::Id(name), Values::Ids(text, ends)) => name.with_bytes(|id| {
                    text.extend_from_slice(id);
                    ends.push(text.len());
                    self.text_bytes += id.len();
                }),
                (Cell::Flag(flag), Values::Flags(flags)) => flags.push(flag),
                (Cell::Count(count), Values::Counts(counts)) => counts.push(count.try_into()?),
                (Cell::Real(real), Values::Reals(reals)) => reals.push(real),
                _ => bail!("a cell is not of its column's kind"),
            }
        }
        if self.columns[0].1.len() >= GROUP_ROWS || self.text_bytes >= GROUP_TEXT_BYTES {
            self.write_group()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        if !self.columns[0].1.is_empty() {
            self.write_group()?;
        }
        self.file.close()?;
        Ok(())
    }

    fn write_group(&mut self) -> Result<()> {
        use std::mem::take;
        let mut group = self.file.next_row_group()?;
        for (values, present) in &mut self.columns {
            let mut column = group.next_column()?.context("the schema has too few columns")?;
            let levels = Some(present.as_slice());
            match values {
                Values::Ids(text, ends) => {
                    let text = Bytes::from(take(text));
                    let mut start = 0;
                    let id =
                        |end| ByteArray::from(text.slice(std::mem::replace(&mut start, end)..end));
                    column.typed::<ByteArrayType>().write_batch(
                        &ends.drain(..).map(id).collect::<Vec<_>>(),
                        levels,
                        None,
                    )
                }
                Values::Flags(flags) => {
                    column.typed::<BoolType>().write_batch(&take(flags), levels, None)
                }
                Values::Counts(counts) => {
                    column.typed::<Int64Type>().write_batch(&take(counts), levels, None)
                }
                Values::Reals(reals) => {
                    column.typed::<DoubleType>().write_batch(&take(reals), levels, None)
                }
            }?;
            column.close()?;
            present.clear();
        }
        self.text_bytes = 0;
        group.close()?;
        Ok(())
    }
}

//! A column of ids, in a form that can be read without the GIL.

use std::borrow::Cow;

use cutwatch::Id;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::ids::{Ids, Text};

/// The items of a Python list that are converted between two looks for signals.
pub const ITEMS_BETWEEN_LOOKS: usize = 1 << 14;

pub enum Column {
    /// 64-bit integers in the machine's byte order.
    Numbers(PyBackedBytes),
    Texts(Vec<Text>),
}

/// One id of a column.
pub struct Cell<'a>(Cow<'a, Text>);

impl Id for Cell<'_> {
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
        self.0.with_text(with)
    }

    fn as_number(&self) -> Option<u32> {
        self.0.as_number()
    }
}

impl Column {
    /// From the bytes of 64-bit integers, or from any other iterable. `what` is for messages.
    pub fn new(values: &Bound<'_, PyAny>, ids: &Ids, what: &str) -> PyResult<Column> {
        let py = values.py();
        let mut texts = Vec::new();
        let mut values = values.clone();
        if values.is_instance_of::<PyBytes>() {
            if !ids.from_file {
                return Ok(Column::Numbers(values.extract()?));
            }
            values = py.import("array")?.call_method1("array", ("q", values))?;
        }
        for (row, id) in values.try_iter()?.enumerate() {
            let placed = |error: PyErr| {
                PyErr::from_type(error.get_type(py), format!("{what} {row}: {}", error.value(py)))
            };
            texts.push(ids.text(&id?).map_err(placed)?);
            if (row + 1) % ITEMS_BETWEEN_LOOKS == 0 {
                let_others_run(py)?;
            }
        }
        Ok(Column::Texts(texts))
    }

    pub fn len(&self) -> usize {
        match self {
            Column::Numbers(bytes) => bytes.len() / 8,
            Column::Texts(texts) => texts.len(),
        }
    }

    #[inline]
    pub fn get(&self, row: usize) -> Cell<'_> {
        Cell(match self {
            Column::Numbers(bytes) => {
                Cow::Owned(Text::Number(i64::from_ne_bytes(bytes.as_chunks().0[row])))
            }
            Column::Texts(texts) => Cow::Borrowed(&texts[row]),
        })
    }
}

/// Gives signals and other threads their turn, in a long loop that needs the GIL.
pub fn let_others_run(py: Python<'_>) -> PyResult<()> {
    py.detach(|| ());
    py.check_signals()
}

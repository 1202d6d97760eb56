//! The library's results as dicts and named tuples.

use cutwatch::Counts;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};
use serde::Serialize;
use serde_json::Value;

use crate::columns::{ITEMS_BETWEEN_LOOKS, let_others_run};
use crate::errors::exception;
use crate::ids::Ids;

/// A list of the named tuples of `class`, each with the `cells` of an item.
pub fn rows<'py, T, Cells: IntoPyObject<'py>>(
    class: &Bound<'py, PyType>,
    items: impl IntoIterator<Item = T>,
    cells: impl Fn(T) -> PyResult<Cells>,
) -> PyResult<Bound<'py, PyList>> {
    let py = class.py();
    // The class's own constructor is written in Python.
    let make = py.get_type::<PyTuple>().getattr("__new__")?;
    let rows = PyList::empty(py);
    for item in items {
        rows.append(make.call1((class, cells(item)?))?)?;
        if rows.len() % ITEMS_BETWEEN_LOOKS == 0 {
            let_others_run(py)?;
        }
    }
    Ok(rows)
}

/// As [`dict`], for the one answer that is asked for after every change.
pub fn counts(py: Python<'_>, counts: Counts) -> PyResult<Bound<'_, PyDict>> {
    let dict = PyDict::new(py);
    dict.set_item(intern!(py, "components"), counts.components)?;
    dict.set_item(intern!(py, "isolated_nodes"), counts.isolated_nodes)?;
    dict.set_item(intern!(py, "largest_component"), counts.largest_component)?;
    dict.set_item(intern!(py, "bridges"), counts.bridges)?;
    dict.set_item(intern!(py, "articulation_points"), counts.articulation_points)?;
    dict.set_item(intern!(py, "blocks"), counts.blocks)?;
    dict.set_item(intern!(py, "largest_block"), counts.largest_block)?;
    Ok(dict)
}

/// The fields of an answer's JSON. There, the strings in lists are nodes, and lists in lists are links.
pub fn dict<'py>(
    py: Python<'py>,
    answer: &impl Serialize,
    nodes: &Ids,
) -> PyResult<Bound<'py, PyAny>> {
    let json = serde_json::to_value(answer).map_err(|error| exception(error.into()))?;
    value(py, &json, nodes, false)
}

fn value<'py>(
    py: Python<'py>,
    json: &Value,
    nodes: &Ids,
    in_list: bool,
) -> PyResult<Bound<'py, PyAny>> {
    match json {
        Value::Null => py.None().into_bound_py_any(py),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Number(number) if number.is_f64() => number.as_f64().into_bound_py_any(py),
        Value::Number(number) => number.as_u64().into_bound_py_any(py),
        Value::String(text) if in_list => nodes.object(py, text),
        Value::String(text) => text.into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| value(py, item, nodes, true));
            let list = PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?;
            Ok(if in_list { list.to_tuple().into_any() } else { list.into_any() })
        }
        Value::Object(fields) => {
            let dict = PyDict::new(py);
            for (name, field) in fields {
                dict.set_item(name, value(py, field, nodes, false)?)?;
            }
            Ok(dict.into_any())
        }
    }
}

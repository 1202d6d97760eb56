//! Python objects as the library's ids, which are text, and back again.
//!
//! An integer is its digits and a string is itself, so neither costs any memory here. The string
//! `"7"` gets a [`MARK`] at its end, to tell it from the integer. Any other object is kept in a
//! table, under its `str`, the mark and a serial number. So ids sort as their `str` does.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cutwatch::{Id, Network};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyString};
use pyo3::{PyTraverseError, PyVisit, intern};

use crate::work::Shared;

const MARK: &str = "\0\u{ffff}";
/// Longer strings go through the table. It is the library's limit.
const MAX_BYTES: usize = 1024;
/// How much of an object's `str` decides its place in the order.
const SORTED_CHARS: usize = 200;
/// The table is swept when it has doubled and grown by this much.
const SWEEP_SLACK: usize = 1024;

#[derive(Clone)]
pub enum Text {
    Number(i64),
    Other(Box<str>),
}

impl Id for Text {
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
        match self {
            Text::Number(number) => number.with_text(with),
            Text::Other(text) => with(text),
        }
    }

    fn as_number(&self) -> Option<u32> {
        match self {
            Text::Number(number) => number.as_number(),
            Text::Other(_) => None,
        }
    }
}

impl From<Text> for String {
    fn from(text: Text) -> String {
        text.with_text(str::to_owned)
    }
}

/// The integer that `text` spells in the one usual way.
fn integer(text: &str) -> Option<i128> {
    let is_usual = matches!(text.as_bytes(), [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
    is_usual.then(|| text.parse().ok())?
}

/// The ids of one network's nodes, or the keys of its edges.
pub struct Ids {
    shared: Shared,
    exists: fn(&Network, &str) -> bool,
    /// The ids came from a file, so all are strings, and an integer stands for its digits.
    pub from_file: bool,
    /// From each object that equals no integer and no usable string to its text.
    texts: Py<PyDict>,
    /// From text to object: for those, and for the ones that equal such a value, as `1.0` does.
    objects: Py<PyDict>,
    serial: AtomicUsize,
    sweep_at: AtomicUsize,
}

impl Ids {
    pub fn new(
        py: Python<'_>,
        shared: Shared,
        exists: fn(&Network, &str) -> bool,
        from_file: bool,
    ) -> Ids {
        let [texts, objects] = [(); 2].map(|()| PyDict::new(py).unbind());
        let serial = 0.into();
        let sweep_at = SWEEP_SLACK.into();
        Ids { shared, exists, from_file, texts, objects, serial, sweep_at }
    }

    /// Objects that are equal in Python have the same text.
    pub fn text(&self, id: &Bound<'_, PyAny>) -> PyResult<Text> {
        if id.is_exact_instance_of::<PyInt>() && !self.from_file {
            if let Ok(number) = id.extract() {
                return Ok(Text::Number(number));
            }
        } else if id.is_exact_instance_of::<PyString>()
            && let Some(text) = self.string_text(id)
        {
            return Ok(text);
        }
        self.object_text(id)
    }

    pub fn pair(&self, [a, b]: &[Bound<'_, PyAny>; 2]) -> PyResult<[Text; 2]> {
        Ok([self.text(a)?, self.text(b)?])
    }

    fn string_text(&self, id: &Bound<'_, PyAny>) -> Option<Text> {
        let text = id.cast::<PyString>().ok()?.to_str().ok()?;
        if !self.from_file && integer(text).is_some() {
            return Some(Text::Other([text, MARK].concat().into()));
        }
        let is_usable = (1..=MAX_BYTES).contains(&text.len()) && !text.contains(MARK);
        is_usable.then(|| Text::Other(text.into()))
    }

    fn object_text(&self, id: &Bound<'_, PyAny>) -> PyResult<Text> {
        let py = id.py();
        let hash = id.hash()?;
        let texts = self.texts.bind(py);
        let objects = self.objects.bind(py);
        if let Some(text) = texts.get_item(id)? {
            return Ok(Text::Other(text.extract::<&str>()?.into()));
        }
        // NaN and its kin equal nothing, or refuse to say.
        if id.is_none() || !id.eq(id).unwrap_or(false) {
            return Err(PyValueError::new_err(format!("{id:?} is a missing value, and no id")));
        }
        let number = id.call_method0(intern!(py, "__int__")).ok();
        let number = number.filter(|it| it.hash().ok() == Some(hash) && it.eq(id).unwrap_or(false));
        let number = number.and_then(|number| number.extract::<i128>().ok());
        let plain = number.map(|number| Text::Other(number.to_string().into()));
        let Some(text) = plain.or_else(|| self.string_text(id)) else {
            let start: String = id.str()?.to_string_lossy().chars().take(SORTED_CHARS).collect();
            let text = format!("{start}{MARK}{}", self.serial.fetch_add(1, Relaxed));
            texts.set_item(id, &text)?;
            objects.set_item(&text, id)?;
            return Ok(Text::Other(text.into()));
        };
        // As in a dict, the first of several equal objects is the one that stays.
        if !text.with_text(|text| self.shared.look(|network| (self.exists)(network, text))) {
            text.with_text(|text| objects.call_method1(intern!(py, "setdefault"), (text, id)))?;
        }
        Ok(text)
    }

    pub fn object<'py>(&self, py: Python<'py>, text: &str) -> PyResult<Bound<'py, PyAny>> {
        let objects = self.objects.bind(py);
        if !objects.is_empty()
            && let Some(object) = objects.get_item(text)?
        {
            return Ok(object);
        }
        let number = if self.from_file { None } else { integer(text) };
        Ok(match number {
            Some(number) => match i64::try_from(number) {
                Ok(small) => small.into_pyobject(py)?.into_any(),
                Err(_) => number.into_pyobject(py)?.into_any(),
            },
            None => PyString::new(py, text.strip_suffix(MARK).unwrap_or(text)).into_any(),
        })
    }

    pub fn objects<'py>(
        &self,
        py: Python<'py>,
        texts: &[String],
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        texts.iter().map(|text| self.object(py, text)).collect()
    }

    /// Lets go of the object behind `text`.
    pub fn forget(&self, py: Python<'_>, text: &str) -> PyResult<()> {
        let pop = intern!(py, "pop");
        let object = self.objects.bind(py).call_method1(pop, (text, py.None()))?;
        self.texts.bind(py).call_method1(pop, (object, py.None())).map(drop)
    }

    /// Now and then, lets go of all objects that the network does not have.
    pub fn sweep(&self, py: Python<'_>) -> PyResult<()> {
        let objects = self.objects.bind(py);
        if objects.len() >= self.sweep_at.load(Relaxed) {
            let mut gone: Vec<String> = objects.keys().extract()?;
            self.shared.look(|network| gone.retain(|text| !(self.exists)(network, text)));
            for text in &gone {
                self.forget(py, text)?;
            }
            self.sweep_at.store(2 * objects.len() + SWEEP_SLACK, Relaxed);
        }
        Ok(())
    }

    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.texts)?;
        visit.call(&self.objects)
    }
}

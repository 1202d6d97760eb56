//! The library's errors as Python's exceptions.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Error, Result};
use cutwatch::Unknown;
use pyo3::PyErr;
use pyo3::exceptions::{PyKeyError, PyOSError, PyRuntimeError, PyValueError};

/// A panic, with its message.
#[derive(Debug)]
pub struct Internal(pub String);

impl fmt::Display for Internal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "cutwatch had an internal error: {}", self.0)
    }
}

impl std::error::Error for Internal {}

pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        Err(Internal(text.unwrap_or("a panic").to_owned()).into())
    })
}

pub fn exception(error: Error) -> PyErr {
    let error = match error.downcast::<PyErr>() {
        Ok(signal) => return signal,
        Err(error) => error,
    };
    let message = format!("{error:#}");
    let io = error.chain().find_map(|cause| cause.downcast_ref::<std::io::Error>()?.raw_os_error());
    match io {
        // Python picks the subclass, such as `FileNotFoundError`, by the number.
        Some(number) => PyOSError::new_err((number, message)),
        None if error.is::<Unknown>() => PyKeyError::new_err(message),
        None if error.is::<Internal>() => PyRuntimeError::new_err(message),
        None => PyValueError::new_err(message),
    }
}

//! Printing a result, and the error of a wrong call.

use std::fmt;
use std::io::Write;

use anyhow::Result;

pub use crate::decode::shown;

/// The error of a wrong call, which has exit status 2.
#[derive(Debug)]
pub struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

pub fn usage(message: impl fmt::Display) -> anyhow::Error {
    Usage(format!("{message:#}")).into()
}

/// Writes a result and a line end to standard output. Unlike `println!` it never panics.
pub fn print(result: impl fmt::Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{result}")?)
}

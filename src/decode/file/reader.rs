//! What every file format's parser works with: text coming in, and batches going out.

use std::fmt::Display;
use std::time::Duration;

use anyhow::{Error, Result, anyhow, bail};

use super::input::Input;
use crate::decode::batch::{Fault, excerpt};
use crate::decode::bytes::first_line;
use crate::decode::{Batch, Rejection};

/// A file that starts with this many rejections and no event is not a graph.
const MAX_LEADING_REJECTIONS: u64 = 256;

pub type Sink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

/// Gathers events into batches and passes them on.
pub struct Output<'a> {
    pub name: &'a str,
    pub batch: Batch,
    sink: Sink<'a>,
    quiet: bool,
    /// The events and the rejections already passed on.
    passed: [u64; 2],
    first_rejection: Option<Rejection>,
    trusted: bool,
}

impl<'a> Output<'a> {
    pub fn new(name: &'a str, quiet: bool, sink: Sink<'a>) -> Output<'a> {
        Output {
            name,
            batch: Batch::default(),
            sink,
            quiet,
            passed: [0; 2],
            first_rejection: None,
            trusted: false,
        }
    }

    /// Takes it as known that the input is a graph, however many rejections come first.
    pub fn trust(&mut self) {
        self.trusted = true;
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    pub fn note(&self, what: impl Display) {
        if !self.quiet {
            tracing::info!("{}: {what}", self.name);
        }
    }

    pub fn warn(&self, what: impl Display) {
        if !self.quiet {
            tracing::warn!("{}: {what}", self.name);
        }
    }

    /// The events and rejections so far.
    pub fn records(&self) -> u64 {
        self.passed[0]
            + self.passed[1]
            + (self.batch.events.len() + self.batch.rejected.len()) as u64
    }

    /// Follows each attempt to add an event: notes its rejection, if any, and passes a full batch on.
    #[inline]
    pub fn settle(&mut self, added: Result<(), Fault>, line: u64, text: &[u8]) -> Result<()> {
        if let Err(fault) = added {
            self.batch.reject(place(self.name, line), fault, text);
        }
        self.pass_if_full()
    }

    #[inline]
    pub fn pass_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() { self.pass() } else { Ok(()) }
    }

    pub fn pass(&mut self) -> Result<()> {
        self.refuse_if_only_rejections(MAX_LEADING_REJECTIONS)?;
        if self.batch.is_empty() {
            return Ok(());
        }
        self.passed[0] += self.batch.events.len() as u64;
        self.passed[1] += self.batch.rejected.len() as u64;
        let next =
            Batch { events: Vec::with_capacity(self.batch.events.len()), ..Batch::default() };
        (self.sink)(std::mem::replace(&mut self.batch, next))
    }

    pub fn finish(&mut self) -> Result<()> {
        self.refuse_if_only_rejections(1)?;
        self.pass()
    }

    fn refuse_if_only_rejections(&mut self, least: u64) -> Result<()> {
        if self.trusted || self.passed[0] > 0 || !self.batch.events.is_empty() {
            return Ok(());
        }
        self.first_rejection =
            self.first_rejection.take().or_else(|| self.batch.rejected.first().cloned());
        match &self.first_rejection {
            Some(Rejection { place, cause, text, .. }) if self.records() >= least => {
                bail!(
                    "{place}: {cause}, in {}. No event could be read, so this is not a graph as it stands",
                    excerpt(text.as_bytes())
                )
            }
            _ => Ok(()),
        }
    }
}

pub fn place(name: &str, line: u64) -> String {
    format!("{name}, line {line}")
}

pub struct Reader<'a> {
    pub input: Input,
    pub out: Output<'a>,
    /// The number of the line at the start of the window.
    pub line: u64,
    /// The input is a pipe, so events are passed on before any wait.
    pub live: bool,
}

impl Reader<'_> {
    /// An error at the present line.
    pub fn error(&self, what: impl Display) -> Error {
        anyhow!("{}: {what}", place(self.out.name, self.line))
    }

    /// Widens the window; false if it was already complete.
    pub fn fill(&mut self) -> Result<bool> {
        if self.input.complete {
            return Ok(false);
        }
        if self.live && !self.input.is_ready(Duration::ZERO) {
            self.out.pass()?;
        }
        self.input.fill().map_err(|error| self.error(error))?;
        Ok(true)
    }

    /// Hands `each` every line with its number.
    pub fn each_line(
        &mut self,
        mut each: impl FnMut(&[u8], u64, &mut Output) -> Result<()>,
    ) -> Result<()> {
        loop {
            while let Some((len, next)) = first_line(self.input.window(), self.input.complete) {
                each(&self.input.window()[..len], self.line, &mut self.out)?;
                self.input.consume(next);
                self.line += 1;
            }
            if !self.fill()? {
                return Ok(());
            }
        }
    }

    /// Hands `read` the window again and again. It returns how many bytes it took, and counts the lines.
    pub fn each_window(
        &mut self,
        mut read: impl FnMut(&[u8], bool, &mut u64, &dyn Fn(u64) -> String, &mut Batch) -> Result<usize>,
    ) -> Result<()> {
        let name = self.out.name;
        loop {
            let len = read(
                self.input.window(),
                self.input.complete,
                &mut self.line,
                &|line| place(name, line),
                &mut self.out.batch,
            )?;
            self.input.consume(len);
            self.out.pass_if_full()?;
            if len == 0 && !self.fill()? {
                return Ok(());
            }
        }
    }
}

//! What every format's reader works with: a [`Head`] to recognise, and a [`TextReader`] that joins
//! the text that comes in to the [`EventOutput`].

use std::fmt::Display;
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow};

use super::input::{MAX_PIECE, TextInput};
use super::output::{EventOutput, place};
use crate::decode::batch::Batch;
use crate::decode::bytes::{first_line, lines};
use crate::decode::format::COMPRESSED_EXTENSIONS;
use crate::decode::options::Options;

/// How much text detection sees, unless comments fill it.
const HEAD: usize = 64 << 10;
/// How long a pipe has, after its first bytes, to deliver the rest of the head.
const GRACE: Duration = Duration::from_millis(250);

/// The start of a text, by which its format is recognised.
pub struct Head<'a> {
    pub name: &'a str,
    pub text: &'a [u8],
    /// `text` is the whole file.
    pub complete: bool,
    pub options: &'a Options,
}

impl Head<'_> {
    /// The name's extension before any of compression, in lower case.
    pub fn extension(&self) -> String {
        let file = self.name.rsplit('/').next().unwrap_or_default().to_ascii_lowercase();
        let mut extensions = file.split_once('.').unwrap_or_default().1.rsplit('.');
        extensions.find(|part| !COMPRESSED_EXTENSIONS.contains(part)).unwrap_or_default().into()
    }

    /// Whether the flags say that this is a table.
    pub fn is_declared_table(&self) -> bool {
        let Options { src, dst, delimiter, header, .. } = self.options;
        src.is_some() || dst.is_some() || delimiter.is_some() || header.is_some()
    }
}

pub struct TextReader<'a> {
    pub input: TextInput,
    pub out: EventOutput<'a>,
    /// The number of the line at the start of the window.
    pub line: u64,
    /// The input is a pipe, so events are passed on before any wait.
    pub live: bool,
    head_len: usize,
}

impl<'a> TextReader<'a> {
    pub fn new(input: TextInput, out: EventOutput<'a>, live: bool) -> TextReader<'a> {
        TextReader { input, out, line: 1, live, head_len: 0 }
    }

    pub fn fill_head(&mut self) -> Result<()> {
        self.measure_head().map(|len| self.head_len = len)
    }

    /// What [`TextReader::fill_head`] has read, as long as none of it is consumed.
    pub fn head<'b>(&'b self, options: &'b Options) -> Head<'b> {
        let window = self.input.window();
        let complete = self.input.complete && self.head_len == window.len();
        Head { name: self.out.name, text: &window[..self.head_len], complete, options }
    }

    /// Fills the window with enough text for detection, and returns how much of it to use.
    ///
    /// That depends only on the text, unless a pipe falls silent.
    fn measure_head(&mut self) -> Result<usize> {
        let mut wanted = HEAD;
        let mut deadline = None;
        loop {
            let window = self.input.window();
            if self.input.complete && window.len() <= wanted {
                return Ok(window.len());
            }
            let seen = &window[..window.len().min(wanted)];
            let whole_lines =
                &seen[..memchr::memrchr2(b'\n', b'\r', seen).map_or(0, |end| end + 1)];
            let has_row = || {
                lines(whole_lines)
                    .any(|line| !matches!(line.trim_ascii_start(), [] | [b'#' | b'%', ..]))
            };
            if window.len() > wanted {
                if has_row() {
                    return Ok(whole_lines.len());
                } else if wanted >= MAX_PIECE / 2
                    || matches!(seen.trim_ascii_start(), [b'{' | b'[' | b'<', ..])
                {
                    return Ok(wanted);
                }
                wanted *= 2;
                continue;
            }
            if self.live && !window.is_empty() {
                let patience = deadline
                    .get_or_insert(Instant::now() + GRACE)
                    .saturating_duration_since(Instant::now());
                // A lone word, such as a title or a count, says too little about the rows to come.
                let is_informative = |line: &[u8]| {
                    !matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
                        && line.trim_ascii().iter().any(|byte| !byte.is_ascii_alphanumeric())
                };
                if !self.input.is_ready(patience) && lines(whole_lines).any(is_informative) {
                    return Ok(whole_lines.len());
                }
            }
            self.fill()?;
        }
    }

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
        mut each: impl FnMut(&[u8], u64, &mut EventOutput) -> Result<()>,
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

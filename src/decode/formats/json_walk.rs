//! [`Walk`]: steps through the outer brackets of a JSON document as it is read. Each item is checked
//! and handed over whole, so a document may be of any size.

use anyhow::{Result, bail};

use crate::decode::batch::RecordError;
use crate::decode::bytes::{count_lines, first_line};
use crate::decode::json::is_comment;
use crate::decode::json::scan::{Flaw, Value, skip_space, value_end};
use crate::decode::stream::output::place;
use crate::decode::stream::reader::TextReader;

/// How much of an array is sampled.
const SAMPLE_BYTES: usize = 256 << 10;
pub const SAMPLE_ITEMS: usize = 500;

pub struct Walk<'a, 'b> {
    pub reader: &'a mut TextReader<'b>,
}

impl Walk<'_, '_> {
    pub fn advance(&mut self, len: usize) {
        self.reader.line += count_lines(&self.reader.input.window()[..len]);
        self.reader.input.consume(len);
    }

    /// The next byte after white space.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            let window = self.reader.input.window();
            let space = skip_space(window, 0);
            let all = window.len();
            let next = window.get(space).copied();
            // A last CR waits for its LF.
            self.advance(space - usize::from(space == all && window.ends_with(b"\r")));
            if next.is_some() || !self.reader.fill()? {
                return Ok(next);
            }
        }
    }

    pub fn skip_comment(&mut self) -> Result<()> {
        loop {
            match first_line(self.reader.input.window(), self.reader.input.complete) {
                Some((len, _)) if is_comment(self.reader.input.window()) => {
                    self.advance(len);
                    return Ok(());
                }
                Some(_) => return self.fail(Flaw::Unexpected(0)),
                None => _ = self.reader.fill()?,
            }
        }
    }

    fn fail<T>(&self, flaw: Flaw) -> Result<T> {
        let window = self.reader.input.window();
        let lines = count_lines(&window[..if let Flaw::Unexpected(at) = flaw { at } else { 0 }]);
        bail!(
            "{}: {}",
            place(self.reader.out.name, self.reader.line + lines),
            flaw.describe(window)
        )
    }

    /// Passes over the next byte, which must be one of `expected`.
    fn take(&mut self, expected: &[u8]) -> Result<u8> {
        let Some(byte) = self.peek()? else { return self.fail(Flaw::CutShort) };
        if !expected.contains(&byte) {
            return self.fail(Flaw::Unexpected(0));
        }
        self.reader.input.consume(1);
        Ok(byte)
    }

    /// Brings the next value into the window and returns its length, unless that is over `most`.
    pub fn measure(&mut self, most: usize) -> Result<Option<usize>> {
        self.peek()?;
        loop {
            let window = self.reader.input.window();
            let complete = self.reader.input.complete;
            match value_end(&window[..window.len().min(most)], 0) {
                // A number at the window's end may go on.
                Ok(end)
                    if end < window.len()
                        || complete
                        || matches!(window[end - 1], b'}' | b']' | b'"') =>
                {
                    return Ok(Some(end));
                }
                Err(Flaw::CutShort) if window.len() >= most => return Ok(None),
                Ok(_) | Err(Flaw::CutShort) if !complete => _ = self.reader.fill()?,
                Ok(_) => return self.fail(Flaw::CutShort),
                Err(flaw) => return self.fail(flaw),
            }
        }
    }

    /// Hands `read` the next value, and notes its rejection.
    pub fn value(
        &mut self,
        read: impl FnOnce(Value, u64) -> Result<(), RecordError>,
    ) -> Result<()> {
        let len = self.measure(usize::MAX)?.unwrap_or(0);
        let text = &self.reader.input.window()[..len];
        self.reader.out.settle(read(Value(text), self.reader.line), self.reader.line, text)?;
        self.advance(len);
        Ok(())
    }

    pub fn small_value<T>(&mut self, read: impl FnOnce(Value) -> T) -> Result<T> {
        let len = self.measure(usize::MAX)?.unwrap_or(0);
        let result = read(Value(&self.reader.input.window()[..len]));
        self.advance(len);
        Ok(result)
    }

    /// Calls `each` before every element of the next array, or with the name of every member of the next object.
    pub fn items(
        &mut self,
        mut each: impl FnMut(&mut Self, Option<Vec<u8>>) -> Result<()>,
    ) -> Result<()> {
        let close = if self.take(b"[{")? == b'[' { b']' } else { b'}' };
        if self.peek()? == Some(close) {
            return self.take(&[close]).map(drop);
        }
        loop {
            let mut name = None;
            if close == b'}' {
                if self.peek()?.is_some_and(|byte| byte != b'"') {
                    return self.fail(Flaw::Unexpected(0));
                }
                name = Some(self.small_value(|name| name.text().unwrap_or_default().into_owned())?);
                self.take(b":")?;
            }
            each(self, name)?;
            if self.take(&[b',', close])? == close {
                return Ok(());
            }
        }
    }

    /// The first items of the array that comes next, or the next values if it is none. Nothing is consumed.
    pub fn sample(&mut self) -> Result<Vec<Value<'_>>> {
        let mut at = usize::from(self.peek()? == Some(b'['));
        let has_item =
            |window: &[u8]| value_end(window, skip_space(window, at)) != Err(Flaw::CutShort);
        // A pipe is not kept waiting for more than one item.
        while self.reader.input.window().len() < SAMPLE_BYTES
            && !(self.reader.live
                && has_item(self.reader.input.window())
                && !self.reader.input.is_ready(Default::default()))
            && self.reader.fill()?
        {}
        let window = self.reader.input.window();
        let window = &window[..window.len().min(SAMPLE_BYTES)];
        let next = || {
            let start = skip_space(window, at);
            let end = value_end(window, start).ok()?;
            at = skip_space(window, end);
            at += usize::from(window.get(at) == Some(&b','));
            Some(Value(&window[start..end]))
        };
        Ok(std::iter::from_fn(next).take(SAMPLE_ITEMS).collect())
    }

    /// Passes over the next value, which may be a long array or object of shorter ones.
    pub fn skip(&mut self) -> Result<()> {
        match self.peek()? {
            Some(b'[' | b'{') => self.items(|walk, _| walk.small_value(|_| ())),
            _ => self.small_value(|_| ()),
        }
    }
}

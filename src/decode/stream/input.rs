//! A window that moves over a stream of text.

use std::io;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, bounded};

use super::unpack::{Stream, read_some};

/// The longest line, JSON value or XML tag: the most that a parser needs to see at once.
pub const MAX_PIECE: usize = 8 << 20;
const CHUNK: usize = 128 << 10;

enum ByteSource {
    Direct(Stream),
    /// Read by a thread, so that unpacking overlaps parsing, and so that a silent pipe can be told from a busy one.
    Ahead(Receiver<io::Result<Vec<u8>>>),
}

pub struct TextInput {
    source: ByteSource,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The window holds all that is left of the stream.
    pub complete: bool,
}

impl TextInput {
    pub fn direct(stream: Stream) -> TextInput {
        TextInput::new(ByteSource::Direct(stream))
    }

    /// Reads `stream` on a thread, which ends at its first read after the input is dropped.
    pub fn ahead(mut stream: Stream) -> io::Result<TextInput> {
        let (sender, receiver) = bounded(4);
        std::thread::Builder::new().name("read-ahead".into()).spawn(move || {
            let mut buffer = vec![0; CHUNK];
            loop {
                let chunk = read_some(&mut stream, &mut buffer).map(|len| buffer[..len].to_vec());
                let more = chunk.as_ref().is_ok_and(|chunk| !chunk.is_empty());
                if sender.send(chunk).is_err() || !more {
                    return;
                }
            }
        })?;
        Ok(TextInput::new(ByteSource::Ahead(receiver)))
    }

    fn new(source: ByteSource) -> TextInput {
        TextInput { source, buffer: Vec::new(), start: 0, end: 0, complete: false }
    }

    #[inline]
    pub fn window(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    #[inline]
    pub fn consume(&mut self, len: usize) {
        self.start += len;
    }

    /// Waits up to `patience` for bytes, and says whether [`TextInput::fill`] would return at once.
    pub fn is_ready(&self, patience: Duration) -> bool {
        let ByteSource::Ahead(receiver) = &self.source else { return true };
        let mut select = crossbeam::channel::Select::new();
        select.recv(receiver);
        !receiver.is_empty()
            || (!patience.is_zero() && select.ready_deadline(Instant::now() + patience).is_ok())
    }

    /// Adds bytes to the window, or finds that it is complete.
    pub fn fill(&mut self) -> io::Result<()> {
        if self.window().len() > MAX_PIECE {
            return Err(io::Error::other(format!(
                "a line or value is longer than the limit of {} MiB",
                MAX_PIECE >> 20
            )));
        }
        if self.complete {
            return Ok(());
        }
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        if self.buffer.len() < self.end + CHUNK {
            self.buffer.resize(self.end + CHUNK, 0);
        }
        let free = &mut self.buffer[self.end..self.end + CHUNK];
        let len = match &mut self.source {
            ByteSource::Direct(stream) => read_some(stream, free)?,
            ByteSource::Ahead(receiver) => {
                let chunk = receiver
                    .recv()
                    .map_err(|_| io::Error::other("the reading thread failed"))??;
                free[..chunk.len()].copy_from_slice(&chunk);
                chunk.len()
            }
        };
        self.end += len;
        self.complete = len == 0;
        Ok(())
    }
}

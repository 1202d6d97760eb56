//! The counters that changed in a round, packed and tagged with their nodes, in ascending order.

use anyhow::Result;
use crossbeam::channel::bounded;

use crate::analysis::anf::vectors::CacheLine;
use crate::analysis::anf::{packing, set};
use crate::extmem::TempFile;

/// The nodes whose stored counters are read and written together.
pub const PAGE: usize = 64;

/// How many buffers are filled ahead of the one in use.
const AHEAD: usize = 2;
/// Those, the one in use and the one being written.
pub const BUFFERS: usize = AHEAD + 2;

/// Whole records of one page's nodes, somewhere in a file. It fits in a buffer.
#[derive(Clone, Copy)]
pub struct NewsSpan {
    offset: u64,
    bytes: u32,
    page: u32,
}

pub struct NewsReader<'a> {
    pub file: &'a TempFile,
    pub pieces: &'a [NewsSpan],
    pub buffer_bytes: usize,
}

impl NewsReader<'_> {
    /// Hands `each` the records of the pages in the set `pages`, a buffer at a time, while another
    /// thread reads the next ones.
    pub fn read(&self, pages: &[u64], mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let wanted = self.pieces.iter().filter(|piece| set::contains(pages, piece.page as usize));
        let mut wanted = wanted.peekable();
        let mut batches = std::iter::from_fn(move || {
            let mut batch = Vec::new();
            let mut room = self.buffer_bytes;
            while let Some(&piece) = wanted.next_if(|piece| piece.bytes as usize <= room) {
                room -= piece.bytes as usize;
                batch.push(piece);
            }
            Some(batch).filter(|batch| !batch.is_empty())
        })
        .peekable();
        let Some(first) = batches.next() else { return Ok(()) };
        let first = self.fetch(&first, Vec::new())?;
        if batches.peek().is_none() {
            return each(&first);
        }
        std::thread::scope(|scope| {
            let (to_fill, empty) = bounded(AHEAD + 1);
            let (filled, full) = bounded(AHEAD + 1);
            for _ in 0..AHEAD {
                _ = to_fill.send(Vec::new());
            }
            scope.spawn(move || {
                for (batch, bytes) in batches.zip(empty) {
                    if filled.send(self.fetch(&batch, bytes)).is_err() {
                        break;
                    }
                }
            });
            for bytes in [Ok(first)].into_iter().chain(full) {
                let bytes = bytes?;
                each(&bytes)?;
                // This fails, harmlessly, once the reading thread has ended after its last batch.
                _ = to_fill.send(bytes);
            }
            Ok(())
        })
    }

    fn fetch(&self, batch: &[NewsSpan], mut bytes: Vec<u8>) -> Result<Vec<u8>> {
        let length = |pieces: &[NewsSpan]| pieces.iter().map(|piece| piece.bytes as usize).sum();
        bytes.reserve_exact(self.buffer_bytes - bytes.len());
        bytes.resize(length(batch), 0);
        let mut at = 0;
        for adjacent in batch.chunk_by(|a, b| a.offset + u64::from(a.bytes) == b.offset) {
            let end = at + length(adjacent);
            self.file.read_at(&mut bytes[at..end], adjacent[0].offset)?;
            at = end;
        }
        Ok(bytes)
    }
}

/// Writes one bucket's news to its own stretch of the file.
pub struct NewsWriter<'a> {
    file: &'a TempFile,
    /// Where the buffer will go.
    offset: u64,
    buffer_bytes: usize,
    buffer: Vec<u8>,
    pieces: Vec<NewsSpan>,
}

impl<'a> NewsWriter<'a> {
    pub fn new(file: &'a TempFile, offset: u64, buffer_bytes: usize) -> Self {
        let buffer = Vec::with_capacity(buffer_bytes);
        NewsWriter { file, offset, buffer_bytes, buffer, pieces: Vec::new() }
    }

    pub fn push(&mut self, node: u32, counter: &[CacheLine]) -> Result<()> {
        if self.buffer.len() + packing::most_bytes(counter.len()) > self.buffer_bytes {
            self.flush()?;
        }
        let start = self.buffer.len();
        let page = node / PAGE as u32;
        packing::pack(node, counter, &mut self.buffer);
        let bytes = (self.buffer.len() - start) as u32;
        match self.pieces.last_mut() {
            Some(piece) if piece.page == page && start > 0 => piece.bytes += bytes,
            _ => self.pieces.push(NewsSpan { offset: self.offset + start as u64, bytes, page }),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<NewsSpan>> {
        self.flush()?;
        Ok(self.pieces)
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_at(&self.buffer, self.offset)?;
        self.offset += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }
}

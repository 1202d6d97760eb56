//! The counters that changed in a round, packed and tagged with their nodes, in ascending order.

use anyhow::Result;
use crossbeam::channel::bounded;

use crate::analysis::anf::packing;
use crate::analysis::anf::vectors::Block;
use crate::extmem::TempFile;

/// How many pieces are read ahead of the one in use.
const AHEAD: usize = 2;
/// Those, the one in use and the one being written.
pub const PIECES_IN_MEMORY: usize = AHEAD + 2;

/// Whole records, somewhere in a file.
#[derive(Clone, Copy)]
pub struct Piece {
    offset: u64,
    bytes: usize,
}

pub struct News<'a> {
    pub file: &'a TempFile,
    pub pieces: &'a [Piece],
}

impl News<'_> {
    /// Hands `each` the bytes of every piece, while another thread reads the next ones.
    pub fn read(&self, mut each: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let fetch = |piece: &Piece, mut bytes: Vec<u8>| {
            bytes.resize(piece.bytes, 0);
            self.file.read_at(&mut bytes, piece.offset).map(|()| bytes)
        };
        std::thread::scope(|scope| {
            let ((to_fill, empty), (filled, full)) = (bounded(AHEAD + 1), bounded(AHEAD + 1));
            (0..=AHEAD).for_each(|_| _ = to_fill.send(Vec::new()));
            scope.spawn(move || {
                let mut buffers = self.pieces.iter().zip(empty);
                buffers.all(|(piece, bytes)| filled.send(fetch(piece, bytes)).is_ok())
            });
            for bytes in full {
                let bytes = bytes?;
                each(&bytes)?;
                // The reader has gone once it has read the last piece.
                _ = to_fill.send(bytes);
            }
            Ok(())
        })
    }
}

/// Writes one bucket's news to its own stretch of the file.
pub struct NewsWriter<'a> {
    file: &'a TempFile,
    offset: u64,
    piece_bytes: usize,
    buffer: Vec<u8>,
    pieces: Vec<Piece>,
}

impl<'a> NewsWriter<'a> {
    pub fn new(file: &'a TempFile, offset: u64, piece_bytes: usize) -> Self {
        NewsWriter {
            file,
            offset,
            piece_bytes,
            buffer: Vec::with_capacity(piece_bytes),
            pieces: Vec::new(),
        }
    }

    pub fn push(&mut self, node: u32, counter: &[Block]) -> Result<()> {
        if self.buffer.len() + packing::most_bytes(counter.len()) > self.piece_bytes {
            self.flush()?;
        }
        packing::pack(node, counter, &mut self.buffer);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Piece>> {
        self.flush()?;
        Ok(self.pieces)
    }

    fn flush(&mut self) -> Result<()> {
        if !self.buffer.is_empty() {
            self.file.write_at(&self.buffer, self.offset)?;
            self.pieces.push(Piece { offset: self.offset, bytes: self.buffer.len() });
            self.offset += self.buffer.len() as u64;
            self.buffer.clear();
        }
        Ok(())
    }
}

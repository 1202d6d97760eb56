//! Runs: sequences of records in files. A run of `EdgeOp`s is part of the store's format.
//!
//! A run is any number of blocks, then an end marker. All numbers are little-endian.
//!
//! | bytes | contents |
//! | --- | --- |
//! | 4 | the number of records in the block: at most 4,096 of 8 bytes; 0 in the end marker |
//! | 4 | the length of the payload; 0 in the end marker |
//! | 4 | CRC-32 of the count of earlier records (8 bytes), the two fields above and the payload |
//! | length | the payload: for 8-byte records, as in [`codec`](super::codec) |
//!
//! The count in the checksum ties a block to its place, so that a block that is lost, repeated
//! or moved is noticed like any other damage. Nothing may follow the end marker.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use anyhow::{Context, Error, Result, anyhow};

use super::workspace::typed;
use super::{Blocks, Sortable, TempFile, Workspace, block_len};

const HEADER: usize = 12;

fn checksum(earlier: u64, header: &[u8], payload: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&earlier.to_le_bytes());
    hasher.update(&header[..8]);
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

/// Writes a run. It writes whole blocks, so the output needs no buffer.
pub struct RunWriter<T, W> {
    out: W,
    block: Vec<T>,
    bytes: Vec<u8>,
    written: u64,
}

impl<T: Sortable, W: Write> RunWriter<T, W> {
    pub fn new(out: W) -> Self {
        RunWriter { out, block: Vec::new(), bytes: Vec::new(), written: 0 }
    }

    pub fn extend(&mut self, mut records: &[T]) -> Result<()> {
        while let Some((head, rest)) = records.split_at_checked(block_len::<T>() - self.block.len())
        {
            self.block.extend_from_slice(head);
            self.write_block()?;
            records = rest;
        }
        self.block.extend_from_slice(records);
        Ok(())
    }

    /// Ends the run, and returns the output, flushed but not synced, and the number of records.
    pub fn finish(mut self) -> Result<(W, u64)> {
        if !self.block.is_empty() {
            self.write_block()?;
        }
        self.write_block()?;
        self.out.flush()?;
        Ok((self.out, self.written))
    }

    #[inline(never)]
    fn write_block(&mut self) -> Result<()> {
        self.bytes.clear();
        self.bytes.resize(HEADER, 0);
        if !self.block.is_empty() {
            T::encode(&self.block, &mut self.bytes);
        }
        let (header, payload) = self.bytes.split_at_mut(HEADER);
        header[..4].copy_from_slice(&(self.block.len() as u32).to_le_bytes());
        header[4..8].copy_from_slice(&(payload.len() as u32).to_le_bytes());
        let sum = checksum(self.written, header, payload);
        header[8..].copy_from_slice(&sum);
        self.written += self.block.len() as u64;
        self.block.clear();
        self.out.write_all(&self.bytes).map_err(typed)
    }
}

/// Reads a run, checking every block. Reads are positional, so readers can share a file.
pub struct RunReader<T> {
    file: Arc<File>,
    name: String,
    /// Set for a temporary file, which may hold several runs and whose reads are counted.
    workspace: Option<Workspace>,
    /// Where the next block's header starts.
    offset: u64,
    /// That header, which is fetched with the block before it.
    header: Option<[u8; HEADER]>,
    ended: bool,
    read: u64,
    bytes: Vec<u8>,
    block: Vec<T>,
}

impl<T: Sortable> RunReader<T> {
    /// Reads the run that fills `file`. Errors call the file `name`.
    pub fn new(file: Arc<File>, name: &str) -> Self {
        RunReader {
            file,
            name: name.to_owned(),
            workspace: None,
            offset: 0,
            header: None,
            ended: false,
            read: 0,
            bytes: Vec::new(),
            block: Vec::new(),
        }
    }

    /// Reads the run that starts at `offset` in a temporary file.
    pub(super) fn temporary(file: &TempFile, offset: u64) -> Self {
        let workspace = Some(file.workspace().clone());
        RunReader { workspace, offset, ..RunReader::new(file.handle(), &file.name()) }
    }

    fn damaged(&self, cause: &str) -> Error {
        anyhow!("{} is damaged: the block at byte {} {cause}", self.name, self.offset)
    }

    /// Reads a range of bytes, counted from the start of the block's header.
    fn fetch(&mut self, range: Range<usize>) -> Result<()> {
        if let Some(workspace) = &self.workspace {
            workspace.count_read(range.len())?;
        }
        self.bytes.resize(range.len(), 0);
        match self.file.read_exact_at(&mut self.bytes, self.offset + range.start as u64) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Err(self.damaged("is cut short"))
            }
            other => other.with_context(|| format!("cannot read {}", self.name)),
        }
    }

    fn check_nothing_follows(&self) -> Result<()> {
        let file = self.file.metadata().with_context(|| format!("cannot read {}", self.name))?;
        if self.workspace.is_none() && file.len() != self.offset + HEADER as u64 {
            return Err(self.damaged("ends the run, but the file goes on"));
        }
        Ok(())
    }
}

impl<T: Sortable> Blocks<T> for RunReader<T> {
    fn next_block(&mut self) -> Result<&[T]> {
        if self.ended {
            return Ok(&[]);
        }
        let header = match self.header {
            Some(header) => header,
            None => {
                self.fetch(0..HEADER)?;
                self.bytes[..].try_into()?
            }
        };
        let field = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]) as usize;
        let records = field(0);
        let length = field(1);
        if records > block_len::<T>() || length > 2 * records * size_of::<T>() + 16 {
            return Err(self.damaged("has an impossible size"));
        }
        let following = if records == 0 { 0 } else { HEADER };
        self.fetch(HEADER..HEADER + length + following)?;
        let (payload, next_header) = self.bytes.split_at(length);
        if checksum(self.read, &header, payload) != header[8..] {
            return Err(self.damaged("fails its checksum"));
        }
        if records == 0 {
            self.check_nothing_follows()?;
            self.ended = true;
            self.bytes = Vec::new();
            self.block = Vec::new();
            return Ok(&[]);
        }
        self.block.resize(records, T::zeroed());
        if !T::decode(payload, &mut self.block) {
            return Err(self.damaged("cannot be decoded"));
        }
        self.header = Some(next_header.try_into()?);
        self.offset += (HEADER + length) as u64;
        self.read += records as u64;
        Ok(&self.block)
    }
}

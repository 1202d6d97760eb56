//! [`ItemSpool`]: records that wait for the end of a file, in memory while they are few and then on disk.

use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};

use anyhow::{Context, Result};
use tempfile::SpooledTempFile;

/// Records past this many bytes wait in a temporary file.
const IN_MEMORY: usize = 1 << 20;
pub const SPOOL_FAILED: &str = "cannot use a temporary file; TMPDIR names its directory";

/// Records of `N` byte strings, each with the number of its line.
pub struct ItemSpool<const N: usize>(BufWriter<SpooledTempFile>);

impl<const N: usize> ItemSpool<N> {
    pub fn new() -> ItemSpool<N> {
        ItemSpool(BufWriter::new(SpooledTempFile::new(IN_MEMORY)))
    }

    pub fn push(&mut self, line: u64, parts: [&[u8]; N]) -> Result<()> {
        let lengths = parts.map(|part| part.len() as u32);
        let fixed = [&line.to_ne_bytes(), bytemuck::cast_slice::<u32, u8>(&lengths)];
        for part in fixed.iter().chain(&parts) {
            self.0.write_all(part).context(SPOOL_FAILED)?;
        }
        Ok(())
    }

    /// Hands `each` the records in order.
    pub fn replay(self, mut each: impl FnMut(u64, [&[u8]; N]) -> Result<()>) -> Result<()> {
        let file = self.0.into_inner().map_err(|error| error.into_error()).context(SPOOL_FAILED)?;
        let mut file = BufReader::new(file);
        file.rewind().context(SPOOL_FAILED)?;
        let mut line = [0; 8];
        let mut lengths = [0u32; N];
        let mut bytes = Vec::new();
        while !file.fill_buf().context(SPOOL_FAILED)?.is_empty() {
            file.read_exact(&mut line).context(SPOOL_FAILED)?;
            file.read_exact(bytemuck::cast_slice_mut(&mut lengths)).context(SPOOL_FAILED)?;
            bytes.resize(lengths.iter().map(|&len| len as usize).sum(), 0);
            file.read_exact(&mut bytes).context(SPOOL_FAILED)?;
            let mut rest = &bytes[..];
            let parts = lengths.map(|len| rest.split_off(..len as usize).unwrap_or_default());
            each(u64::from_ne_bytes(line), parts)?;
        }
        Ok(())
    }
}

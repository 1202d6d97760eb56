//! Sequences of records that are written once and read any number of times.

use std::sync::Arc;

use anyhow::Result;

use super::{
    Blocks, Cursor, Lease, RunReader, RunWriter, Sortable, TempFile, Workspace, block_len,
};
use crate::hardware::reserve_huge;

/// Records in memory or in a temporary file. Clones share them.
#[derive(Clone)]
pub struct Tape<T>(Arc<Medium<T>>);

enum Medium<T> {
    Memory { records: Vec<T>, _lease: Lease },
    Disk { file: TempFile, len: u64 },
}

impl<T: Sortable> Tape<T> {
    /// Keeps `records` in memory, with as much of `lease` as they take.
    pub fn in_memory(mut records: Vec<T>, mut lease: Lease) -> Tape<T> {
        records.shrink_to_fit();
        lease.shrink_to(size_of_val(&records[..]));
        Tape(Arc::new(Medium::Memory { records, _lease: lease }))
    }

    /// Keeps all of `records`, as a [`TapeWriter`] does.
    pub fn record(records: impl Blocks<T>, workspace: &Workspace) -> Result<Tape<T>> {
        let mut writer = TapeWriter::new(workspace);
        records.for_each_block(|block| writer.extend(block))?;
        writer.finish()
    }

    pub fn len(&self) -> u64 {
        match &*self.0 {
            Medium::Memory { records, .. } => records.len() as u64,
            Medium::Disk { len, .. } => *len,
        }
    }

    /// The records, if they are in memory.
    pub fn as_slice(&self) -> Option<&[T]> {
        match &*self.0 {
            Medium::Memory { records, .. } => Some(records),
            Medium::Disk { .. } => None,
        }
    }

    /// Reads from the start.
    pub fn read(&self) -> TapeReader<T> {
        let run = match &*self.0 {
            Medium::Memory { .. } => None,
            Medium::Disk { file, .. } => Some(RunReader::temporary(file, 0)),
        };
        TapeReader { tape: self.clone(), at: 0, run }
    }

    pub fn cursor(&self) -> Cursor<T, TapeReader<T>> {
        Cursor::new(self.read())
    }
}

/// One pass over a [`Tape`].
pub struct TapeReader<T> {
    tape: Tape<T>,
    at: usize,
    run: Option<RunReader<T>>,
}

impl<T: Sortable> Blocks<T> for TapeReader<T> {
    fn next_block(&mut self) -> Result<&[T]> {
        if let Some(run) = &mut self.run {
            return run.next_block();
        }
        let rest = &self.tape.as_slice().unwrap_or_default()[self.at..];
        let block = &rest[..rest.len().min(block_len::<T>())];
        self.at += block.len();
        Ok(block)
    }
}

/// Writes a [`Tape`], which stays in memory while all tapes fit in an eighth of the budget.
pub struct TapeWriter<T> {
    workspace: Workspace,
    lease: Lease,
    records: Vec<T>,
    /// How many records may be held before `make_room`: a block more than the lease covers.
    limit: usize,
    most_bytes: usize,
    run: Option<RunWriter<T, TempFile>>,
}

impl<T: Sortable> TapeWriter<T> {
    pub fn new(workspace: &Workspace) -> Self {
        let lease = workspace.cache_lease();
        let limit = block_len::<T>();
        let workspace = workspace.clone();
        let records = Vec::new();
        TapeWriter { workspace, lease, records, limit, most_bytes: usize::MAX, run: None }
    }

    /// Goes to disk from `bytes` on, however much memory there is.
    pub fn holding_at_most(self, bytes: usize) -> Self {
        TapeWriter { most_bytes: bytes, ..self }
    }

    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.records.push(record);
        if self.records.len() >= self.limit { self.make_room() } else { Ok(()) }
    }

    pub fn extend(&mut self, records: &[T]) -> Result<()> {
        for block in records.chunks(block_len::<T>()) {
            self.records.extend_from_slice(block);
            if self.records.len() >= self.limit {
                self.make_room()?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Tape<T>> {
        let Some(mut run) = self.run else { return Ok(Tape::in_memory(self.records, self.lease)) };
        run.extend(&self.records)?;
        let (file, len) = run.finish()?;
        Ok(Tape(Arc::new(Medium::Disk { file, len })))
    }

    #[inline(never)]
    fn make_room(&mut self) -> Result<()> {
        let bytes = size_of_val(&self.records[..]);
        if let Some(run) = &mut self.run {
            run.extend(&self.records)?;
            self.records.clear();
        } else if bytes <= self.most_bytes && self.lease.grow_to(bytes) {
            self.limit = self.records.len() + block_len::<T>();
            reserve_huge(&mut self.records, 2 * block_len::<T>());
        } else {
            let run = self.run.insert(RunWriter::new(self.workspace.temp_file()?));
            run.extend(&std::mem::take(&mut self.records))?;
            self.lease.shrink_to(0);
            self.limit = block_len::<T>();
        }
        Ok(())
    }
}

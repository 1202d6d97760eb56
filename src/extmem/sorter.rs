//! External merge sort: sorted runs of half the memory each, then merges of as many runs at once
//! as have room for their buffers. O(n log n) time and O(n/B log_{M/B} n/M) block transfers
//! (Aggarwal and Vitter, "The input/output complexity of sorting and related problems").

use anyhow::Result;

use super::{
    BLOCK_BYTES, Blocks, Lease, Merge, RunReader, RunWriter, Sortable, Tape, TapeReader, TempFile,
    Workspace,
};
use crate::hardware::reserve_huge;

/// What one input of a merge holds: a block as bytes and as records, and the tree's buffers.
pub(super) const READER_BYTES: usize = 7 * BLOCK_BYTES / 2;
/// The least buffer and fan-in, which a sorter uses even if the budget is spent.
const MIN_RECORDS: usize = 256;
const MIN_FAN_IN: usize = 4;

/// Sorts any number of records within a share of the memory budget.
pub struct Sorter<T> {
    workspace: Workspace,
    lease: Lease,
    buffer: Vec<T>,
    scratch: Vec<T>,
    capacity: usize,
    spilled: Option<Runs>,
}

/// Sorted runs, one after another in a file.
struct Runs {
    file: TempFile,
    starts: Vec<u64>,
}

impl Runs {
    fn new(workspace: &Workspace) -> Result<Runs> {
        Ok(Runs { file: workspace.temp_file()?, starts: Vec::new() })
    }

    fn append<T: Sortable>(&mut self, records: impl Blocks<T>) -> Result<()> {
        self.starts.push(self.file.bytes());
        let mut run = RunWriter::new(&mut self.file);
        records.for_each_block(|block| run.extend(block))?;
        run.finish().map(drop)
    }

    fn readers<T: Sortable>(&self, starts: &[u64]) -> Vec<RunReader<T>> {
        starts.iter().map(|&start| RunReader::temporary(&self.file, start)).collect()
    }
}

impl<T: Sortable> Sorter<T> {
    /// A sorter that holds `bytes` of the budget, or all that is left if that is less.
    pub fn new(workspace: &Workspace, bytes: usize) -> Self {
        let lease = workspace.reserve_up_to(bytes);
        let capacity = (lease.bytes() / 2 / size_of::<T>()).max(MIN_RECORDS);
        let buffer = Vec::new();
        let scratch = Vec::new();
        Sorter { workspace: workspace.clone(), lease, buffer, scratch, capacity, spilled: None }
    }

    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.buffer.len() == self.buffer.capacity().min(self.capacity) {
            self.make_room()?;
        }
        self.buffer.push(record);
        Ok(())
    }

    pub fn extend(&mut self, records: &[T]) -> Result<()> {
        for &record in records {
            self.push(record)?;
        }
        Ok(())
    }

    /// The records in ascending order, repeats included.
    pub fn finish(mut self) -> Result<Sorted<T>> {
        if self.spilled.is_some() {
            self.spill()?;
        } else {
            self.sort();
        }
        let Sorter { workspace, mut lease, buffer, scratch, spilled, .. } = self;
        drop(scratch);
        let Some(mut runs) = spilled else {
            return Ok(Sorted(SortedRecords::Memory(Tape::in_memory(buffer, lease).read())));
        };
        drop(buffer);
        let fan_in = (lease.bytes() / READER_BYTES).max(MIN_FAN_IN);
        let mut inputs = Vec::new();
        while inputs.len() + runs.starts.len() > fan_in {
            // The last pass merges only as many runs as it must to leave `fan_in`.
            let excess = runs.starts.len() - fan_in;
            let merged = (excess + excess.div_ceil(fan_in - 1)).min(runs.starts.len());
            let mut longer = Runs::new(&workspace)?;
            for group in runs.starts[..merged].chunks(fan_in) {
                longer.append(Merge::<T, _>::new(runs.readers(group)))?;
            }
            inputs = runs.readers(&runs.starts[merged..]);
            runs = longer;
        }
        inputs.extend(runs.readers(&runs.starts));
        lease.shrink_to(inputs.len() * READER_BYTES);
        Ok(Sorted(SortedRecords::Disk { merge: Merge::new(inputs), _lease: lease }))
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if self.buffer.len() == self.capacity {
            return self.spill();
        }
        let more = self.buffer.len().max(MIN_RECORDS);
        reserve_huge(&mut self.buffer, more);
        Ok(())
    }

    fn sort(&mut self) {
        let len = self.buffer.len();
        if self.scratch.len() < len {
            reserve_huge(&mut self.scratch, len);
            self.scratch.resize(len, T::zeroed());
        }
        T::sort(&mut self.buffer, &mut self.scratch[..len]);
    }

    fn spill(&mut self) -> Result<()> {
        self.sort();
        let runs = match &mut self.spilled {
            Some(runs) => runs,
            none => none.insert(Runs::new(&self.workspace)?),
        };
        runs.append(super::SliceBlocks::new(&self.buffer))?;
        self.buffer.clear();
        Ok(())
    }
}

/// The output of a [`Sorter`]. It holds no more of the budget than reading takes.
pub struct Sorted<T>(SortedRecords<T>);

enum SortedRecords<T> {
    Memory(TapeReader<T>),
    Disk { merge: Merge<T, RunReader<T>>, _lease: Lease },
}

impl<T: Sortable> Blocks<T> for Sorted<T> {
    fn next_block(&mut self) -> Result<&[T]> {
        match &mut self.0 {
            SortedRecords::Memory(reader) => reader.next_block(),
            SortedRecords::Disk { merge, .. } => merge.next_block(),
        }
    }
}

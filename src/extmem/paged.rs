//! An array in a temporary file behind a small cache, for work that cannot avoid random access.

use anyhow::Result;
use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::{Lease, TempFile, Workspace};

const PAGE_BYTES: usize = 512;
const MIN_SLOTS: usize = 4;
const NO_PAGE: u64 = u64::MAX;

/// Values that start as zeros. Each page has one slot in the cache that it can be in, and a miss
/// costs one read, after one write if the slot has changed.
pub struct PagedArray<T> {
    file: TempFile,
    _lease: Lease,
    values: Vec<T>,
    /// The page in each slot, and whether it has changed.
    slots: Vec<(u64, bool)>,
}

impl<T: Pod> PagedArray<T> {
    const PAGE_LEN: usize = PAGE_BYTES / size_of::<T>();

    /// An array of `len` values, which holds up to `bytes` of the budget.
    pub fn new(workspace: &Workspace, bytes: usize, len: u64) -> Result<Self> {
        let pages = len.div_ceil(Self::PAGE_LEN as u64);
        let slot_bytes = PAGE_BYTES + size_of::<(u64, bool)>();
        let lease = workspace.reserve_up_to(bytes.min(pages as usize * slot_bytes));
        let slots = (lease.bytes() / slot_bytes).max(MIN_SLOTS);
        let mut file = workspace.temp_file()?;
        file.grow_to(pages * PAGE_BYTES as u64)?;
        let values = vec![T::zeroed(); slots * Self::PAGE_LEN];
        Ok(PagedArray { file, _lease: lease, values, slots: vec![(NO_PAGE, false); slots] })
    }

    #[inline]
    pub fn get(&mut self, index: u64) -> Result<T> {
        let at = self.locate(index, false)?;
        Ok(self.values[at])
    }

    #[inline]
    pub fn set(&mut self, index: u64, value: T) -> Result<()> {
        let at = self.locate(index, true)?;
        self.values[at] = value;
        Ok(())
    }

    #[inline]
    fn locate(&mut self, index: u64, changes: bool) -> Result<usize> {
        let page = index / Self::PAGE_LEN as u64;
        let slot = (page % self.slots.len() as u64) as usize;
        let (held, changed) = &mut self.slots[slot];
        if *held != page {
            let values = &mut self.values[slot * Self::PAGE_LEN..][..Self::PAGE_LEN];
            if std::mem::take(changed) {
                self.file.write_at(cast_slice(values), *held * PAGE_BYTES as u64)?;
            }
            self.file.read_at(cast_slice_mut(values), page * PAGE_BYTES as u64)?;
            *held = page;
        }
        *changed |= changes;
        Ok(slot * Self::PAGE_LEN + index as usize % Self::PAGE_LEN)
    }
}

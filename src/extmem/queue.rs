//! An external priority queue for keys that only rise: a radix heap whose buckets spill to disk
//! (Ahuja, Mehlhorn, Orlin and Tarjan; on disk, Brengel, Crauser, Ferragina and Meyer).
//!
//! An entry lies in the bucket of the highest digit in which its key differs from the last key
//! popped. When a pop reaches a bucket, its entries are redistributed by the next digit. So an
//! entry moves at most four times, always sequentially, and nothing is compared.

use std::io::Write;

use anyhow::Result;
use bytemuck::{Pod, Zeroable};

use super::{Keyed, Lease, TempFile, Workspace, block_len, workspace::typed};

const MAX_DIGIT_BITS: u32 = 8;
const MIN_ENTRIES: usize = 256;
/// An emptied bucket keeps an allocation of up to this many entries.
const KEPT_CAPACITY: usize = 64;

/// Values that are popped in the order of their keys.
pub struct PriorityQueue<V> {
    workspace: Workspace,
    _lease: Lease,
    digit_bits: u32,
    last_popped: u32,
    /// By level, then by digit.
    buckets: Vec<QueueBucket<V>>,
    in_memory: usize,
    capacity: usize,
    file: Option<TempFile>,
}

struct QueueBucket<V> {
    entries: Vec<Keyed<V>>,
    /// The offset and number of entries of each part that is in the file.
    spilled: Vec<(u64, usize)>,
}

impl<V: Pod> PriorityQueue<V> {
    /// A queue for keys below `keys`, which holds up to `bytes` of the budget.
    pub fn new(workspace: &Workspace, bytes: usize, keys: usize) -> Self {
        let lease = workspace.reserve_up_to(bytes);
        let bits = keys.max(2).next_power_of_two().ilog2();
        let levels = bits.div_ceil(MAX_DIGIT_BITS);
        let digit_bits = bits.div_ceil(levels);
        let empty = |_| QueueBucket { entries: Vec::new(), spilled: Vec::new() };
        PriorityQueue {
            workspace: workspace.clone(),
            // A vector that grows by doubling may be half empty.
            capacity: (lease.bytes() / 2 / size_of::<Keyed<V>>()).max(MIN_ENTRIES),
            _lease: lease,
            digit_bits,
            last_popped: 0,
            buckets: (0..levels << digit_bits).map(empty).collect(),
            in_memory: 0,
            file: None,
        }
    }

    /// Adds `value` under `key`, which must be above the last key that was popped.
    #[inline]
    pub fn push(&mut self, key: u32, value: V) -> Result<()> {
        debug_assert!(key >= self.last_popped);
        let bucket = self.bucket_of(key);
        self.buckets[bucket].entries.push(Keyed { key, value });
        self.in_memory += 1;
        if self.in_memory > self.capacity { self.spill() } else { Ok(()) }
    }

    /// Hands `each` all values under `key`. No smaller key may be left in the queue.
    #[inline]
    pub fn pop_all(&mut self, key: u32, mut each: impl FnMut(V) -> Result<()>) -> Result<()> {
        let entered = self.bucket_of(key);
        self.last_popped = key;
        if entered >> self.digit_bits > 0 {
            self.drain(entered, |queue, entry| queue.push(entry.key, entry.value))?;
        }
        self.drain(self.bucket_of(key), |_, entry| each(entry.value))
    }

    #[inline]
    fn bucket_of(&self, key: u32) -> usize {
        let differing = (key ^ self.last_popped) >> self.digit_bits;
        let level: u32 = (0..3).map(|up| u32::from(differing >> (up * self.digit_bits) != 0)).sum();
        let digit = key >> (level * self.digit_bits) & ((1 << self.digit_bits) - 1);
        (level << self.digit_bits | digit) as usize
    }

    /// Empties a bucket, into which `each` pushes nothing.
    #[inline]
    fn drain(
        &mut self,
        bucket: usize,
        mut each: impl FnMut(&mut Self, Keyed<V>) -> Result<()>,
    ) -> Result<()> {
        let mut entries = std::mem::take(&mut self.buckets[bucket].entries);
        self.in_memory -= entries.len();
        loop {
            for &entry in &entries {
                each(self, entry)?;
            }
            let (Some((offset, len)), Some(file)) =
                (self.buckets[bucket].spilled.pop(), &self.file)
            else {
                break;
            };
            entries.resize(len, Keyed::zeroed());
            file.read_at(bytemuck::cast_slice_mut(&mut entries), offset)?;
        }
        if entries.capacity() <= KEPT_CAPACITY {
            entries.clear();
            self.buckets[bucket].entries = entries;
        }
        Ok(())
    }

    /// Moves the largest buckets to the file, until half of the memory is free.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.workspace.temp_file()?),
        };
        let mut by_size: Vec<_> = self.buckets.iter_mut().collect();
        by_size.sort_unstable_by_key(|bucket| bucket.entries.len());
        while self.in_memory > self.capacity / 2
            && let Some(bucket) = by_size.pop()
        {
            for part in std::mem::take(&mut bucket.entries).chunks(8 * block_len::<Keyed<V>>()) {
                bucket.spilled.push((file.bytes(), part.len()));
                file.write_all(bytemuck::cast_slice(part)).map_err(typed)?;
                self.in_memory -= part.len();
            }
        }
        Ok(())
    }
}

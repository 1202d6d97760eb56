//! Working with more records than fit in memory: runs on disk, sorting, merging and a
//! priority queue.
//!
//! Everything draws on the one memory budget of a [`Workspace`]. Records move in blocks of some
//! thousands, through [`Blocks`].

mod blocks;
mod codec;
mod merge;
mod paged;
mod queue;
mod radix;
mod record;
mod run;
mod sorter;
mod tape;
#[cfg(test)]
mod tests;
mod workspace;

pub use blocks::{Blocks, Cursor, SliceBlocks};
pub use merge::Merge;
pub use paged::PagedArray;
pub use queue::PriorityQueue;
#[cfg(feature = "service")]
pub use radix::keep_last;
pub use record::{Keyed, Sortable};
pub use run::{RunReader, RunWriter};
pub use sorter::{Sorted, Sorter};
pub use tape::{Tape, TapeReader, TapeWriter};
pub use workspace::{Cancel, Cancelled, Lease, TempFile, Workspace};
#[cfg(feature = "service")]
pub use workspace::{OverBudget, TempDirError};

/// The size of a full block of records in memory.
const BLOCK_BYTES: usize = 32 << 10;

/// The records in a full block.
const fn block_len<T>() -> usize {
    BLOCK_BYTES.div_ceil(size_of::<T>())
}

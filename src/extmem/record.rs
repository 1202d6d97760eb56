//! What can be stored in runs and sorted.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::{codec, radix};
use crate::graph::Edge;
#[cfg(feature = "service")]
use crate::graph::EdgeOp;

/// A value of fixed size with an order.
pub trait Sortable: Pod + Ord + Send + Sync {
    /// The start of the order: of two records, the one with the smaller prefix comes first.
    /// A record of at most 8 bytes must be decided by its prefix alone.
    fn prefix(&self) -> u64;

    /// As `self < other`, without a branch where the prefix decides.
    #[inline(always)]
    fn precedes(&self, other: &Self) -> bool {
        if size_of::<Self>() > 8 && self.prefix() == other.prefix() {
            return self < other;
        }
        self.prefix() < other.prefix()
    }

    /// Sorts `records`. `scratch` is as long, and its contents do not matter.
    fn sort(records: &mut [Self], scratch: &mut [Self]) {
        radix::sort(records, scratch, Self::prefix);
        if size_of::<Self>() > 8 {
            for ties in records.chunk_by_mut(|a, b| a.prefix() == b.prefix()) {
                ties.sort_unstable();
            }
        }
    }

    /// Appends a block's bytes, at most twice its size in memory and 16 more. By default they
    /// are the bytes in memory, which suits temporary files only.
    fn encode(block: &[Self], bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(bytemuck::cast_slice(block));
    }

    /// Fills `block` from what `encode` wrote, or returns false if `bytes` cannot be that.
    fn decode(bytes: &[u8], block: &mut [Self]) -> bool {
        let block: &mut [u8] = bytemuck::cast_slice_mut(block);
        let fits = block.len() == bytes.len();
        if fits {
            block.copy_from_slice(bytes);
        }
        fits
    }
}

/// Implements [`Sortable`] for a type that maps to a `u64` and back, with compressed blocks.
macro_rules! word_record {
    ($type:ty, $to_word:expr, $from_word:expr) => {
        impl Sortable for $type {
            #[inline(always)]
            fn prefix(&self) -> u64 {
                $to_word(*self)
            }

            fn encode(block: &[Self], bytes: &mut Vec<u8>) {
                codec::encode(block, bytes, $to_word);
            }

            fn decode(bytes: &[u8], block: &mut [Self]) -> bool {
                codec::decode(bytes, block, $from_word)
            }
        }
    };
}

word_record!(u64, |word: u64| word, |word: u64| word);
#[cfg(feature = "service")]
word_record!(EdgeOp, |op: EdgeOp| op.0, EdgeOp);
word_record!(Edge, |edge: Edge| join(edge.src.0, edge.dst.0), |word: u64| {
    Edge::new((word >> 32) as u32, word as u32)
});
word_record!([u32; 2], |[high, low]: [u32; 2]| join(high, low), |word: u64| {
    [(word >> 32) as u32, word as u32]
});

/// Implements [`Sortable`] for a type whose blocks are stored as they are.
macro_rules! plain_record {
    ($type:ty, $prefix:expr) => {
        impl Sortable for $type {
            #[inline(always)]
            fn prefix(&self) -> u64 {
                $prefix(self)
            }
        }
    };
}

plain_record!(u32, |word: &u32| u64::from(*word));
plain_record!([u32; 3], |words: &[u32; 3]| join(words[0], words[1]));
plain_record!([u64; 2], |words: &[u64; 2]| words[0]);

#[inline(always)]
fn join(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// A value that travels with a key, such as a message with the node it is for.
/// It compares by its key alone.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Keyed<V> {
    pub key: u32,
    pub value: V,
}

impl<V> Ord for Keyed<V> {
    fn cmp(&self, other: &Self) -> Ordering {
        { self.key }.cmp(&{ other.key })
    }
}

impl<V> PartialOrd for Keyed<V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<V> PartialEq for Keyed<V> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<V> Eq for Keyed<V> {}

impl<V: Pod + Send + Sync> Sortable for Keyed<V> {
    #[inline(always)]
    fn prefix(&self) -> u64 {
        u64::from(self.key)
    }

    fn sort(records: &mut [Self], scratch: &mut [Self]) {
        radix::sort(records, scratch, Self::prefix);
    }
}

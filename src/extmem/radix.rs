//! A stable radix sort on 64-bit keys, in O(n) time with n records of scratch.
//!
//! Keys here are mostly two node numbers side by side, each far below 2^32, so the sort first
//! squeezes out the bits on which all keys agree. Input larger than the cache is split by its
//! leading digit, and each piece is then sorted from its last digit while it is in the cache.

use crate::graph::EdgeOp;
use crate::hardware::reserve_huge;

/// Below this many records, clearing the counters costs more than comparing.
const FEW: usize = 192;
const CACHE_BYTES: usize = 384 << 10;
const SPLIT_BITS: u32 = 8;
const DIGIT_BITS: u32 = 11;

/// Sorts operations that are in order of arrival by edge, and keeps the last on each edge.
/// `scratch` is working space that is worth keeping between calls.
pub fn keep_last(ops: &mut Vec<EdgeOp>, scratch: &mut Vec<EdgeOp>) {
    if scratch.len() < ops.len() {
        reserve_huge(scratch, ops.len() - scratch.len());
        scratch.resize(ops.len(), EdgeOp(0));
    }
    let len = ops.len();
    sort(ops, &mut scratch[..len], |op| op.0 & !1);
    let mut last = 0;
    for at in 1..len {
        let op = ops[at];
        last += usize::from(op.key() != ops[at - 1].key());
        ops[last] = op;
    }
    ops.truncate(last + 1);
}

/// Sorts `items` by `key`, keeping the order of equal ones. `scratch` is as long as `items`.
pub fn sort<T: Copy>(items: &mut [T], scratch: &mut [T], key: impl Fn(&T) -> u64 + Copy) {
    if items.is_sorted_by_key(key) {
        return;
    }
    let first = key(&items[0]);
    let varying = items.iter().fold(0, |varying, item| varying | (key(item) ^ first));
    let (high, low) = (Field::covering(varying >> 32), Field::covering(varying & 0xffff_ffff));
    let squeezed = move |item: &T| {
        let key = key(item);
        high.of(key >> 32) << low.bits | low.of(key)
    };
    sort_bits(items, scratch, false, high.bits + low.bits, squeezed);
}

/// Some adjacent bits of a word.
#[derive(Clone, Copy)]
struct Field {
    shift: u32,
    bits: u32,
}

impl Field {
    fn covering(mask: u64) -> Field {
        let shift = mask.trailing_zeros() % 64;
        Field { shift, bits: 64 - (mask >> shift).leading_zeros() }
    }

    #[inline(always)]
    fn of(self, word: u64) -> u64 {
        word >> self.shift & ((1 << self.bits) - 1)
    }
}

/// Sorts by the low `bits` of the key, leaving the result in `other` if `moved`, else in `items`.
/// Each level of calls uses up [`SPLIT_BITS`], so there are at most eight.
fn sort_bits<T: Copy>(
    items: &mut [T],
    other: &mut [T],
    moved: bool,
    bits: u32,
    key: impl Fn(&T) -> u64 + Copy,
) {
    if size_of_val(items) > CACHE_BYTES && bits > DIGIT_BITS {
        let digit = Field { shift: bits - SPLIT_BITS, bits: SPLIT_BITS };
        let mut ends = [0; 1 << SPLIT_BITS];
        distribute(items, other, &mut ends, digit, key);
        let mut start = 0;
        for end in ends {
            sort_bits(&mut other[start..end], &mut items[start..end], !moved, digit.shift, key);
            start = end;
        }
        return;
    }
    let (mut from, mut to, mut moved) = (items, other, moved);
    if from.len() < FEW {
        from.sort_by_key(key);
    } else {
        let passes = bits.div_ceil(DIGIT_BITS.min(from.len().ilog2()));
        let mut ends = [0; 1 << DIGIT_BITS];
        for pass in 0..passes {
            let shift = bits * pass / passes;
            let digit = Field { shift, bits: bits * (pass + 1) / passes - shift };
            distribute(from, to, &mut ends, digit, key);
            (from, to, moved) = (to, from, !moved);
        }
    }
    if moved {
        to.copy_from_slice(from);
    }
}

/// Copies `from` to `to` in the order of one digit, and notes where each digit's items end.
#[inline]
fn distribute<T: Copy, const N: usize>(
    from: &[T],
    to: &mut [T],
    ends: &mut [usize; N],
    digit: Field,
    key: impl Fn(&T) -> u64,
) {
    let bucket = |item: &T| digit.of(key(item)) as usize % N;
    ends[..1 << digit.bits].fill(0);
    from.iter().for_each(|item| ends[bucket(item)] += 1);
    let mut start = 0;
    for end in &mut ends[..1 << digit.bits] {
        start += std::mem::replace(end, start);
    }
    for item in from {
        let end = &mut ends[bucket(item)];
        to[*end] = *item;
        *end += 1;
    }
}

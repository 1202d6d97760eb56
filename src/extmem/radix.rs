//! A stable radix sort on 64-bit keys, in O(n) time with n records of scratch.
//!
//! Keys here are mostly two node numbers side by side, each far below 2^32, so the digits cover only
//! the bits in which keys differ. Each pass moves the records by one digit, the lowest first, and
//! counts the next.

#[cfg(feature = "service")]
use crate::graph::EdgeOp;
#[cfg(feature = "service")]
use crate::hardware::huge_zeros;
use crate::hardware::prefetch;

/// Below this many records, clearing the counters costs more than comparing.
const FEW: usize = 192;
const DIGIT_BITS: u32 = 11;
const BUCKETS: usize = 1 << DIGIT_BITS;

/// Sorts operations that are in order of arrival by edge, and keeps the last on each edge.
#[cfg(feature = "service")]
pub fn keep_last(ops: &mut Vec<EdgeOp>) {
    let len = ops.len();
    sort(ops, &mut huge_zeros(len), |op| op.0 & !1);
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
    if items.len() < FEW {
        return items.sort_by_key(key);
    }
    let first = key(&items[0]);
    let varying = items.iter().fold(0, |varying, item| varying | (key(item) ^ first));
    let most_bits = DIGIT_BITS.min(items.len().ilog2());
    let halves = [varying & 0xffff_ffff, varying >> 32 << 32];
    let digits: Vec<_> =
        halves.into_iter().flat_map(|half| Digit::covering(half, most_bits)).collect();

    let mut counts = [0; BUCKETS];
    for item in items.iter() {
        counts[digits[0].of(key(item))] += 1;
    }
    let mut from = items;
    let mut to = scratch;
    for (&digit, &next) in digits.iter().zip(digits.iter().cycle().skip(1)) {
        let mut places = std::mem::replace(&mut counts, [0; BUCKETS]);
        let mut start = 0;
        for place in &mut places[..=digit.mask] {
            start += std::mem::replace(place, start);
        }
        for &item in from.iter() {
            let key = key(&item);
            let place = &mut places[digit.of(key)];
            to[*place] = item;
            prefetch(to, *place + 64 / size_of::<T>());
            *place += 1;
            counts[next.of(key)] += 1;
        }
        std::mem::swap(&mut from, &mut to);
    }
    if digits.len() % 2 == 1 {
        to.copy_from_slice(from);
    }
}

/// Some adjacent bits of a key.
#[derive(Clone, Copy)]
struct Digit {
    shift: u32,
    mask: usize,
}

impl Digit {
    /// The fewest digits, of about equal widths, from the lowest set bit of `bits` to the highest.
    fn covering(bits: u64, most_bits: u32) -> impl Iterator<Item = Digit> {
        let low = bits.trailing_zeros();
        let width = (64 - bits.leading_zeros()).saturating_sub(low);
        let count = width.div_ceil(most_bits);
        (0..count).map(move |nth| {
            let [start, end] = [nth, nth + 1].map(|nth| low + width * nth / count);
            Digit { shift: start, mask: (1 << (end - start)) - 1 }
        })
    }

    #[inline(always)]
    fn of(self, key: u64) -> usize {
        ((key >> self.shift) as usize & self.mask) % BUCKETS
    }
}

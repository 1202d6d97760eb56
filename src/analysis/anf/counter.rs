//! Counters of distinct nodes that can be united.
//!
//! | counter | bytes | union | standard error |
//! | --- | --- | --- | --- |
//! | [`Hll`] of k registers | k | bytewise maximum | 1.04 / √k |
//! | k [`Bitmasks`] | k (log₂ n + 4) / 8 | or | 0.69 / √k |
//! | [`Exact`] | n / 8 | or | 0 |
//!
//! A counter is a run of [`CacheLine`]s, all zero when it is empty.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};

use super::vectors::{BLOCK, CacheLine, MAX_RANK, Union, Vectors};
use crate::graph::Name;

/// The sizes of a counter, of which the powers of two are allowed.
pub const REGISTERS: RangeInclusive<u32> = 16..=4096;
/// A bit set of this many end nodes is no larger than the default counter.
const EXACT_ENDS: usize = 2048;
/// The bit sets of all nodes are 8 MiB at this many pairs.
const EXACT_PAIRS: usize = 1 << 26;

/// A kind of probabilistic counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CounterKind {
    /// Flajolet-Martin bitmasks
    Bitmask,
    /// HyperLogLog registers of one byte
    Hll,
}

/// The mark of a node in an estimate. It depends on the id's text, not on the node's number.
pub fn hash_id(id: Name<'_>, seed: u64) -> u64 {
    id.with_bytes(|text| xxhash_rust::xxh3::xxh3_64_with_seed(text, scramble(seed)))
}

/// SplitMix64's step, which makes unrelated words of consecutive ones.
fn scramble(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// How the counters of one run are filled, united and read.
pub trait Counter: Send + Sync {
    /// The length of one counter.
    fn blocks(&self) -> usize;

    fn union(&self) -> Union;

    /// Puts the nodes that have these marks into `counter`.
    fn add(&self, counter: &mut [CacheLine], marks: &[u64]);

    /// How many different nodes `counter` holds.
    fn estimate(&self, counter: &[CacheLine]) -> f64;

    /// The standard error of one estimate, as a share of it. Counters that hold the same nodes
    /// err alike, so a sum of estimates may be no better.
    fn relative_error(&self) -> f64;

    /// If so, marks are not hashes: they number the end nodes from 0.
    fn is_exact(&self) -> bool {
        false
    }

    /// A node's count once its counter has changed: it never falls, nor passes the number of `ends`.
    fn recount(&self, counter: &[CacheLine], before: u32, ends: u32) -> u32 {
        ((self.estimate(counter) + 0.5) as u32).min(ends).max(before)
    }
}

pub const DEFAULT_MAX_HOPS: u32 = 1000;

/// How the neighbourhood function is estimated. With neither a counter nor registers chosen, a
/// small graph gets exact figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnfSettings {
    /// The kind of counter; HyperLogLog by default.
    pub counter: Option<CounterKind>,
    /// The registers or bitmasks of a counter: a power of two from 16 to 4,096. Four times as
    /// many halve the error. The default is the least that keeps it under 7%.
    pub registers: Option<u32>,
    /// No longer path is followed. At least 1. Left at its default, it does not bind the searches
    /// from sampled nodes that a graph with long paths gets; [`with_max_hops`](Self::with_max_hops) does.
    pub max_hops: u32,
    /// The user has chosen `max_hops`, even if it equals the default.
    pub(super) max_hops_is_given: bool,
}

impl Default for AnfSettings {
    fn default() -> Self {
        AnfSettings {
            counter: None,
            registers: None,
            max_hops: DEFAULT_MAX_HOPS,
            max_hops_is_given: false,
        }
    }
}

impl AnfSettings {
    /// Follows no longer path, whatever the graph.
    pub fn with_max_hops(self, max_hops: u32) -> AnfSettings {
        AnfSettings { max_hops, max_hops_is_given: true, ..self }
    }

    /// The counter for paths from any of `nodes` nodes to `ends` of them.
    pub(crate) fn counter_for(self, nodes: usize, ends: usize) -> Result<Box<dyn Counter>> {
        ensure!(self.max_hops > 0, "the limit on hops must be at least 1");
        ensure!(
            self.registers.is_none_or(|k| k.is_power_of_two() && REGISTERS.contains(&k)),
            "the number of registers must be a power of two from {} to {}",
            REGISTERS.start(),
            REGISTERS.end()
        );
        let is_small = ends <= EXACT_ENDS || nodes.saturating_mul(ends) <= EXACT_PAIRS;
        Ok(match (self.counter, self.registers.map(|k| k as usize)) {
            (None, None) if is_small => Box::new(Exact { ends, vectors: Vectors::best() }),
            (Some(CounterKind::Bitmask), k) => Box::new(Bitmasks::new(k.unwrap_or(128), ends)),
            (Some(CounterKind::Hll) | None, k) => Box::new(Hll::new(k.unwrap_or(256))),
        })
    }
}

/// A bit for each end node.
struct Exact {
    ends: usize,
    vectors: Vectors,
}

impl Counter for Exact {
    fn blocks(&self) -> usize {
        self.ends.div_ceil(8 * BLOCK).max(1)
    }

    fn union(&self) -> Union {
        Union::Or
    }

    fn add(&self, counter: &mut [CacheLine], marks: &[u64]) {
        let bytes = counter.as_flattened_mut();
        for &mark in marks {
            bytes[mark as usize / 8] |= 1 << (mark % 8);
        }
    }

    fn estimate(&self, counter: &[CacheLine]) -> f64 {
        self.vectors.ones(counter).into()
    }

    fn relative_error(&self) -> f64 {
        0.0
    }

    fn is_exact(&self) -> bool {
        true
    }
}

/// HyperLogLog: a mark picks a register, which keeps the longest run of zeros among its marks.
///
/// Empty registers are weighed by Ertl's function σ ("New cardinality estimation algorithms for
/// HyperLogLog sketches"), which leaves no bias between small and large counts.
struct Hll {
    registers: usize,
    /// By the number of empty registers, what to add to the sum of 2^-rank over all bytes.
    corrections: Vec<f64>,
    scale: f64,
    vectors: Vectors,
}

impl Hll {
    fn new(registers: usize) -> Hll {
        let k = registers as f64;
        let padding = registers.next_multiple_of(BLOCK) - registers;
        let correction =
            |zeros: usize| k * sigma(zeros.saturating_sub(padding) as f64 / k) - zeros as f64;
        let corrections = (0..=registers + padding).map(correction).collect();
        let scale = k * k / (2.0 * LN_2) / (1.0 + 1.079 / k);
        Hll { registers, corrections, scale, vectors: Vectors::best() }
    }
}

/// x + Σ 2^(i-1) x^(2^i), which for x = 1 is too large to leave an estimate above 0.
fn sigma(x: f64) -> f64 {
    let mut sum = x;
    let mut power = x;
    for doublings in 0..63 {
        power *= power;
        sum += power * (1u64 << doublings) as f64;
    }
    sum
}

impl Counter for Hll {
    fn blocks(&self) -> usize {
        self.registers.div_ceil(BLOCK)
    }

    fn union(&self) -> Union {
        Union::Max
    }

    fn add(&self, counter: &mut [CacheLine], marks: &[u64]) {
        let registers = counter.as_flattened_mut();
        for &mark in marks {
            let rank = (mark | 1 << (64 - MAX_RANK)).leading_zeros() as u8 + 1;
            let register = &mut registers[mark as usize & (self.registers - 1)];
            *register = rank.max(*register);
        }
    }

    fn estimate(&self, counter: &[CacheLine]) -> f64 {
        let (weight, zeros) = self.vectors.weigh(counter);
        let sum = weight as f64 / (1u64 << MAX_RANK) as f64;
        self.scale / (sum + self.corrections[zeros as usize])
    }

    fn relative_error(&self) -> f64 {
        let k = self.registers as f64;
        1.04 / k.sqrt() * (1.0 + 1.0 / k)
    }
}

/// The paper's counter: in each of k masks, a mark sets bit i with probability 2^-(i+1).
///
/// The masks are interleaved, bit 0 of all of them first, so that a counter starts with one long
/// run of ones. The estimate is the count for which this many ones are expected, which has less
/// error than the paper's mean of the lowest zeros and no bias on small counts.
struct Bitmasks {
    masks: usize,
    levels: usize,
    /// By the number of ones.
    estimates: Vec<f64>,
    vectors: Vectors,
}

impl Bitmasks {
    /// Bits of a mask beyond the logarithm of the largest count.
    const SPARE_LEVELS: usize = 4;

    fn new(masks: usize, most: usize) -> Bitmasks {
        let least = most.next_power_of_two().ilog2() as usize + Self::SPARE_LEVELS;
        let levels = (masks * least).next_multiple_of(8 * BLOCK) / masks;
        // The last level takes all marks that the others have left.
        let chance = |level: usize| 0.5f64.powi((level + 1).min(levels - 1) as i32);
        let rates: Vec<f64> = (0..levels).map(|level| (-chance(level)).ln_1p()).collect();
        let expected_ones = |count: f64| {
            masks as f64 * rates.iter().map(|rate| -(rate * count).exp_m1()).sum::<f64>()
        };
        // The inverse is convex, which would make the mean too high by half the variance.
        let unbiased = |count: f64| 1.0 + (count - 1.0) / (1.0 + LN_2 * LN_2 / 2.0 / masks as f64);
        let mut estimates = vec![0.0; masks];
        let mut count = 1.0;
        let step = 1.0 + 1.0 / (8 * masks) as f64;
        while count <= 2.0 * most as f64 {
            let known = estimates.len().max((expected_ones(count) + 1e-6) as usize + 1);
            estimates.resize(known, unbiased(count));
            count *= step;
        }
        estimates.resize(masks * levels + 1, count);
        Bitmasks { masks, levels, estimates, vectors: Vectors::best() }
    }

    /// Sets the bits of `8 * N` masks at a time: at each level, about half of those left.
    fn add_by<const N: usize>(&self, counter: &mut [CacheLine], marks: &[u64]) {
        let words = counter.as_flattened_mut().as_chunks_mut::<N>().0;
        let columns = self.masks / 8 / N;
        for &mark in marks {
            for column in 0..columns {
                let mut left = u64::MAX >> (64 - 8 * N);
                let mut at = column;
                while left != 0 {
                    let is_last = at >= (self.levels - 1) * columns;
                    let chosen =
                        if is_last { left } else { left & scramble(mark.wrapping_add(at as u64)) };
                    let mut word = [0; 8];
                    word[..N].copy_from_slice(&words[at]);
                    words[at]
                        .copy_from_slice(&(u64::from_le_bytes(word) | chosen).to_le_bytes()[..N]);
                    left ^= chosen;
                    at += columns;
                }
            }
        }
    }
}

impl Counter for Bitmasks {
    fn blocks(&self) -> usize {
        (self.masks * self.levels).div_ceil(8 * BLOCK)
    }

    fn union(&self) -> Union {
        Union::Or
    }

    fn add(&self, counter: &mut [CacheLine], marks: &[u64]) {
        match self.masks {
            16 => self.add_by::<2>(counter, marks),
            32 => self.add_by::<4>(counter, marks),
            _ => self.add_by::<8>(counter, marks),
        }
    }

    fn estimate(&self, counter: &[CacheLine]) -> f64 {
        self.estimates[self.vectors.ones(counter) as usize]
    }

    fn relative_error(&self) -> f64 {
        let k = self.masks as f64;
        LN_2 / k.sqrt() * (1.0 + 1.0 / k)
    }
}

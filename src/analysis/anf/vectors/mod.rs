//! The inner loops over counters, with the widest vector instructions that the processor has.
//!
//! Each instruction set supplies a few operations on one [`CacheLine`], and `kernels!` builds the same
//! loops from them. All arithmetic is on integers, so every set gives the same results.

/// The loops, for a module that defines `load`, `store`, `max`, `or` and `differ` on a block.
macro_rules! kernels {
    ($(#[$features:meta])?) => {
        $(#[$features])?
        pub fn gather<const MAX: bool>(to: &mut [CacheLine], job: &Gather<'_>) -> bool {
            let mut at = 0;
            let mut changed = false;
            while at < to.len() {
                changed |= match to.len() - at {
                    1 => gather_part::<MAX, 1>(to, job, at),
                    2 => gather_part::<MAX, 2>(to, job, at),
                    3 => gather_part::<MAX, 3>(to, job, at),
                    _ => gather_part::<MAX, 4>(to, job, at),
                };
                at += 4;
            }
            changed
        }

        /// `N` blocks stay in registers while all sources pass.
        $(#[$features])?
        #[inline]
        fn gather_part<const MAX: bool, const N: usize>(
            to: &mut [CacheLine],
            job: &Gather<'_>,
            at: usize,
        ) -> bool {
            let blocks = to.len();
            let own = &job.own[at..at + N];
            let mut sum = [load(&own[0]); N];
            for i in 1..N {
                sum[i] = load(&own[i]);
            }
            for (index, &row) in job.rows[..job.count].iter().enumerate() {
                if let Some(&ahead) = job.rows.get(index + AHEAD) {
                    for i in 0..N {
                        prefetch(job.table, ahead as usize * blocks + at + i);
                    }
                }
                let source = &job.table[row as usize * blocks + at..][..N];
                for i in 0..N {
                    let block = load(&source[i]);
                    sum[i] = if MAX { max(sum[i], block) } else { or(sum[i], block) };
                }
            }
            let mut changed = false;
            for i in 0..N {
                changed |= differ(sum[i], load(&own[i]));
            }
            if changed || job.overwrite {
                for i in 0..N {
                    to[at + i] = store(sum[i]);
                }
            }
            changed
        }

        $(#[$features])?
        pub fn scatter<const MAX: bool>(table: &mut [CacheLine], from: &[CacheLine], rows: &[u32], count: usize) {
            let blocks = from.len();
            for (index, &row) in rows[..count].iter().enumerate() {
                let start = row as usize * blocks;
                let ahead = *rows.get(index + AHEAD).unwrap_or(&row);
                for (i, block) in from.iter().enumerate() {
                    prefetch(table, ahead as usize * blocks + i);
                    let old = load(&table[start + i]);
                    let new = load(block);
                    table[start + i] = store(if MAX { max(old, new) } else { or(old, new) });
                }
            }
        }

        $(#[$features])?
        pub fn ones(counter: &[CacheLine]) -> u32 {
            let mut ones = 0;
            for &word in counter.as_flattened().as_chunks().0 {
                ones += u64::from_ne_bytes(word).count_ones();
            }
            ones
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(test)]
mod tests;

use crate::hardware::huge_zeros;

/// The bytes of a cache line.
pub const BLOCK: usize = 64;
/// No HyperLogLog register is larger.
pub const MAX_RANK: u32 = 31;
/// How many counters ahead of the unions are prefetched.
const AHEAD: usize = 12;
/// The weights of 8 consecutive ranks as one byte each, at the places of a shuffle that
/// [`PLANE_BIAS`] moves those ranks to. It moves all others past 127, where a shuffle gives 0.
#[cfg(target_arch = "x86_64")]
const PLANE_WEIGHTS: i64 = 0x0102_0408_1020_4080;
#[cfg(target_arch = "x86_64")]
const PLANE_BIAS: i8 = 0x78;

pub type CacheLine = [u8; BLOCK];

/// How two counters are united.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Union {
    Or,
    /// The larger of each pair of bytes.
    Max,
}

/// Empty counters side by side, each starting on a cache line. Memory is touched only when used.
pub struct CounterTable(Vec<u8>);

impl CounterTable {
    pub fn new(blocks: usize) -> CounterTable {
        CounterTable(huge_zeros((blocks + 1) * BLOCK - 1))
    }

    pub fn blocks(&self) -> &[CacheLine] {
        self.0[self.padding()..].as_chunks().0
    }

    pub fn blocks_mut(&mut self) -> &mut [CacheLine] {
        let padding = self.padding();
        self.0[padding..].as_chunks_mut().0
    }

    fn padding(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % BLOCK
    }
}

/// The union of the counter `own` with the counters `rows[..count]` of `table`.
pub struct Gather<'a> {
    pub own: &'a [CacheLine],
    pub table: &'a [CacheLine],
    /// Those past `count` are the ones that will be wanted next.
    pub rows: &'a [u32],
    pub count: usize,
    /// If false, the destination equals `own` already and is written only where that changes.
    pub overwrite: bool,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Vectors(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
}

macro_rules! dispatch {
    ($vectors:expr, $($call:tt)*) => {
        match $vectors.0 {
            Set::Portable => portable::$($call)*,
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` names a set, once it has detected the set's features.
            Set::Avx2 => unsafe { avx2::$($call)* },
            #[cfg(target_arch = "x86_64")]
            // SAFETY: as above.
            Set::Avx512 => unsafe { avx512::$($call)* },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: as above.
            Set::Neon => unsafe { neon::$($call)* },
        }
    };
}

impl Vectors {
    pub fn best() -> Vectors {
        Vectors::available().last().unwrap_or(Vectors(Set::Portable))
    }

    /// From the slowest to the fastest.
    fn available() -> impl Iterator<Item = Vectors> {
        let sets = [
            (Set::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt")),
            #[cfg(target_arch = "x86_64")]
            (
                Set::Avx512,
                is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("popcnt"),
            ),
            #[cfg(target_arch = "aarch64")]
            (Set::Neon, std::arch::is_aarch64_feature_detected!("neon")),
        ];
        sets.into_iter().filter_map(|(set, detected)| detected.then_some(Vectors(set)))
    }

    /// Writes the union to `to`, and says whether it differs from `job.own`.
    #[inline]
    pub fn gather(self, union: Union, to: &mut [CacheLine], job: &Gather<'_>) -> bool {
        match union {
            Union::Or => dispatch!(self, gather::<false>(to, job)),
            Union::Max => dispatch!(self, gather::<true>(to, job)),
        }
    }

    /// Unites `from` into the counters `rows[..count]` of `table`. Later rows are prefetched.
    #[inline]
    pub fn scatter(
        self,
        union: Union,
        table: &mut [CacheLine],
        from: &[CacheLine],
        rows: &[u32],
        count: usize,
    ) {
        match union {
            Union::Or => dispatch!(self, scatter::<false>(table, from, rows, count)),
            Union::Max => dispatch!(self, scatter::<true>(table, from, rows, count)),
        }
    }

    /// The number of bits that are set.
    #[inline]
    pub fn ones(self, counter: &[CacheLine]) -> u32 {
        dispatch!(self, ones(counter))
    }

    /// The sum of 2^([`MAX_RANK`] - byte) over all bytes, and how many of them are zero.
    #[inline]
    pub fn weigh(self, counter: &[CacheLine]) -> (u64, u32) {
        dispatch!(self, weigh(counter))
    }
}

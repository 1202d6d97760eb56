//! The plain form of the operations, for any processor.

use super::{AHEAD, CacheLine, Gather, MAX_RANK};
use crate::hardware::prefetch;

kernels!();

#[inline(always)]
fn load(block: &CacheLine) -> CacheLine {
    *block
}

#[inline(always)]
fn store(block: CacheLine) -> CacheLine {
    block
}

#[inline(always)]
fn max(a: CacheLine, b: CacheLine) -> CacheLine {
    std::array::from_fn(|at| a[at].max(b[at]))
}

#[inline(always)]
fn or(a: CacheLine, b: CacheLine) -> CacheLine {
    std::array::from_fn(|at| a[at] | b[at])
}

#[inline(always)]
fn differ(a: CacheLine, b: CacheLine) -> bool {
    a != b
}

pub fn weigh(counter: &[CacheLine]) -> (u64, u32) {
    counter.as_flattened().iter().fold((0, 0), |(weight, zeros), &rank| {
        (weight + (1 << MAX_RANK >> rank), zeros + u32::from(rank == 0))
    })
}

//! A block as four NEON registers.

use std::arch::aarch64::*;

use super::{AHEAD, CacheLine, Gather};
use crate::hardware::prefetch;

type Quarters = [uint8x16_t; 4];

kernels!(#[target_feature(enable = "neon")]);

#[inline(always)]
fn load(block: &CacheLine) -> Quarters {
    // SAFETY: both types are 64 bytes, and any bits are a value of either.
    unsafe { std::mem::transmute(*block) }
}

#[inline(always)]
fn store(block: Quarters) -> CacheLine {
    // SAFETY: as in `load`.
    unsafe { std::mem::transmute(block) }
}

#[inline]
#[target_feature(enable = "neon")]
fn max(a: Quarters, b: Quarters) -> Quarters {
    [vmaxq_u8(a[0], b[0]), vmaxq_u8(a[1], b[1]), vmaxq_u8(a[2], b[2]), vmaxq_u8(a[3], b[3])]
}

#[inline]
#[target_feature(enable = "neon")]
fn or(a: Quarters, b: Quarters) -> Quarters {
    [vorrq_u8(a[0], b[0]), vorrq_u8(a[1], b[1]), vorrq_u8(a[2], b[2]), vorrq_u8(a[3], b[3])]
}

#[inline]
#[target_feature(enable = "neon")]
fn differ(a: Quarters, b: Quarters) -> bool {
    let low = vorrq_u8(veorq_u8(a[0], b[0]), veorq_u8(a[1], b[1]));
    let high = vorrq_u8(veorq_u8(a[2], b[2]), veorq_u8(a[3], b[3]));
    vmaxvq_u8(vorrq_u8(low, high)) != 0
}

/// A weight has four bytes, each summed on its own. A byte is 128 shifted right by the rank's
/// place in that byte; for the ranks of other bytes, the one bit is shifted out at either end.
#[target_feature(enable = "neon")]
pub fn weigh(counter: &[CacheLine]) -> (u64, u32) {
    let mut total = 0;
    let mut zeros = 0;
    for block in counter {
        let quarters = load(block);
        let mut sum = 0;
        for ranks in quarters {
            zeros += u32::from(vaddvq_u8(vshrq_n_u8::<7>(vceqzq_u8(ranks))));
        }
        for plane in 0..4 {
            let mut bytes = vdupq_n_u16(0);
            for ranks in quarters {
                let left_shifts = vsubq_s8(vdupq_n_s8(8 * plane), vreinterpretq_s8_u8(ranks));
                bytes = vpadalq_u8(bytes, vshlq_u8(vdupq_n_u8(128), left_shifts));
            }
            sum = (sum << 8) + u64::from(vaddvq_u16(bytes));
        }
        total += sum;
    }
    (total, zeros)
}

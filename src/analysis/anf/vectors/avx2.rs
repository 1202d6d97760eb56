//! A block as two AVX2 registers.

use std::arch::x86_64::*;

use super::{AHEAD, CacheLine, Gather, PLANE_BIAS, PLANE_WEIGHTS};
use crate::hardware::prefetch;

type Halves = [__m256i; 2];

kernels!(#[target_feature(enable = "avx2,popcnt")]);

#[inline(always)]
fn load(block: &CacheLine) -> Halves {
    bytemuck::cast(*block)
}

#[inline(always)]
fn store(block: Halves) -> CacheLine {
    bytemuck::cast(block)
}

#[inline]
#[target_feature(enable = "avx2")]
fn max(a: Halves, b: Halves) -> Halves {
    [_mm256_max_epu8(a[0], b[0]), _mm256_max_epu8(a[1], b[1])]
}

#[inline]
#[target_feature(enable = "avx2")]
fn or(a: Halves, b: Halves) -> Halves {
    [_mm256_or_si256(a[0], b[0]), _mm256_or_si256(a[1], b[1])]
}

#[inline]
#[target_feature(enable = "avx2")]
fn differ(a: Halves, b: Halves) -> bool {
    let bits = _mm256_or_si256(_mm256_xor_si256(a[0], b[0]), _mm256_xor_si256(a[1], b[1]));
    _mm256_testz_si256(bits, bits) == 0
}

/// A weight has four bytes. Each is looked up by a shuffle and summed on its own.
#[target_feature(enable = "avx2,popcnt")]
pub fn weigh(counter: &[CacheLine]) -> (u64, u32) {
    let weights = _mm256_set1_epi64x(PLANE_WEIGHTS);
    let zero = _mm256_setzero_si256();
    let mut total = zero;
    let mut zeros = 0;
    for &half in counter.as_flattened().as_chunks::<32>().0 {
        let ranks = bytemuck::cast(half);
        let mut sum = zero;
        zeros += _mm256_movemask_epi8(_mm256_cmpeq_epi8(ranks, zero)).count_ones();
        for plane in 0..4 {
            let within = _mm256_xor_si256(ranks, _mm256_set1_epi8(8 * plane));
            let places = _mm256_add_epi8(within, _mm256_set1_epi8(PLANE_BIAS));
            let bytes = _mm256_sad_epu8(_mm256_shuffle_epi8(weights, places), zero);
            sum = _mm256_add_epi64(_mm256_slli_epi64::<8>(sum), bytes);
        }
        total = _mm256_add_epi64(total, sum);
    }
    (bytemuck::cast::<_, [u64; 4]>(total).iter().sum(), zeros)
}

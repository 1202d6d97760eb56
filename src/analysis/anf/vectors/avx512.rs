//! A block as one AVX-512 register.

use std::arch::x86_64::*;

use super::{AHEAD, CacheLine, Gather, PLANE_BIAS, PLANE_WEIGHTS};
use crate::hardware::prefetch;

kernels!(#[target_feature(enable = "avx512bw,popcnt")]);

#[inline(always)]
fn load(block: &CacheLine) -> __m512i {
    // SAFETY: both types are 64 bytes, and any bits are a value of either.
    unsafe { std::mem::transmute(*block) }
}

#[inline(always)]
fn store(block: __m512i) -> CacheLine {
    // SAFETY: as in `load`.
    unsafe { std::mem::transmute(block) }
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn max(a: __m512i, b: __m512i) -> __m512i {
    _mm512_max_epu8(a, b)
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn or(a: __m512i, b: __m512i) -> __m512i {
    _mm512_or_si512(a, b)
}

#[inline]
#[target_feature(enable = "avx512bw")]
fn differ(a: __m512i, b: __m512i) -> bool {
    _mm512_cmpneq_epi64_mask(a, b) != 0
}

/// A weight has four bytes. Each is looked up by a shuffle and summed on its own.
#[target_feature(enable = "avx512bw,popcnt")]
pub fn weigh(counter: &[CacheLine]) -> (u64, u32) {
    let weights = _mm512_set1_epi64(PLANE_WEIGHTS);
    let zero = _mm512_setzero_si512();
    let mut total = zero;
    let mut zeros = 0;
    for block in counter {
        let ranks = load(block);
        let mut sum = zero;
        zeros += _mm512_cmpeq_epi8_mask(ranks, zero).count_ones();
        for plane in 0..4 {
            let within = _mm512_xor_si512(ranks, _mm512_set1_epi8(8 * plane));
            let places = _mm512_add_epi8(within, _mm512_set1_epi8(PLANE_BIAS));
            let bytes = _mm512_sad_epu8(_mm512_shuffle_epi8(weights, places), zero);
            sum = _mm512_add_epi64(_mm512_slli_epi64::<8>(sum), bytes);
        }
        total = _mm512_add_epi64(total, sum);
    }
    (_mm512_reduce_add_epi64(total) as u64, zeros)
}

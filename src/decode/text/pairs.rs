//! The fastest path, with AVX2, for runs of rows that are just two short numbers.
//!
//! A row's length comes from one comparison, so the next row can start while this one is checked. Both numbers are
//! converted in one vector, by joining neighbouring digits, then pairs, then fours.

use crate::graph::{Key, PackedEvent};

/// Reads up to `most` such rows from the start of `bytes`, and returns the bytes that they took.
/// It reads none on other processors.
#[inline]
pub fn read(
    bytes: &[u8],
    delimiters: [u8; 2],
    undirected: bool,
    most: usize,
    events: &mut Vec<PackedEvent<Key>>,
) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
    {
        // SAFETY: the processor has the features that the function is compiled for.
        return unsafe { read_avx2(bytes, delimiters, undirected, most, events) };
    }
    let _ = (bytes, delimiters, undirected, most, events);
    0
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn read_avx2(
    bytes: &[u8],
    delimiters: [u8; 2],
    undirected: bool,
    most: usize,
    events: &mut Vec<PackedEvent<Key>>,
) -> usize {
    use std::arch::x86_64::*;

    let mut rest = bytes;
    for _ in 0..most {
        let Some(row) = rest.first_chunk::<32>() else { break };
        let vector: __m256i = bytemuck::cast(*row);
        let equal = |byte: u8| _mm256_cmpeq_epi8(vector, _mm256_set1_epi8(byte as i8));
        let bits = |mask| _mm256_movemask_epi8(mask) as u32;
        let values = _mm256_sub_epi8(vector, _mm256_set1_epi8(b'0' as i8));
        let digits = bits(_mm256_cmpeq_epi8(_mm256_min_epu8(values, _mm256_set1_epi8(9)), values));
        let line_end = bits(equal(b'\n')).trailing_zeros() as usize;
        let gap = (!digits).trailing_zeros() as usize;
        let end = (!digits & (!digits).wrapping_sub(1)).trailing_zeros() as usize;
        let dst_len = end.wrapping_sub(gap + 1);
        if (gap.wrapping_sub(1) | dst_len.wrapping_sub(1)) >= 8 {
            break;
        }
        let leading_zeros = bits(equal(b'0')) & (1 | 2 << gap) & digits >> 1;
        let parted = bits(_mm256_or_si256(equal(delimiters[0]), equal(delimiters[1]))) >> gap & 1;
        if leading_zeros != 0
            || parted == 0
            || (end != line_end && (end + 1 != line_end || row[end & 31] != b'\r'))
        {
            break;
        }
        // Each number moves to the top of its half, behind zeros.
        let aligned = |at: usize, len: usize| {
            bytemuck::pod_read_unaligned::<i64>(&row[at & 15..][..8]) << (64 - 8 * len)
        };
        let ones = _mm_and_si128(
            _mm_set_epi64x(aligned(gap + 1, dst_len), aligned(0, gap)),
            _mm_set1_epi8(0x0F),
        );
        let pairs = _mm_maddubs_epi16(ones, _mm_set1_epi16(1 << 8 | 10));
        let fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
        let both = _mm_cvtsi128_si64(_mm_madd_epi16(
            _mm_packus_epi32(fours, fours),
            _mm_set1_epi32(1 << 16 | 10_000),
        ));
        let src = Key::from_number(both as u32);
        let dst = Key::from_number((both >> 32) as u32);
        events.push(PackedEvent { src, dst, op: crate::graph::Op::Add, undirected });
        rest = &rest[line_end + 1..];
    }
    bytes.len() - rest.len()
}

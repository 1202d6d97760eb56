//! Small searches in bytes, shared by the parsers.

use crate::graph::Key;

pub const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The first line's length without and with its end: LF, CR LF or CR.
///
/// `None` if there is no line yet. With `complete`, no more bytes will follow.
#[inline]
pub fn first_line(bytes: &[u8], complete: bool) -> Option<(usize, usize)> {
    let Some(end) = memchr::memchr2(b'\n', b'\r', bytes) else {
        return (complete && !bytes.is_empty()).then_some((bytes.len(), bytes.len()));
    };
    match (bytes[end], bytes.get(end + 1)) {
        (b'\r', Some(b'\n')) => Some((end, end + 2)),
        (b'\r', None) if !complete => None,
        _ => Some((end, end + 1)),
    }
}

pub fn lines(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (len, next) = first_line(bytes, true)?;
        let line = &bytes[..len];
        bytes = &bytes[next..];
        Some(line)
    })
}

/// The number of line ends in `bytes`.
pub fn count_lines(bytes: &[u8]) -> u64 {
    let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n')).count() as u64
}

pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// The value of a word of digits.
#[inline]
pub fn integer(word: &[u8]) -> Option<u64> {
    if word.is_empty() || word.len() > 19 {
        return None;
    }
    word.iter().try_fold(0, |value, byte| {
        byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0'))
    })
}

/// The value of a finite number with a decimal point, if it has one.
#[inline]
pub fn real(word: &[u8]) -> Option<f64> {
    str::from_utf8(word).ok()?.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Whether a word is a number in any usual spelling, a decimal comma included.
pub fn is_number(word: &[u8]) -> bool {
    word.iter().any(u8::is_ascii_digit)
        && !word[0].is_ascii_alphabetic()
        && word
            .iter()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',' | b'+' | b'-' | b'e' | b'E'))
}

pub fn starts_with_ignoring_case(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// The key of the number in the first `len` of eight bytes, which are 1 to 8 digits without a leading zero.
///
/// Three multiplications join neighbouring digits, then pairs, then fours.
#[inline]
pub fn short_number(digits: [u8; 8], len: usize) -> Key {
    let ones = (u64::from_le_bytes(digits) << (64 - 8 * len)) & 0x0F0F_0F0F_0F0F_0F0F;
    let pairs = (ones.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_FFFF_0000_FFFF;
    Key::from_number((fours.wrapping_mul(1 + (10_000 << 32)) >> 32) as u32)
}

/// A bit for each of 16 bytes that lies outside `low..=high` (both ASCII) or is one of `also`.
#[inline]
pub fn outside<const N: usize>(chunk: &[u8; 16], low: u8, high: u8, also: [u8; N]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and the unaligned load reads the 16 bytes of `chunk`.
    unsafe {
        use std::arch::x86_64::*;
        let all = |byte: u8| _mm_set1_epi8(byte as i8);
        let bytes = _mm_loadu_si128(chunk.as_ptr().cast());
        // The comparisons are signed, so bytes past ASCII count as below `low`.
        let mut found =
            _mm_or_si128(_mm_cmplt_epi8(bytes, all(low)), _mm_cmpgt_epi8(bytes, all(high)));
        for byte in also {
            found = _mm_or_si128(found, _mm_cmpeq_epi8(bytes, all(byte)));
        }
        _mm_movemask_epi8(found) as u32
    }
    #[cfg(not(target_arch = "x86_64"))]
    outside_plain(chunk, low, high, also)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline]
fn outside_plain<const N: usize>(chunk: &[u8; 16], low: u8, high: u8, also: [u8; N]) -> u32 {
    let found = |byte: &u8| !(low..=high).contains(byte) || also.contains(byte);
    chunk.iter().enumerate().fold(0, |bits, (at, byte)| bits | u32::from(found(byte)) << at)
}

/// The place of the first byte from `at` on that is not ASCII, is below `low` or is one of `also`;
/// the length of `bytes` if there is none.
#[inline]
pub fn plain_run<const N: usize>(bytes: &[u8], mut at: usize, low: u8, also: [u8; N]) -> usize {
    while let Some(chunk) = bytes[at..].first_chunk() {
        match outside(chunk, low, 0x7F, also) {
            0 => at += 16,
            found => return at + found.trailing_zeros() as usize,
        }
    }
    if let Some(last) = bytes.last_chunk() {
        let found = (outside(last, low, 0x7F, also) | 1 << 16) >> (at + 16 - bytes.len());
        return at + found.trailing_zeros() as usize;
    }
    at + bytes[at..]
        .iter()
        .take_while(|byte| (low..0x80).contains(byte) && !also.contains(byte))
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_searches_equal_plain_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let chunk: [u8; 16] = std::array::from_fn(|_| rng.u8(..));
            assert_eq!(
                outside(&chunk, b'0', b'z', [b'a']),
                outside_plain(&chunk, b'0', b'z', [b'a'])
            );
            let bytes: Vec<u8> = (0..rng.usize(..50)).map(|_| rng.u8(30..130)).collect();
            let at = rng.usize(..=bytes.len());
            let end =
                (at..bytes.len()).find(|&at| !(32..128).contains(&bytes[at]) || bytes[at] == b'"');
            assert_eq!(plain_run(&bytes, at, b' ', [b'"']), end.unwrap_or(bytes.len()));
        }
    }

    #[test]
    fn lines_end_in_any_way() {
        let text = b"a\nb\r\nc\r\rd";
        assert_eq!(lines(text).collect::<Vec<_>>(), [&b"a"[..], b"b", b"c", b"", b"d"]);
        assert_eq!(count_lines(text), 4);
        assert_eq!(first_line(b"a\r", false), None);
    }
}

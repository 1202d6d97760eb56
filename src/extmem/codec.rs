//! The compression of a block of 64-bit words, each a pair of a high and a low half.
//!
//! Sorted edges mostly repeat the high half and raise the low half a little. Lengths stand apart
//! from the data, as in Stream VByte (Lemire, Kurz and Rupp), so neither direction branches.
//!
//! | bytes | contents |
//! | --- | --- |
//! | 1 | `width`, at most 32: the bits of the largest low half |
//! | half a byte a word, rounded up | each code's length, 0 to 8; the first in the low four bits |
//! | the sum of the lengths | the codes, little-endian |
//! | 8 | zeros, so that every code can be loaded as 8 bytes |
//!
//! A code is `step << width | rest`. `step` is the high half minus the previous one, modulo 2^32.
//! `rest` is the low half, less the previous one modulo 2^`width` if `step` is 0. The word before
//! the first counts as 0. Unsorted words come back the same, and only take more room.

const PADDING: usize = 8;

#[inline]
pub fn encode<T: Copy>(block: &[T], bytes: &mut Vec<u8>, to_word: impl Fn(T) -> u64) {
    let width = 32 - block.iter().fold(0, |all, &item| all | to_word(item) as u32).leading_zeros();
    let mask = (1u64 << width) - 1;
    bytes.push(width as u8);
    let start = bytes.len();
    let length_bytes = block.len().div_ceil(2);
    bytes.resize(start + length_bytes + block.len() * 8 + PADDING, 0);
    let (lengths, codes) = bytes[start..].split_at_mut(length_bytes);
    let mut previous = 0u64;
    let mut at = 0;
    let mut put = |item: T| {
        let word = to_word(item);
        let step = ((word >> 32) as u32).wrapping_sub((previous >> 32) as u32);
        let base = std::hint::select_unpredictable(step == 0, previous, 0);
        let code = u64::from(step) << width | word.wrapping_sub(base) & mask;
        let length = (71 - code.leading_zeros()) / 8;
        codes[at..at + 8].copy_from_slice(&code.to_le_bytes());
        at += length as usize;
        previous = word;
        length as u8
    };
    let (pairs, odd) = block.as_chunks();
    for (&[first, second], both) in pairs.iter().zip(lengths.iter_mut()) {
        *both = put(first) | put(second) << 4;
    }
    if let [last] = *odd {
        lengths[length_bytes - 1] = put(last);
    }
    bytes.truncate(start + length_bytes + at + PADDING);
}

#[inline]
pub fn decode<T>(bytes: &[u8], block: &mut [T], from_word: impl Fn(u64) -> T) -> bool {
    const MASKS: [u64; 16] = {
        let mut masks = [u64::MAX; 16];
        let mut length = 0;
        while length < 8 {
            masks[length] = (1 << (8 * length)) - 1;
            length += 1;
        }
        masks
    };
    let Some((&width @ 0..=32, rest)) = bytes.split_first() else { return false };
    let Some((lengths, codes)) = rest.split_at_checked(block.len().div_ceil(2)) else {
        return false;
    };
    let mask = (1u64 << width) - 1;
    let mut high = 0u32;
    let mut low = 0u64;
    let mut at = 0;
    for (index, item) in block.iter_mut().enumerate() {
        let length = usize::from(lengths[index / 2] >> (index % 2 * 4) & 15);
        let Some(&code) = codes.get(at..).and_then(<[u8]>::first_chunk) else { return false };
        let code = u64::from_le_bytes(code) & MASKS[length];
        let step = (code >> width) as u32;
        high = high.wrapping_add(step);
        low = code.wrapping_add(std::hint::select_unpredictable(step == 0, low, 0)) & mask;
        *item = from_word(u64::from(high) << 32 | low);
        at += length;
    }
    at + PADDING == codes.len()
}

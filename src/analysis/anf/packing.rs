//! Counters as bytes, without their leading ones and trailing zeros.
//!
//! Interleaved bitmasks start with a long run of ones, which the paper stores as its length, and
//! end in bits that few marks reach. A record is a tag of 4 bytes, the number of 8-byte words of
//! ones and the number of words kept in 2 bytes each, and then those words.

use super::vectors::{BLOCK, CacheLine};

const HEAD: usize = 8;
const WORD: usize = 8;

/// No record of a counter of `blocks` is longer.
pub fn most_bytes(blocks: usize) -> usize {
    HEAD + blocks * BLOCK
}

/// Appends the record of `counter`.
pub fn pack(tag: u32, counter: &[CacheLine], out: &mut Vec<u8>) {
    let words = counter.as_flattened().as_chunks::<WORD>().0;
    let ones = words.iter().take_while(|&&word| word == [u8::MAX; WORD]).count();
    let kept = words[ones..].iter().rposition(|&word| word != [0; WORD]).map_or(0, |last| last + 1);
    let head = u64::from(tag) | (ones as u64) << 32 | (kept as u64) << 48;
    out.extend_from_slice(&head.to_le_bytes());
    out.extend_from_slice(words[ones..ones + kept].as_flattened());
}

/// One record.
pub struct Packed<'a> {
    pub tag: u32,
    ones: usize,
    /// All of it, head included.
    pub bytes: &'a [u8],
}

impl Packed<'_> {
    pub fn unpack(&self, counter: &mut [CacheLine]) {
        let (ones, rest) = counter.as_flattened_mut().split_at_mut(self.ones);
        let (kept, zeros) = rest.split_at_mut(self.bytes.len() - HEAD);
        ones.fill(u8::MAX);
        kept.copy_from_slice(&self.bytes[HEAD..]);
        zeros.fill(0);
    }
}

/// The records that were appended to `bytes`.
pub fn records(mut bytes: &[u8]) -> impl Iterator<Item = Packed<'_>> {
    std::iter::from_fn(move || {
        let head = u64::from_le_bytes(*bytes.first_chunk()?);
        let [ones, kept] = [32, 48].map(|shift| WORD * usize::from((head >> shift) as u16));
        Some(Packed { tag: head as u32, ones, bytes: bytes.split_off(..HEAD + kept)? })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_at_both_ends_take_no_room_and_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (ones, mixed) in [(0, 0), (192, 0), (0, 192), (64, 24), (3, 5), (184, 8)] {
            let mut counter = [[0; BLOCK]; 3];
            counter.as_flattened_mut()[..ones].fill(u8::MAX);
            counter.as_flattened_mut()[ones..ones + mixed].fill_with(|| rng.u8(1..255));
            let mut bytes = Vec::new();
            for tag in 7..9 {
                pack(tag, &counter, &mut bytes);
            }
            assert_eq!(bytes.len(), 2 * (HEAD + mixed.next_multiple_of(WORD)));
            assert!(records(&bytes).map(|record| record.tag).eq(7..9));
            let mut back = [[1; BLOCK]; 3];
            for record in records(&bytes) {
                record.unpack(&mut back);
            }
            assert_eq!(back, counter);
        }
    }
}

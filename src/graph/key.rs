//! Text ids in four bytes each.
//!
//! Most graph files number their nodes. An id that is a plain number below 2^31 is kept as that
//! number, which needs no copy, no hash and no comparison of text. Each id has exactly one form:
//! `7` is always a number, and `07` always text.

use std::cmp::Ordering;
use std::fmt;

use bytemuck::{Pod, Zeroable};
#[cfg(feature = "service")]
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The longest id, in bytes of UTF-8.
pub const MAX_ID_BYTES: usize = 1024;

const TEXT: u32 = 1 << 31;

/// An id: a plain number, or a place in the [`Texts`] that made the key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Key(u32);

impl Key {
    /// The id spelt by `number` in decimal, which must be below 2^31.
    #[inline]
    pub fn from_number(number: u32) -> Key {
        debug_assert!(number < TEXT);
        Key(number)
    }

    /// The number of a key that is known to be one.
    #[inline]
    pub(super) fn as_number(self) -> u32 {
        debug_assert!(self.0 < TEXT);
        self.0
    }

    #[inline]
    pub fn number(self) -> Option<u32> {
        (self.0 < TEXT).then_some(self.0)
    }
}

/// The number that `id` spells, if it has no sign or leading zero and is below 2^31.
#[inline]
pub(super) fn plain_number(id: &[u8]) -> Option<u32> {
    if id.is_empty() || id.len() > 10 || (id[0] == b'0' && id.len() > 1) {
        return None;
    }
    let value = id.iter().try_fold(0u64, |value, byte| {
        byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0'))
    })?;
    (value < u64::from(TEXT)).then_some(value as u32)
}

/// The text behind a group of keys, under 2 GiB in all: each id after its length in two bytes.
#[derive(Clone, Debug, Default)]
pub struct Texts(Vec<u8>);

impl Texts {
    /// The key of `id`, which the caller has checked to be 1 to [`MAX_ID_BYTES`] bytes of UTF-8.
    #[inline]
    pub fn key(&mut self, id: &[u8]) -> Key {
        plain_number(id).map_or_else(|| self.push(id), Key)
    }

    /// The key of an id from elsewhere.
    pub fn copy(&mut self, name: Name<'_>) -> Key {
        match name {
            Name::Number(number) => Key(number),
            Name::Text(text) => self.push(text),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, id: &[u8]) -> Key {
        debug_assert!((1..=MAX_ID_BYTES).contains(&id.len()));
        assert!(self.0.len() < TEXT as usize, "too much text for one group of keys");
        let key = Key(TEXT | self.0.len() as u32);
        self.0.extend_from_slice(&(id.len() as u16).to_le_bytes());
        self.0.extend_from_slice(id);
        key
    }

    #[inline]
    pub fn name(&self, key: Key) -> Name<'_> {
        if let Some(number) = key.number() {
            return Name::Number(number);
        }
        let at = (key.0 - TEXT) as usize;
        let len = usize::from(u16::from_le_bytes([self.0[at], self.0[at + 1]]));
        Name::Text(&self.0[at + 2..at + 2 + len])
    }

    #[inline]
    pub(super) fn prefetch(&self, key: Key) {
        // Most ids are this short, but many lie across two cache lines.
        for offset in [0, 23] {
            crate::hardware::prefetch(&self.0, (key.0 & !TEXT) as usize + offset);
        }
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }
}

/// An id, borrowed. Names compare as their text does, byte by byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name<'a> {
    Number(u32),
    /// UTF-8 that is not a plain number.
    Text(&'a [u8]),
}

impl<'a> Name<'a> {
    pub fn new(id: &'a [u8]) -> Name<'a> {
        plain_number(id).map_or(Name::Text(id), Name::Number)
    }

    /// A hash that is the same on every machine and in every run.
    #[inline]
    #[cfg(feature = "service")]
    pub fn hash_with(self, seed: u64) -> u64 {
        match self {
            Name::Number(number) => xxh3_64_with_seed(&number.to_le_bytes(), seed),
            Name::Text(text) => xxh3_64_with_seed(text, seed),
        }
    }

    /// Whether the id starts with `prefix`, in any case of its ASCII letters.
    #[cfg(feature = "service")]
    pub fn starts_with(self, prefix: &str) -> bool {
        self.with_bytes(|text| {
            text.get(..prefix.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
        })
    }

    /// Calls `with` on the id's text.
    #[inline]
    pub fn with_bytes<R>(self, with: impl FnOnce(&[u8]) -> R) -> R {
        match self {
            Name::Number(number) => with(itoa::Buffer::new().format(number).as_bytes()),
            Name::Text(text) => with(text),
        }
    }
}

impl Ord for Name<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.with_bytes(|left| other.with_bytes(|right| left.cmp(right)))
    }
}

impl PartialOrd for Name<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_bytes(|text| out.pad(&String::from_utf8_lossy(text)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_comes_back_as_it_went_in() {
        let mut texts = Texts::default();
        for id in ["0", "7", "07", "+7", "7.0", "2147483647", "2147483648", "99999999999", "é"] {
            let key = texts.key(id.as_bytes());
            assert_eq!(texts.name(key).to_string(), id);
            assert_eq!(texts.name(key), Name::new(id.as_bytes()));
        }
    }

    #[test]
    fn numbers_order_as_text() {
        assert!(Name::new(b"10") < Name::new(b"9"));
        assert!(Name::new(b"10") < Name::new(b"10a"));
    }
}

//! Checks JSON text and walks through it in place, so that numbers keep their digits.
//!
//! Beyond RFC 8259 it takes `NaN` and `Infinity`, which Python writes for attributes.

use std::borrow::Cow;

use crate::decode::bytes::plain_run;

/// How deep arrays and objects may nest.
pub const MAX_DEPTH: u32 = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// The bytes end inside the value.
    CutShort,
    /// The byte at this place cannot stand there.
    Unexpected(usize),
    TooDeep,
}

impl Flaw {
    pub fn describe(self, bytes: &[u8]) -> String {
        match self {
            Flaw::CutShort => "the JSON is cut short".into(),
            Flaw::Unexpected(at) => {
                let line = crate::decode::bytes::lines(&bytes[at..]).next().unwrap_or_default();
                format!("not valid JSON at {}", crate::decode::batch::excerpt(line))
            }
            Flaw::TooDeep => format!("the JSON nests deeper than the limit of {MAX_DEPTH} levels"),
        }
    }
}

#[inline]
pub fn skip_space(bytes: &[u8], mut at: usize) -> usize {
    while matches!(bytes.get(at), Some(b' ' | b'\t' | b'\n' | b'\r')) {
        at += 1;
    }
    at
}

/// Checks the value that starts at `at`, and returns where it ends.
pub fn value_end(bytes: &[u8], mut at: usize) -> Result<usize, Flaw> {
    let byte = |at: usize| bytes.get(at).copied().ok_or(Flaw::CutShort);
    // A bit for each open bracket, set if it is an object's.
    let mut objects = 0u128;
    let mut depth = 0;
    loop {
        if objects & 1 == 1 {
            at = skip_space(bytes, string_end(bytes, at)?);
            if byte(at)? != b':' {
                return Err(Flaw::Unexpected(at));
            }
            at = skip_space(bytes, at + 1);
        }
        match byte(at)? {
            open @ (b'{' | b'[') => {
                if depth == MAX_DEPTH {
                    return Err(Flaw::TooDeep);
                }
                at = skip_space(bytes, at + 1);
                // In ASCII, each closing bracket comes two after its opening one.
                if byte(at)? != open + 2 {
                    objects = objects << 1 | u128::from(open == b'{');
                    depth += 1;
                    continue;
                }
                at += 1;
            }
            b'"' => at = string_end(bytes, at)?,
            _ => at = word_end(bytes, at)?,
        }
        loop {
            if depth == 0 {
                return Ok(at);
            }
            at = skip_space(bytes, at);
            match (byte(at)?, objects & 1) {
                (b',', _) => break,
                (b'}', 1) | (b']', 0) => {
                    objects >>= 1;
                    depth -= 1;
                    at += 1;
                }
                _ => return Err(Flaw::Unexpected(at)),
            }
        }
        at = skip_space(bytes, at + 1);
    }
}

fn string_end(bytes: &[u8], mut at: usize) -> Result<usize, Flaw> {
    if *bytes.get(at).ok_or(Flaw::CutShort)? != b'"' {
        return Err(Flaw::Unexpected(at));
    }
    loop {
        at = plain_run(bytes, at + 1, b' ', [b'"', b'\\']);
        match bytes[at..] {
            [] | [b'\\'] => return Err(Flaw::CutShort),
            [b'"', ..] => return Ok(at + 1),
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' | b'u', ..] => at += 1,
            [0x80..=0xFF, ..] => {}
            _ => return Err(Flaw::Unexpected(at)),
        }
    }
}

/// The end of a number or a literal.
#[inline]
pub fn word_end(bytes: &[u8], at: usize) -> Result<usize, Flaw> {
    let len = bytes[at..]
        .iter()
        .take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.'))
        .count();
    let word = &bytes[at..at + len];
    if is_number(word)
        || matches!(word, b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity")
    {
        Ok(at + len)
    } else if at + len == bytes.len() {
        Err(Flaw::CutShort)
    } else {
        Err(Flaw::Unexpected(at))
    }
}

#[inline]
pub fn is_number(word: &[u8]) -> bool {
    fn past_digits(text: &[u8]) -> Option<&[u8]> {
        let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (digits > 0).then(|| &text[digits..])
    }
    let rest = match word.strip_prefix(b"-").unwrap_or(word) {
        [b'0', rest @ ..] => Some(rest),
        digits => past_digits(digits),
    };
    let rest = match rest {
        Some([b'.', fraction @ ..]) => past_digits(fraction),
        rest => rest,
    };
    match rest {
        Some([b'e' | b'E', b'+' | b'-', power @ ..] | [b'e' | b'E', power @ ..]) => {
            past_digits(power) == Some(&[])
        }
        rest => rest == Some(&[]),
    }
}

/// The text of one value that [`value_end`] has checked.
#[derive(Clone, Copy)]
pub struct Value<'a>(pub &'a [u8]);

impl<'a> Value<'a> {
    pub fn is_object(self) -> bool {
        self.0.starts_with(b"{")
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with(b"[")
    }

    pub fn is_null(self) -> bool {
        self.0 == b"null"
    }

    /// Whether this is `true`, or a string that says so.
    pub fn is_true(self) -> bool {
        matches!(self.0, b"true" | b"\"true\"")
    }

    /// A string's text or a number's digits.
    pub fn text(self) -> Option<Cow<'a, [u8]>> {
        match self.0 {
            [b'"', text @ .., b'"'] if !text.contains(&b'\\') => Some(Cow::Borrowed(text)),
            [b'"', ..] => serde_json::from_slice::<String>(self.0)
                .ok()
                .map(|text| Cow::Owned(text.into_bytes())),
            word => is_number(word).then_some(Cow::Borrowed(word)),
        }
    }

    /// An array's elements, or an object's names and values in turn.
    pub fn items(self) -> impl Iterator<Item = Value<'a>> {
        let mut at = if self.is_object() || self.is_array() { 1 } else { self.0.len() };
        std::iter::from_fn(move || {
            let start = skip_space(self.0, at);
            let end = value_end(self.0, start).ok()?;
            at = skip_space(self.0, end) + 1;
            Some(Value(&self.0[start..end]))
        })
    }

    /// An object's members; anything else has none.
    pub fn members(self) -> impl Iterator<Item = (Cow<'a, [u8]>, Value<'a>)> {
        let mut items = if self.is_object() { self } else { Value(b"") }.items();
        std::iter::from_fn(move || Some((items.next()?.text().unwrap_or_default(), items.next()?)))
    }

    /// The member of this name, or else one whose name differs only in letter case.
    pub fn get(self, name: &str) -> Option<Value<'a>> {
        let mut similar = None;
        for (key, value) in self.members() {
            if *key == *name.as_bytes() {
                return Some(value);
            }
            similar = similar.or(key.eq_ignore_ascii_case(name.as_bytes()).then_some(value));
        }
        similar
    }

    /// The value at a dotted path, in which a number counts an array's elements from 1.
    pub fn at(self, path: &str) -> Option<Value<'a>> {
        let step = |value: Value<'a>, name: &str| match name.parse::<usize>() {
            Ok(number) if value.is_array() => value.items().nth(number.checked_sub(1)?),
            _ => value.get(name),
        };
        // A name may itself hold dots.
        let whole = if path.contains('.') { self.get(path) } else { None };
        whole.or_else(|| path.split('.').try_fold(self, step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_accepts_what_serde_json_does() {
        let pieces = [
            "{", "}", "[", "]", "[", "]", ",", ":", "\"a\"", "\"a\":", "\"\\\"\"", "\"", "1", "0",
            "-", ".", "e", "null", " ", "\n",
        ];
        let mut rng = fastrand::Rng::with_seed(4);
        let mut valid = 0;
        for _ in 0..200_000 {
            let text: String =
                (0..rng.usize(1..8)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let text = text.trim();
            let theirs = serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
            assert_eq!(value_end(text.as_bytes(), 0) == Ok(text.len()), theirs, "{text}");
            valid += usize::from(theirs);
        }
        assert!(valid > 5000);
    }
}

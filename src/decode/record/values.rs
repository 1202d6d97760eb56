//! What the text of a field means as an operation, a count, a time or a decimal number.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::bytes::real;
use crate::graph::{Op, Weight, copies_for};

/// Decimals with more bytes or a larger scale than this are not read.
const MAX_DECIMAL_SIZE: usize = 256;

/// What a record asks for, before it is known whether it is about an edge or a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verb {
    #[default]
    Add,
    Remove,
    Up,
    Down,
    None,
}

impl Verb {
    #[inline]
    pub fn for_edge(self) -> Op {
        match self {
            Verb::Add | Verb::Up => Op::Add,
            Verb::Remove | Verb::Down => Op::Remove,
            Verb::None => Op::NoEdge,
        }
    }

    /// Whether a node is down after it, if it says so.
    pub fn down(self) -> Option<bool> {
        match self {
            Verb::Up => Some(false),
            Verb::Down => Some(true),
            Verb::Add | Verb::Remove | Verb::None => None,
        }
    }
}

/// The verb that a word names. `update` needs a key.
pub fn parse_op(word: &[u8], keyed: bool) -> Result<Verb, Fault> {
    let mut buffer = [0; 16];
    let lower = buffer.get_mut(..word.len()).map_or(word, |lower| {
        lower.copy_from_slice(word);
        lower.make_ascii_lowercase();
        lower
    });
    let cause = match lower {
        b"" | b"add" | b"added" | b"insert" | b"inserted" | b"create" | b"created" | b"upsert"
        | b"merge" | b"i" | b"+" | b"bootstrap-insert" => return Ok(Verb::Add),
        b"remove" | b"removed" | b"delete" | b"deleted" | b"del" | b"d" | b"-" => {
            return Ok(Verb::Remove);
        }
        b"up" | b"true" | b"1" => return Ok(Verb::Up),
        b"down" | b"false" | b"0" => return Ok(Verb::Down),
        b"none" => return Ok(Verb::None),
        b"update" | b"updated" if keyed => return Ok(Verb::Add),
        b"update" | b"updated" => {
            "which does not say what edge it replaces; name the field that identifies the edge with --key"
        }
        b"open" | b"closed" => {
            "which means opposite things to a switch and to a valve; keep the records that conduct with --where, as in --where state=closed"
        }
        _ => "not a word for add (insert, create, up, true, +) or remove (delete, down, false, -)",
    };
    Err(Fault::new(Reason::Op, format!("op is {}, {cause}", excerpt(word))))
}

/// Whether a value plainly asks for a removal, wherever it stands.
#[inline]
pub fn means_removal(word: &[u8]) -> bool {
    let words: [&[u8]; 5] = [b"remove", b"removed", b"delete", b"deleted", b"down"];
    words.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// A number of copies. A fraction rounds up, and an empty field is 1.
pub fn parse_count(text: &[u8]) -> Result<u32, Fault> {
    let count = if text.is_empty() { Some(1) } else { real(text).and_then(copies_for) };
    count.ok_or_else(|| {
        let cause = format!(
            "the count is {}, not a number from 0 to {}; correct it, or name another field with --count",
            excerpt(text),
            u32::MAX
        );
        Fault::new(Reason::Field, cause)
    })
}

/// Fails if a node cannot have this weight.
pub fn check_weight(weight: f64) -> Result<(), Fault> {
    let cause = match Weight::new(weight) {
        Some(_) => return Ok(()),
        None if weight.is_nan() => "the weight is not a number".to_owned(),
        None if weight.is_infinite() => {
            format!("the weight is too large; the limit is ±{:e}", Weight::LIMIT)
        }
        None => format!("the weight {weight:e} is too large; the limit is ±{:e}", Weight::LIMIT),
    };
    Err(Fault::new(Reason::Field, cause))
}

pub struct Time {
    /// Milliseconds since 1970.
    pub millis: i64,
    /// The text named no time zone, and was read as UTC.
    pub lacks_zone: bool,
}

/// RFC 3339, or a number since 1970 whose size tells its unit.
pub fn parse_time(text: &[u8]) -> Option<Time> {
    if let Some(number) = real(text) {
        // 1e11 seconds is the year 5138, and 1e11 milliseconds is 1973.
        let units = [(1e11, 1e-3), (1e14, 1.0), (1e17, 1e3), (1e20, 1e6)];
        let (_, per_milli) = units.into_iter().find(|unit| (0.0..unit.0).contains(&number))?;
        return Some(Time { millis: (number / per_milli).round() as i64, lacks_zone: false });
    }
    let text = str::from_utf8(text).ok()?;
    let zoned = DateTime::parse_from_rfc3339(text).or_else(|_| text.parse()).ok();
    // PostgreSQL leaves the minutes off an offset.
    let zoned = zoned.or_else(|| DateTime::parse_from_str(text, "%F %T%.f%#z").ok());
    if let Some(time) = zoned {
        return Some(Time { millis: time.timestamp_millis(), lacks_zone: false });
    }
    let local = text.replacen(' ', "T", 1).parse::<NaiveDateTime>().ok();
    let local = local.or_else(|| Some(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN)))?;
    Some(Time { millis: local.and_utc().timestamp_millis(), lacks_zone: true })
}

/// The digits of a decimal that is stored as a big-endian two's complement integer and a scale.
pub fn decimal_text(bytes: &[u8], scale: i64) -> Option<Vec<u8>> {
    let negative = *bytes.first()? >= 0x80;
    if bytes.len().max(scale.unsigned_abs() as usize) > MAX_DECIMAL_SIZE {
        return None;
    }
    // Decimal digits, least significant first.
    let mut digits = vec![0u8];
    let mut multiply_and_add = |factor: u32, mut carry: u32| {
        for digit in &mut digits {
            carry += u32::from(*digit) * factor;
            *digit = (carry % 10) as u8;
            carry /= 10;
        }
        while carry > 0 {
            digits.push((carry % 10) as u8);
            carry /= 10;
        }
    };
    for &byte in bytes {
        multiply_and_add(256, u32::from(if negative { !byte } else { byte }));
    }
    multiply_and_add(1, u32::from(negative));
    for _ in scale..0 {
        multiply_and_add(10, 0);
    }
    let scale = scale.max(0) as usize;
    digits.resize(digits.len().max(scale + 1), 0);
    let mut text = Vec::from_iter(negative.then_some(b'-'));
    for (place, digit) in digits.iter().enumerate().rev() {
        text.extend((place + 1 == scale).then_some(b'.').into_iter().chain([b'0' + digit]));
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_equal_the_integers_that_they_store() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let number = rng.i128(..) >> rng.u32(..128);
            assert_eq!(
                decimal_text(&number.to_be_bytes(), 0).unwrap(),
                number.to_string().as_bytes()
            );
        }
        assert_eq!(decimal_text(&[0xFB], 2).unwrap(), b"-0.05");
        assert_eq!(decimal_text(&[0, 150], 2).unwrap(), b"1.50");
        assert_eq!(decimal_text(&[7], -2).unwrap(), b"700");
    }

    #[test]
    fn one_time_has_many_spellings() {
        for text in [
            "2026-03-01T10:00:00.25Z",
            "2026-03-01t11:00:00.250+01:00",
            "2026-03-01 11:00:00.25+01",
            "2026-03-01T05:00:00.25-0500",
            "2026-03-01 10:00:00.25",
            "1772359200.25",
            "1772359200250",
            "1772359200250000",
            "1772359200250000000",
        ] {
            let time = parse_time(text.as_bytes()).map(|time| time.millis);
            assert_eq!(time, Some(1_772_359_200_250), "{text}");
        }
        for text in ["", "01/03/2026", "2026-02-30T00:00:00Z", "-5", "1e30", "NaN"] {
            assert!(parse_time(text.as_bytes()).is_none(), "{text}");
        }
    }
}

//! Decimal numbers whose sums are exact, so that the order of adding cannot change a result.

use std::fmt;
use std::str::FromStr;

use anyhow::{Error, Result, bail, ensure};
use bytemuck::{Pod, Zeroable};

use crate::extmem::Sortable;

const PLACES: u32 = 18;
const UNIT: i128 = 10i128.pow(PLACES);

/// A decimal number with 18 places, within the range of an `i64`.
///
/// It is made from an `i64` or parsed from text such as `-2.5` or `1e-3`, and printed exactly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Amount(i128);

impl Amount {
    /// The sum. An intermediate sum may lie outside the range of an `i64`.
    pub(super) fn checked_add(self, other: Amount) -> Option<Amount> {
        self.0.checked_add(other.0).map(Amount)
    }

    pub(super) fn is_in_range(self) -> bool {
        (Amount::from(i64::MIN)..=Amount::from(i64::MAX)).contains(&self)
    }
}

impl From<i64> for Amount {
    fn from(whole: i64) -> Amount {
        Amount(i128::from(whole) * UNIT)
    }
}

impl FromStr for Amount {
    type Err = Error;

    /// Rounds to 18 places.
    fn from_str(text: &str) -> Result<Amount> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = [whole.as_bytes(), fraction.as_bytes()].concat();
        let is_number = !digits.is_empty() && digits.iter().all(u8::is_ascii_digit);
        let exponent = match exponent.parse::<i16>() {
            Ok(exponent) if is_number => exponent,
            _ => bail!("{text:?} is not a number"),
        };
        // The digits that count whole units of the last place; the one after them rounds.
        let kept = whole.len() as i64 + i64::from(exponent) + i64::from(PLACES);
        let digit = |at: i64| {
            usize::try_from(at).ok().and_then(|at| digits.get(at)).map_or(0, |digit| digit - b'0')
        };
        let append = |sum: i128, at| sum.saturating_mul(10).saturating_add(digit(at).into());
        let size = (0..kept).fold(0, append).saturating_add((digit(kept) >= 5).into());
        let amount = Amount(if text.starts_with('-') { -size } else { size });
        ensure!(amount.is_in_range(), "{text} is outside the range of ±{}", i64::MAX);
        Ok(amount)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.0.unsigned_abs();
        let unit = UNIT.unsigned_abs();
        write!(out, "{}{}", if self.0 < 0 { "-" } else { "" }, size / unit)?;
        match size % unit {
            0 => Ok(()),
            fraction => out.write_str(format!(".{fraction:018}").trim_end_matches('0')),
        }
    }
}

impl Sortable for Amount {
    fn prefix(&self) -> u64 {
        (self.0 >> 64) as u64 ^ 1 << 63
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_people_write_them() {
        for (text, shown) in [
            ("7", "7"),
            ("+007.50", "7.5"),
            ("-.25", "-0.25"),
            ("3.", "3"),
            ("-0", "0"),
            ("1.5E3", "1500"),
            ("25e-19", "0.000000000000000003"),
            ("1e-400", "0"),
            ("9007199254740993", "9007199254740993"),
            ("-9223372036854775808", "-9223372036854775808"),
        ] {
            assert_eq!(text.parse::<Amount>().unwrap().to_string(), shown);
        }
        for text in ["", ".", "-", "1,5", "--1", "1e", "nan", "9223372036854775808", "1e400"] {
            assert!(text.parse::<Amount>().is_err(), "{text}");
        }
    }
}

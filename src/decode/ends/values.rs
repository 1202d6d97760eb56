//! What the values of columns say about the ends: the [`ValueKind`] of a [`SampleColumn`], and what two columns share.

use hashbrown::HashSet;

use crate::decode::bytes::{integer, is_number, real};

/// How the names of network interfaces start.
const INTERFACES: &str = "eth ethernet et ge xe gi te fa hu po ae swp port gigabitethernet \
    tengigabitethernet fastethernet portchannel";

/// What nearly all of a column's values are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ValueKind {
    Empty,
    Integer,
    Real,
    Time,
    Flag,
    Interface,
    Text,
}

impl ValueKind {
    pub fn of(value: &[u8]) -> ValueKind {
        let is_any = |list: &str, text: &[u8]| {
            list.split_whitespace().any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
        };
        let letters = value.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
        let (word, rest) = value.split_at(letters);
        let numbered = rest.last().is_some_and(u8::is_ascii_digit)
            && rest.iter().all(|byte| byte.is_ascii_digit() || b"-/.: ".contains(byte));
        let whole = value.strip_suffix(b".0").unwrap_or(value);
        let commas = value.iter().filter(|&&byte| byte == b',').count();
        match () {
            _ if value.is_empty() => ValueKind::Empty,
            _ if integer(whole.strip_prefix(b"-").unwrap_or(whole)).is_some() => ValueKind::Integer,
            _ if is_time(value) => ValueKind::Time,
            _ if value.contains(&b'.') && real(value).is_some() => ValueKind::Real,
            _ if commas == 1 && is_number(value) => ValueKind::Real,
            _ if is_any("true false", value) => ValueKind::Flag,
            _ if numbered && is_any(INTERFACES, word) => ValueKind::Interface,
            _ => ValueKind::Text,
        }
    }
}

/// Whether a value starts with a date or is a time of day.
pub fn is_time(value: &[u8]) -> bool {
    let value = value.strip_prefix(b"[").unwrap_or(value);
    let shape = value.iter().take(11).map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte });
    let shape: Vec<u8> = shape.collect();
    let starts =
        "0000-00-00 0000/00/00 00.00.0000 00/00/0000 0/00/0000 00/0/0000 0/0/0000 00:00:00";
    starts
        .split(' ')
        .filter_map(|start| shape.strip_prefix(start.as_bytes()))
        .any(|rest| matches!(rest, [] | [b' ' | b'T' | b'.' | b',' | b']' | b'Z', ..]))
}

/// The sampled values of one column.
pub struct SampleColumn<'a> {
    pub values: Vec<&'a [u8]>,
    distinct: HashSet<&'a [u8]>,
    pub kind: ValueKind,
}

impl<'a> SampleColumn<'a> {
    pub fn new(values: Vec<&'a [u8]>) -> SampleColumn<'a> {
        let filled = || values.iter().copied().filter(|value| !value.is_empty());
        let kinds: Vec<ValueKind> = filled().map(ValueKind::of).collect();
        let count = |wanted| kinds.iter().filter(|&&kind| kind == wanted).count();
        let most = |count: usize| count * 5 >= kinds.len() * 4;
        let integers = count(ValueKind::Integer);
        let reals = count(ValueKind::Real);
        let kind = match () {
            _ if kinds.is_empty() && !values.is_empty() => ValueKind::Empty,
            _ if kinds.is_empty() => ValueKind::Text,
            _ if most(integers) => ValueKind::Integer,
            _ if most(integers + reals) => ValueKind::Real,
            _ => [ValueKind::Time, ValueKind::Flag, ValueKind::Interface]
                .into_iter()
                .find(|&kind| most(count(kind)))
                .unwrap_or(ValueKind::Text),
        };
        SampleColumn { distinct: filled().collect(), values, kind }
    }

    pub fn is_unique(&self) -> bool {
        self.values.len() > 1 && self.distinct.len() == self.values.len()
    }

    pub fn is_constant(&self) -> bool {
        self.values.len() > 2 && self.distinct.len() == 1
    }

    /// Whether the values are rising integers.
    pub fn counts_up(&self) -> bool {
        let numbers: Option<Vec<u64>> = self.values.iter().map(|value| integer(value)).collect();
        numbers.is_some_and(|numbers| !numbers.is_empty() && numbers.is_sorted_by(|a, b| a < b))
    }

    /// Whether two columns of integers could draw on the same ids: both have many, up to about the same.
    pub fn has_range_of(&self, other: &SampleColumn) -> bool {
        let highest = |column: &SampleColumn| {
            column.distinct.iter().filter_map(|value| integer(value)).max().unwrap_or(0)
        };
        let top = highest(self);
        let other_top = highest(other);
        self.distinct.len().min(other.distinct.len()) * 5 >= self.values.len()
            && top.abs_diff(other_top) <= top.max(other_top) / 3
    }

    /// Whether the values could be times since 1970, from 2001 to 2033 in any usual unit.
    pub fn could_be_epoch_times(&self) -> bool {
        let is_recent =
            |value: &&[u8]| value[0] == b'1' && matches!(value.len(), 10 | 13 | 16 | 19);
        self.kind == ValueKind::Integer && self.distinct.iter().all(is_recent)
    }

    /// The share of the distinct values of the poorer column that the other has too.
    pub fn overlap(&self, other: &SampleColumn) -> f64 {
        let shared = self.distinct.iter().filter(|value| other.distinct.contains(*value)).count();
        shared as f64 / self.distinct.len().min(other.distinct.len()).max(1) as f64
    }

    /// The number of rows in which both columns are filled, and of those in which they are equal.
    pub fn filled_and_equal(&self, other: &SampleColumn) -> (usize, usize) {
        let rows = self.values.iter().zip(&other.values);
        let filled = rows.filter(|(a, b)| !a.is_empty() && !b.is_empty());
        (filled.clone().count(), filled.filter(|(a, b)| a == b).count())
    }
}

/// Whether two pairs of columns give the same graph under other ids, as ids and names do.
pub fn same_graph(first: [&SampleColumn; 2], second: [&SampleColumn; 2]) -> bool {
    let sides = first.into_iter().zip(second);
    let matched: HashSet<_> = sides.flat_map(|(a, b)| a.values.iter().zip(&b.values)).collect();
    let left: HashSet<_> = matched.iter().map(|ids| ids.0).collect();
    let right: HashSet<_> = matched.iter().map(|ids| ids.1).collect();
    !matched.is_empty() && left.len() == matched.len() && right.len() == matched.len()
}

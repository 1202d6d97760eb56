//! [`RecordFilter`]: one test of `--where`, such as `status=up|active` or `kv>=220`.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use super::bytes::real;

/// A spelling, and the test for the orderings that satisfy it.
type Operator = (&'static str, fn(Ordering) -> bool);

/// Longer spellings come first.
const OPERATORS: [Operator; 7] = [
    ("!=", Ordering::is_eq),
    ("==", Ordering::is_eq),
    ("=", Ordering::is_eq),
    ("<=", Ordering::is_le),
    (">=", Ordering::is_ge),
    ("<", Ordering::is_lt),
    (">", Ordering::is_gt),
];

/// A test that a record must pass to be an edge.
#[derive(Clone, Debug)]
pub struct RecordFilter {
    pub(super) field: String,
    /// An index into [`OPERATORS`].
    operator: usize,
    /// The alternatives in lower case, each with its value if it is a number.
    values: Vec<(String, Option<f64>)>,
}

impl RecordFilter {
    fn orders(&self) -> bool {
        OPERATORS[self.operator].0.starts_with(['<', '>'])
    }

    /// Whether a field with this text passes. A missing or null field is the empty text.
    pub(super) fn passes(&self, text: &[u8]) -> bool {
        let (spelling, accepts) = OPERATORS[self.operator];
        if text.is_empty() && self.orders() {
            return false;
        }
        let matches = self.values.iter().any(|(value, number)| {
            accepts(match number.and_then(|number| Some((real(text)?, number))) {
                // Long integers may differ in digits that a float drops.
                Some((left, right)) if left == right => {
                    let exact = |text| str::from_utf8(text).ok()?.parse::<i128>().ok();
                    let both = exact(text).zip(exact(value.as_bytes()));
                    both.map_or(Ordering::Equal, |(left, right)| left.cmp(&right))
                }
                Some((left, right)) => left.total_cmp(&right),
                None if text.is_ascii() => {
                    text.iter().map(u8::to_ascii_lowercase).cmp(value.bytes())
                }
                None => String::from_utf8_lossy(text).to_lowercase().cmp(value),
            })
        });
        matches != (spelling == "!=")
    }

    /// Whether the test orders numbers, but this text is none and so is compared as text.
    pub(super) fn expects_number_for(&self, text: &[u8]) -> bool {
        self.orders() && self.values[0].1.is_some() && !text.is_empty() && real(text).is_none()
    }
}

impl FromStr for RecordFilter {
    type Err = String;

    fn from_str(text: &str) -> Result<RecordFilter, String> {
        let form = || "write FIELD OP VALUE, where OP is =, !=, <, <=, > or >=".to_owned();
        let (field, rest) = text.split_at(text.find(['=', '!', '<', '>']).ok_or_else(form)?);
        let operator = OPERATORS.iter().position(|known| rest.starts_with(known.0));
        let operator = operator.filter(|_| !field.trim().is_empty()).ok_or_else(form)?;
        let rest = &rest[OPERATORS[operator].0.len()..];
        if rest.starts_with(['=', '<', '>']) {
            return Err(form());
        }
        let values = rest.split('|').map(|value| {
            let value = unquoted(value).to_lowercase();
            let number = real(value.as_bytes());
            (value, number)
        });
        let filter =
            RecordFilter { field: unquoted(field).into(), operator, values: values.collect() };
        if filter.orders() && (filter.values.len() > 1 || filter.values[0].0.is_empty()) {
            return Err(format!("{} takes one value", OPERATORS[operator].0));
        }
        Ok(filter)
    }
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}

impl fmt::Display for RecordFilter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values = self.values.iter().map(|(value, _)| match unquoted(value) == value {
            true if !value.starts_with(['=', '<', '>']) => value.clone(),
            _ => format!("\"{value}\""),
        });
        let values: Vec<String> = values.collect();
        write!(out, "{}{}{}", self.field, OPERATORS[self.operator].0, values.join("|"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_compare_as_numbers_and_the_rest_as_text() {
        for (test, passing, failing) in [
            ("s=up|Active", &["UP", "active"][..], &["down", ""][..]),
            ("s != up | active", &["down", ""], &["Up", "active"]),
            ("s=", &[""], &["0", "x"]),
            ("s=' a'", &[" A"], &["a"]),
            ("s=Öl", &["öL"], &["ol"]),
            ("n=1", &["1.0", "01", "1e0"], &["1x", "true"]),
            ("n=9007199254740993", &["9007199254740993"], &["9007199254740992"]),
            ("n>=9", &["10", "9"], &["8.9", "-10", ""]),
            ("n<9", &["-1"], &["10", "9", ""]),
            ("day<=2026-03-01", &["2025-12-31"], &["2026-03-02", ""]),
        ] {
            let filter: RecordFilter =
                test.parse::<RecordFilter>().unwrap().to_string().parse().unwrap();
            assert!(passing.iter().all(|text| filter.passes(text.as_bytes())), "{test}");
            assert!(!failing.iter().any(|text| filter.passes(text.as_bytes())), "{test}");
        }
        for test in ["status", "=up", "n<1|2", "n>", "n=>1", "n<>1", "a!b"] {
            assert!(test.parse::<RecordFilter>().is_err(), "{test}");
        }
    }
}

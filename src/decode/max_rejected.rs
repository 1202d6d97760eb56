//! [`MaxRejected`]: how many rejected events make a file an error.

use std::str::FromStr;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

/// A file is an error once its rejected events exceed both numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MaxRejected {
    count: u64,
    percent: f64,
}

impl Default for MaxRejected {
    fn default() -> MaxRejected {
        MaxRejected { count: 10, percent: 10.0 }
    }
}

impl MaxRejected {
    /// No limit, as for a stream.
    #[cfg(feature = "service")]
    pub const ANY: MaxRejected = MaxRejected { count: u64::MAX, percent: 0.0 };

    /// The value of `--max-rejected` that gives this limit. The default has none.
    pub(super) fn spelling(self) -> Option<String> {
        let spelling =
            if self.is_count() { self.count.to_string() } else { format!("{}%", self.percent) };
        (self != MaxRejected::default()).then_some(spelling)
    }

    /// Whether the rest of a file can have no part in the verdict.
    pub(super) fn is_count(self) -> bool {
        self.percent == 0.0
    }

    /// Fails if a file with this many accepted and rejected events is past the limit.
    pub fn check(self, name: &str, events: u64, rejected: u64) -> Result<()> {
        let all = events + rejected;
        ensure!(
            rejected <= self.count || rejected as f64 * 100.0 <= self.percent * all as f64,
            "{name}: {rejected} of {all} events were rejected, too many to trust the graph. Correct them, or allow more with --max-rejected"
        );
        Ok(())
    }
}

impl FromStr for MaxRejected {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<MaxRejected, &'static str> {
        let limit = match text.strip_suffix('%') {
            Some(percent) => {
                let percent =
                    percent.parse().ok().filter(|percent| (0.0..=100.0).contains(percent));
                percent.map(|percent| MaxRejected { count: 0, percent })
            }
            None => text.parse().ok().map(|count| MaxRejected { count, percent: 0.0 }),
        };
        limit.ok_or("give a number of events, or a share from 0% to 100%")
    }
}

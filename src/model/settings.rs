//! What a model is asked to do, and the few figures of it that are stored with each batch.

use std::time::Duration;
#[cfg(feature = "formats")]
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::refusal::Refusal;
use crate::graph::Mode;

#[derive(Clone, Copy, Debug, Default)]
pub struct ModelSettings {
    pub mode: Mode,
    /// How long an edge lasts unless it is added again.
    pub expire_after: Option<Duration>,
    /// The events' own times are the clock.
    pub event_time: bool,
    pub drop_isolated: bool,
    /// Hold every record, even where the mode could do without.
    pub keep_records: bool,
    /// Give each batch's edits, for a journal.
    pub journal: bool,
}

impl ModelSettings {
    /// Whether every record has to be held in memory.
    pub fn needs_records(&self) -> bool {
        self.mode != Mode::Set
            || self.keep_records
            || self.drop_isolated
            || self.expire_after.is_some()
    }

    pub fn check(&self) -> Result<(), Refusal> {
        if self.mode == Mode::Parallel && self.expire_after.is_some() {
            return Err(Refusal::CopiesCannotExpire);
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModelSummary {
    pub mode: Mode,
    /// The mode came from a file, not from a flag.
    pub declared: bool,
    /// The latest event time, in milliseconds since 1970.
    pub clock: Option<i64>,
    pub expired: u64,
    /// How often the number of a removed node has gone to another.
    pub reused: u64,
}

impl ModelSummary {
    #[cfg(feature = "service")]
    pub fn is_default(&self) -> bool {
        *self == ModelSummary::default()
    }
}

/// The wall clock, in milliseconds since 1970.
#[cfg(feature = "formats")]
pub fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}

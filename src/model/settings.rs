//! What a model is asked to do, and the few figures of it that are stored with each batch.

use std::time::{Duration, SystemTime};

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::graph::Mode;

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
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

impl Settings {
    /// Whether a set of edges has to be held in memory too.
    pub fn needs_records(&self) -> bool {
        self.keep_records || self.drop_isolated || self.expire_after.is_some()
    }

    pub fn check(&self) -> Result<()> {
        ensure!(
            self.mode != Mode::Parallel || self.expire_after.is_none(),
            "parallel copies without a key cannot expire, since a repeat could be a new cable or an \
             old one seen again: name each cable with --key"
        );
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub mode: Mode,
    /// The mode came from a file, not from a flag.
    pub declared: bool,
    /// The latest event time, in milliseconds since 1970.
    pub clock: Option<i64>,
    pub expired: u64,
    /// How often the number of a removed node has gone to another.
    pub reused: u64,
}

impl Summary {
    pub fn is_default(&self) -> bool {
        *self == Summary::default()
    }

    /// Fails unless a graph that has events can go on under flags that ask for `asked`.
    pub(super) fn admit(&self, asked: Mode) -> Result<()> {
        let flags = |mode| match mode {
            Mode::Set => "neither --parallel nor --key",
            Mode::Parallel => "--parallel",
            Mode::Keyed => "--key",
        };
        if asked != self.mode && !(self.declared && asked == Mode::Set) {
            bail!(
                "the stored graph was read with {stored}, and its mode cannot change to {}. Nothing \
                 has been changed: start with {stored} again, or read the sources into a new --data-dir",
                flags(asked),
                stored = flags(self.mode),
            );
        }
        Ok(())
    }
}

/// The wall clock, in milliseconds since 1970.
pub fn now() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}

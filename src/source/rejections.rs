//! Telling the user of rejected events without flooding the log.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use crate::decode::{Batch, Rejection};

/// Logs the first ten rejections, then one a second with the number passed over.
#[derive(Default)]
pub struct RejectionLog {
    logged: u64,
    passed_over: u64,
    last: Option<Instant>,
    warnings: HashSet<String>,
}

impl RejectionLog {
    pub fn note(&mut self, rejection: &Rejection) {
        let Rejection { place, cause, .. } = rejection;
        if self.logged >= 10
            && self.last.is_some_and(|last| last.elapsed() < Duration::from_secs(1))
        {
            self.passed_over += 1;
            return;
        }
        self.finish();
        tracing::warn!("rejected {place}: {cause}");
        self.logged += 1;
        self.last = Some(Instant::now());
    }

    /// Logs a batch's rejections, and those of its warnings that are new.
    pub(super) fn note_batch(&mut self, batch: &Batch) {
        for warning in &batch.warnings {
            if self.warnings.insert(warning.clone()) {
                tracing::warn!("{warning}");
            }
        }
        for rejection in &batch.rejected {
            self.note(rejection);
        }
    }

    /// Says how many rejections have not been logged.
    pub fn finish(&mut self) {
        if self.passed_over > 0 {
            tracing::warn!("{} more events were rejected", std::mem::take(&mut self.passed_over));
        }
    }
}

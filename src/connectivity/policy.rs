//! The one rule that chooses between repairing the sketch and rebuilding it.
//!
//! It goes by the time R that a rebuild takes. While the links are in memory, the time spent on
//! repairs and on keeping those links runs up a debt, and all other time pays it off. A rebuild takes
//! over when the debt passes R, or when one event's repairs pass half of R. So the work is never much
//! more than twice that of the better choice.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::apply::{Halt, TimeLimits};
use super::links::Links;
use super::log::Log;
use super::state::Connectivity;
use crate::graph::Update;

/// The rule is looked at this often while a batch is applied.
const SLICE: Duration = Duration::from_millis(2);
/// The first guess at R, for each four bytes of the links.
const REBUILD_NANOSECONDS: u64 = 10;

#[derive(Clone)]
pub struct RepairPolicy {
    /// The least and the most time for one event's repairs.
    event_time: RangeInclusive<Duration>,
    /// No smaller debt calls for a rebuild.
    least_debt: Duration,
    /// R, once it has been measured.
    rebuild_time: Option<Duration>,
    /// The debt, and when it was that large.
    debt: Option<(Duration, Instant)>,
}

/// For a caller that waits for each change.
impl Default for RepairPolicy {
    fn default() -> RepairPolicy {
        RepairPolicy::new(Duration::from_micros(200)..=Duration::MAX, Duration::ZERO)
    }
}

impl RepairPolicy {
    pub fn new(event_time: RangeInclusive<Duration>, least_debt: Duration) -> RepairPolicy {
        RepairPolicy { event_time, least_debt, rebuild_time: None, debt: None }
    }

    /// Applies events of `update` from index `from` on, for a few milliseconds. `log.as_of` tells how
    /// far it got.
    pub fn apply_slice(
        &mut self,
        graph: &mut Connectivity,
        update: &Update,
        from: usize,
        log: &mut Log,
    ) -> Halt {
        let entries = graph.links().map_or(0, Links::bytes) as u64 / 4;
        let guess = Duration::from_nanos(entries * REBUILD_NANOSECONDS);
        let rebuild_time = self.rebuild_time.unwrap_or(guess);
        let repair = (rebuild_time / 2).clamp(*self.event_time.start(), *self.event_time.end());
        let began = Instant::now();
        let halt =
            graph.apply(update, from, TimeLimits { repair, until: Some(began + SLICE) }, log);
        if graph.links().is_none() {
            return halt;
        }
        let (debt, since) = self.debt.unwrap_or((Duration::ZERO, began));
        let ended = Instant::now();
        let debt = debt.saturating_sub(began - since) + (ended - began);
        self.debt = Some((debt, ended));
        match halt {
            Halt::Paused if debt > rebuild_time.max(self.least_debt) => Halt::NeedsRebuild,
            other => other,
        }
    }

    /// Follows a rebuild that took `time`.
    pub fn rebuilt_in(&mut self, time: Duration) {
        self.rebuild_time = Some(time);
        self.debt = None;
    }

    /// Applies all of `update` before it returns. `log` has no events yet. The links must be in memory.
    pub fn apply_all(&mut self, graph: &mut Connectivity, update: &Update, log: &mut Log) {
        // A rebuild here clears only this update, so earlier ones leave no debt.
        self.debt = None;
        loop {
            match self.apply_slice(graph, update, log.as_of as usize, log) {
                Halt::Done => return,
                Halt::Paused => {}
                Halt::NeedsRebuild => break,
            }
        }
        let began = Instant::now();
        let rest = update.changes_from(log.as_of as usize);
        *graph = graph.rebuilt_after(rest).expect("the links are in memory");
        self.rebuilt_in(began.elapsed());
    }
}

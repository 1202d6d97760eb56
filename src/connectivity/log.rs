//! What applying some events did.

use std::ops::AddAssign;
use std::time::Duration;

use super::repeats::RepeatedBridges;
use super::sketch::{Action, Effect};
use crate::graph::Unmatched;

/// How many added edges joined two components, merged blocks, and changed nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Actions {
    pub joins: u64,
    pub merges: u64,
    pub drops: u64,
}

impl Actions {
    #[inline(always)]
    pub(super) fn count(&mut self, action: Action) {
        match action {
            Action::Join => self.joins += 1,
            Action::Merge => self.merges += 1,
            Action::Drop => self.drops += 1,
        }
    }
}

impl AddAssign for Actions {
    fn add_assign(&mut self, other: Actions) {
        self.joins += other.joins;
        self.merges += other.merges;
        self.drops += other.drops;
    }
}

/// The events whose links were taken away in place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Repairs {
    pub count: u64,
    pub time: Duration,
    pub longest: Duration,
}

impl AddAssign for Repairs {
    fn add_assign(&mut self, other: Repairs) {
        self.count += other.count;
        self.time += other.time;
        self.longest = self.longest.max(other.longest);
    }
}

#[derive(Default)]
pub struct Log {
    /// The events applied so far.
    pub as_of: u64,
    /// Each effect with the number of its event. `None` if they are not wanted, or were too many.
    pub effects: Option<Vec<(u64, Effect)>>,
    max_effects: usize,
    /// Whether a block, a component or a mark has changed.
    pub changed: bool,
    pub actions: Actions,
    pub repairs: Repairs,
    /// Lost links that split a component.
    pub splits: u64,
    pub unmatched: Unmatched,
    pub repeats: Option<RepeatedBridges>,
}

impl Log {
    /// Starts after `as_of` events, and keeps the effects unless there are more than `max_effects`.
    #[cfg(feature = "service")]
    pub fn new(as_of: u64, max_effects: usize) -> Log {
        Log { as_of, effects: (max_effects > 0).then(Vec::new), max_effects, ..Log::default() }
    }

    #[inline]
    pub fn record(&mut self, as_of: u64, effect: Effect) {
        match &mut self.effects {
            Some(effects) if effects.len() < self.max_effects => effects.push((as_of, effect)),
            Some(_) => self.effects = None,
            None => {}
        }
    }
}

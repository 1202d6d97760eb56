//! The one way in. [`Ingest::apply`] takes a batch through the model, the journal and the sketch.
//!
//! The service, the commands and the library differ only in what their journal and their sketch
//! are, so each implements those two steps and shares the rest:
//!
//! | who | journal | sketch |
//! | --- | --- | --- |
//! | the service | the data directory | repaired in slices, or rebuilt in the background |
//! | `analyze` | a temporary file of edges | built on a thread of its own |
//! | the library, `what-if`, `mend` | none | repaired at once |
//! | `diff`, `PUT /v1/graph` | none | none |

mod warning;

use std::ops::DerefMut;

use anyhow::Result;

pub use self::warning::{Warning, Warnings};
use crate::graph::{Batch, Mode, Unmatched, Update};
use crate::model::{Applied, Model, Refusal};

/// What became of some input.
pub enum Outcome<T> {
    Applied(T),
    /// The input is at fault, and nothing of it was applied.
    Refused(Refusal),
}

impl<T> Outcome<T> {
    /// For a caller to whom a refusal is an error like any other.
    pub fn applied(self) -> Result<T, Refusal> {
        match self {
            Outcome::Applied(result) => Ok(result),
            Outcome::Refused(refusal) => Err(refusal),
        }
    }
}

/// What there is to say of a batch that was applied.
pub struct Remarks {
    /// The removals that are known so far to have found no edge.
    pub unmatched: u64,
    pub warnings: Vec<Warning>,
}

/// A model, with the journal and the sketch that follow it.
///
/// An error of any method may leave the model ahead of the journal, so nothing more may be stored.
pub trait Ingest {
    fn model(&mut self) -> impl DerefMut<Target = Model>;

    /// Stores what the model has just done.
    fn journal(&mut self, _applied: &Applied) -> Result<()> {
        Ok(())
    }

    /// Has the sketch follow what has just been stored. Returns the removals that it found unmatched.
    fn sketch(&mut self, _update: Update) -> Result<Unmatched> {
        Ok(Unmatched::default())
    }

    /// An event that can expire and has no time of its own happens `now`.
    fn apply(&mut self, batch: &Batch, now: i64) -> Result<Outcome<Remarks>> {
        if let Err(refusal) = self.model().check(batch) {
            return Ok(Outcome::Refused(refusal));
        }
        let unmatched = self.change(|model| model.interpret(batch, now))?;

        let model = self.model();
        let mut warnings = Vec::new();
        if let Some(edge) = unmatched.only_opposite {
            let names = model.ids().names();
            warnings.push(Warning::OnlyOpposite([edge.src, edge.dst].map(|end| names.spell(end))));
        }
        if batch.declared_mode != Mode::Set && model.summary().mode == Mode::Set {
            warnings.push(Warning::ParallelTooLate);
        }
        Ok(Outcome::Applied(Remarks { unmatched: unmatched.count, warnings }))
    }

    /// Removes the edges that have expired at `clock`.
    #[cfg(feature = "formats")]
    fn expire(&mut self, clock: i64) -> Result<()> {
        while self.model().has_expired(clock) {
            self.change(|model| Ok(model.remove_expired(clock)))?;
        }
        Ok(())
    }

    /// Every change takes this path. Nothing that can fail or wait lies between the model and the journal.
    fn change(&mut self, change: impl FnOnce(&mut Model) -> Result<Applied>) -> Result<Unmatched> {
        let applied = change(&mut self.model())?;
        self.journal(&applied)?;
        let Applied { update, mut unmatched, .. } = applied;
        unmatched += self.sketch(update)?;
        Ok(unmatched)
    }
}

/// A model alone, for a caller that wants only the graph's contents.
impl Ingest for Model {
    fn model(&mut self) -> impl DerefMut<Target = Model> {
        self
    }
}

//! What the writer does with deliveries, posts and replacements, while it holds the store.

use std::ops::DerefMut;

use anyhow::Result;

use super::parts::Parts;
use super::tracker::Tracker;
use crate::graph::{Batch, Mode, Reason, Rejection, Unmatched, Update};
use crate::ingest::{Ingest, Outcome, Warning};
use crate::model::{Applied, Contents, DiffSettings, Difference, Marks, Model, Refusal, now};
use crate::source::{Delivery, Positions, RejectionLog};
use crate::store::{Rejects, Store};

/// How many rejections an answer spells out.
const CAUSES: usize = 10;

/// A whole new graph, with its records.
pub struct Replacement {
    pub contents: Contents,
    pub positions: Positions,
    pub warnings: Vec<String>,
}

/// What came of a post or a replacement, once it is on disk.
#[derive(Default)]
pub struct Posted {
    /// The accepted events up to its end.
    pub as_of: u64,
    pub accepted: usize,
    pub rejected: usize,
    /// The place and the cause of the first rejections.
    pub causes: Vec<String>,
    pub warnings: Vec<Warning>,
    /// The records that a replacement added and removed.
    pub added: u64,
    pub removed: u64,
}

pub(super) struct Intake<'a> {
    pub parts: &'a Parts,
    pub store: &'a mut Store,
    pub tracker: &'a mut Tracker,
    pub marks: &'a Marks,
    pub log: &'a mut RejectionLog,
    /// To be stored with the next change, in the same record.
    pub rejected: u64,
    pub positions: Positions,
}

impl Ingest for Intake<'_> {
    fn model(&mut self) -> impl DerefMut<Target = Model> {
        self.parts.live.model.write()
    }

    fn journal(&mut self, applied: &Applied) -> Result<()> {
        let live = &self.parts.live;
        let rejected = std::mem::take(&mut self.rejected);
        let positions = std::mem::take(&mut self.positions);
        let state = self.store.append(&live.model.read(), applied, rejected, positions)?;
        let mut published = live.published.write();
        published.state.update(&state);
        published.activity.unmatched += applied.unmatched.count;
        Ok(())
    }

    fn sketch(&mut self, update: Update) -> Result<Unmatched> {
        self.tracker.follow(update, self.store)?;
        self.store.seal_if_full()?;
        Ok(Unmatched { count: 0, only_opposite: self.tracker.only_opposite.take() })
    }
}

impl Intake<'_> {
    /// Goes on under the settings and the marks of this start.
    pub fn resume(&mut self) -> Result<()> {
        let settings = self.parts.settings.model;
        let stored = self.parts.live.model.read().contents().with_edges(self.store.edges());
        self.change(|model| model.resume(settings, &stored, now()))?;
        let marks = self.marks.missing_in(&self.parts.live.model.read());
        self.apply(&marks, now())?.applied()?;
        Ok(())
    }

    /// Applies `deliveries`, and adds what came of them to `posted`.
    pub fn post(
        &mut self,
        deliveries: impl IntoIterator<Item = Delivery>,
        mut posted: Posted,
    ) -> Result<Outcome<Posted>> {
        for Delivery { mut batch, positions, .. } in deliveries {
            self.marks.replace_in(&mut batch);
            self.reject(&mut batch)?;
            self.rejected = batch.rejected.len() as u64;
            self.positions = positions;
            let was_mixed = self.is_mixed();
            let remarks = match self.apply(&batch, now())? {
                Outcome::Applied(remarks) => remarks,
                Outcome::Refused(refusal) => return Ok(Outcome::Refused(refusal)),
            };

            let mut warnings: Vec<_> = batch.warnings.drain(..).map(Warning::Reader).collect();
            if self.is_mixed() && !was_mixed {
                warnings.push(Warning::MixedDirections);
            }
            warnings.extend(remarks.warnings);
            self.parts.warnings.lock().log(warnings.iter().cloned());
            if self.parts.live.is_ready() {
                let model = self.parts.live.model.read();
                self.parts
                    .warnings
                    .lock()
                    .log(Warning::of_pairs(model.paired(), model.summary().mode));
            }
            posted.warnings.extend(warnings);
            posted.warnings.dedup();
            for Rejection { place, cause, .. } in
                batch.rejected.iter().take(CAUSES - posted.causes.len())
            {
                posted.causes.push(format!("{place}: {cause}"));
            }
            posted.accepted += batch.events.len();
            posted.rejected += batch.rejected.len();
        }
        Ok(Outcome::Applied(Posted { as_of: self.store.state().totals.events, ..posted }))
    }

    /// The difference is one batch, so a crash leaves all of it or none.
    pub fn replace(&mut self, new: Replacement) -> Result<Outcome<Posted>> {
        let model = self.parts.live.model.read();
        let mode = model.mode_for(new.contents.mode);
        let old = model.contents();
        drop(model);
        if mode != new.contents.mode {
            let refusal = Refusal::FileOfOtherMode { file: new.contents.mode, graph: mode };
            return Ok(Outcome::Refused(refusal));
        }
        let old = old.with_edges(self.store.edges());
        let refresh = self.parts.settings.model.expire_after.is_some();
        let settings = DiffSettings { clear_marks: false, refresh };
        let Difference { batch, added, removed } =
            Difference::between(&old, &new.contents, settings)?;
        let batch = Batch { warnings: new.warnings, ..batch };
        let delivery = Delivery { batch, positions: new.positions, ..Delivery::default() };
        self.post([delivery], Posted { added, removed, ..Posted::default() })
    }

    /// Keeps the batch's rejections for the operator. That may wait or fail, so it comes before the model.
    fn reject(&mut self, batch: &mut Batch) -> Result<()> {
        // A file can have brought keys, with no flag that would make the reader ask for them.
        if self.parts.live.model.read().mode_for(batch.declared_mode) == Mode::Keyed {
            reject_keyless(batch);
        }
        for rejection in &batch.rejected {
            self.log.note(rejection);
            let mut published = self.parts.live.published.write();
            *published.activity.rejected.entry(rejection.reason).or_default() += 1;
        }
        Rejects::of(&self.parts.settings.data_dir).keep(&batch.rejected)
    }

    fn is_mixed(&self) -> bool {
        self.store.state().totals.directions.is_mixed()
    }
}

/// Rejects the edges that have no key.
fn reject_keyless(batch: &mut Batch) {
    for event in batch.events.unpack().extract_if(.., |event| event.kind.lacks_key()) {
        let [src, dst] = event.kind.nodes().unwrap_or_default().map(|id| batch.texts.name(id));
        let text = format!("{src} {dst}");
        batch.rejected.push(Rejection {
            place: format!("the edge {text:?}"),
            reason: Reason::Field,
            cause: "it has no key, and this graph names its edges by keys: give --key".into(),
            text,
        });
    }
}

//! The model and the sketch of a network, with no journal between them.

use std::ops::DerefMut;
use std::sync::mpsc::SyncSender;

use anyhow::Result;

use crate::connectivity::{Log, RepeatedBridges, Standalone};
use crate::graph::{Unmatched, Update};
use crate::ingest::Ingest;
use crate::model::Model;

/// A model, and a sketch that has followed it after each change.
#[derive(Clone, Default)]
pub(crate) struct InMemory {
    pub model: Model,
    pub graph: Standalone,
    /// Kept only while files are read.
    pub repeats: Option<RepeatedBridges>,
}

impl Ingest for InMemory {
    fn model(&mut self) -> impl DerefMut<Target = Model> {
        &mut self.model
    }

    fn sketch(&mut self, update: Update) -> Result<Unmatched> {
        let mut log = Log::default();
        log.repeats = self.repeats.take();
        let log = self.graph.apply(&update, log);
        self.repeats = log.repeats;
        Ok(log.unmatched)
    }
}

/// A model whose sketch follows on another thread. It takes only additions, which leave the sketch
/// nothing to report.
pub(super) struct InBulk<'a> {
    pub model: &'a mut Model,
    pub updates: SyncSender<Update>,
}

impl Ingest for InBulk<'_> {
    fn model(&mut self) -> impl DerefMut<Target = Model> {
        &mut *self.model
    }

    fn sketch(&mut self, update: Update) -> Result<Unmatched> {
        self.updates.send(update)?;
        self.model.release_removed();
        Ok(Unmatched::default())
    }
}

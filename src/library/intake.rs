//! How events get into a [`Network`]: batch by batch, or for a long list with a second thread.

use std::ops::DerefMut;
use std::sync::mpsc::{SyncSender, sync_channel};

use anyhow::{Result, ensure};

use super::id::Id;
use super::network::Network;
use crate::connectivity::{Log, RepeatedBridges, Standalone};
use crate::graph::{Batch, Event, EventKind, Key, MAX_ID_BYTES, Mode, Unmatched, Update};
use crate::ingest::Ingest;
use crate::model::Model;

const EVENTS_A_BATCH: usize = 1 << 13;
/// After so many batches, a second thread is worth starting.
const BATCHES_ON_ONE_THREAD: usize = 4;
const WAITING_BATCHES: usize = 16;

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
struct InBulk<'a> {
    model: &'a mut Model,
    updates: SyncSender<Update>,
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

/// The key that `id` has in `batch`.
#[inline]
pub(super) fn key_in(batch: &mut Batch, id: impl Id) -> Result<Key> {
    if let Some(number) = id.as_number().filter(|&number| number < 1 << 31) {
        return Ok(Key::from_number(number));
    }
    id.with_text(|id| {
        ensure!(
            (1..=MAX_ID_BYTES).contains(&id.len()),
            "an id or a key has 1 to {MAX_ID_BYTES} bytes, and this one {}",
            id.len()
        );
        Ok(batch.texts.key(id.as_bytes()))
    })
}

impl Network {
    /// Returns whether every removal found its edge.
    pub(crate) fn apply(&mut self, batch: &Batch, now: i64) -> Result<bool> {
        self.reach = None;
        let remarks = self.core.apply(batch, now)?.applied()?;
        self.core.model.release_removed();
        self.warnings.note(remarks.warnings);
        Ok(remarks.unmatched == 0)
    }

    /// Applies the one event that `event` makes. Returns false for a removal that found no edge.
    pub(super) fn apply_one(
        &mut self,
        event: impl FnOnce(&mut Batch) -> Result<EventKind<Key>>,
    ) -> Result<bool> {
        let mut batch = Batch::default();
        let kind = event(&mut batch)?;
        batch.events.push(Event::new(kind, self.undirected));
        self.apply(&batch, 0)
    }

    /// Applies the addition that `event` makes of each item. They ask for `mode`.
    pub(super) fn add_each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mode: Mode,
        event: impl Fn(&mut Batch, T) -> Result<EventKind<Key>>,
    ) -> Result<()> {
        let mut items = items.into_iter();
        let undirected = self.undirected;
        let mut next_batch = || {
            let mut batch = Batch { declared_mode: mode, ..Batch::default() };
            for item in items.by_ref().take(EVENTS_A_BATCH) {
                let kind = event(&mut batch, item)?;
                batch.events.push(Event::new(kind, undirected));
            }
            anyhow::Ok(batch)
        };
        for _ in 0..BATCHES_ON_ONE_THREAD {
            let batch = next_batch()?;
            self.apply(&batch, 0)?;
            if batch.events.len() < EVENTS_A_BATCH {
                return Ok(());
            }
        }
        let InMemory { model, graph, .. } = &mut self.core;
        let (sender, updates) = sync_channel(WAITING_BATCHES);
        std::thread::scope(|scope| {
            std::thread::Builder::new()
                .spawn_scoped(scope, || graph.extend(updates.into_iter()))?;
            let mut bulk = InBulk { model, updates: sender };
            loop {
                self.cancel.check()?;
                let batch = next_batch()?;
                bulk.apply(&batch, 0)?.applied()?;
                if batch.events.len() < EVENTS_A_BATCH {
                    return Ok(());
                }
            }
        })
    }
}

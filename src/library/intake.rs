//! How events get into a [`Network`]: batch by batch, or for a long list with a second thread.

use std::sync::mpsc::sync_channel;

use anyhow::Result;

use super::in_memory::{InBulk, InMemory};
use super::network::Network;
use crate::graph::{Batch, Event, EventKind, Key, Mode};
use crate::ingest::Ingest;

const EVENTS_A_BATCH: usize = 1 << 13;
/// After so many batches, a second thread is worth starting.
const BATCHES_ON_ONE_THREAD: usize = 4;
const WAITING_BATCHES: usize = 16;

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

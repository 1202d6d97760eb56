//! The store as its one writer sees it.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::Mutex;

use super::compaction::Tiers;
use super::disk::Disk;
use super::edges::Edges;
use super::ids;
use super::journal::Journal;
use super::manifest::{Manifest, SnapshotInfo};
use super::save::{Begun, PendingSnapshot, Saved};
use super::state::{StoredState, Totals};
use crate::connectivity::Connectivity;
use crate::graph::{EdgeOp, EdgeScan};
use crate::hardware::reserve_huge;
use crate::model::{Applied, Contents, Model};

#[derive(Clone, Copy, Debug)]
pub struct StoreSettings {
    /// Edge operations that gather in memory before they become a run. Sorting and writing hold
    /// up to five times as many.
    pub run_ops: usize,
    pub keep_snapshots: usize,
}

/// The one writer of a data directory. After an I/O error it refuses all further writes.
pub struct Store {
    pub(super) disk: Arc<Disk>,
    pub(super) settings: StoreSettings,
    pub(super) journal: Arc<Journal>,
    pub(super) tiers: Tiers,
    /// The operations since the newest tier, in order of arrival.
    pub(super) recent: Vec<EdgeOp>,
    /// Where the latest batch starts in `recent`, and the nodes before it, while it is all there.
    pub(super) latest_batch: Option<(usize, usize)>,
    pub(super) state: StoredState,
    /// The snapshots on disk, oldest first.
    pub(super) kept: Arc<Mutex<Vec<Manifest>>>,
    pub(super) _lock: File,
}

impl Store {
    pub fn state(&self) -> &StoredState {
        &self.state
    }

    /// For making what has been appended durable, from another thread.
    pub fn journal(&self) -> Arc<Journal> {
        self.journal.clone()
    }

    /// Fails if a write has failed, here or in the background.
    pub fn check(&self) -> Result<()> {
        self.disk.check()
    }

    /// Refuses all further writes and snapshots, as after an I/O error.
    pub fn fail(&self, cause: &anyhow::Error) {
        self.disk.fail(cause);
    }

    pub fn latest_snapshot(&self) -> Option<SnapshotInfo> {
        self.kept.lock().last().filter(|manifest| manifest.number > 0).map(Manifest::info)
    }

    /// Whether a snapshot now would differ from the latest.
    fn has_changed(&self) -> bool {
        self.kept.lock().last().is_none_or(|latest| {
            latest.sketch.is_none()
                || latest.records != self.journal.records()
                || self.tiers.has_unpublished_runs()
        })
    }

    /// Writes what `model` has just done to the journal, and returns the update that this made to the
    /// state. It never waits; [`seal_if_full`](Self::seal_if_full), which should follow it, does.
    pub fn append(
        &mut self,
        model: &Model,
        Applied { update, edits, .. }: &Applied,
        rejected: u64,
        positions: BTreeMap<String, serde_json::Value>,
    ) -> Result<StoredState> {
        let totals = Totals {
            events: model.as_of(),
            rejected: self.state.totals.rejected + rejected,
            nodes: model.ids().len(),
            directions: model.directions(),
            model: model.summary(),
        };
        let first_op = self.recent.len();
        let is_known = |(key, position)| self.state.positions.get(key) == Some(position);
        if totals == self.state.totals && edits.is_empty() && positions.iter().all(is_known) {
            return Ok(StoredState { totals, positions });
        }
        reserve_huge(&mut self.recent, 2 * update.events());
        update.append_operations(&mut self.recent);
        let mut ids_and_edits = Vec::new();
        ids::write(model.ids().names(), self.state.totals.nodes..totals.nodes, &mut ids_and_edits)?;
        ids_and_edits.extend_from_slice(edits);
        let state = StoredState { totals, positions };
        self.journal.append(&state, &ids_and_edits, &self.recent[first_op..])?;
        self.latest_batch = Some((first_op, self.state.totals.nodes));
        self.state.update(&state);
        Ok(state)
    }

    /// Removes the edges of the nodes that `model` has removed, by one scan. Until then they are
    /// only hidden, and those nodes' numbers must not be used again.
    pub fn remove_hidden_edges(&mut self, model: &Model) -> Result<()> {
        let attributes = model.attributes();
        let state = StoredState { totals: self.state.totals, ..StoredState::default() };
        self.edges().scan(&mut |edges| {
            let first_op = self.recent.len();
            let hidden = edges
                .iter()
                .filter(|e| attributes.is_removed(e.src) || attributes.is_removed(e.dst));
            self.recent.extend(hidden.map(|&edge| EdgeOp::new(edge, true)));
            if self.recent.len() > first_op {
                self.journal.append(&state, &[], &self.recent[first_op..])?;
            }
            self.seal_if_full()
        })
    }

    /// Hands the recent operations to the background once they fill a run, and waits if that is behind.
    pub fn seal_if_full(&mut self) -> Result<()> {
        if self.recent.len() >= self.settings.run_ops {
            self.seal();
            self.tiers.wait_for_room()?;
            reserve_huge(&mut self.recent, self.settings.run_ops + (1 << 15));
        }
        Ok(())
    }

    fn seal(&mut self) {
        self.tiers.push(std::mem::take(&mut self.recent));
        self.latest_batch = None;
    }

    /// The edges as they were before the batch that has just been appended.
    pub fn edges_before_latest_batch(&mut self) -> Result<Edges> {
        let (first_op, nodes) = self.latest_batch.context("no batch has just been appended")?;
        let batch = self.recent.split_off(first_op);
        self.seal();
        self.recent = batch;
        Ok(Edges::new(self.tiers.current(), nodes))
    }

    /// The edges as they are now, those of nodes that are down or removed included. Later batches
    /// and compactions do not disturb them.
    pub fn edges(&mut self) -> Edges {
        self.seal();
        Edges::new(self.tiers.current(), self.state.totals.nodes)
    }

    /// Fixes the contents of a snapshot, which can then be written on any thread, one at a time.
    /// `image` is the connectivity of the graph as it is now, or `None` while that is behind.
    pub fn begin_snapshot(
        &mut self,
        contents: Contents,
        image: Option<Connectivity>,
    ) -> Result<Begun> {
        if !self.has_changed()
            && let Some(info) = self.latest_snapshot()
        {
            let contents = contents.with_edges(self.edges());
            return Ok(Begun::Unchanged(Box::new(Saved {
                info,
                state: self.state.clone(),
                contents,
            })));
        }
        self.seal();
        let segment = self.journal.roll()?;
        self.tiers.fence();
        Ok(Begun::Pending(Box::new(PendingSnapshot {
            disk: self.disk.clone(),
            tiers: self.tiers.shared.clone(),
            kept: self.kept.clone(),
            keep: self.settings.keep_snapshots.max(1),
            segment,
            state: self.state.clone(),
            contents,
            image,
        })))
    }
}

//! The store as its one writer sees it.

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;

use super::compaction::Tiers;
use super::disk::Disk;
use super::edges::Edges;
use super::ids;
use super::journal::Journal;
use super::manifest::{Manifest, SnapshotInfo};
use super::save::PendingSnapshot;
use super::state::State;
use crate::connectivity::Connectivity;
use crate::graph::{EdgeOp, EdgeScan};
use crate::hardware::reserve_huge;
use crate::model::{Applied, Contents, Model};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Edge operations that gather in memory before they become a run. Sorting and writing hold
    /// up to five times as many.
    pub run_ops: usize,
    pub keep_snapshots: usize,
}

/// The one writer of a data directory. After an I/O error it refuses all further writes.
pub struct Store {
    pub(super) disk: Arc<Disk>,
    pub(super) settings: Settings,
    pub(super) journal: Arc<Journal>,
    pub(super) tiers: Tiers,
    /// The operations since the newest tier, in order of arrival.
    pub(super) recent: Vec<EdgeOp>,
    pub(super) state: State,
    /// The snapshots on disk, oldest first.
    pub(super) kept: Arc<Mutex<Vec<Manifest>>>,
    pub(super) _lock: File,
}

impl Store {
    pub fn state(&self) -> &State {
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

    pub fn latest_snapshot(&self) -> Option<SnapshotInfo> {
        self.kept.lock().last().filter(|manifest| manifest.number > 0).map(Manifest::info)
    }

    /// Whether a snapshot now would differ from the latest.
    pub fn has_changed(&self) -> bool {
        self.kept.lock().last().is_none_or(|latest| {
            latest.sketch.is_none()
                || latest.records != self.journal.records()
                || self.tiers.has_unpublished_runs()
        })
    }

    /// Stores what `model` has just done, and returns the update that this made to the state.
    /// Waits if the background has fallen behind.
    pub fn append(
        &mut self,
        model: &Model,
        Applied { update, edits, .. }: &Applied,
        rejected: u64,
        positions: BTreeMap<String, serde_json::Value>,
    ) -> Result<State> {
        let mut totals = self.state.totals;
        let first_op = self.recent.len();
        totals.events += update.events.len() as u64;
        totals.rejected += rejected;
        totals.directions.note(&update.events);
        totals.nodes = model.ids().len();
        totals.model = model.summary();
        let is_known = |(key, position)| self.state.positions.get(key) == Some(position);
        if totals == self.state.totals && edits.is_empty() && positions.iter().all(is_known) {
            return Ok(State { totals, positions });
        }
        reserve_huge(&mut self.recent, 2 * update.events.len());
        update.append_operations(&mut self.recent);
        let mut ids_and_edits = Vec::new();
        ids::write(model.ids().names(), self.state.totals.nodes..totals.nodes, &mut ids_and_edits)?;
        ids_and_edits.extend_from_slice(edits);
        let state = State { totals, positions };
        self.journal.append(&state, &ids_and_edits, &self.recent[first_op..])?;
        self.state.update(&state);
        self.seal_if_full()?;
        Ok(state)
    }

    /// Removes the edges of the nodes that `model` has removed, by one scan. Until then they are
    /// only hidden, and those nodes' numbers must not be used again.
    pub fn remove_hidden_edges(&mut self, model: &Model) -> Result<()> {
        let attributes = model.attributes();
        let state = State { totals: self.state.totals, ..State::default() };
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

    pub(super) fn seal_if_full(&mut self) -> Result<()> {
        if self.recent.len() >= self.settings.run_ops {
            self.tiers.push(std::mem::take(&mut self.recent));
            self.tiers.wait_for_room()?;
            reserve_huge(&mut self.recent, self.settings.run_ops + (1 << 15));
        }
        Ok(())
    }

    /// The edges as they are now, those of nodes that are down or removed included. Later batches
    /// and compactions do not disturb them.
    pub fn edges(&mut self) -> Edges {
        self.tiers.push(std::mem::take(&mut self.recent));
        Edges::new(self.tiers.current(), self.state.totals.nodes)
    }

    /// Fixes the contents of a snapshot, which can then be written on any thread, one at a time.
    /// `image` is the connectivity of the graph as it is now, or `None` while that is behind.
    pub fn begin_snapshot(
        &mut self,
        contents: Contents,
        image: Option<Connectivity>,
    ) -> Result<PendingSnapshot> {
        self.tiers.push(std::mem::take(&mut self.recent));
        let segment = self.journal.roll()?;
        self.tiers.fence();
        Ok(PendingSnapshot {
            disk: self.disk.clone(),
            tiers: self.tiers.shared.clone(),
            kept: self.kept.clone(),
            keep: self.settings.keep_snapshots.max(1),
            segment,
            state: self.state.clone(),
            contents,
            image,
        })
    }
}

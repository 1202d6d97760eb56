//! The data directory: journal, edge runs and snapshots. `docs/storage.md` gives the bytes.
//!
//! Each batch goes to the journal together with its source positions, and its edge operations
//! gather in memory until the background sorts them into a run. A snapshot is a manifest that
//! names immutable files and starts a new journal segment. Recovery loads the newest snapshot
//! and replays the journal after it.

mod compaction;
mod disk;
mod edges;
mod ids;
mod journal;
mod layout;
mod manifest;
mod recover;
mod rejects;
mod replay;
mod results;
mod save;
mod snapshot;
#[cfg(test)]
mod tests;
mod verify;

use std::collections::BTreeMap;
use std::fs::File;
use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use self::compaction::Tiers;
use self::disk::Disk;
pub use self::edges::Edges;
pub use self::journal::Journal;
use self::manifest::Manifest;
pub use self::manifest::SnapshotInfo;
pub use self::recover::Recovered;
pub use self::rejects::Rejects;
pub use self::results::{Results, StoredResult};
pub use self::save::{PendingSnapshot, Saved};
pub use self::snapshot::Snapshot;
pub use self::verify::verify;
use crate::connectivity::sketch::{Certificate, Sketch};
use crate::graph::{EdgeOp, Event, Names, NodeId, Op};
use crate::hardware::reserve_huge;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Edge operations that gather in memory before they become a run. Sorting and writing hold
    /// up to five times as many.
    pub run_ops: usize,
    pub keep_snapshots: usize,
}

/// The figures of a graph since its directory's birth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub events: u64,
    pub rejected: u64,
    pub nodes: usize,
    /// Whether any event has concerned one direction only, and whether any has concerned both.
    has_directed: bool,
    has_undirected: bool,
}

impl Totals {
    pub fn undirected(&self) -> bool {
        self.has_undirected && !self.has_directed
    }

    pub fn mixes_directions(&self) -> bool {
        self.has_undirected && self.has_directed
    }
}

/// All that is stored besides the graph itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub totals: Totals,
    /// How far each source has been read. The store does not look inside.
    pub positions: BTreeMap<String, serde_json::Value>,
}

impl State {
    /// Moves on to `later`, which holds only the positions that differ, `null` for one that is gone.
    pub fn update(&mut self, later: &State) {
        self.totals = later.totals;
        for (key, position) in &later.positions {
            if position.is_null() {
                self.positions.remove(key);
            } else {
                self.positions.insert(key.clone(), position.clone());
            }
        }
    }
}

/// The one writer of a data directory. After an I/O error it refuses all further writes.
pub struct Store {
    disk: Arc<Disk>,
    settings: Settings,
    journal: Arc<Journal>,
    tiers: Tiers,
    /// The operations since the newest tier, in order of arrival.
    recent: Vec<EdgeOp>,
    state: State,
    /// The snapshots on disk, oldest first.
    kept: Arc<Mutex<Vec<Manifest>>>,
    _lock: File,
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
        let kept = self.kept.lock();
        kept.last().is_none_or(|latest| {
            latest.sketch.is_none()
                || latest.state != self.state
                || self.tiers.has_unpublished_runs()
        })
    }

    /// Stores one batch, and returns the update that it made to the state. `names` holds every
    /// node that the events mention. Waits if the background has fallen behind.
    pub fn append(
        &mut self,
        names: &Names,
        events: &[Event<NodeId>],
        rejected: u64,
        positions: BTreeMap<String, serde_json::Value>,
    ) -> Result<State> {
        let mut totals = self.state.totals;
        let is_known = |(key, position)| self.state.positions.get(key) == Some(position);
        if events.is_empty() && rejected == 0 && positions.iter().all(is_known) {
            return Ok(State { totals, positions });
        }
        let (first_op, first_node) = (self.recent.len(), totals.nodes);
        reserve_huge(&mut self.recent, 2 * events.len());
        // Most batches have exactly one operation an event, which copies without a branch.
        let is_plain = |e: &Event<NodeId>| matches!(e.op, Op::Add | Op::Remove) & !e.undirected;
        if !events.is_empty() && events.iter().fold(true, |all, event| all & is_plain(event)) {
            let op = |event: &Event<NodeId>| EdgeOp::new(event.edge(), event.op == Op::Remove);
            self.recent.extend(events.iter().map(op));
            totals.has_directed = true;
        } else {
            for event in events {
                event.operations(|op| self.recent.push(op));
                let about_an_edge = matches!(event.op, Op::Add | Op::Remove);
                totals.has_directed |= about_an_edge & !event.undirected;
                totals.has_undirected |= about_an_edge & event.undirected;
            }
        }
        totals.events += events.len() as u64;
        totals.rejected += rejected;
        totals.nodes = names.len();

        let (update, mut new_ids) = (State { totals, positions }, Vec::new());
        ids::write(names, first_node..names.len(), &mut new_ids)?;
        self.journal.append(&update, &new_ids, &self.recent[first_op..])?;
        self.state.update(&update);
        self.seal_if_full()?;
        Ok(update)
    }

    fn seal_if_full(&mut self) -> Result<()> {
        if self.recent.len() >= self.settings.run_ops {
            self.tiers.push(std::mem::take(&mut self.recent));
            self.tiers.wait_for_room()?;
            reserve_huge(&mut self.recent, self.settings.run_ops + (1 << 15));
        }
        Ok(())
    }

    /// The edges as they are now. Later batches and compactions do not disturb them.
    pub fn edges(&mut self) -> Edges {
        self.tiers.push(std::mem::take(&mut self.recent));
        Edges::new(self.tiers.current(), self.state.totals.nodes)
    }

    /// Fixes the contents of a snapshot, which is then written on another thread, one at a time.
    /// `image` is the sketch of the graph as it is now, or `None` while that is being rebuilt.
    pub fn begin_snapshot(
        &mut self,
        names: Names,
        image: Option<(Arc<Sketch>, Certificate)>,
    ) -> Result<PendingSnapshot> {
        self.tiers.push(std::mem::take(&mut self.recent));
        PendingSnapshot::begin(self, names, image)
    }
}

//! Writing a snapshot, and deleting what it makes needless.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use parking_lot::Mutex;

use super::disk::Disk;
use super::edges::Edges;
use super::journal::Segment;
use super::layout::{FileKind, FileList};
use super::manifest::{Manifest, Part, SnapshotInfo};
use super::state::StoredState;
use super::{compaction, ids};
use crate::connectivity::Connectivity;
use crate::model::Contents;

/// The journal between the kept snapshots lets an older one stand in for a damaged newer one.
/// It takes several times the room of the runs, so no more of it than this is kept.
const SPARE_JOURNAL_BYTES: u64 = 32 << 20;

/// A snapshot whose contents are fixed.
pub struct PendingSnapshot {
    pub(super) disk: Arc<Disk>,
    pub(super) tiers: Arc<compaction::Shared>,
    pub(super) kept: Arc<Mutex<Vec<Manifest>>>,
    pub(super) keep: usize,
    pub(super) segment: Segment,
    pub(super) state: StoredState,
    pub(super) contents: Contents,
    pub(super) image: Option<Connectivity>,
}

/// A snapshot that is on disk. Its contents have its edges, pinned.
#[derive(Clone)]
pub struct Saved {
    pub info: SnapshotInfo,
    pub state: StoredState,
    pub contents: Contents,
}

/// A snapshot that has been asked for.
pub enum Begun {
    /// The latest one holds everything.
    Unchanged(Box<Saved>),
    Pending(Box<PendingSnapshot>),
}

impl Begun {
    /// Writes it, after giving a compaction that is due at most `patience` to finish.
    pub fn write(self, patience: Duration) -> Result<Saved> {
        match self {
            Begun::Unchanged(saved) => Ok(*saved),
            Begun::Pending(pending) => pending.write(patience),
        }
    }
}

impl PendingSnapshot {
    fn write(mut self, patience: Duration) -> Result<Saved> {
        let disk = &self.disk;
        let number = self.segment.header.number;
        let sketch = self.image.take().map(|image| {
            disk.write_file(&FileKind::Sketch.name(number), |out| image.write_image(out))
        });
        let model = self.contents.has_edits().then(|| {
            disk.write_file(&FileKind::Model.name(number), |out| self.contents.write_edits(out))
        });
        let sketch = sketch.transpose()?;
        let model = model.transpose()?;
        let ids = self.write_ids(number)?;
        let tiers = self.tiers.publish(patience)?;
        let runs = || tiers.iter().filter_map(|tier| tier.run());
        for file in runs().filter_map(|run| run.written.as_ref()) {
            file.sync()?;
        }
        self.segment.file.sync()?;
        disk.sync_dir()?;

        let manifest = Manifest {
            number,
            written_at: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()),
            records: self.segment.header.first_record,
            state: self.state.clone(),
            ids,
            edges: runs().map(|run| run.part.clone()).collect(),
            model,
            sketch,
        };
        manifest.write(disk)?;
        let info = manifest.info();
        self.retire_before(manifest)?;
        let edges = Edges::new(tiers, self.contents.names.len());
        Ok(Saved { info, state: self.state, contents: self.contents.with_edges(edges) })
    }

    /// Writes the new ids. Files before them that are not much larger are written again with
    /// them, which keeps the number of files logarithmic. Once a number has gone to another id, all are new.
    fn write_ids(&self, number: u64) -> Result<Vec<Part>> {
        let still_holds =
            |latest: &&Manifest| latest.state.totals.model.reused == self.state.totals.model.reused;
        let mut parts = self
            .kept
            .lock()
            .last()
            .filter(still_holds)
            .map_or(Vec::new(), |latest| latest.ids.clone());
        let nodes = self.contents.names.len();
        let mut count = nodes as u64 - parts.iter().map(|part| part.count).sum::<u64>();
        if count > 0 {
            while let Some(part) = parts.pop_if(|part| part.count <= 2 * count) {
                count += part.count;
            }
            let range = nodes - count as usize..nodes;
            let file = self.disk.write_file(&FileKind::Ids.name(number), |out| {
                ids::write(&self.contents.names, range, out)
            })?;
            parts.push(Part { file, count });
        }
        Ok(parts)
    }

    fn retire_before(&self, newest: Manifest) -> Result<()> {
        let number = newest.number;
        let (retired, kept) = {
            let mut kept = self.kept.lock();
            kept.push(newest);
            let excess = kept.len().saturating_sub(self.keep);
            (kept.drain(..excess).collect::<Vec<_>>(), kept.clone())
        };
        for manifest in retired {
            self.disk.remove(&FileKind::Snapshot.name(manifest.number))?;
            for file in manifest.files() {
                if !kept.iter().any(|other| other.names(&file.name)) {
                    self.disk.remove(&file.name)?;
                }
            }
        }
        let mut spare = 0;
        for segment in FileList::of(&self.disk.dir)?
            .numbers(FileKind::Journal)
            .rev()
            .filter(|&old| old < number)
        {
            let name = FileKind::Journal.name(segment);
            spare += self.disk.dir.join(&name).metadata().map_or(0, |file| file.len());
            if segment < kept[0].number || spare > SPARE_JOURNAL_BYTES {
                self.disk.remove(&name)?;
            }
        }
        Ok(())
    }
}

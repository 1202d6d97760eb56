//! Writing a snapshot, and deleting what it makes needless.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use parking_lot::Mutex;

use super::disk::Disk;
use super::journal::Segment;
use super::layout::{Kind, Listing};
use super::manifest::{Manifest, Part};
use super::{Edges, SnapshotInfo, State, Store, compaction, ids};
use crate::connectivity::sketch::{Certificate, Sketch};
use crate::graph::Names;

/// The journal between the kept snapshots lets an older one stand in for a damaged newer one.
/// It takes several times the room of the runs, so no more of it than this is kept.
const SPARE_JOURNAL_BYTES: u64 = 32 << 20;

/// A snapshot whose contents are fixed.
pub struct PendingSnapshot {
    disk: Arc<Disk>,
    tiers: Arc<compaction::Shared>,
    kept: Arc<Mutex<Vec<Manifest>>>,
    keep: usize,
    segment: Segment,
    state: State,
    names: Names,
    image: Option<(Arc<Sketch>, Certificate)>,
}

/// A snapshot that is on disk, with its edges pinned.
#[derive(Clone)]
pub struct Saved {
    pub info: SnapshotInfo,
    pub state: State,
    pub names: Names,
    pub edges: Edges,
}

impl PendingSnapshot {
    pub(super) fn begin(
        store: &Store,
        names: Names,
        image: Option<(Arc<Sketch>, Certificate)>,
    ) -> Result<Self> {
        let segment = store.journal.roll()?;
        store.tiers.fence();
        Ok(PendingSnapshot {
            disk: store.disk.clone(),
            tiers: store.tiers.shared.clone(),
            kept: store.kept.clone(),
            keep: store.settings.keep_snapshots.max(1),
            segment,
            state: store.state.clone(),
            names,
            image,
        })
    }

    /// Writes it, after giving a compaction that is due at most `patience` to finish.
    pub fn write(mut self, patience: Duration) -> Result<Saved> {
        let (disk, number) = (&self.disk, self.segment.header.number);
        let sketch = self.image.take().map(|(sketch, certificate)| {
            disk.write_file(&Kind::Sketch.name(number), |out| sketch.write_image(&certificate, out))
        });
        let (sketch, ids) = (sketch.transpose()?, self.write_ids(number)?);
        let tiers = self.tiers.publish(patience)?;
        let runs = || tiers.iter().filter_map(|tier| tier.run());
        runs().filter_map(|run| run.written.as_ref()).try_for_each(|file| file.sync())?;
        self.segment.file.sync()?;
        disk.sync_dir()?;

        let manifest = Manifest {
            number,
            written_at: SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()),
            records: self.segment.header.first_record,
            state: self.state.clone(),
            ids,
            edges: runs().map(|run| run.part.clone()).collect(),
            sketch,
        };
        manifest.write(disk)?;
        let info = manifest.info();
        self.retire_before(manifest)?;
        let edges = Edges::new(tiers, self.names.len());
        Ok(Saved { info, state: self.state, names: self.names, edges })
    }

    /// Writes the new ids. Files before them that are not much larger are written again with
    /// them, which keeps the number of files logarithmic.
    fn write_ids(&self, number: u64) -> Result<Vec<Part>> {
        let mut parts =
            self.kept.lock().last().map(|latest| latest.ids.clone()).unwrap_or_default();
        let nodes = self.names.len();
        let mut count = nodes as u64 - parts.iter().map(|part| part.count).sum::<u64>();
        if count > 0 {
            while let Some(part) = parts.pop_if(|part| part.count <= 2 * count) {
                count += part.count;
            }
            let range = nodes - count as usize..nodes;
            let file = self
                .disk
                .write_file(&Kind::Ids.name(number), |out| ids::write(&self.names, range, out))?;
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
            self.disk.remove(&Kind::Snapshot.name(manifest.number))?;
            let mut needless =
                manifest.files().filter(|file| !kept.iter().any(|other| other.names(&file.name)));
            needless.try_for_each(|file| self.disk.remove(&file.name))?;
        }
        let mut spare = 0;
        for segment in
            Listing::of(&self.disk.dir)?.numbers(Kind::Journal).rev().filter(|&old| old < number)
        {
            let name = Kind::Journal.name(segment);
            spare += self.disk.dir.join(&name).metadata().map_or(0, |file| file.len());
            if segment < kept[0].number || spare > SPARE_JOURNAL_BYTES {
                self.disk.remove(&name)?;
            }
        }
        Ok(())
    }
}

//! Reading a snapshot, which is safe while the service writes the next.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::disk::{FileRef, Pinned};
use super::edges::{Data, Run, Tier};
use super::journal::HEADER_BYTES;
use super::layout::{Kind, Listing, require_format};
use super::manifest::Manifest;
use super::{Edges, Totals, ids};
use crate::connectivity::sketch::{Certified, Sketch};
use crate::graph::{IdTable, Name};

/// A snapshot whose files are open and have passed their checksums.
pub struct Snapshot {
    pub(super) manifest: Manifest,
    ids: Vec<Pinned>,
    pub(super) tiers: Vec<Arc<Tier>>,
    image: Option<Pinned>,
}

impl Snapshot {
    /// The newest snapshot of a data directory.
    pub fn latest(dir: &Path) -> Result<Snapshot> {
        let newest = || Listing::of(dir).map(|listing| listing.numbers(Kind::Snapshot).next_back());
        newest()?;
        require_format(dir)?;
        let snapshot = loop {
            let number = newest()?
                .with_context(|| format!("every snapshot in {} is missing", dir.display()))?;
            // The service may have retired this one meanwhile.
            match Snapshot::open(dir, number) {
                Err(_) if newest()? != Some(number) => {}
                opened => break opened?,
            }
        };
        let number = snapshot.manifest.number;
        let has_records = |segment| {
            dir.join(Kind::Journal.name(segment)).metadata().is_ok_and(|f| f.len() > HEADER_BYTES)
        };
        if Listing::of(dir)?
            .numbers(Kind::Journal)
            .any(|segment| segment >= number && has_records(segment))
        {
            let remedy = "POST /v1/snapshots to the service, or run `cutwatch run --until-end` on the directory";
            ensure!(number > 0, "{} has no snapshot yet: {remedy}", dir.display());
            tracing::info!(
                "the journal holds more than the latest snapshot; to include it, {remedy}"
            );
        }
        Ok(snapshot)
    }

    pub(super) fn open(dir: &Path, number: u64) -> Result<Snapshot> {
        let manifest = Manifest::read(dir, number)?;
        // All are opened before any is read, to leave the service little time to delete one.
        let pin = |file: &FileRef| Pinned::open(dir.join(&file.name));
        let mut files = manifest.files().map(pin).collect::<Result<Vec<_>>>()?;
        files
            .iter()
            .zip(manifest.files())
            .try_for_each(|(file, reference)| file.check_against(reference))?;

        let image = files.pop_if(|_| manifest.sketch.is_some());
        let runs = files.split_off(manifest.ids.len()).into_iter().zip(&manifest.edges).zip(1..);
        let tiers = runs.map(|((pinned, part), stamp)| {
            let run = Run { part: part.clone(), pinned, written: None, published: true.into() };
            Arc::new(Tier { stamp, ops: part.count, data: Data::Disk(run) })
        });
        Ok(Snapshot { tiers: tiers.collect(), manifest, ids: files, image })
    }

    pub fn totals(&self) -> Totals {
        self.manifest.state.totals
    }

    pub fn edges(&self) -> Edges {
        Edges::new(self.tiers.clone(), self.totals().nodes)
    }

    /// Hands `each` the id of every node in turn, without holding them in memory.
    pub fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()> {
        let mut read = 0;
        for file in &self.ids {
            let counting = |name: Name<'_>| each(name).inspect(|()| read += 1);
            ids::read(file.reader(0), counting)
                .with_context(|| format!("cannot load {}", file.path.display()))?;
        }
        let nodes = self.totals().nodes;
        ensure!(
            read == nodes,
            "snapshot {} is damaged: it has {read} ids for {nodes} nodes",
            self.manifest.number
        );
        Ok(())
    }

    pub fn ids(&self) -> Result<IdTable> {
        let mut table = IdTable::default();
        self.scan_ids(&mut |name| ids::restore(&mut table, name))?;
        Ok(table)
    }

    /// The stored sketch, or where a rebuild was pending, the result of that rebuild.
    pub fn sketch(&self) -> Result<Sketch> {
        self.image()?.map_or_else(|| Sketch::from_scan(&self.edges()), |stored| Ok(stored.sketch))
    }

    pub(super) fn image(&self) -> Result<Option<Certified>> {
        let read = |file: &Pinned| {
            Certified::read_image(&mut file.reader(0), file.bytes).with_context(|| file.damaged())
        };
        self.image.as_ref().map(read).transpose()
    }
}

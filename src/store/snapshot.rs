//! Reading a snapshot, which is safe while the service writes the next.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::disk::{FileRef, Pinned};
use super::edges::{Data, Edges, Run, Tier};
use super::ids;
use super::journal::HEADER_BYTES;
use super::layout::{FileKind, FileList, require_format};
use super::manifest::Manifest;
use super::state::Totals;
use crate::answers::View;
use crate::connectivity::Connectivity;
use crate::graph::{Attributes, Name};
use crate::model::{Contents, Edit, Model, Restorer};

/// A snapshot whose files are open and have passed their checksums.
pub struct Snapshot {
    pub(super) manifest: Manifest,
    ids: Vec<Pinned>,
    pub(super) tiers: Vec<Arc<Tier>>,
    model: Option<Pinned>,
    image: Option<Pinned>,
}

impl Snapshot {
    /// The newest snapshot of a data directory.
    pub fn latest(dir: &Path) -> Result<Snapshot> {
        let newest =
            || FileList::of(dir).map(|listing| listing.numbers(FileKind::Snapshot).next_back());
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
            dir.join(FileKind::Journal.name(segment))
                .metadata()
                .is_ok_and(|f| f.len() > HEADER_BYTES)
        };
        if FileList::of(dir)?
            .numbers(FileKind::Journal)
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
        for (file, reference) in files.iter().zip(manifest.files()) {
            file.check_against(reference)?;
        }

        let image = files.pop_if(|_| manifest.sketch.is_some());
        let model = files.pop_if(|_| manifest.model.is_some());
        let runs = files.split_off(manifest.ids.len()).into_iter().zip(&manifest.edges).zip(1..);
        let tiers = runs.map(|((pinned, part), stamp)| {
            let run = Run { part: part.clone(), pinned, written: None, published: true.into() };
            Arc::new(Tier { stamp, ops: part.count, data: Data::Disk(run) })
        });
        Ok(Snapshot { tiers: tiers.collect(), manifest, ids: files, model, image })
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
        for (file, part) in self.ids.iter().zip(&self.manifest.ids) {
            read += part.count as usize;
            ids::read(&mut file.reader(0), part.count as usize, &mut *each)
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

    /// Whether the graph is a set of edges, with no marks and no gaps in its numbers.
    pub fn holds_only_ids(&self) -> bool {
        self.model.is_none()
    }

    pub(super) fn restorer(&self) -> Result<Restorer> {
        let mut stored = Restorer::default();
        self.scan_ids(&mut |name| {
            stored.names.push(name);
            Ok(())
        })?;
        if let Some(file) = &self.model {
            Edit::read_all(file.reader(0), self.totals().nodes, |edit| stored.redo(edit))
                .with_context(|| file.damaged())?;
        }
        Ok(stored)
    }

    /// With its edges.
    pub fn contents(&self) -> Result<Contents> {
        let Restorer { names, attributes, records } = self.restorer()?;
        let totals = self.totals();
        Ok(Contents {
            as_of: totals.events,
            mode: totals.model.mode,
            undirected: totals.undirected(),
            names,
            attributes,
            records: records.map(|records| records.list()),
            edges: Some(Arc::new(self.edges())),
        })
    }

    pub fn model(&self) -> Result<Model> {
        self.totals().model_of(self.restorer()?)
    }

    /// The view of its [`contents`](Self::contents).
    pub fn view(&self, contents: Contents) -> Result<View<'static>> {
        let connectivity = self.connectivity(&contents.attributes)?;
        Ok(View::of_contents(contents, Cow::Owned(connectivity), Arc::default()))
    }

    /// The stored connectivity, or where a rebuild was pending, the result of that rebuild.
    pub fn connectivity(&self, attributes: &Attributes) -> Result<Connectivity> {
        self.image(attributes)?.map_or_else(|| Connectivity::build(&self.edges(), attributes), Ok)
    }

    pub(super) fn image(&self, attributes: &Attributes) -> Result<Option<Connectivity>> {
        let read = |file: &Pinned| {
            Connectivity::read_image(&mut file.reader(0), file.bytes, attributes)
                .with_context(|| file.damaged())
        };
        self.image.as_ref().map(read).transpose()
    }
}

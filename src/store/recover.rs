//! Opening a data directory for writing: its birth, or its recovery.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Error, Result, anyhow, ensure};
use parking_lot::Mutex;

use super::compaction::Tiers;
use super::disk::Disk;
use super::ids;
use super::journal::{HEADER_BYTES, Journal, Segment};
use super::layout::{self, FileKind, FileList};
use super::manifest::Manifest;
use super::replay::{JournalRecord, Replayed, replay};
use super::snapshot::Snapshot;
use super::writer::{Store, StoreSettings};
use crate::connectivity::{Connectivity, Halt, Log, TimeLimits};
use crate::graph::{NodeId, Op, PackedEvent, Update};
use crate::model::{Edit, Model, Restorer};

/// A store with all that was durable, and the model and the exact connectivity of its graph.
pub struct Recovered {
    pub store: Store,
    pub model: Model,
    pub connectivity: Connectivity,
}

impl Store {
    /// Opens `dir`, which is made if need be. Nothing in it changes unless all of it can be read.
    pub fn open(dir: &Path, settings: StoreSettings) -> Result<Recovered> {
        Store::open_on(Disk::new(dir, None), settings)
    }

    pub(super) fn open_on(disk: Arc<Disk>, settings: StoreSettings) -> Result<Recovered> {
        let dir = &disk.dir;
        std::fs::create_dir_all(dir)
            .with_context(|| format!("cannot create the data directory {}", dir.display()))?;
        // Asked before the lock file is made, so that a newer directory is left as it is.
        layout::format(dir)?;
        let lock = layout::lock(dir)?;
        if layout::format(dir)?.is_none() {
            create(&disk)?;
        }
        let listing = FileList::of(dir)?;
        let (snapshot, replayed) = choose_snapshot(dir, &listing)?;
        let mut stored = snapshot.restorer()?;
        let mut image = snapshot.image(&stored.attributes)?;
        let kept = tidy(&disk, &listing, &snapshot.manifest, &replayed)?;

        let segments =
            replayed.segments.iter().map(|&(header, bytes)| Segment::reopen(&disk, header, bytes));
        let journal =
            Journal::new(disk.clone(), segments.collect::<Result<_>>()?, replayed.records);
        journal.sync()?;
        let files = listing.numbers(FileKind::Edges).next_back().unwrap_or(0);
        let mut store = Store {
            tiers: Tiers::start(disk.clone(), snapshot.tiers.clone(), files, settings.run_ops)?,
            disk: disk.clone(),
            settings,
            journal: Arc::new(journal),
            recent: Vec::new(),
            latest_batch: None,
            state: snapshot.manifest.state.clone(),
            kept: Arc::new(Mutex::new(kept)),
            _lock: lock,
        };
        replay(dir, &FileList::of(dir)?, &snapshot.manifest, &mut |record| {
            store.redo(record, &mut stored, &mut image)
        })
        .map_err(|error| disk.check().err().unwrap_or(error))?;
        let model = store.state.totals.model_of(stored)?;
        let connectivity = image.map_or_else(
            || Connectivity::build_certified(&store.edges(), model.attributes()),
            Ok,
        )?;
        Ok(Recovered { store, model, connectivity })
    }

    /// Marks the directory as one of today's format. That must come before the first batch.
    pub fn upgrade(&self) -> Result<()> {
        if let Some(old) = layout::format(&self.disk.dir)?.filter(|&old| old < layout::FORMAT) {
            layout::write_format(&self.disk)?;
            tracing::info!(
                "the data directory has moved from format {old} to {}, which older releases cannot open",
                layout::FORMAT
            );
        }
        Ok(())
    }

    /// `image` is `None` from the first record that it cannot follow.
    fn redo(
        &mut self,
        record: JournalRecord<'_>,
        stored: &mut Restorer,
        image: &mut Option<Connectivity>,
    ) -> Result<()> {
        let nodes = record.update.totals.nodes;
        let mut bytes = record.ids_and_edits;
        let known = record.ops.iter().all(|op| op.edge().src.max(op.edge().dst).index() < nodes);
        ensure!(known && nodes >= stored.names.len(), "a record does not fit the nodes before it");
        let new_ids = nodes - stored.names.len();
        ids::read_into(&mut bytes, new_ids, &mut stored.names)?;
        Edit::read_all(bytes, nodes, |edit| stored.redo(edit))?;
        // Edits are stored apart from the operations, so the sketch cannot follow them in order.
        if !bytes.is_empty() || !image.as_mut().is_some_and(|graph| follows(graph, &record)) {
            *image = None;
        }
        self.state.update(&record.update);
        self.recent.extend(record.ops);
        self.seal_if_full()
    }
}

/// Applies a record that has no edits to `graph`. False if that takes a rebuild.
fn follows(graph: &mut Connectivity, record: &JournalRecord<'_>) -> bool {
    let event = |src, dst, op| PackedEvent { src, dst, op, undirected: false };
    let mut events = Vec::with_capacity(1 + record.ops.len());
    if record.update.totals.nodes > graph.sketch().nodes() {
        let last = NodeId(record.update.totals.nodes as u32 - 1);
        events.push(event(last, last, Op::Node));
    }
    for op in &record.ops {
        let kind = if op.is_removal() { Op::Remove } else { Op::Add };
        events.push(event(op.edge().src, op.edge().dst, kind));
    }
    graph.apply(&Update::Packed(events), 0, TimeLimits::NONE, &mut Log::default()) == Halt::Done
}

/// The format file comes last, so a directory without it has never held an event, unless the
/// file has been lost.
fn create(disk: &Arc<Disk>) -> Result<()> {
    let first_segment =
        disk.dir.join(FileKind::Journal.name(0)).metadata().map_or(0, |file| file.len());
    if first_segment > HEADER_BYTES
        || FileList::of(&disk.dir)?.0.iter().any(|&(_, number)| number > 0)
    {
        layout::require_format(&disk.dir)?;
    }
    Segment::create(disk, 0, 0)?.file.sync()?;
    Manifest::default().write(disk)?;
    layout::write_format(disk)?;
    // The directory's own name must be durable too. A parent that cannot be read is not ours.
    let _best_effort =
        std::fs::File::open(disk.dir.join("..")).and_then(|parent| parent.sync_all());
    Ok(())
}

/// The newest snapshot that is whole, and after which the journal is whole too.
fn choose_snapshot(dir: &Path, listing: &FileList) -> Result<(Snapshot, Replayed)> {
    let mut fault: Option<Error> = None;
    for number in listing.numbers(FileKind::Snapshot).rev() {
        let attempt = Snapshot::open(dir, number).and_then(|snapshot| {
            Ok((replay(dir, listing, &snapshot.manifest, &mut |_| Ok(()))?, snapshot))
        });
        match attempt {
            Ok((replayed, snapshot)) => {
                if let Some(fault) = fault {
                    tracing::warn!(
                        "{fault:#}; snapshot {number} and the journal since hold everything, and stand in"
                    );
                }
                return Ok((snapshot, replayed));
            }
            Err(error) => fault = fault.or(Some(error)),
        }
    }
    let fault = fault.unwrap_or_else(|| anyhow!("every snapshot in {} is missing", dir.display()));
    Err(anyhow!(
        "{fault:#}. No snapshot can be brought up to date without loss, and nothing has been changed: \
         restore the directory from a backup, or read the sources again into a new --data-dir"
    ))
}

/// Clears away what a crash left half made, and returns the manifests that stay.
fn tidy(
    disk: &Disk,
    listing: &FileList,
    chosen: &Manifest,
    replayed: &Replayed,
) -> Result<Vec<Manifest>> {
    let mut kept = Vec::new();
    let mut doubt = false;
    for number in listing.numbers(FileKind::Snapshot) {
        match Manifest::read(&disk.dir, number).inspect_err(|error| tracing::warn!("{error:#}")) {
            Ok(manifest) if number <= chosen.number => kept.push(manifest),
            _ => {
                disk.set_aside(&FileKind::Snapshot.name(number))?;
                doubt = true;
            }
        }
    }
    let last_segment = chosen.number + replayed.segments.len() as u64 - 1;
    for &(kind, number) in &listing.0 {
        let name = kind.name(number);
        match kind {
            FileKind::Snapshot => {}
            FileKind::Journal if number <= last_segment => {
                disk.remove(&format!("{}.tmp", FileKind::Snapshot.name(number)))?
            }
            _ if kept.iter().any(|manifest| manifest.names(&name)) => {}
            // It may belong to a snapshot that could not be read.
            _ if doubt => disk.set_aside(&name)?,
            _ => disk.remove(&name)?,
        }
    }
    Ok(kept)
}

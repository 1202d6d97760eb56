//! Opening a data directory for writing: its birth, or its recovery.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Error, Result, anyhow, ensure};
use parking_lot::Mutex;

use super::compaction::Tiers;
use super::disk::Disk;
use super::journal::{HEADER_BYTES, Journal, Segment};
use super::layout::{self, Kind, Listing};
use super::manifest::Manifest;
use super::replay::{Record, Replayed, replay};
use super::{Settings, Snapshot, Store, ids};
use crate::connectivity::sketch::Certified;
use crate::graph::{Event, IdTable, Op};

/// A store with all that was durable, and the ids and the exact sketch of its graph.
pub struct Recovered {
    pub store: Store,
    pub ids: IdTable,
    pub certified: Certified,
}

impl Store {
    /// Opens `dir`, which is made if need be. Nothing in it changes unless all of it can be read.
    pub fn open(dir: &Path, settings: Settings) -> Result<Recovered> {
        Store::open_on(Disk::new(dir, None), settings)
    }

    pub(super) fn open_on(disk: Arc<Disk>, settings: Settings) -> Result<Recovered> {
        let dir = &disk.dir;
        std::fs::create_dir_all(dir)
            .with_context(|| format!("cannot create the data directory {}", dir.display()))?;
        // Asked before the lock file is made, so that a newer directory is left as it is.
        layout::has_format(dir)?;
        let lock = layout::lock(dir)?;
        if !layout::has_format(dir)? {
            create(&disk)?;
        }
        let listing = Listing::of(dir)?;
        let (snapshot, replayed) = choose_snapshot(dir, &listing)?;
        let (mut ids, mut certified) = (snapshot.ids()?, snapshot.image()?);
        let kept = tidy(&disk, &listing, &snapshot.manifest, &replayed)?;

        let segments =
            replayed.segments.iter().map(|&(header, bytes)| Segment::reopen(&disk, header, bytes));
        let journal =
            Journal::new(disk.clone(), segments.collect::<Result<_>>()?, replayed.records);
        journal.sync()?;
        let files = listing.numbers(Kind::Edges).next_back().unwrap_or(0);
        let mut store = Store {
            tiers: Tiers::start(disk.clone(), snapshot.tiers.clone(), files, settings.run_ops)?,
            disk: disk.clone(),
            settings,
            journal: Arc::new(journal),
            recent: Vec::new(),
            state: snapshot.manifest.state.clone(),
            kept: Arc::new(Mutex::new(kept)),
            _lock: lock,
        };
        replay(dir, &Listing::of(dir)?, &snapshot.manifest, &mut |record| {
            store.redo(record, &mut ids, &mut certified)
        })
        .map_err(|error| disk.check().err().unwrap_or(error))?;
        let certified = certified.map_or_else(|| Certified::from_scan(&store.edges()), Ok)?;
        Ok(Recovered { store, ids, certified })
    }

    /// `certified` is `None` from the first removal that calls for a rebuild.
    fn redo(
        &mut self,
        record: Record<'_>,
        ids: &mut IdTable,
        certified: &mut Option<Certified>,
    ) -> Result<()> {
        ids::read(record.new_ids, |name| ids::restore(ids, name))?;
        let nodes = record.update.totals.nodes;
        let known = record.ops.iter().all(|op| op.edge().src.max(op.edge().dst).index() < nodes);
        ensure!(ids.len() == nodes && known, "a record does not fit the nodes before it");
        if let Some(Certified { sketch, certificate }) = certified {
            let events = record.ops.iter().map(|op| {
                let (edge, op) = (op.edge(), if op.is_removal() { Op::Remove } else { Op::Add });
                Event { src: edge.src, dst: edge.dst, op, undirected: false }
            });
            sketch.grow_to(nodes);
            if certificate.apply(sketch, &events.collect::<Vec<_>>(), &mut ()) < record.ops.len() {
                *certified = None;
            }
        }
        self.state.update(&record.update);
        self.recent.extend(record.ops);
        self.seal_if_full()
    }
}

/// The format file comes last, so a directory without it has never held an event, unless the
/// file has been lost.
fn create(disk: &Arc<Disk>) -> Result<()> {
    let first_segment =
        disk.dir.join(Kind::Journal.name(0)).metadata().map_or(0, |file| file.len());
    if first_segment > HEADER_BYTES
        || Listing::of(&disk.dir)?.0.iter().any(|&(_, number)| number > 0)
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
fn choose_snapshot(dir: &Path, listing: &Listing) -> Result<(Snapshot, Replayed)> {
    let mut fault: Option<Error> = None;
    for number in listing.numbers(Kind::Snapshot).rev() {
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
    listing: &Listing,
    chosen: &Manifest,
    replayed: &Replayed,
) -> Result<Vec<Manifest>> {
    let (mut kept, mut doubt) = (Vec::new(), false);
    for number in listing.numbers(Kind::Snapshot) {
        match Manifest::read(&disk.dir, number).inspect_err(|error| tracing::warn!("{error:#}")) {
            Ok(manifest) if number <= chosen.number => kept.push(manifest),
            _ => {
                disk.set_aside(&Kind::Snapshot.name(number))?;
                doubt = true;
            }
        }
    }
    let last_segment = chosen.number + replayed.segments.len() as u64 - 1;
    for &(kind, number) in &listing.0 {
        let name = kind.name(number);
        match kind {
            Kind::Snapshot => {}
            Kind::Journal if number <= last_segment => {
                disk.remove(&format!("{}.tmp", Kind::Snapshot.name(number)))?
            }
            _ if kept.iter().any(|manifest| manifest.names(&name)) => {}
            // It may belong to a snapshot that could not be read.
            _ if doubt => disk.set_aside(&name)?,
            _ => disk.remove(&name)?,
        }
    }
    Ok(kept)
}

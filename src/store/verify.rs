//! Checking a whole data directory.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::layout::{FileKind, FileList, require_format};
use super::replay::replay;
use super::results::Results;
use super::snapshot::Snapshot;
use super::state::Totals;
use crate::graph::{Edge, EdgeScan};
use crate::model::Contents;

/// What was checked.
pub struct Verified {
    pub snapshots: usize,
    /// Those of the latest snapshot.
    pub totals: Totals,
    pub nodes: usize,
    pub edges: u64,
    /// The events in the journal after it.
    pub journal_events: u64,
}

/// Checks every checksum, and the latest sketch, certificate and records against the stored edges.
/// The error names every file at fault.
pub fn verify(dir: &Path) -> Result<Verified> {
    loop {
        let listing = FileList::of(dir)?;
        require_format(dir)?;
        let mut faults = Vec::new();
        let latest = check_files(dir, &listing, &mut faults);
        faults.extend(Results::faults(dir));
        faults.dedup();
        match latest {
            Some((snapshot, events)) if faults.is_empty() => {
                let totals = snapshot.totals();
                let (nodes, edges) = check_graph(&snapshot)
                    .with_context(|| format!("snapshot {}", snapshot.manifest.number))?;
                let snapshots = listing.numbers(FileKind::Snapshot).count();
                return Ok(Verified {
                    snapshots,
                    totals,
                    nodes,
                    edges,
                    journal_events: events - totals.events,
                });
            }
            // A running service has retired files meanwhile.
            _ if FileList::of(dir)?.0 != listing.0 => {}
            _ if faults.is_empty() => bail!("every snapshot in {} is missing", dir.display()),
            _ => bail!("{}", faults.join("\n")),
        }
    }
}

/// Returns the latest snapshot and the events up to the journal's end, if those can be read.
fn check_files(
    dir: &Path,
    listing: &FileList,
    faults: &mut Vec<String>,
) -> Option<(Snapshot, u64)> {
    let newest = listing.numbers(FileKind::Snapshot).next_back()?;
    let check = |number: u64| {
        let snapshot = Snapshot::open(dir, number)?;
        let mut events = snapshot.totals().events;
        if number == newest
            || (number..newest).all(|segment| listing.has(FileKind::Journal, segment))
        {
            replay(dir, listing, &snapshot.manifest, &mut |record| {
                events = record.update.totals.events;
                Ok(())
            })?;
        }
        anyhow::Ok((snapshot, events))
    };
    let mut latest = None;
    for number in listing.numbers(FileKind::Snapshot) {
        latest = check(number).inspect_err(|error| faults.push(format!("{error:#}"))).ok();
    }
    latest
}

/// Returns the nodes and the live edges.
fn check_graph(snapshot: &Snapshot) -> Result<(usize, u64)> {
    // The model is made only to find an id that is there twice.
    let contents = snapshot.model()?.contents().with_edges(snapshot.edges());
    let graph = snapshot.connectivity(&contents.attributes)?;
    graph.check_against(contents.all_edges()?)?;
    check_records(&contents)?;
    let mut edges = 0;
    contents.live_edges()?.scan(&mut |block| {
        edges += block.len() as u64;
        Ok(())
    })?;
    Ok((graph.nodes(), edges))
}

/// Fails unless the records make exactly the stored edges, and exactly the links that are wide.
fn check_records(contents: &Contents) -> Result<()> {
    let Some(records) = &contents.records else { return Ok(()) };
    let Contents { names, attributes, .. } = contents;
    let between =
        |edge: Edge| format!("from {:?} to {:?}", names.spell(edge.src), names.spell(edge.dst));

    let mut copies = Vec::new();
    for (record, _) in records.iter() {
        copies.push((record.edge, record.copies));
        if record.undirected && record.edge.src != record.edge.dst {
            copies.push((record.edge.reversed(), record.copies));
        }
    }
    copies.sort_unstable();
    let edges = || copies.chunk_by(|a, b| a.0 == b.0);

    let mut wanted = edges().map(|alike| alike[0].0).peekable();
    contents.all_edges()?.scan(&mut |stored| {
        for &edge in stored {
            let is_hidden = attributes.is_removed(edge.src) || attributes.is_removed(edge.dst);
            if !is_hidden && wanted.next_if_eq(&edge).is_none() {
                match wanted.next_if(|&missing| missing < edge) {
                    Some(missing) => bail!("a record {} has no edge", between(missing)),
                    None => bail!("the edge {} has no record", between(edge)),
                }
            }
        }
        Ok(())
    })?;
    if let Some(missing) = wanted.next() {
        bail!("a record {} has no edge", between(missing));
    }

    let is_wide = |alike: &&[(Edge, u32)]| alike.len() > 1 || alike[0].1 > 1;
    let links = edges().filter(is_wide).map(|alike| alike[0].0.link());
    let wide: BTreeSet<Edge> = links.filter(|link| link.src != link.dst).collect();
    let marked: BTreeSet<Edge> = attributes.wide_links(names.len()).collect();
    if let Some(&link) = wide.symmetric_difference(&marked).next() {
        bail!("the width of the link {} is not that of its records", between(link));
    }
    Ok(())
}

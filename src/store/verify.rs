//! Checking a whole data directory.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::layout::{Kind, Listing, require_format};
use super::replay::replay;
use super::results::Results;
use super::snapshot::Snapshot;
use super::state::Totals;
use crate::graph::{EdgeScan, LiveEdges};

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

/// Checks every checksum, and the latest sketch and certificate against the stored edges.
/// The error names every file at fault.
pub fn verify(dir: &Path) -> Result<Verified> {
    loop {
        let listing = Listing::of(dir)?;
        require_format(dir)?;
        let mut faults = Vec::new();
        let latest = check_files(dir, &listing, &mut faults);
        faults.extend(Results::faults(dir));
        faults.dedup();
        match latest {
            Some((snapshot, events)) if faults.is_empty() => {
                let totals = snapshot.totals();
                let (nodes, edges) = check_graph(&snapshot)?;
                let snapshots = listing.numbers(Kind::Snapshot).count();
                return Ok(Verified {
                    snapshots,
                    totals,
                    nodes,
                    edges,
                    journal_events: events - totals.events,
                });
            }
            // A running service has retired files meanwhile.
            _ if Listing::of(dir)?.0 != listing.0 => {}
            _ if faults.is_empty() => bail!("every snapshot in {} is missing", dir.display()),
            _ => bail!("{}", faults.join("\n")),
        }
    }
}

/// Returns the latest snapshot and the events up to the journal's end, if those can be read.
fn check_files(dir: &Path, listing: &Listing, faults: &mut Vec<String>) -> Option<(Snapshot, u64)> {
    let newest = listing.numbers(Kind::Snapshot).next_back()?;
    let check = |number: u64| {
        let snapshot = Snapshot::open(dir, number)?;
        let mut events = snapshot.totals().events;
        if number == newest || (number..newest).all(|segment| listing.has(Kind::Journal, segment)) {
            replay(dir, listing, &snapshot.manifest, &mut |record| {
                events = record.update.totals.events;
                Ok(())
            })?;
        }
        anyhow::Ok((snapshot, events))
    };
    let mut latest = None;
    for number in listing.numbers(Kind::Snapshot) {
        latest = check(number).inspect_err(|error| faults.push(format!("{error:#}"))).ok();
    }
    latest
}

/// Returns the nodes and the live edges.
fn check_graph(snapshot: &Snapshot) -> Result<(usize, u64)> {
    let model = snapshot.model()?;
    let mut edges = 0;
    let all = snapshot.edges();
    let graph = snapshot.connectivity(model.attributes())?;
    graph.check_against(&all).with_context(|| format!("snapshot {}", snapshot.manifest.number))?;
    LiveEdges { all, attributes: model.attributes().clone() }.scan(&mut |block| {
        edges += block.len() as u64;
        Ok(())
    })?;
    Ok((graph.nodes(), edges))
}

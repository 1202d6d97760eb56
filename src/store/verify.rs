//! Checking a whole data directory.

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::layout::{Kind, Listing, require_format};
use super::replay::replay;
use super::{Results, Snapshot, Totals};
use crate::connectivity::sketch::Certified;
use crate::graph::{EdgeList, EdgeScan};

/// What was checked.
pub struct Verified {
    pub snapshots: usize,
    /// Those of the latest snapshot.
    pub totals: Totals,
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
                let (totals, edges) = (snapshot.totals(), check_graph(&snapshot)?);
                let snapshots = listing.numbers(Kind::Snapshot).count();
                return Ok(Verified {
                    snapshots,
                    totals,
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

fn check_graph(snapshot: &Snapshot) -> Result<u64> {
    let (edges, number) = (snapshot.edges(), snapshot.manifest.number);
    snapshot.ids()?;
    let Certified { sketch, certificate } =
        snapshot.image()?.map_or_else(|| Certified::from_scan(&edges), Ok)?;
    sketch
        .check_against(&edges)
        .with_context(|| format!("the sketch of snapshot {number} is wrong"))?;

    let wrong = || format!("the certificate of snapshot {number} is wrong");
    let mut kept: Vec<_> = certificate.chunks().flatten().copied().collect();
    kept.sort_unstable();
    let (mut count, mut found) = (0, 0);
    edges.scan(&mut |block| {
        count += block.len() as u64;
        block.iter().for_each(|edge| found += usize::from(kept.get(found) == Some(edge)));
        Ok(())
    })?;
    if found < kept.len() {
        bail!("{}: it holds an edge that the graph lacks", wrong());
    }
    sketch.check_against(&EdgeList { nodes: edges.nodes(), edges: &kept }).with_context(wrong)?;
    Ok(count)
}

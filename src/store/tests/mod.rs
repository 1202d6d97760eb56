//! The store against an oracle, through restarts, crashes, failures and damage.

mod crash;
mod damage;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use parking_lot::Mutex;
use serde_json::json;

use super::disk::Disk;
use super::*;
use crate::answers::View;
use crate::connectivity::Connectivity;
use crate::graph::{EdgeScan, LiveEdges};
use crate::model::testing::{Facts, Oracle, Sent, SentOp, batch_of, settings, stream};
use crate::model::{Applied, ModelSettings};

const SETTINGS: StoreSettings = StoreSettings { run_ops: 8, keep_snapshots: 2 };
const BATCH: usize = 5;

/// A stream, and the mode that it is read in.
struct Case {
    settings: ModelSettings,
    events: Vec<Sent>,
}

impl Case {
    fn new(seed: u64, len: usize) -> Case {
        let settings = ModelSettings { journal: true, ..settings(seed) };
        Case { settings, events: stream(seed, settings.mode, 9, len) }
    }

    /// Only what the first format could hold.
    fn plain(seed: u64, len: usize) -> Case {
        let mut events = stream(seed, crate::graph::Mode::Set, 9, 3 * len);
        events.retain(|event| matches!(event.op, SentOp::Add | SentOp::Remove));
        let events =
            events.into_iter().take(len).map(|event| Sent { time: None, ..event }).collect();
        Case { events, ..Case::new(0, 0) }
    }

    fn oracle(&self, events: usize) -> Oracle {
        Oracle::after(self.settings, &self.events[..events])
    }
}

impl Recovered {
    /// The events of the stream so far, which are stored as a position.
    fn done(&self) -> usize {
        self.store.state.positions.get("test").map_or(0, |done| done.as_u64().unwrap() as usize)
    }

    /// Appends the next batch. Every other time, the numbers of removed nodes are freed first.
    fn feed(&mut self, case: &Case) -> Result<()> {
        let done = self.done();
        self.store.upgrade()?;
        let stored = self.model.contents().with_edges(self.store.edges());
        let resumed = self.model.resume(case.settings, &stored, 0)?;
        self.store.append(&self.model, &resumed, 0, BTreeMap::new())?;
        if done.is_multiple_of(2) && !self.model.removed().is_empty() {
            self.store.remove_hidden_edges(&self.model)?;
            self.model.release_removed();
        }
        let end = case.events.len().min(done + BATCH);
        let applied: Applied = self.model.interpret(&batch_of(&case.events[done..end]), 0)?;
        self.store.append(&self.model, &applied, 1, [("test".to_owned(), json!(end))].into())?;
        self.store.seal_if_full()
    }

    fn begin(&mut self, with_image: bool) -> Result<Begun> {
        let image = Connectivity::build_certified(&self.store.edges(), self.model.attributes())?;
        self.store.begin_snapshot(self.model.contents(), with_image.then_some(image))
    }

    fn snapshot(&mut self) -> Saved {
        self.begin(true).unwrap().write(Duration::MAX).unwrap()
    }

    /// Checks that all is as it was after some whole batch, and returns the events up to there.
    #[track_caller]
    fn assert_exact(&mut self, case: &Case) -> usize {
        let totals = self.store.state.totals;
        let done = self.done();
        let contents = self.model.contents();
        assert_eq!(
            (totals.rejected as usize, totals.events),
            (done.div_ceil(BATCH), done as u64 + totals.model.expired)
        );
        assert_eq!(
            Facts::of(&View::of_model(&self.model, &self.connectivity, contents.as_of)),
            case.oracle(done).facts()
        );
        let edges = LiveEdges { all: self.store.edges(), attributes: contents.attributes };
        let mut stored = BTreeSet::new();
        let mut collect = |edges: &[crate::Edge]| {
            stored.extend(
                edges.iter().map(|edge| [edge.src, edge.dst].map(|end| contents.names.spell(end))),
            );
            Ok(())
        };
        edges.scan(&mut collect).unwrap();
        assert!(stored.iter().eq(case.oracle(done).edges().keys()));
        done
    }
}

fn bytes_in(dir: &Path) -> u64 {
    std::fs::read_dir(dir)
        .unwrap()
        .map(|file| file.unwrap().metadata().map_or(0, |file| file.len()))
        .sum()
}

#[test]
fn restarts_and_snapshots_at_random_points_lose_nothing() {
    for seed in 0..14 {
        let dir = tempfile::tempdir().unwrap();
        let mut rng = fastrand::Rng::with_seed(seed);
        let events = if seed < 12 { Case::new(seed, 100) } else { Case::plain(seed, 100) };
        let mut live = Store::open(dir.path(), SETTINGS).unwrap();
        for batch in 1..=events.events.len() / BATCH {
            live.feed(&events).unwrap();
            if rng.u8(..4) == 0 {
                live.begin(rng.bool()).unwrap().write(Duration::ZERO).unwrap();
                assert_eq!(verify(dir.path()).unwrap().totals, live.store.state.totals);
            }
            if rng.u8(..4) == 0 {
                drop(live);
                live = Store::open(dir.path(), SETTINGS).unwrap();
                assert_eq!(live.assert_exact(&events), batch * BATCH);
            }
        }
    }
}

#[test]
fn repeats_of_the_same_edges_take_no_more_disk() {
    let dir = tempfile::tempdir().unwrap();
    let mut live = Store::open(dir.path(), StoreSettings { run_ops: 1 << 20, ..SETTINGS }).unwrap();
    let Case { events, .. } = Case::plain(1, 20_000);
    let mut round = || {
        let applied = live.model.interpret(&batch_of(&events), 0).unwrap();
        live.store.append(&live.model, &applied, 0, BTreeMap::new()).unwrap();
        live.snapshot();
        bytes_in(dir.path())
    };
    let sizes: Vec<u64> = (0..12).map(|_| round()).collect();
    assert!(sizes[11] < sizes[2] + 100, "{sizes:?}");
}

#[test]
fn a_reader_keeps_its_snapshot_while_the_writer_retires_it() {
    let dir = tempfile::tempdir().unwrap();
    let events = Case::new(5, 100);
    let mut live = Store::open(dir.path(), SETTINGS).unwrap();
    for _ in 0..4 {
        live.feed(&events).unwrap();
    }
    assert!(
        Snapshot::latest(dir.path())
            .is_err_and(|error| error.to_string().contains("no snapshot yet"))
    );
    live.begin(false).unwrap().write(Duration::MAX).unwrap();
    let pinned = Snapshot::latest(dir.path()).unwrap();
    for _ in 0..6 {
        live.feed(&events).unwrap();
        live.snapshot();
    }
    assert!(!dir.path().join("snapshot-00000001").exists());
    let contents = pinned.contents().unwrap();
    assert_eq!(Facts::of(&pinned.view(contents).unwrap()), events.oracle(4 * BATCH).facts());
}

#[test]
fn a_second_writer_is_kept_out() {
    let dir = tempfile::tempdir().unwrap();
    let _first = Store::open(dir.path(), SETTINGS).unwrap();
    assert!(
        Store::open(dir.path(), SETTINGS)
            .is_err_and(|error| error.to_string().contains("is locked"))
    );
}

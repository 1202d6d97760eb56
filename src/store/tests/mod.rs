//! The store against an oracle, through restarts, crashes, failures and damage.

mod crash;
mod damage;

use std::path::Path;
use std::time::Duration;

use serde_json::json;

use super::*;
use crate::connectivity::sketch::Certified;
use crate::connectivity::sketch::oracle::{Oracle, random_events};
use crate::graph::{EdgeScan, IdTable, Name};

const SETTINGS: Settings = Settings { run_ops: 8, keep_snapshots: 2 };
const BATCH: usize = 5;

fn id(node: usize) -> String {
    if node.is_multiple_of(2) { format!("node {node}") } else { (node * 1000).to_string() }
}

impl Recovered {
    /// Appends the next batch of `events`, with the number of events so far as the position.
    fn feed(&mut self, events: &[Event<NodeId>]) -> Result<()> {
        let done = self.store.state.totals.events as usize;
        let end = events.len().min(done + BATCH);
        for node in self.ids.len()..Oracle::after(&events[..end]).nodes {
            self.ids.intern(Name::new(id(node).as_bytes()))?;
        }
        let positions = [("test".to_owned(), json!(end))].into();
        self.store.append(self.ids.names(), &events[done..end], 1, positions).map(drop)
    }

    fn begin(&mut self, with_image: bool) -> Result<PendingSnapshot> {
        let Certified { sketch, certificate } = Certified::from_scan(&self.store.edges())?;
        self.store.begin_snapshot(
            self.ids.names().clone(),
            with_image.then(|| (Arc::new(sketch), certificate)),
        )
    }

    fn snapshot(&mut self) -> Saved {
        self.begin(true).unwrap().write(Duration::MAX).unwrap()
    }

    /// Checks that all is as it was after some whole batch, and returns the events up to there.
    #[track_caller]
    fn assert_exact(&mut self, events: &[Event<NodeId>]) -> usize {
        let State { totals, positions } = self.store.state.clone();
        let done = totals.events as usize;
        assert_eq!(totals.rejected as usize, done.div_ceil(BATCH));
        assert_eq!(positions.get("test"), (done > 0).then_some(&json!(done)));
        let oracle = Oracle::after(&events[..done]);
        oracle.assert_matches(&self.certified.sketch);
        assert!(self.ids.names().iter().map(|name| name.to_string()).eq((0..oracle.nodes).map(id)));
        let mut stored = Vec::new();
        let mut collect = |edges: &[_]| {
            stored.extend_from_slice(edges);
            Ok(())
        };
        self.store.edges().scan(&mut collect).unwrap();
        assert!(stored.iter().eq(&oracle.edges));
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
    for seed in 0..8 {
        let (dir, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(seed));
        let events = random_events(seed, 150, 25);
        let mut live = Store::open(dir.path(), SETTINGS).unwrap();
        for batch in 1..=events.len() / BATCH {
            live.feed(&events).unwrap();
            if rng.u8(..4) == 0 {
                live.begin(rng.bool()).unwrap().write(Duration::ZERO).unwrap();
                assert_eq!(verify(dir.path()).unwrap().totals.events as usize, batch * BATCH);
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
    let mut live = Store::open(dir.path(), Settings { run_ops: 1 << 20, ..SETTINGS }).unwrap();
    let (mut ids, mut rng) = (IdTable::default(), fastrand::Rng::with_seed(1));
    let mut node = || ids.intern(Name::Number(rng.u32(..500))).unwrap();
    let events: Vec<_> = (0..20_000)
        .map(|_| Event { src: node(), dst: node(), op: Op::Add, undirected: false })
        .collect();
    live.ids = ids;
    let mut round = || {
        live.store.append(live.ids.names(), &events, 0, BTreeMap::new()).unwrap();
        live.snapshot();
        bytes_in(dir.path())
    };
    let sizes: Vec<u64> = (0..12).map(|_| round()).collect();
    assert!(sizes[11] < sizes[2] + 100, "{sizes:?}");
}

#[test]
fn a_reader_keeps_its_snapshot_while_the_writer_retires_it() {
    let (dir, events) = (tempfile::tempdir().unwrap(), random_events(5, 100, 20));
    let mut live = Store::open(dir.path(), SETTINGS).unwrap();
    (0..4).for_each(|_| live.feed(&events).unwrap());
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
    Oracle::after(&events[..4 * BATCH]).assert_matches(&pinned.sketch().unwrap());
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

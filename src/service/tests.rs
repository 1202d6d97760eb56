//! The whole engine against the oracle, on seeded streams of adds and removals.

use std::collections::BTreeSet;
use std::path::Path;

use super::*;
use crate::connectivity::sketch::oracle::{Mirror, Oracle, random_events};
use crate::connectivity::sketch::{Change, Watcher};
use crate::graph::{Event, NodeId, Op};

struct Running {
    engine: Arc<Engine>,
    ending: Ending,
}

impl Running {
    fn on(dir: &Path) -> Running {
        let settings = Settings {
            data_dir: dir.to_owned(),
            temp_dir: dir.to_owned(),
            memory: 16 << 20,
            threads: 1,
            seed: 0,
            snapshot_every: Duration::ZERO,
            snapshot_after_events: 37,
            analyze_every: Duration::ZERO,
            keep_snapshots: 2,
            epsilon: 3,
            anf: Default::default(),
            watches: Vec::new(),
            until_end: false,
        };
        let recovered = settings.open_store().unwrap();
        let (engine, ending) = Engine::start(settings, recovered, Sources::default()).unwrap();
        Running { engine, ending }
    }

    /// Does not wait, so that rebuilds overlap with later events. Node `n` has the id `n`.
    fn send(&self, events: &[Event<NodeId>]) {
        let mut batch = Batch::default();
        for &Event { src, dst, op, undirected } in events {
            let [src, dst] = [src, dst].map(|node| batch.texts.key(node.0.to_string().as_bytes()));
            batch.events.push(Event { src, dst, op, undirected });
        }
        assert!(
            self.engine
                .inbound
                .send(Inbound::Delivery(Delivery { batch, ..Delivery::default() }))
                .is_ok()
        );
    }

    fn settle(&self, events: usize) {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        runtime.block_on(self.engine.caught_up_with(events as u64));
    }

    fn stop(self) {
        self.engine.stop();
        self.ending.blocking_recv().unwrap().unwrap();
    }
}

fn change(kind: ChangeKind) -> Change {
    let node = |id: String| NodeId(id.parse().unwrap());
    match kind {
        ChangeKind::BridgeAdded { a, b } => Change::BridgeAdded(node(a), node(b)),
        ChangeKind::BridgeRemoved { a, b } => Change::BridgeRemoved(node(a), node(b)),
        ChangeKind::ArticulationPointAdded { id } => Change::ArticulationPointAdded(node(id)),
        ChangeKind::ArticulationPointRemoved { id } => Change::ArticulationPointRemoved(node(id)),
        ChangeKind::ComponentsChanged { from, to } => Change::Components { from, to },
        ChangeKind::Reset => panic!("a reader that keeps up needs no reset"),
    }
}

/// The feed starts with a reset, and then gives the true sets at each `as_of`.
fn assert_feed(reader: &mut FeedReader, mirror: &mut Mirror, events: &[Event<NodeId>]) {
    let records: Vec<_> =
        std::iter::from_fn(|| Some(reader.take()).filter(|taken| !taken.is_empty()))
            .flatten()
            .collect();
    assert!(records.is_sorted_by_key(|record| record.as_of));
    for step in records.chunk_by(|a, b| a.as_of == b.as_of) {
        step.iter().for_each(|record| mirror.changed(change(record.kind.clone())));
        assert_eq!(*mirror, Mirror::of(&Oracle::after(&events[..step[0].as_of as usize])));
    }
}

#[test]
fn every_published_state_is_exact_through_rebuilds_snapshots_and_restarts() {
    let (mut stale_states, mut rebuilds) = (BTreeSet::new(), 0);
    for seed in 0..14 {
        let (dir, mut rng, events) = (
            tempfile::tempdir().unwrap(),
            fastrand::Rng::with_seed(seed),
            random_events(seed, 240, 30),
        );
        let mut sent = 0;
        while sent < events.len() {
            let running = Running::on(dir.path());
            let (engine, mut reader) = (&running.engine, running.engine.subscribe());
            let reset =
                ChangeRecord { epoch: engine.epoch, as_of: sent as u64, kind: ChangeKind::Reset };
            assert_eq!(reader.take(), [reset]);
            let (mut mirror, mut seen) =
                (Mirror::of(&Oracle::after(&events[..sent])), vec![engine.freeze()]);

            let until = events.len().min(sent + rng.usize(40..160));
            while sent < until {
                let end = until.min(sent + rng.usize(1..9));
                running.send(&events[std::mem::replace(&mut sent, end)..end]);
                std::thread::sleep(Duration::from_micros(rng.u64(..120)));
                seen.push(engine.freeze());
                if engine.status().staleness_seconds > 0.0 {
                    stale_states.insert((seed, sent));
                }
                if rng.u8(..12) == 0 {
                    let cut = engine.cut().unwrap();
                    seen.push((cut.totals.events, 0, cut.sketch().unwrap()));
                }
            }
            // Half of the stops come with whatever rebuild is under way.
            if rng.bool() {
                running.settle(sent);
                assert_feed(&mut reader, &mut mirror, &events);
                assert_eq!(mirror, Mirror::of(&Oracle::after(&events[..sent])));
            } else {
                engine.post(Batch::default(), Positions::new()).unwrap();
                assert_feed(&mut reader, &mut mirror, &events);
            }
            for (as_of, _, sketch) in seen {
                Oracle::after(&events[..as_of as usize]).assert_matches(&sketch);
            }
            rebuilds += engine.live.read().activity.rebuilds;
            running.stop();
            assert_eq!(store::verify(dir.path()).unwrap().totals.events, sent as u64);
        }
    }
    assert!(
        rebuilds > 50 && !stale_states.is_empty(),
        "{rebuilds} rebuilds, {} stale states",
        stale_states.len()
    );
}

fn path(nodes: std::ops::Range<u32>) -> Vec<Event<NodeId>> {
    nodes
        .map(|node| Event {
            src: NodeId(node),
            dst: NodeId(node + 1),
            op: Op::Add,
            undirected: false,
        })
        .collect()
}

#[test]
fn a_bulk_load_and_a_slow_reader_get_a_reset() {
    let dir = tempfile::tempdir().unwrap();
    let running = Running::on(dir.path());
    let (mut slow, mut quick) = (running.engine.subscribe(), running.engine.subscribe());
    let resets = |reader: &mut FeedReader| {
        let records =
            std::iter::from_fn(|| Some(reader.take()).filter(|taken| !taken.is_empty())).flatten();
        records
            .filter(|record| record.kind == ChangeKind::Reset)
            .map(|record| record.as_of)
            .collect::<Vec<_>>()
    };
    assert_eq!((resets(&mut slow), resets(&mut quick)), (vec![0], vec![0]));
    for end in (2000..=40_000).step_by(2000) {
        running.send(&path(end - 2000..end));
        running.settle(end as usize);
        assert_eq!(resets(&mut quick), [0; 0]);
    }
    assert_eq!(resets(&mut slow), [40_000]);
    running.send(&path(40_000..50_000));
    running.settle(50_000);
    assert_eq!(resets(&mut quick), [50_000]);
    running.stop();
}

#[test]
fn a_rebuild_that_reads_ahead_misses_no_edge() {
    let (dir, nodes) = (tempfile::tempdir().unwrap(), 150_000);
    let (running, mut events) = (Running::on(dir.path()), path(0..nodes));
    events.push(Event { op: Op::Remove, ..events[70_000] });
    running.send(&events);
    running.settle(events.len());
    let sketch = running.engine.freeze().2;
    let counts = sketch.counts();
    assert_eq!((counts.components, counts.bridges as usize), (2, sketch.nodes() - 2));
    running.stop();
}

#[test]
fn the_ranking_is_reused_until_the_sketch_changes() {
    let dir = tempfile::tempdir().unwrap();
    let running = Running::on(dir.path());
    let ranking_after = |events: &[Event<NodeId>], total| {
        running.send(events);
        running.settle(total);
        running.engine.ranking()
    };
    let (first, repeated, longer) = (
        ranking_after(&path(0..9000), 9000),
        ranking_after(&path(0..5), 9005),
        ranking_after(&path(9000..9002), 9007),
    );
    assert!(repeated.0 == 9005 && Arc::ptr_eq(&first.1, &repeated.1));
    assert_eq!([first, longer].map(|(_, ranked)| ranked.ranking.bridges[0].cut_off), [4500, 4501]);
    assert_eq!(running.engine.pair("0", "9002").unwrap().1.bridges.len(), 9002);
    running.stop();
}

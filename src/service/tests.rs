//! The whole engine against the oracle, on seeded streams in every mode.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::status::RemovalMethod;
use super::tracker::Budgets;
use super::writer::Inbound;
use super::*;
use crate::answers::{Scenario, View};
use crate::connectivity::RepairPolicy;
use crate::graph::Mode;
use crate::model::ModelSettings;
use crate::model::testing::{Facts, Link, Oracle, Sent, SentOp, batch_of, settings, stream};
use crate::source::Delivery;
use crate::store;

struct Running {
    engine: Arc<Engine>,
    shutdown: ShutdownReceiver,
}

fn delivery(sent: &[Sent]) -> Delivery {
    Delivery { batch: batch_of(sent), ..Delivery::default() }
}

impl Running {
    fn on(dir: &Path, model: ModelSettings, budgets: Budgets) -> Running {
        let settings = ServiceSettings {
            data_dir: dir.to_owned(),
            temp_dir: dir.to_owned(),
            memory: 16 << 20,
            threads: 1,
            seed: 0,
            snapshot_every: Duration::ZERO,
            snapshot_after_events: 37,
            analyze_every: Duration::ZERO,
            keep_snapshots: 2,
            history: 1000,
            model: ModelSettings { journal: true, ..model },
            analysis: Default::default(),
            watches: Vec::new(),
            until_end: false,
        };
        let recovered = settings.open_store().unwrap();
        let (engine, shutdown) =
            Engine::start_with(settings, budgets, recovered, Sources::default()).unwrap();
        Running { engine, shutdown }
    }

    fn plain(dir: &Path) -> Running {
        Running::on(dir, ModelSettings::default(), Budgets::new(1 << 30, 1 << 20))
    }

    /// Does not wait, so that rebuilds overlap with later events.
    fn send(&self, sent: &[Sent]) {
        self.engine
            .send(Inbound::Post(
                Box::new([delivery(sent)].into_iter()),
                tokio::sync::oneshot::channel().0,
            ))
            .unwrap();
    }

    /// Waits until all that was sent is on disk and shows in the answers.
    fn settle(&self) {
        let as_of = self.engine.post(std::iter::empty()).unwrap().applied().unwrap().as_of;
        tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap()
            .block_on(self.engine.live.caught_up_with(as_of));
    }

    fn stop(self) {
        self.engine.stop();
        self.shutdown.blocking_recv().unwrap().unwrap();
    }
}

fn take_all(reader: &mut FeedReader) -> Vec<ChangeRecord> {
    std::iter::from_fn(|| Some(reader.take()).filter(|taken| !taken.is_empty())).flatten().collect()
}

/// What a reader of the feed holds.
#[derive(Debug, PartialEq)]
struct Mirror {
    bridges: BTreeSet<Link>,
    points: BTreeSet<String>,
    components: u32,
    stranded: u32,
}

impl Mirror {
    fn of(facts: Facts) -> Mirror {
        let stranded = facts.supply.map_or(0, |supply| supply.stranded);
        Mirror {
            bridges: facts.bridges,
            points: facts.articulation_points,
            components: facts.components,
            stranded,
        }
    }

    fn follow(&mut self, kind: ChangeKind) {
        let applies = match kind.clone() {
            ChangeKind::BridgeAdded { a, b } => self.bridges.insert([a, b]),
            ChangeKind::BridgeRemoved { a, b, .. } => self.bridges.remove(&[a, b]),
            ChangeKind::ArticulationPointAdded { id } => self.points.insert(id),
            ChangeKind::ArticulationPointRemoved { id } => self.points.remove(&id),
            ChangeKind::ComponentsChanged { from, to, .. } => {
                std::mem::replace(&mut self.components, to) == from
            }
            ChangeKind::StrandedChanged { from, to } => {
                std::mem::replace(&mut self.stranded, to) == from
            }
            ChangeKind::Reset => false,
        };
        assert!(applies, "{kind:?} does not follow from what came before");
    }
}

/// Repairs that finish or give up, links that fit or do not, and rebuilds in the background.
fn random_budgets(rng: &mut fastrand::Rng) -> Budgets {
    let repair = if rng.bool() { Duration::ZERO } else { Duration::from_secs(9) };
    let link_bytes = if rng.u8(..3) == 0 { 0 } else { 1 << 20 };
    let repairs = RepairPolicy::new(repair..=repair, Duration::from_millis(100));
    Budgets { small_graph: 0, repairs, ..Budgets::new(link_bytes, rng.usize(4..40)) }
}

/// A what-if knows exactly the keys of the view's moment, and each loses the edge that it had then.
fn assert_keys_fail_as_in(view: &View<'_>, oracle: &Oracle) {
    if view.connectivity().links().is_none() {
        return;
    }
    for key in (0..20).flat_map(|n| [format!("{n}"), format!("n{n}")]) {
        let answer = view.what_if(&Scenario::new().fail_key(&key), 0).ok();
        let expected = oracle.keys().contains(&key).then(|| {
            let mut then = oracle.clone();
            then.fail(&[], std::slice::from_ref(&key));
            then.components(|_| true).len() as u32
        });
        assert_eq!(answer.map(|answer| answer.connectivity.components), expected, "key {key}");
    }
}

#[test]
fn every_published_state_is_exact_through_repairs_rebuilds_snapshots_and_restarts() {
    let mut stale_states = 0;
    let mut repairs = 0;
    let mut rebuilds = 0;
    for seed in 0..18 {
        let dir = tempfile::tempdir().unwrap();
        let mut rng = fastrand::Rng::with_seed(seed);
        // Without expiry, an `as_of` is a place in the stream.
        let model = ModelSettings { expire_after: None, event_time: false, ..settings(seed) };
        let events = stream(seed, model.mode, 10, 200);
        let mut sent = 0;
        let facts_at = |as_of: u64| Oracle::after(model, &events[..as_of as usize]).facts();
        while sent < events.len() {
            let running = Running::on(dir.path(), model, random_budgets(&mut rng));
            let engine = &running.engine;
            let mut reader = running.engine.feed.subscribe();
            assert!(
                matches!(&reader.take()[..], [ChangeRecord { kind: ChangeKind::Reset, as_of, .. }] if *as_of == sent as u64)
            );
            let mut mirror = Mirror::of(facts_at(sent as u64));
            let until = events.len().min(sent + rng.usize(40..120));
            let mut seen = vec![engine.viewer.view()];
            while sent < until {
                let end = until.min(sent + rng.usize(1..9));
                running.send(&events[std::mem::replace(&mut sent, end)..end]);
                std::thread::sleep(Duration::from_micros(rng.u64(..300)));
                seen.push(engine.viewer.view());
                let (as_of, (facts, found)) = engine.live.look(|view| {
                    let ids = (0..10).flat_map(|n| [format!("{n}"), format!("n{n}")]);
                    (Facts::of(view), ids.filter(|id| view.find(id).is_ok()).collect())
                });
                assert_eq!((&facts.nodes, &facts), (&found, &facts_at(as_of)), "seed {seed}");
                stale_states += u32::from(engine.status().staleness_seconds > 0.0);
                if rng.u8(..12) == 0 {
                    let view = engine.viewer.view_with_edges().unwrap();
                    assert_eq!(Facts::of(&view), facts_at(view.as_of), "seed {seed}");
                }
            }
            // Half of the stops come with whatever rebuild is under way.
            if rng.bool() {
                running.settle();
            } else {
                engine.post(std::iter::empty()).unwrap().applied().unwrap();
            }
            for step in take_all(&mut reader).chunk_by(|a, b| a.as_of == b.as_of) {
                for record in step {
                    mirror.follow(record.kind.clone());
                }
                assert_eq!(mirror, Mirror::of(facts_at(step[0].as_of)), "seed {seed}");
            }
            for view in seen {
                assert_eq!(Facts::of(&view), facts_at(view.as_of), "seed {seed}");
                assert_keys_fail_as_in(
                    &view,
                    &Oracle::after(model, &events[..view.as_of as usize]),
                );
            }
            let removals = engine.status().removals;
            repairs += removals.repairs;
            rebuilds += removals.rebuilds;
            running.stop();
            assert_eq!(store::verify(dir.path()).unwrap().totals.events, sent as u64);
        }
    }
    assert!(
        repairs > 20 && rebuilds > 10 && stale_states > 0,
        "{repairs} repairs, {rebuilds} rebuilds, {stale_states} stale states"
    );
}

#[test]
fn expiry_by_event_time_goes_on_after_restarts() {
    for seed in [9, 11, 21, 23, 33, 35] {
        let dir = tempfile::tempdir().unwrap();
        let model = settings(seed);
        let mut rng = fastrand::Rng::with_seed(seed);
        let events = stream(seed, model.mode, 10, 150);
        for (batch, end) in events.chunks(30).zip((30..).step_by(30)) {
            let running = Running::on(dir.path(), model, random_budgets(&mut rng));
            running.send(batch);
            running.settle();
            let view = running.engine.viewer.view();
            let status = running.engine.status();
            assert_eq!(
                Facts::of(&view),
                Oracle::after(model, &events[..end]).facts(),
                "seed {seed}"
            );
            assert!(
                status.events == end as u64 + status.expired && (end < 90 || status.expired > 0)
            );
            running.stop();
        }
    }
}

fn path(nodes: std::ops::Range<u32>) -> Vec<Sent> {
    nodes.map(|node| Sent::plain(node, node + 1, SentOp::Add)).collect()
}

#[test]
fn the_numbers_of_removed_nodes_are_used_again_without_their_edges() {
    let dir = tempfile::tempdir().unwrap();
    for round in 0..3 {
        let running = Running::plain(dir.path());
        for batch in 40 * round..40 * (round + 1) {
            let pods = |batch: i32| (0..100).map(move |pod| format!("pod-{batch}-{pod}"));
            let gone = pods(batch - 1).map(|pod| Sent::plain(&pod, &pod, SentOp::RemoveNode));
            running.send(
                &pods(batch)
                    .map(|pod| Sent::plain(pod, batch % 2, SentOp::Add))
                    .chain(gone)
                    .collect::<Vec<_>>(),
            );
            running.settle();
        }
        let view = View::build(running.engine.viewer.contents_with_edges().unwrap()).unwrap();
        let rebuilt = view.connectivity();
        assert_eq!(
            (rebuilt.nodes(), rebuilt.counts().bridges, rebuilt.counts().components),
            (102, 100, 2)
        );
        let node = |id: &str| running.engine.live.look(|view| view.node(id)).1;
        assert!(view.names().len() < 1500 && node("pod-3-3").is_err());
        assert_eq!(node(&format!("pod-{}-7", 40 * round + 39)).unwrap().component_size, 101);
        running.stop();
        store::verify(dir.path()).unwrap();
    }
}

#[test]
fn a_bulk_load_and_a_slow_reader_get_a_reset() {
    let dir = tempfile::tempdir().unwrap();
    let running = Running::plain(dir.path());
    let mut slow = running.engine.feed.subscribe();
    let mut quick = running.engine.feed.subscribe();
    let resets = |reader: &mut FeedReader| {
        take_all(reader)
            .into_iter()
            .filter(|record| record.kind == ChangeKind::Reset)
            .map(|record| record.as_of)
            .collect::<Vec<_>>()
    };
    assert_eq!((resets(&mut slow), resets(&mut quick)), (vec![0], vec![0]));
    for end in (2000..=40_000).step_by(2000) {
        running.send(&path(end - 2000..end));
        running.settle();
        assert_eq!(resets(&mut quick), [0; 0]);
    }
    assert_eq!(resets(&mut slow), [40_000]);
    running.send(&path(40_000..50_000));
    running.settle();
    assert_eq!(resets(&mut quick), [50_000]);
    running.stop();
}

#[test]
fn a_rebuild_that_reads_ahead_misses_no_edge() {
    for link_bytes in [0, 1 << 30] {
        let dir = tempfile::tempdir().unwrap();
        let nodes = 150_000;
        let running =
            Running::on(dir.path(), ModelSettings::default(), Budgets::new(link_bytes, 1 << 20));
        running.send(&path(0..nodes));
        running.send(&[Sent::plain(70_000, 70_001, SentOp::Remove)]);
        running.settle();
        let status = running.engine.status();
        assert_eq!(
            (status.connectivity.components, status.connectivity.bridges as usize),
            (2, status.nodes - 2)
        );
        assert_eq!(
            status.removals.method,
            if link_bytes == 0 { RemovalMethod::Rebuild } else { RemovalMethod::Repair }
        );
        running.stop();
    }
}

#[test]
fn the_ranking_follows_the_graph_and_a_long_pair_is_answered() {
    let dir = tempfile::tempdir().unwrap();
    let running = Running::plain(dir.path());
    let worst_after = |sent: &[Sent]| {
        running.send(sent);
        running.settle();
        let view = running.engine.viewer.view();
        (view.as_of, view.bridges(0..1).items[0].cut_off)
    };
    assert_eq!(
        [0..9000, 0..5, 9000..9002].map(|nodes| worst_after(&path(nodes))),
        [(9000, 4500), (9005, 4500), (9007, 4501)]
    );
    let (_, mut pairs) = running.engine.pairs(&[["0".into(), "9002".into()]], 1);
    assert_eq!(pairs.remove(0).unwrap().total_bridges, 9002);
    assert_eq!(running.engine.status().mode, Mode::Set);
    running.stop();
}

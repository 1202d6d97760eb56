//! Repairs and rebuilds after every event, on graphs of many shapes.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::connectivity::oracle::{Mirror, Oracle, random_events};
use crate::connectivity::{Connectivity, Halt, Links, Log, TimeLimits};
use crate::graph::{Attributes, Change, Edge, EdgeList, NodeId, Op, PackedEvent, Update};
use crate::library::DynamicSketch;

fn repairing() -> Connectivity {
    Connectivity::default().with_links(Links::default())
}

fn shapes(rng: &mut fastrand::Rng, n: u32) -> [Vec<(u32, u32)>; 7] {
    let side = n.isqrt();
    [
        (1..n).map(|node| (node, rng.u32(..node))).collect(),
        (0..n).map(|node| (node, (node + 1) % n)).collect(),
        (0..n - 2).flat_map(|node| [(node, node + 2), (node, node ^ 1)]).collect(),
        (0..side * side)
            .flat_map(|node| {
                [(node, node + side), (node, if (node + 1) % side == 0 { node } else { node + 1 })]
            })
            .collect(),
        (0..n / 4).flat_map(|a| (0..a).map(move |b| (a, b))).collect(),
        (2..n)
            .flat_map(|node| [(node, node % 2), (node, if node % 3 == 0 { node - 1 } else { 0 })])
            .collect(),
        (0..n * 3 / 2).map(|_| (rng.u32(..n), rng.u32(..n))).collect(),
    ]
}

#[test]
fn repairs_and_their_effects_equal_brute_force_after_every_event() {
    for seed in 0..150 {
        let events = random_events(seed, 60, 30);
        let mut graph = repairing();
        let mut mirror = Mirror::default();
        for done in 1..=events.len() {
            let mut log = Log::new(0, 1000);
            assert_eq!(
                graph.apply(
                    &Update::Packed(events[done - 1..done].to_vec()),
                    0,
                    TimeLimits::NONE,
                    &mut log
                ),
                Halt::Done
            );
            let oracle = Oracle::after(&events[..done]);
            oracle.assert_matches(graph.sketch());
            for (_, effect) in log.effects.unwrap() {
                mirror.follow(effect, &oracle);
            }
            assert_eq!(mirror, Mirror::of(&oracle), "seed {seed}, event {done}");
        }
    }
}

#[test]
fn every_shape_stays_exact_through_repairs_rebuilds_and_images() {
    let mut repairs = 0;
    let mut rebuilds = 0;
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        for links in shapes(&mut rng, 30 + 10 * seed as u32) {
            let mut graph = repairing();
            let mut present = BTreeSet::new();
            let churn: Vec<_> =
                (0..200).map(|_| (links[rng.usize(..links.len())], rng.u8(..5) < 3)).collect();
            for ((a, b), removes) in links.iter().map(|&link| (link, false)).chain(churn) {
                let link = Edge::new(a, b).link();
                let known = link.dst.index() < graph.sketch().nodes();
                let op = if removes && known { Op::Remove } else { Op::Add };
                let _ = if op == Op::Add { present.insert(link) } else { present.remove(&link) };
                let update = Update::Packed(vec![PackedEvent {
                    src: NodeId(a),
                    dst: NodeId(b),
                    op,
                    undirected: true,
                }]);
                let limits = TimeLimits {
                    repair: if rng.u8(..4) == 0 { Duration::ZERO } else { Duration::MAX },
                    until: None,
                };
                let before = graph.counts();
                let mut log = Log::default();
                if graph.apply(&update, 0, limits, &mut log) == Halt::NeedsRebuild {
                    assert_eq!(graph.counts(), before, "a repair that gives up changes nothing");
                    graph = graph.rebuilt_after(update.changes_from(0)).unwrap();
                    rebuilds += 1;
                }
                repairs += log.repairs.count;
                let edges: Vec<Edge> = present.iter().copied().collect();
                let list = EdgeList { nodes: graph.sketch().nodes(), edges: &edges };
                graph.check_against(&list).unwrap_or_else(|error| panic!("seed {seed}: {error:#}"));
                if rng.u8(..60) == 0 {
                    let mut image = Vec::new();
                    let plain = Attributes::default();
                    graph.write_image(&mut image).unwrap();
                    let read =
                        Connectivity::read_image(&mut &image[..], image.len() as u64, &plain)
                            .unwrap();
                    graph = read.with_links(
                        Links::build(&list, &plain, false, usize::MAX).unwrap().unwrap(),
                    );
                }
            }
        }
    }
    assert!(repairs > 3000 && rebuilds > 100, "{repairs} repairs, {rebuilds} rebuilds");
}

#[test]
fn churn_uses_the_records_of_blocks_again() {
    let ring: Vec<Edge> = (0..100).map(|node| Edge::new(node, (node + 1) % 100)).collect();
    let mut sketch = DynamicSketch::from_links(&ring);
    for link in ring.iter().cycle().take(5000) {
        assert!(sketch.remove_link(link.src, link.dst) && !sketch.remove_link(link.dst, link.src));
        assert_eq!((sketch.counts().bridges, sketch.counts().largest_block), (99, 2));
        sketch.add_link(link.src, link.dst);
    }
    assert!(sketch.forest.blocks.len() < 30, "{} records", sketch.forest.blocks.len());
}

#[test]
fn a_ring_of_a_million_nodes_falls_into_bridges_and_then_in_two() {
    let nodes = 1_000_000;
    let ring: Vec<Edge> = (0..nodes).map(|node| Edge::new(node, (node + 1) % nodes)).collect();
    let list = EdgeList { nodes: nodes as usize, edges: &ring };
    let links = Links::build(&list, &Attributes::default(), false, usize::MAX).unwrap().unwrap();
    assert!(links.bytes() <= (12 + 16) * nodes as usize);
    let mut graph = Connectivity::of_links(links, nodes as usize, &Attributes::default());
    let removals = [ring[0], ring[400_000]].map(|Edge { src, dst }| PackedEvent {
        src,
        dst,
        op: Op::Remove,
        undirected: true,
    });
    assert_eq!(
        graph.apply(&Update::Packed(removals.to_vec()), 0, TimeLimits::NONE, &mut Log::default()),
        Halt::Done
    );
    let counts = graph.counts();
    assert_eq!(
        (counts.components, counts.largest_component, counts.bridges),
        (2, 600_000, nodes - 2)
    );
}

#[test]
fn a_node_whose_repair_gives_up_gets_all_its_links_back() {
    // With so many other nodes, a small tree's members are found by a search over its links.
    let nodes = 5000;
    let mut stalls = 0;
    for seed in 0..3 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let edges: Vec<Edge> = (1..200u32)
            .map(|node| Edge::new(rng.u32(node.saturating_sub(2)..node), node))
            .collect();
        let list = EdgeList { nodes, edges: &edges };
        let plain = Attributes::default();
        let links = Links::build(&list, &plain, false, usize::MAX).unwrap().unwrap();
        let whole = Connectivity::of_links(links, nodes, &plain);
        for node in (0..200).map(NodeId) {
            let mut graph = whole.clone();
            let limits = TimeLimits { repair: Duration::from_nanos(1), until: None };
            let update = Update::of_changes(&[Change::Down(node, true)]);
            let stop = graph.apply(&update, 0, limits, &mut Log::default());
            if stop == Halt::NeedsRebuild {
                graph.check_against(&list).unwrap();
                stalls += 1;
            }
        }
    }
    assert!(stalls > 100, "{stalls} stalls");
}

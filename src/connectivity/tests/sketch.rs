//! The sketch of a growing graph, its certificate and its image.

use crate::connectivity::oracle::{Mirror, Oracle, random_events};
use crate::connectivity::sketch::forest;
use crate::connectivity::{Action, Builder, Connectivity, Effect, Halt, Log, Sketch, TimeLimits};
use crate::graph::{Attributes, Edge, EdgeList, NodeId, PackedEvent, Update};

fn certified(nodes: usize, edges: &[Edge]) -> Connectivity {
    Connectivity::build_certified(&EdgeList { nodes, edges }, &Attributes::default()).unwrap()
}

fn grow(graph: &mut Connectivity, events: &[PackedEvent<NodeId>]) {
    assert_eq!(
        graph.apply(&Update::Packed(events.to_vec()), 0, TimeLimits::NONE, &mut Log::default()),
        Halt::Done
    );
}

fn sketch_of(nodes: usize, edges: &[Edge]) -> Sketch {
    Sketch::from_scan(&EdgeList { nodes, edges }).unwrap()
}

#[test]
fn equals_brute_force_after_every_event() {
    for seed in 0..120 {
        let events = random_events(seed, 36, 0);
        let mut graph = Connectivity::default();
        for done in 1..=events.len() {
            grow(&mut graph, &events[done - 1..done]);
            Oracle::after(&events[..done]).assert_matches(graph.sketch());
        }
    }
}

#[test]
fn pairs_equal_brute_force_after_every_event() {
    for seed in 0..40 {
        let events = random_events(seed, 28, 0);
        let mut graph = Connectivity::default();
        for done in 1..=events.len() {
            grow(&mut graph, &events[done - 1..done]);
            assert_pairs(&Oracle::after(&events[..done]), graph.sketch());
        }
    }
}

fn assert_pairs(oracle: &Oracle, sketch: &Sketch) {
    let whole = oracle.labels(|_, _| true);
    let blocks = oracle.blocks();
    let nodes: Vec<_> = sketch.all_nodes().map(|n| (n, oracle.without_node(n))).collect();
    let links: Vec<_> = oracle.links().into_iter().map(|l| (l, oracle.without_link(l))).collect();
    for (a, b) in sketch.all_nodes().flat_map(|a| sketch.all_nodes().map(move |b| (a, b))) {
        let connected = whole[a.index()] == whole[b.index()];
        let parts = |label: &[usize]| connected && label[a.index()] != label[b.index()];
        // The further along the way a failure is, the more stays with a.
        let with_a = |label: &[usize]| label.iter().filter(|&&l| l == label[a.index()]).count();
        let mut points: Vec<_> =
            nodes.iter().filter(|(n, l)| ![a, b].contains(n) && parts(l)).collect();
        points.sort_by_key(|(_, label)| with_a(label));
        let mut bridges: Vec<_> = links.iter().filter(|(_, label)| parts(label)).collect();
        bridges.sort_by_key(|(_, label)| with_a(label));
        let bridges = bridges.iter().map(|((x, y), label)| {
            if label[x.index()] == label[a.index()] { (*x, *y) } else { (*y, *x) }
        });

        let pair = sketch.pair(a, b).unwrap();
        assert_eq!(pair.connected, connected);
        assert_eq!(pair.same_block, blocks.iter().any(|k| k.contains(&a) && k.contains(&b)));
        assert_eq!(pair.articulation_points, points.iter().map(|(n, _)| *n).collect::<Vec<_>>());
        assert_eq!(pair.bridges, bridges.collect::<Vec<_>>());
    }
}

#[test]
fn a_bulk_build_equals_brute_force_and_goes_on_link_by_link() {
    for seed in 0..150 {
        let events = random_events(seed, 40, 0);
        let (first, rest) = events.split_at(seed as usize % 40);
        let mut builder = Builder::default();
        assert!(builder.take(&Update::Packed(first.to_vec())));
        let mut graph = Connectivity::of(builder.finish(|_| {}), Attributes::default());
        Oracle::after(first).assert_matches(graph.sketch());
        assert_pairs(&Oracle::after(first), graph.sketch());
        grow(&mut graph, rest);
        Oracle::after(&events).assert_matches(graph.sketch());
    }
}

#[test]
fn a_bulk_build_of_long_cycles_that_overlap_passes_the_independent_check() {
    for seed in 0..24 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let side = 60;
        let mut numbers: Vec<u32> = (0..side * side).collect();
        rng.shuffle(&mut numbers);
        let across = (0..side * side).filter(|at| at % side > 0).map(|at| [at - 1, at]);
        let lattice = across.chain((side..side * side).map(|at| [at - side, at]));
        let kept = lattice.filter(|_| rng.u64(..48) < 24 + seed);
        let mut edges: Vec<_> =
            kept.map(|[a, b]| Edge::new(numbers[a as usize], numbers[b as usize])).collect();
        edges.sort();
        let all = EdgeList { nodes: numbers.len(), edges: &edges };
        certified(all.nodes, &edges).check_against(&all).unwrap();
    }
}

#[test]
fn a_rebuild_tells_what_has_ended_before_what_has_begun() {
    // The middle of a path has gone, and its id has come back under another number.
    let through = |middle| certified(4, &[Edge::new(1, middle), Edge::new(middle, 2)]);
    for (old, new) in [(0, 3), (3, 0)] {
        let mut has_begun = Vec::new();
        through(new).effects_since(&through(old), |effect| {
            has_begun
                .push(matches!(effect, Effect::BridgeAdded(..) | Effect::ArticulationPointAdded(_)))
        });
        assert_eq!(has_begun, [false, false, false, true, true, true]);
    }
}

#[test]
fn removals_and_rebuilds_keep_sketch_and_changes_exact() {
    let mut rebuilds = 0;
    for seed in 0..80 {
        let events = random_events(seed, 50, 25);
        let mut live = certified(0, &[]);
        let mut mirror = Mirror::default();
        for done in 1..=events.len() {
            let oracle = Oracle::after(&events[..done]);
            let mut log = Log::new(0, 1000);
            if live.apply(
                &Update::Packed(events[done - 1..done].to_vec()),
                0,
                TimeLimits::NONE,
                &mut log,
            ) == Halt::NeedsRebuild
            {
                let new =
                    certified(oracle.nodes, &oracle.edges.iter().copied().collect::<Vec<_>>());
                new.effects_since(&live, |effect| log.record(0, effect));
                live = new;
                rebuilds += 1;
            }
            for (_, effect) in log.effects.unwrap() {
                mirror.follow(effect, &oracle);
            }
            oracle.assert_matches(live.sketch());
            assert_eq!(mirror, Mirror::of(&oracle));
            assert!(live.certificate_edges().count() < 2 * oracle.nodes);
        }
    }
    assert!((100..900).contains(&rebuilds), "{rebuilds} of about 1000 removals needed a rebuild");
}

#[test]
fn a_path_of_a_million_nodes_closes_into_one_block() {
    let nodes = 1_000_000;
    let edges: Vec<Edge> = (1..nodes).map(|node| Edge::new(node - 1, node)).collect();
    let mut sketch = sketch_of(nodes as usize, &edges);
    let first = NodeId(0);
    let last = NodeId(nodes - 1);
    assert_eq!(sketch.pair(first, last).unwrap().bridges.len(), 999_999);
    assert_eq!(sketch.pair_within(first, last, 1000), None);
    assert_eq!(sketch.impact().bridges.iter().map(|b| b.cut_off).max(), Some(500_000));
    assert_eq!(sketch.add_link(last, first), Action::Merge);
    let counts = sketch.counts();
    assert_eq!((counts.blocks, counts.largest_block, counts.articulation_points), (1, nodes, 0));
    assert!(size_of::<forest::SketchNode>() + size_of::<forest::SketchBlock>() <= 40);
}

#[test]
fn the_independent_check_accepts_large_graphs_and_notices_one_missing_edge() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let nodes = 20_000;
        let mut node = || rng.u32(..nodes as u32);
        let mut edges: Vec<_> =
            (0..9000 + seed * 5000).map(|_| Edge::new(node(), node())).collect();
        edges.sort();
        edges.dedup();
        let built = certified(nodes, &edges);
        built.check_against(&EdgeList { nodes, edges: &edges }).unwrap();

        let kept: Vec<Edge> = built.certificate_edges().collect();
        assert!(
            built
                .sketch()
                .check_against(
                    &EdgeList { nodes, edges: &kept[..kept.len() - 1] },
                    built.attributes()
                )
                .is_err()
        );
    }
}

#[test]
fn an_image_goes_on_where_the_sketch_stood() {
    for seed in 0..40 {
        let events = random_events(seed, 40, 0);
        let mut live = certified(0, &[]);
        let mut image = Vec::new();
        grow(&mut live, &events[..20]);
        live.write_image(&mut image).unwrap();
        let read = |missing| {
            Connectivity::read_image(
                &mut &image[..],
                image.len() as u64 - missing,
                live.attributes(),
            )
        };
        assert!(read(8).is_err());

        let mut read = read(0).unwrap();
        assert!(read.certificate_edges().eq(live.certificate_edges()));
        grow(&mut read, &events[20..]);
        Oracle::after(&events).assert_matches(read.sketch());
    }
}

use super::oracle::{Mirror, Oracle, random_events};
use super::*;
use crate::graph::{Edge, EdgeList};

fn sketch_of(nodes: usize, edges: &[Edge]) -> Sketch {
    Sketch::from_scan(&EdgeList { nodes, edges }).unwrap()
}

#[test]
fn equals_brute_force_after_every_event() {
    for seed in 0..120 {
        let events = random_events(seed, 36, 0);
        let mut sketch = Sketch::new();
        for done in 1..=events.len() {
            assert_eq!(sketch.apply(&events[done - 1..done]), 1);
            Oracle::after(&events[..done]).assert_matches(&sketch);
        }
    }
}

#[test]
fn pairs_equal_brute_force_after_every_event() {
    for seed in 0..40 {
        let events = random_events(seed, 28, 0);
        let mut sketch = Sketch::new();
        for done in 1..=events.len() {
            assert_eq!(sketch.apply(&events[done - 1..done]), 1);
            assert_pairs(&Oracle::after(&events[..done]), &sketch);
        }
    }
}

fn assert_pairs(oracle: &Oracle, sketch: &Sketch) {
    let (whole, blocks) = (oracle.labels(|_, _| true), oracle.blocks());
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
fn removals_and_rebuilds_keep_sketch_and_changes_exact() {
    let mut rebuilds = 0;
    for seed in 0..80 {
        let events = random_events(seed, 50, 25);
        let (mut live, mut mirror) = (Certified::default(), Mirror::default());
        for done in 1..=events.len() {
            let oracle = Oracle::after(&events[..done]);
            if live.certificate.apply(&mut live.sketch, &events[done - 1..done], &mut mirror) == 0 {
                let edges: Vec<Edge> = oracle.edges.iter().copied().collect();
                let new =
                    Certified::from_scan(&EdgeList { nodes: oracle.nodes, edges: &edges }).unwrap();
                live.sketch.diff(&new.sketch, |change| mirror.changed(change));
                live = new;
                rebuilds += 1;
            }
            oracle.assert_matches(&live.sketch);
            assert_eq!(mirror, Mirror::of(&oracle));
            assert!(live.certificate.len() < 2 * oracle.nodes);
        }
    }
    assert!((100..900).contains(&rebuilds), "{rebuilds} of about 1000 removals needed a rebuild");
}

#[test]
fn a_path_of_a_million_nodes_closes_into_one_block() {
    let nodes = 1_000_000;
    let edges: Vec<Edge> = (1..nodes).map(|node| Edge::new(node - 1, node)).collect();
    let mut sketch = sketch_of(nodes as usize, &edges);
    let (first, last) = (NodeId(0), NodeId(nodes - 1));
    assert_eq!(sketch.pair(first, last).unwrap().bridges.len(), 999_999);
    assert_eq!(sketch.pair_within(first, last, 1000), None);
    assert_eq!(sketch.impact().bridges.iter().map(|b| b.cut_off).max(), Some(500_000));
    assert_eq!(sketch.add_link(last, first), Action::Merge);
    let counts = sketch.counts();
    assert_eq!((counts.blocks, counts.largest_block, counts.articulation_points), (1, nodes, 0));
    assert!(size_of::<forest::Node>() + size_of::<forest::Block>() <= 40);
}

#[test]
fn the_independent_check_accepts_large_graphs_and_notices_one_missing_edge() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let nodes = 20_000;
        let mut node = || rng.u32(..nodes as u32);
        let mut edges: Vec<_> =
            (0..9000 + seed * 5000).map(|_| Edge::new(node(), node())).collect();
        let built = Certified::from_scan(&EdgeList { nodes, edges: &edges }).unwrap();
        built.sketch.check_against(&EdgeList { nodes, edges: &edges }).unwrap();

        let kept = built.certificate.chunks().flatten().copied().collect::<Vec<_>>();
        built.sketch.check_against(&EdgeList { nodes, edges: &kept }).unwrap();
        edges = kept[..kept.len() - 1].to_vec();
        assert!(built.sketch.check_against(&EdgeList { nodes, edges: &edges }).is_err());
    }
}

#[test]
fn an_image_goes_on_where_the_sketch_stood() {
    for seed in 0..40 {
        let events = random_events(seed, 40, 0);
        let mut live = Certified::default();
        assert_eq!(live.certificate.apply(&mut live.sketch, &events[..20], &mut ()), 20);
        let mut image = Vec::new();
        live.sketch.write_image(&live.certificate, &mut image).unwrap();
        assert!(Certified::read_image(&mut &image[..], image.len() as u64 - 8).is_err());

        let mut read = Certified::read_image(&mut &image[..], image.len() as u64).unwrap();
        assert!(read.certificate.chunks().eq(live.certificate.chunks()));
        assert_eq!(read.certificate.apply(&mut read.sketch, &events[20..], &mut ()), 20);
        Oracle::after(&events).assert_matches(&read.sketch);
    }
}

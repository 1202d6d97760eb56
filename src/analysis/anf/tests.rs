use fastrand::Rng;
use petgraph::graph::DiGraph;

use super::*;
use crate::analysis::testing::{Graph, context, graphs};
use crate::analysis::{Cancel, Cancelled};
use crate::extmem::{Blocks, OverBudget};
use crate::graph::{Edge, Name, NodeId, NumberIds};

const PLENTY: usize = 1 << 30;

fn estimate(counter: CounterKind, registers: u32) -> AnfSettings {
    AnfSettings { counter: Some(counter), registers: Some(registers), ..AnfSettings::default() }
}

/// All that a run says: the summary, each node's reach and importance, and the edges.
type Answer = (AnfSummary, Vec<u32>, Vec<u32>, EdgeCount);

fn answer(
    graph: &Graph,
    settings: AnfSettings,
    sets: &[NodeSet; 2],
    context: &Context,
) -> Result<Answer> {
    let list = graph.list();
    let ids = NumberIds(graph.nodes);
    let [starts, ends] = sets;
    let found = find(
        Question { starts, ends, by_node: true, ..Question::new(&list, &ids, settings) },
        context,
    )?;
    let NodeColumns { reaches, importance } = found.nodes.unwrap();
    Ok((found.summary, reaches.read().into_vec()?, importance.read().into_vec()?, found.edges))
}

fn summary(graph: &Graph, settings: AnfSettings, seed: u64) -> AnfSummary {
    let list = graph.list();
    let ids = NumberIds(graph.nodes);
    let mut context = context(PLENTY);
    context.seed = seed;
    find(Question::new(&list, &ids, settings), &context).unwrap().summary
}

fn some_sets(nodes: usize, rng: &mut Rng) -> [NodeSet; 2] {
    [(); 2].map(|()| match rng.bool() {
        true => NodeSet::All,
        false => NodeSet::of(nodes, (0..nodes as u32).filter(|_| rng.u8(..3) == 0).map(NodeId)),
    })
}

/// Each node's own function, by petgraph. All have one length.
fn own_functions(graph: &Graph, ends: &NodeSet) -> Vec<Vec<u64>> {
    let mut oracle = DiGraph::<(), ()>::new();
    for _ in 0..graph.nodes {
        oracle.add_node(());
    }
    oracle.extend_with_edges(graph.edges.iter().map(|edge| (edge.src.0, edge.dst.0)));
    let function = |start| {
        let mut within = vec![0; graph.nodes];
        for (node, hops) in petgraph::algo::dijkstra(&oracle, start, None, |_| 1usize) {
            within[hops] += u64::from(ends.contains(NodeId(node.index() as u32)));
        }
        for hops in 1..graph.nodes {
            within[hops] += within[hops - 1];
        }
        within
    };
    oracle.node_indices().map(function).collect()
}

/// The hop exponent as a textbook would compute it.
fn slope(within: &[u64]) -> Option<f64> {
    let diameter = within.iter().position(|&count| 10 * count >= 9 * within[within.len() - 1])?;
    let point = |hops: usize| ((hops as f64).ln(), (within[hops] as f64).ln());
    let points: Vec<_> = (1..=diameter).filter(|&hops| within[hops] > 0).map(point).collect();
    let mean = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let spread: f64 = points.iter().map(|(x, _)| (x - mean).powi(2)).sum();
    (points.len() > 1).then(|| points.iter().map(|(x, y)| (x - mean) * y).sum::<f64>() / spread)
}

#[track_caller]
fn assert_near(found: Option<f64>, expected: Option<f64>) {
    let near = found.zip(expected).map_or(found == expected, |(a, b)| (a - b).abs() < 1e-3);
    assert!(near, "{found:?} is not {expected:?}");
}

#[test]
fn small_graphs_get_what_searches_give() {
    let mut rng = Rng::with_seed(1);
    for graph in graphs(1, 120, 140) {
        let sets = some_sets(graph.nodes, &mut rng);
        let own = own_functions(&graph, &sets[1]);
        let starts = || (0..).zip(&own).filter(|&(node, _)| sets[0].contains(NodeId(node)));
        let mut pairs: Vec<u64> =
            (0..graph.nodes.max(1)).map(|hops| starts().map(|(_, own)| own[hops]).sum()).collect();
        while let [.., before, last] = pairs[..]
            && before == last
        {
            pairs.pop();
        }
        let (summary, reaches, importance, _) =
            answer(&graph, AnfSettings::default(), &sets, &context(PLENTY)).unwrap();
        assert_eq!(
            (&summary.pairs_within, summary.relative_error, summary.complete),
            (&pairs, 0.0, true)
        );
        assert_near(summary.hop_exponent, slope(&pairs));
        let distances: u64 =
            (1..pairs.len()).map(|at| at as u64 * (pairs[at] - pairs[at - 1])).sum();
        let distinct = pairs[pairs.len() - 1] - pairs[0];
        assert_near(
            summary.average_distance,
            (distinct > 0).then(|| distances as f64 / distinct as f64),
        );
        for (node, own) in own.iter().enumerate() {
            assert_eq!(u64::from(reaches[node]), own[own.len() - 1]);
            assert_near(
                Some(f32::from_bits(importance[node]).into()).filter(|x: &f64| !x.is_nan()),
                slope(own),
            );
        }
    }
}

#[test]
fn threads_and_memory_change_nothing() {
    let mut rng = Rng::with_seed(2);
    let all = [
        AnfSettings::default(),
        estimate(CounterKind::Hll, 128),
        estimate(CounterKind::Bitmask, 64),
    ];
    for (index, graph) in graphs(2, 12, 12_000).enumerate().filter(|(_, graph)| graph.nodes > 5000)
    {
        let settings = AnfSettings { max_hops: 25, ..all[index % 3] };
        let sets = some_sets(graph.nodes, &mut rng);
        let run = |memory, threads| {
            let mut context = context(memory);
            context.threads = threads;
            let answer = answer(&graph, settings, &sets, &context).unwrap();
            assert_eq!(context.workspace.bytes_written() > 0, memory < PLENTY);
            assert_eq!(context.workspace.available(), memory);
            answer
        };
        let expected = run(PLENTY, 1);
        for (memory, threads) in [(PLENTY, 5), (750_000, 1), (1_750_000, 3)] {
            if memory == PLENTY || memory < 280 * graph.nodes {
                assert!(run(memory, threads) == expected, "graph {index} in {memory} bytes");
            }
        }
    }
}

#[test]
fn the_numbers_of_the_nodes_change_nothing() {
    struct Backwards(u32);
    impl IdScan for Backwards {
        fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()> {
            for number in (0..self.0).rev() {
                each(Name::Number(number))?;
            }
            Ok(())
        }
    }
    for (graph, counter) in
        graphs(3, 4, 500).skip(1).zip([CounterKind::Hll, CounterKind::Bitmask].repeat(2))
    {
        let nodes = graph.nodes as u32;
        let settings = estimate(counter, 32);
        let turn = |edge: &Edge| Edge::new(nodes - 1 - edge.src.0, nodes - 1 - edge.dst.0);
        let turned = Graph { nodes: graph.nodes, edges: graph.edges.iter().map(turn).collect() };
        let found =
            find(Question::new(&turned.list(), &Backwards(nodes), settings), &context(PLENTY));
        assert_eq!(found.unwrap().summary, summary(&graph, settings, 1));
    }
}

#[test]
fn counters_are_unbiased_and_err_as_stated_at_every_size() {
    const SEEDS: u64 = 400;
    for (kind, k) in [16, 32, 256]
        .into_iter()
        .flat_map(|k| [(CounterKind::Hll, k), (CounterKind::Bitmask, k.min(128))])
    {
        let counter = estimate(kind, k).counter_for(3000, 3000).unwrap();
        let sizes = [0, 1, 4, 20, 100, 600, 3000];
        let stated = counter.relative_error();
        let mut errors = [[0.0; 2]; 6];
        for seed in 0..SEEDS {
            let mut bytes = vec![[0; 64]; counter.blocks()];
            assert_eq!(counter.recount(&bytes, 0, 3000), 0);
            for (range, [sum, squares]) in sizes.windows(2).zip(&mut errors) {
                let marks: Vec<u64> =
                    (range[0]..range[1]).map(|id| hash_id(Name::Number(id), seed)).collect();
                counter.add(&mut bytes, &marks);
                let error = counter.estimate(&bytes) / f64::from(range[1]) - 1.0;
                *sum += error;
                *squares += error * error;
            }
        }
        let errors = errors.map(|[sum, squares]| {
            [sum / SEEDS as f64, (squares / SEEDS as f64).sqrt()].map(|e| e / stated)
        });
        let honest = errors.iter().all(|[bias, spread]| bias.abs() < 0.2 && *spread < 1.15);
        assert!(honest && errors[5][1] > 0.85, "{kind:?} {k}: {errors:?}");
    }
}

#[test]
fn estimates_start_exact_and_stay_within_their_error() {
    for graph in graphs(4, 2, 600).skip(1) {
        let exact = summary(&graph, AnfSettings::default(), 0).pairs_within;
        for settings in [estimate(CounterKind::Hll, 64), estimate(CounterKind::Bitmask, 32)] {
            let mut squares = Vec::new();
            let mut stated = 0.0;
            for found in (0..40).map(|seed| summary(&graph, settings, seed)) {
                let pairs = &found.pairs_within;
                assert_eq!(pairs[..2], exact[..2]);
                let error = |hops: usize| {
                    pairs[hops.min(pairs.len() - 1)] as f64 / exact[hops] as f64 - 1.0
                };
                squares.extend((2..exact.len()).map(|hops| error(hops).powi(2)));
                stated = found.relative_error;
            }
            let error = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
            assert!(0.0 < error && error < 1.1 * stated, "{error} against {stated}");
        }
    }
}

#[test]
fn by_default_either_counter_errs_by_under_seven_percent() {
    for counter in [None, Some(CounterKind::Hll), Some(CounterKind::Bitmask)] {
        let counter = AnfSettings { counter, ..AnfSettings::default() }.counter_for(9000, 9000);
        assert!((0.05..=0.07).contains(&counter.unwrap().relative_error()));
    }
    assert!(estimate(CounterKind::Hll, 100).counter_for(9, 9).is_err());
}

#[test]
fn too_little_memory_is_told_what_would_do() {
    let graph = Graph { nodes: 150_000, edges: vec![Edge::new(0, 1)] };
    let run = |memory| {
        answer(&graph, AnfSettings::default(), &[NodeSet::All, NodeSet::All], &context(memory))
    };
    let error = run(500_000).unwrap_err();
    assert_eq!(error.downcast::<OverBudget>().unwrap().mebibytes, 1);
    assert_eq!(run(1 << 20).unwrap().0.pairs_within, [150_000, 150_001]);
}

#[test]
fn any_round_can_be_cancelled() {
    struct AtHopThree(Cancel);
    impl crate::analysis::ProgressListener for AtHopThree {
        fn stage(&self, name: &str, _: u64) {
            assert!(!name.ends_with("hop 4"));
            if name.ends_with("hop 3") {
                self.0.cancel();
            }
        }

        fn advance(&self, _: u64) {}
    }
    let ring = Graph {
        nodes: 20_000,
        edges: (0..20_000).map(|at| Edge::new(at, (at + 1) % 20_000)).collect(),
    };
    for memory in [PLENTY, 3 << 20] {
        let cancel = Cancel::default();
        let context = context(memory)
            .with_cancel(cancel.clone())
            .with_progress(std::sync::Arc::new(AtHopThree(cancel)));
        let counters = AnfSettings { registers: Some(256), ..AnfSettings::default() };
        let outcome = answer(&ring, counters, &[NodeSet::All, NodeSet::All], &context);
        assert!(outcome.is_err_and(|error| error.is::<Cancelled>()));
    }
}

/// A lattice that has lost some links, and a few small pieces beside it.
fn long_graph(width: u32, height: u32, undirected: bool, rng: &mut Rng) -> Graph {
    let size = width * height;
    let mut edges = Vec::new();
    for node in 0..size {
        edges.extend(
            (node % width + 1 < width && (node < width || !undirected || rng.u8(..20) > 0))
                .then(|| Edge::new(node, node + 1)),
        );
        edges.extend((node + width < size).then(|| Edge::new(node, node + width)));
    }
    edges.extend(
        (size..size + 40).filter(|_| rng.u8(..5) > 0).map(|node| Edge::new(node, node + 1)),
    );
    if undirected {
        edges.extend(edges.clone().into_iter().map(Edge::reversed));
    }
    Graph { nodes: size as usize + 41, edges }
}

#[test]
fn searches_from_samples_are_within_their_stated_error() {
    let mut rng = Rng::with_seed(9);
    for (width, height, undirected) in [(900, 1, true), (200, 5, true), (250, 4, false)] {
        let graph = long_graph(width, height, undirected, &mut rng);
        let own = own_functions(&graph, &NodeSet::All);
        let truth = |hops: usize| own.iter().map(|within| within[hops]).sum::<u64>();
        let mut context = context(PLENTY);
        let rows = Csr::build(&graph.list(), &context).unwrap();
        let marks: Vec<u64> = (0..graph.nodes).map(|_| rng.u64(..)).collect();
        let plan =
            sampled::SamplingPlan { exact: false, by_node: undirected, max_hops: usize::MAX };
        let (found, columns) = plan.run(&rows, &marks, &context).unwrap().unwrap();
        assert_eq!((found.complete, found.samples), (true, Some(256)));
        for (hops, &pairs) in found.pairs_within.iter().enumerate() {
            let allowed = if hops < 2 { 0.0 } else { 3.5 * found.relative_error };
            assert!((pairs as f64 / truth(hops) as f64 - 1.0).abs() <= allowed, "hop {hops}");
        }
        context.threads = 3;
        assert_eq!(plan.run(&rows, &marks, &context).unwrap().unwrap().0, found);
        let limited = sampled::SamplingPlan { max_hops: 70, ..plan }.run(&rows, &marks, &context);
        let limited = limited.unwrap().unwrap().0;
        assert!(!limited.complete && limited.pairs_within == found.pairs_within[..=70]);

        let Some(NodeColumns { reaches, importance }) = columns else { continue };
        let reaches = reaches.read().into_vec().unwrap().into_iter().map(u64::from);
        assert!(reaches.eq(own.iter().map(|within| within[graph.nodes - 1])));
        let mut off = 0.0;
        for (bits, within) in importance.read().into_vec().unwrap().into_iter().zip(&own) {
            let found = Some(f64::from(f32::from_bits(bits))).filter(|found| !found.is_nan());
            match within[graph.nodes - 1] {
                ..64 => assert_near(found, slope(within)),
                _ => off += (found.unwrap() - slope(within).unwrap()).abs(),
            }
        }
        assert!(off < 0.12 * graph.nodes as f64, "{}", off / graph.nodes as f64);
    }
}

#[test]
fn one_way_streets_get_columns_and_a_graph_without_cycles_is_left_to_counters() {
    let mut rng = Rng::with_seed(10);
    let context = context(PLENTY);
    let columns = |graph: &Graph, rng: &mut Rng| {
        let marks: Vec<u64> = (0..graph.nodes).map(|_| rng.u64(..)).collect();
        let plan = sampled::SamplingPlan { exact: false, by_node: true, max_hops: usize::MAX };
        plan.run(&Csr::build(&graph.list(), &context).unwrap(), &marks, &context).unwrap()?.1
    };
    assert!(columns(&long_graph(600, 4, false, &mut rng), &mut rng).is_none());

    let mut town = long_graph(200, 5, true, &mut rng);
    town.edges.retain(|edge| edge.src < edge.dst || rng.u8(..10) > 0);
    // A road that only leads out.
    let end = town.nodes as u32;
    town.edges.extend((end..end + 30).map(|to| Edge::new(if to == end { 0 } else { to - 1 }, to)));
    town.nodes += 30;
    let NodeColumns { reaches, importance } = columns(&town, &mut rng).unwrap();
    let [reaches, importance] = [reaches, importance].map(|tape| tape.read().into_vec().unwrap());
    let mut off = 0.0;
    for (node, within) in own_functions(&town, &NodeSet::All).iter().enumerate() {
        let found = Some(f64::from(f32::from_bits(importance[node]))).filter(|x| !x.is_nan());
        let all = within[town.nodes - 1];
        let reach = u64::from(reaches[node]);
        if all < 64 {
            assert_eq!(reach, all);
            assert_near(found, slope(within));
        } else {
            assert!(reach.abs_diff(all) < all / 12, "node {node} reaches {all}, not {reach}");
            off += (found.unwrap() - slope(within).unwrap()).abs();
        }
    }
    assert!(off < 0.12 * town.nodes as f64, "{}", off / town.nodes as f64);
}

#[test]
fn a_long_path_is_not_cut_short_unless_that_is_asked_for() {
    let graph = |nodes: u32| Graph {
        nodes: nodes as usize,
        edges: (1..nodes).flat_map(|to| [Edge::new(to - 1, to), Edge::new(to, to - 1)]).collect(),
    };
    let small = summary(&graph(1502), AnfSettings::default(), 0);
    assert_eq!((small.average_distance, small.relative_error), (Some(501.0), 0.0));
    let large = summary(&graph(30_002), AnfSettings::default(), 0);
    let off = (large.average_distance.unwrap() / 10_001.0 - 1.0).abs();
    assert!(large.complete && off < 3.0 * large.relative_error && large.relative_error < 0.03);
    let asked = AnfSettings::default().with_max_hops(DEFAULT_MAX_HOPS);
    assert_eq!(summary(&graph(1502), asked, 0).pairs_within.len(), 1001);
}

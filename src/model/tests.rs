//! The model and all that is built on it, against the rules by brute force.

use std::collections::BTreeSet;

use super::testing::{Facts, Link, Oracle, Sent, SentOp, batch_of, settings, sorted, stream};
use super::*;
use crate::graph::{EventKind, Mode};
use crate::library::Network;
use crate::{Scenario, Unknown};

fn network_after(settings: ModelSettings, sent: &[Sent]) -> Network {
    let mut network = Network::with_settings(settings, false).unwrap();
    for batch in sent.chunks(7) {
        network.apply(&batch_of(batch), 0).unwrap();
    }
    network
}

fn facts(network: &Network) -> Facts {
    Facts::of(&network.view())
}

/// A small network in some mode, and its oracle.
fn example(seed: u64) -> (Network, Oracle) {
    let settings = settings(seed);
    let sent = stream(seed, settings.mode, 5 + seed as u32 % 9, 20 + seed as usize % 50);
    (network_after(settings, &sent), Oracle::after(settings, &sent))
}

#[test]
fn every_mode_equals_brute_force_after_every_batch() {
    for seed in 0..144 {
        let settings = settings(seed);
        let mut rng = fastrand::Rng::with_seed(seed);
        let sent = stream(seed, settings.mode, rng.u32(2..12), 90);
        let mut network = network_after(settings, &[]);
        let mut oracle = Oracle::after(settings, &[]);
        for (at, batch) in sent.chunks(rng.usize(1..6)).enumerate() {
            network.apply(&batch_of(batch), 0).unwrap();
            for event in batch {
                oracle.apply(event);
            }
            assert_eq!(facts(&network), oracle.facts(), "seed {seed}, batch {at}: {batch:?}");
        }
        let (ids, edges) = network.to_numbered().unwrap();
        let edges: BTreeSet<Link> = edges
            .iter()
            .map(|edge| [edge.src, edge.dst].map(|end| ids[end.index()].clone()))
            .collect();
        assert!(edges.iter().eq(oracle.edges().keys().filter(|[a, b]| a != b)), "seed {seed}");
    }
}

#[test]
fn what_if_equals_brute_force_and_changes_nothing() {
    for seed in 0..150 {
        let (network, oracle) = example(seed);
        let mut rng = fastrand::Rng::with_seed(seed);
        let nodes: Vec<String> = oracle.nodes.iter().cloned().collect();
        let mut some = |count: usize| rng.choose_multiple(0..count, rng.clone().usize(..3));
        let links = oracle.all_links();
        let keys = oracle.keys();
        let scenario = Scenario {
            name: None,
            fail_nodes: some(nodes.len()).into_iter().map(|at| nodes[at].clone()).collect(),
            fail_links: some(links.len()).into_iter().map(|at| links[at].clone()).collect(),
            fail_keys: some(keys.len()).into_iter().map(|at| keys[at].clone()).collect(),
            add_links: some(nodes.len().pow(2))
                .into_iter()
                .map(|at| [at / nodes.len(), at % nodes.len()].map(|end| nodes[end].clone()))
                .collect(),
        };
        let mut then = oracle.clone();
        then.down.extend(scenario.fail_nodes.clone());
        then.fail(&scenario.fail_links, &scenario.fail_keys);
        then.cables = scenario.add_links.clone();
        let answer = network.what_if(&scenario, 1000).unwrap();
        let before = oracle.facts();
        let after = then.facts();
        assert_eq!(facts(&network), before);
        assert_eq!(
            (answer.connectivity.components, answer.supply),
            (after.components, after.supply),
            "seed {seed}"
        );
        assert!(
            answer.new_bridges.iter().eq(after.bridges.difference(&before.bridges)),
            "seed {seed}"
        );
        assert!(
            answer
                .new_articulation_points
                .iter()
                .eq(after.articulation_points.difference(&before.articulation_points))
        );

        let cut_off = |component: BTreeSet<String>| {
            let shares: Vec<_> = then
                .components(|_| true)
                .iter()
                .map(|piece| (&(piece & &component) - &then.down).len())
                .collect();
            shares.iter().sum::<usize>() - shares.iter().max().unwrap()
        };
        assert_eq!(
            answer.cut_off,
            oracle.components(|_| true).into_iter().map(cut_off).sum::<usize>(),
            "seed {seed}"
        );
        if before.supply.is_some() {
            let lost =
                &(&oracle.supplied(|_| true, None) - &then.supplied(|_| true, None)) - &then.down;
            assert!(
                answer.nodes.iter().eq(&lost) && answer.weight == Some(oracle.weight(&lost)),
                "seed {seed}"
            );
        }
    }
    let scenario = Scenario { fail_keys: vec!["none".into()], ..Scenario::default() };
    let error = example(2).0.what_if(&scenario, 1).unwrap_err();
    assert_eq!(error.downcast_ref(), Some(&Unknown::Key("none".into())));
}

#[test]
fn a_nodes_supply_depends_on_the_failures_that_strand_it() {
    for seed in 0..150 {
        let (network, oracle) = example(seed);
        let mut losses = oracle.losses();
        let supplied = oracle.supplied(|_| true, None);
        losses.sort_by_key(|loss| loss.3.len());
        for node in &oracle.nodes {
            let path = network.supply_of(node).unwrap();
            let own = || losses.iter().filter(|loss| loss.3.contains(node));
            assert_eq!(path.supplied, supplied.contains(node));
            assert!(
                path.nodes.iter().eq(own().filter(|loss| loss.1.is_none()).map(|loss| &loss.0)),
                "seed {seed}, {node}"
            );
            assert!(
                path.bridges
                    .into_iter()
                    .map(sorted)
                    .eq(own().filter_map(|(a, b, ..)| Some([a.clone(), b.clone()?])))
            );
        }
    }
}

#[test]
fn mend_finds_the_fewest_links_and_each_protects_what_it_claims() {
    let harm = |oracle: &Oracle, cables: &[Link]| {
        let mut then = oracle.clone();
        then.cables = cables.to_vec();
        then.facts()
            .failures
            .iter()
            .filter(|row| row.b.is_some())
            .map(|row| u64::from(row.stranded))
            .sum::<u64>()
    };
    for seed in 0..90 {
        let (network, oracle) = example(seed);
        let usable: Vec<_> =
            oracle.components(|_| true).into_iter().map(|nodes| &nodes - &oracle.down).collect();
        let has_roots = network.supply().is_some();
        let usable = if has_roots { vec![oracle.supplied(|_| true, None)] } else { usable };
        let pairs: Vec<Link> = usable
            .iter()
            .flat_map(|nodes| {
                nodes
                    .iter()
                    .flat_map(|a| nodes.range(a.clone()..).skip(1).map(|b| [a.clone(), b.clone()]))
            })
            .collect();
        let fewest = network.mend(None);
        let best = network.mend(Some(2));
        let listed = network.mend_from(pairs.iter().map(|[a, b]| (a, b, 1.0)), Some(2)).unwrap();
        for links in [&fewest, &best, &listed] {
            let cables: Vec<Link> =
                links.iter().map(|link| [link.a.clone(), link.b.clone()]).collect();
            for (at, link) in links.iter().enumerate() {
                assert_eq!(
                    harm(&oracle, &cables[..at]) - harm(&oracle, &cables[..=at]),
                    link.protects,
                    "seed {seed}"
                );
            }
        }
        let whole = harm(&oracle, &[]);
        let least = pairs.iter().map(|pair| harm(&oracle, std::slice::from_ref(pair))).min();
        assert_eq!(fewest.iter().map(|link| link.protects).sum::<u64>(), whole, "seed {seed}");
        for links in [&best, &listed] {
            assert_eq!(
                links.first().map_or(0, |link| link.protects),
                whole - least.unwrap_or(whole),
                "seed {seed}"
            );
        }
        // A piece that hangs by one bridge needs an end of a new link, and a link has two.
        let bridges: Vec<Link> =
            oracle.facts().failures.into_iter().filter_map(|row| Some([row.a, row.b?])).collect();
        let fed = oracle.supplied(|link| !bridges.contains(link), None);
        let mut pieces = oracle.components(|link| !bridges.contains(link));
        pieces.retain(|piece| piece.is_disjoint(&fed));
        pieces.push(fed);
        let is_leaf = |piece: &&BTreeSet<String>| {
            bridges.iter().filter(|link| link.iter().any(|end| piece.contains(end))).count() == 1
        };
        let needed = usable.iter().map(|nodes| {
            pieces.iter().filter(is_leaf).filter(|piece| piece.is_subset(nodes)).count().div_ceil(2)
        });
        assert_eq!(fewest.len(), needed.sum::<usize>(), "seed {seed}");
    }
}

#[test]
fn a_difference_turns_one_graph_into_the_other() {
    for seed in 0..90 {
        let settings = ModelSettings {
            mode: settings(seed).mode,
            keep_records: true,
            ..ModelSettings::default()
        };
        let [old, mut new] = [seed, seed + 1000].map(|seed| stream(seed, settings.mode, 6, 40));
        // No difference removes a node, so the new graph has them all.
        let nodes = Oracle::after(settings, &old).nodes.into_iter();
        new.extend(nodes.map(|id| Sent::plain(&id, &id, SentOp::Node)));
        let [mut network, wanted] = [&old, &new].map(|sent| network_after(settings, sent));
        let between = |from: &Network| {
            let [old, new] = [from, &wanted].map(|network| network.core.model.contents());
            let settings = DiffSettings { clear_marks: true, refresh: false };
            Difference::between(&old, &new, settings).unwrap().batch
        };
        let difference = between(&network);
        assert!(difference.events.iter().is_sorted_by_key(|event| {
            matches!(event.kind, EventKind::Remove { .. } | EventKind::RemoveKey(_))
        }));
        network.apply(&difference, 0).unwrap();
        assert_eq!(facts(&network), facts(&wanted), "seed {seed}");
        assert!(between(&network).events.is_empty(), "seed {seed}");
    }
}

#[test]
fn ids_and_keys_that_pass_through_leave_no_memory_behind() {
    let mut network = Network::new(crate::NetworkOptions {
        undirected: true,
        mode: Mode::Keyed,
        drop_isolated: true,
    });
    let mut bytes = Vec::new();
    for pod in 0..60_000 {
        network.add_keyed(format!("link-{pod}"), format!("pod-{pod}"), pod % 7).unwrap();
        assert_eq!(network.remove_key(format!("link-{}", pod - 500)).unwrap(), pod >= 500);
        bytes.extend((pod % 20_000 == 19_999).then(|| network.core.model.bytes()));
    }
    assert_eq!((network.nodes(), network.connectivity().bridges), (507, 500));
    assert!(bytes.iter().all(|&bytes| bytes < 150_000), "{bytes:?}");
}

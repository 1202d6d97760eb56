use std::collections::HashSet;

use super::*;
use crate::analysis::Csr;
use crate::analysis::testing::{Graph, context, graphs};
use crate::analysis::{Cancel, Cancelled};
use crate::extmem::{Blocks, OverBudget};
use crate::graph::Edge;

/// Runs a method, and compares its answer with the oracle's.
fn checked(graph: &Graph, method: Option<SccMethod>, memory: usize) -> SccSummary {
    let context = context(memory);
    let strong = find(&graph.list(), method, &context).unwrap();
    let found = strong.component.read().into_vec().unwrap();
    let sizes = graph.assert_strong_components(&found);
    assert_eq!(strong.summary.components, sizes.len() as u64);
    assert_eq!(strong.summary.largest, sizes.into_iter().max().unwrap_or(0));
    assert_eq!(strong.edges.directed, graph.edges.iter().collect::<HashSet<_>>().len() as u64);
    let summary = strong.summary.clone();
    drop(strong);
    assert_eq!(context.workspace.available(), memory);
    summary
}

#[test]
fn in_memory_agrees_with_the_oracle() {
    for graph in graphs(10, 300, 60).chain(graphs(11, 10, 5000)) {
        assert_eq!(checked(&graph, None, 1 << 30).method, SccMethod::InMemory);
    }
}

#[test]
fn semi_external_agrees_with_the_oracle() {
    let mut most_scans = 0;
    for graph in graphs(12, 300, 80).chain(graphs(13, 10, 2000)) {
        let summary = checked(&graph, Some(SccMethod::SemiExternal), 40 * graph.nodes);
        most_scans = summary.rounds.max(most_scans);
    }
    assert!(most_scans > 4);
}

#[test]
fn external_agrees_with_the_oracle() {
    let mut most_rounds = 0;
    for graph in graphs(14, 200, 70).chain(graphs(15, 10, 1500)) {
        // Without memory there are no hubs, and contraction has to go on to the last node.
        for memory in [if graph.nodes < 100 { 0 } else { 1000 }, 4 * graph.nodes] {
            let summary = checked(&graph, Some(SccMethod::External), memory);
            most_rounds = summary.rounds.max(most_rounds);
        }
    }
    assert!(most_rounds > 8);
}

#[test]
fn the_budget_picks_the_method() {
    let mut rng = fastrand::Rng::with_seed(16);
    let edges = (0..80_000).map(|_| Edge::new(rng.u32(..10_000), rng.u32(..10_000))).collect();
    let graph = Graph { nodes: 10_000, edges };
    let methods = [1_000_000, 500_000, 100_000].map(|memory| checked(&graph, None, memory).method);
    assert_eq!(methods, [SccMethod::InMemory, SccMethod::SemiExternal, SccMethod::External]);
    let forced = find(&graph.list(), Some(SccMethod::SemiExternal), &context(100_000));
    assert!(forced.err().unwrap().is::<OverBudget>());
}

#[test]
fn a_uniform_graph_does_not_explode() {
    let mut rng = fastrand::Rng::with_seed(17);
    let edges = (0..160_000).map(|_| Edge::new(rng.u32(..40_000), rng.u32(..40_000))).collect();
    let summary = checked(&Graph { nodes: 40_000, edges }, None, 100_000);
    assert!(summary.rounds <= 10, "{summary:?}");
}

#[test]
fn a_deep_and_wide_dag_does_not_explode() {
    let mut rng = fastrand::Rng::with_seed(19);
    let to_next_layer = |src: u32| Edge::new(src, (src / 100 + 1) * 100 + rng.u32(..100));
    let edges = (0..80_000).map(|at| at / 8).map(to_next_layer).collect();
    let summary = checked(&Graph { nodes: 10_100, edges }, None, 40_000);
    assert!(summary.rounds <= 16, "{summary:?}");
}

#[test]
fn a_long_path_needs_no_stack() {
    let edges: Vec<_> = (1..1_000_000).map(|node| Edge::new(node - 1, node)).collect();
    let strong = find(&Graph { nodes: 1_000_000, edges }.list(), None, &context(1 << 30)).unwrap();
    assert!(strong.component.as_slice().unwrap().iter().copied().eq(0..1_000_000));
}

#[test]
fn every_method_can_be_cancelled() {
    let graph = graphs(18, 1, 100).last().unwrap();
    let cancel = Cancel::default();
    cancel.cancel();
    let context = context(1 << 20).with_cancel(cancel);
    for method in [SccMethod::InMemory, SccMethod::SemiExternal, SccMethod::External] {
        assert!(find(&graph.list(), Some(method), &context).err().unwrap().is::<Cancelled>());
    }
}

#[test]
fn shortcuts_give_the_same_components_in_topological_order() {
    let context = context(0);
    let mut giants = 0;
    for graph in graphs(5, 200, 300) {
        let csr = Csr::build(&graph.list(), &context).unwrap();
        giants += usize::from(shortcuts::giant(&csr, &context).unwrap().is_some());
        let [plain, quick] =
            [false, true].map(|with| tarjan::partition_with(&csr, with, &context).unwrap());
        let pairs: std::collections::BTreeSet<_> =
            plain.component.iter().zip(&quick.component).collect();
        assert_eq!([pairs.len(), quick.components], [plain.components; 2]);
        let used: std::collections::BTreeSet<_> = quick.component.iter().copied().collect();
        assert!(used.into_iter().eq(0..quick.components as u32));
        assert!(
            csr.edges().all(|e| quick.component[e.src.index()] <= quick.component[e.dst.index()])
        );
    }
    assert!((20..180).contains(&giants), "{giants}");
}

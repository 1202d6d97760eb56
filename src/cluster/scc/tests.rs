//! The search on real workers, stopped at every stage, against Tarjan's.

use std::sync::Arc;

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::*;
use crate::analysis::testing::{context, graphs};
use crate::cluster::numbering::Addresses;
use crate::graph::{IdTable, Name};

/// Node `i` gets the address `i`, and its id is that number.
fn shard_of(mesh: &mut Mesh<'_>, nodes: usize, edges: &[Edge], context: &Context) -> Shard {
    let addresses = Addresses::of(mesh);
    let mut table = IdTable::default();
    for node in (mesh.index..nodes).step_by(mesh.workers) {
        table.intern(Name::Number(node as u32)).unwrap();
    }
    let own = edges.iter().filter(|edge| addresses.split(edge.src.0).0 == mesh.index);
    let turned = own.map(|edge| Edge::new(edge.dst.0, addresses.split(edge.src.0).1)).collect();
    let lease = context.workspace.reserve_up_to(0);
    Shard::build(mesh, table.into_names(), turned, lease, context).unwrap()
}

fn sorted(mut components: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    for members in &mut components {
        members.sort_unstable();
    }
    components.sort_unstable();
    components
}

#[test]
fn components_are_right_wherever_the_rounds_stop() {
    const WORKERS: usize = 3;
    let work = |worker: &mut timely::worker::Worker| {
        let mut mesh = Mesh::new(worker, WORKERS, Arc::default());
        let context = context(1 << 24);
        let mut found = Vec::new();
        for (graph, stop) in graphs(11, 40, 60).zip(0..) {
            let shard = shard_of(&mut mesh, graph.nodes, &graph.edges, &context);
            for patience in [stop, 1 << 40] {
                let handover = Handover { share_divisor: u64::MAX, patience };
                let components = find(&mut mesh, &shard, handover, true, &context).unwrap();
                found.extend(components.map(|all| (graph.nodes, graph.edges.clone(), all)));
            }
        }
        found
    };
    let found =
        timely::execute(timely::Config::process(WORKERS), work).unwrap().join().remove(0).unwrap();
    assert_eq!(found.len(), 2 * 41);
    for (nodes, edges, Components { summary, labels }) in found {
        let mut oracle = DiGraph::<(), ()>::new();
        for _ in 0..nodes {
            oracle.add_node(());
        }
        oracle.extend_with_edges(edges.iter().map(|edge| (edge.src.0, edge.dst.0)));
        let indexes = |members: Vec<NodeIndex>| members.into_iter().map(NodeIndex::index).collect();
        let expected = sorted(tarjan_scc(&oracle).into_iter().map(indexes).collect());

        let mut members = vec![Vec::new(); nodes];
        let by_worker = (0..WORKERS).flat_map(|worker| (worker..nodes).step_by(WORKERS));
        for (node, label) in by_worker.zip(labels) {
            members[label as usize].push(node);
        }
        members.retain(|members| !members.is_empty());
        assert_eq!(sorted(members), expected);
        let largest = expected.iter().map(Vec::len).max().unwrap_or(0);
        assert_eq!((summary.components, summary.largest), (expected.len() as u64, largest as u64));
    }
}

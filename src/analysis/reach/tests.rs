use super::trunk::OUTSIDE;
use super::*;
use crate::analysis::testing::{Graph, context, graphs};
use crate::analysis::{dag, scc};
use crate::extmem::OverBudget;
use crate::graph::Edge;

fn build(graph: &Graph, epsilon: u8, memory: usize) -> Result<ReachIndex> {
    let ample = context(1 << 30);
    let strong = scc::find(&graph.list(), None, &ample)?;
    let dag = dag::condense(&graph.list(), &strong, &ample)?;
    ReachIndex::build(&strong, &dag, epsilon, &context(memory))
}

/// For each node, which nodes a plain search finds from it.
fn closure(graph: &Graph) -> Vec<Vec<bool>> {
    let mut successors = vec![Vec::new(); graph.nodes];
    for edge in &graph.edges {
        successors[edge.src.index()].push(edge.dst.index());
    }
    let search = |start| {
        let mut found = vec![false; graph.nodes];
        let mut stack = vec![start];
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut found[node], true) {
                stack.extend(&successors[node]);
            }
        }
        found
    };
    (0..graph.nodes).map(search).collect()
}

fn assert_answers(index: &ReachIndex, closure: &[Vec<bool>], scratch: &mut Scratch) {
    for (from, row) in (0..).zip(closure) {
        let answers =
            (0..row.len() as u32).map(|to| index.reaches(NodeId(from), NodeId(to), scratch));
        assert!(answers.eq(row.iter().copied()), "from {from}: {:?}", index.summary());
    }
}

#[test]
fn answers_equal_plain_search_with_and_without_filters_and_trunk() {
    let mut scratch = Scratch::default();
    for graph in graphs(20, 60, 40).chain(graphs(21, 10, 160)) {
        let closure = closure(&graph);
        for epsilon in 1..=4 {
            let mut index = build(&graph, epsilon, 1 << 30).unwrap();
            assert_eq!(index.summary().method, ReachMethod::Trunk);
            assert_answers(&index, &closure, &mut scratch);
            index.filters = Filters::default();
            assert_answers(&index, &closure, &mut scratch);
        }
        let mut index = ReachIndex { trunk: None, ..build(&graph, 3, 1 << 30).unwrap() };
        assert_answers(&index, &closure, &mut scratch);
        index.filters = Filters::default();
        assert_answers(&index, &closure, &mut scratch);
    }
}

#[test]
fn the_trunk_meets_every_path_of_epsilon_edges() {
    for (graph, epsilon) in graphs(22, 60, 400).zip((1..=4).cycle()) {
        let index = build(&graph, epsilon, 1 << 30).unwrap();
        let place = &index.trunk.as_ref().unwrap().place;
        let mut avoiding = vec![0; place.len()];
        for edge in index.dag.forward.edges() {
            if [edge.src, edge.dst].iter().all(|end| place[end.index()] == OUTSIDE) {
                let longer = avoiding[edge.src.index()] + 1;
                assert!(longer < epsilon);
                avoiding[edge.dst.index()] = longer.max(avoiding[edge.dst.index()]);
            }
        }
    }
}

#[test]
fn a_hub_that_is_next_to_every_node_does_not_hide_a_long_path() {
    let path = (1..5000).map(|node| Edge::new(node, node + 1));
    let edges = path.chain((1..=5000).map(|node| Edge::new(node, 0))).collect();
    let mut index = build(&Graph { nodes: 5001, edges }, 3, 1 << 30).unwrap();
    index.filters = Filters::default();
    let reaches = |from, to| index.reaches(NodeId(from), NodeId(to), &mut Scratch::default());
    assert!(reaches(1, 5000) && reaches(77, 0) && !reaches(5000, 1) && !reaches(0, 77));
    let summary = index.summary();
    assert!(summary.trunk_nodes < 2000 && summary.label_entries < 20 * summary.trunk_nodes);
}

#[test]
fn descendants_and_ancestors_leave_the_node_out() {
    for graph in graphs(23, 30, 50) {
        let closure = closure(&graph);
        let index = build(&graph, 3, 1 << 30).unwrap();
        for (node, row) in closure.iter().enumerate() {
            let others = |wanted: &dyn Fn(usize) -> bool| -> Vec<NodeId> {
                let found = (0..graph.nodes).filter(|&other| other != node && wanted(other));
                found.map(|other| NodeId(other as u32)).collect()
            };
            assert_eq!(index.descendants(NodeId(node as u32)), others(&|to| row[to]));
            assert_eq!(index.ancestors(NodeId(node as u32)), others(&|from| closure[from][node]));
        }
    }
}

#[test]
fn less_memory_means_searching_and_then_an_error() {
    let graph = Graph { nodes: 200, edges: (1..200).map(|to| Edge::new(to - 1, to)).collect() };
    let index = build(&graph, 3, 14_000).unwrap();
    assert_eq!(index.summary().method, ReachMethod::Search);
    assert_answers(&index, &closure(&graph), &mut Scratch::default());
    assert!(build(&graph, 3, 5000).err().unwrap().is::<OverBudget>());
}

#[test]
fn labels_that_would_take_too_long_are_given_up() {
    let mut rng = fastrand::Rng::with_seed(25);
    let to_next_layer = |src: u32| Edge::new(src, (src / 1000 + 1) * 1000 + rng.u32(..1000));
    let graph =
        Graph { nodes: 11_000, edges: (0..60_000).map(|at| at / 6).map(to_next_layer).collect() };
    assert_eq!(build(&graph, 3, 1 << 30).unwrap().summary().method, ReachMethod::Search);
}

#[test]
fn an_image_comes_back_whole_or_not_at_all() {
    for (graph, keep_trunk) in graphs(24, 8, 30).zip([true, true, false].into_iter().cycle()) {
        let mut index = build(&graph, 2, 1 << 30).unwrap();
        if !keep_trunk {
            index.trunk = None;
        }
        let mut bytes = Vec::new();
        index.write_to(&mut bytes).unwrap();
        let read = ReachIndex::read_from(&mut &bytes[..]).unwrap();
        assert_eq!(read.summary(), index.summary());
        assert_answers(&read, &closure(&graph), &mut Scratch::default());
        for at in 0..bytes.len() {
            assert!(ReachIndex::read_from(&mut &bytes[..at]).is_err());
            bytes[at] ^= 1 << (at % 8);
            assert!(ReachIndex::read_from(&mut &bytes[..]).is_err());
            bytes[at] ^= 1 << (at % 8);
        }
    }
}

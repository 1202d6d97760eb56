use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::*;
use crate::analysis::Context;
use crate::connectivity::Sketch;
use crate::decode::Options;
use crate::extmem::Workspace;
use crate::graph::{Edge, Name, NodeId};
use crate::model::testing::{self, Facts, Oracle, batch_of};
use crate::model::{Marks, Model, ModelSettings};
use crate::source::Input;

/// A file of random events, with the nodes and the edges that replaying it leaves.
struct Case {
    file: tempfile::NamedTempFile,
    nodes: BTreeMap<String, NodeId>,
    edges: BTreeSet<[String; 2]>,
}

impl Case {
    fn new(ids: u32, events: u32, removals: bool) -> Case {
        let mut rng = fastrand::Rng::with_seed(ids.into());
        let mut text = String::new();
        let mut nodes = BTreeMap::new();
        let mut edges = BTreeSet::new();
        for _ in 0..events {
            let src = rng.u32(..ids);
            let spell =
                |id: u32| if id.is_multiple_of(3) { format!("host-{id}") } else { id.to_string() };
            let edge = [src, (src + rng.u32(..3)) % ids].map(spell);
            let remove = removals && rng.u8(..4) == 0;
            writeln!(text, "{} {} {}", if remove { '-' } else { '+' }, edge[0], edge[1]).unwrap();
            if remove {
                edges.remove(&edge);
                continue;
            }
            for id in &edge {
                let next = NodeId(nodes.len() as u32);
                nodes.entry(id.clone()).or_insert(next);
            }
            edges.insert(edge);
        }
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Case { file, nodes, edges }
    }

    fn load(&self, needs: Needs, memory: usize) -> (LoadedGraph, Context) {
        let context = Context::new(Workspace::new(memory, &std::env::temp_dir()), 1, 0);
        let input = Input::Files(vec![self.file.path().to_owned()]);
        (
            LoadedGraph::read(&input, &Options::default(), &Marks::default(), needs, &context)
                .unwrap(),
            context,
        )
    }
}

#[test]
fn any_budget_loads_the_same_graph() {
    for (ids, events, removals) in [(5, 40, true), (30_000, 50_000, false), (40_000, 70_000, true)]
    {
        let case = Case::new(ids, events, removals);
        for memory in [10_000, 300_000, 1 << 30] {
            let (graph, _) = case.load(Needs::EDGES_AND_IDS, memory);
            let mut names = Vec::new();
            let collect = |_, name: Name<'_>| {
                names.push(name.to_string());
                Ok(())
            };
            graph.ids().for_each(collect).unwrap();
            assert_eq!((graph.nodes, names.len()), (case.nodes.len(), case.nodes.len()));
            let found = graph.ids().find_all(case.nodes.keys().map(String::as_str)).unwrap();
            assert!(found.iter().map(|node| &names[node.unwrap().index()]).eq(case.nodes.keys()));
            let mut edges = BTreeSet::new();
            let mut spell = |block: &[Edge]| {
                edges.extend(
                    block.iter().map(|e| [e.src, e.dst].map(|end| names[end.index()].clone())),
                );
                Ok(())
            };
            graph.edges().scan(&mut spell).unwrap();
            assert!(edges == case.edges, "{ids} ids in {memory} bytes");
        }
    }
}

#[test]
fn the_sketch_is_the_same_whether_streamed_or_rebuilt() {
    for removals in [false, true] {
        let case = Case::new(30_000, 50_000, removals);
        let mut expected = Sketch::new();
        expected.grow_to(case.nodes.len());
        for [a, b] in &case.edges {
            expected.add_link(case.nodes[a], case.nodes[b]);
        }
        for memory in [1_100_000, 1 << 30] {
            let (graph, context) =
                case.load(Chosen(vec![CONNECTIVITY.into()]).needs(false), memory);
            assert_eq!(graph.connectivity.unwrap().0.counts(), expected.counts());
            assert_eq!(graph.tally.events, 50_000);
            assert_eq!(context.workspace.bytes_written() == 0, memory == 1 << 30);
        }
    }
}

#[test]
fn records_that_are_dealt_into_parts_give_the_graph_of_the_rules() {
    for seed in 0..36 {
        let settings = testing::settings(seed);
        let sent = testing::stream(seed, settings.mode, 60, 400);
        let context = Context::new(Workspace::new(1 << 30, &std::env::temp_dir()), 1, 0);
        let decoded = batch_of(&sent);
        let mut spool = spool::Spool::new(&context);
        spool.push_all(&decoded).unwrap();
        // Room for the model of a part, but not for that of all events.
        let mut whole = Model::new(ModelSettings { keep_records: true, ..settings }).unwrap();
        whole.interpret(&decoded, 0).unwrap();
        let events = spool.finish().unwrap();
        let tight =
            Context::new(Workspace::new(2 * whole.bytes() - 1, &std::env::temp_dir()), 1, 0);
        let settled = parts::settle(events, settings, 0, &tight).unwrap();

        let needs = Needs { connectivity: true, ..Needs::EDGES_AND_IDS };
        let graph = load::from_parts(settled, settings.mode, needs, &context).unwrap();
        let graph = graph.complete(needs, &context).unwrap();
        let (contents, _) = graph.contents(0, "a test", &context).unwrap();
        let mut wanted = Oracle::after(settings, &sent).facts();
        // The keys are not kept.
        for failure in &mut wanted.failures {
            failure.key = None;
        }
        assert_eq!(Facts::of(&graph.view(contents).unwrap()), wanted, "seed {seed}");
    }
}

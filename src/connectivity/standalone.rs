//! Connectivity with no store behind it, for the library and the commands that ask what if.

use std::sync::OnceLock;

use anyhow::Result;

use super::apply::TimeLimits;
use super::links::Links;
use super::log::Log;
use super::policy::RepairPolicy;
use super::sketch::Builder;
use super::state::Connectivity;
use crate::graph::{Change, Edge, EdgeScan, Update};
use crate::hardware::reserve_huge;

const FEW_EDGES: usize = 1 << 16;

/// While the graph only grows, its edges are just listed. The first removal turns them into links,
/// and so does the first question that needs those.
#[derive(Clone, Default)]
pub struct Standalone {
    graph: Connectivity,
    listed: Listed,
    /// `graph` with its links, made for a question. The next change goes on from it.
    linked: OnceLock<Connectivity>,
    policy: RepairPolicy,
}

#[derive(Clone, Default)]
struct Listed {
    nodes: usize,
    one_way: Vec<Edge>,
    both_ways: Vec<Edge>,
}

impl Standalone {
    /// For a graph whose links are in memory.
    #[cfg(feature = "service")]
    pub fn of(graph: Connectivity) -> Standalone {
        Standalone { graph, ..Standalone::default() }
    }

    pub fn graph(&self) -> &Connectivity {
        &self.graph
    }

    /// The graph with its links in memory.
    ///
    /// # Panics
    /// Beyond 2^30 nodes or 2^31 edges, here and in [`keep_links`](Self::keep_links).
    pub fn linked(&self) -> &Connectivity {
        if self.graph.links().is_some() {
            return &self.graph;
        }
        self.linked.get_or_init(|| self.listed.link(self.graph.clone()))
    }

    /// From now on it holds the links in place of the list.
    pub fn keep_links(&mut self) {
        if self.graph.links().is_none() {
            let listed = std::mem::take(&mut self.listed);
            let graph = std::mem::take(&mut self.graph);
            self.graph = self.linked.take().unwrap_or_else(|| listed.link(graph));
        }
    }

    fn has_links(&self) -> bool {
        self.graph.links().is_some() || self.linked.get().is_some()
    }

    /// Applies many updates. A graph that is still small is built anew with them, in bulk.
    pub fn extend(&mut self, updates: impl Iterator<Item = Update>) {
        let mut updates = updates.peekable();
        let is_small = self.listed.one_way.len().max(self.listed.both_ways.len()) <= FEW_EDGES;
        if is_small && !self.has_links() && self.graph.attributes().is_empty() {
            let mut builder = Builder::default();
            builder.grow_to(self.graph.nodes());
            builder.add(&self.listed.one_way, |_| {});
            builder.add(&self.listed.both_ways, |_| {});
            while let Some(update) = updates.next_if(|update| builder.take(update)) {
                self.listed.add(&update);
            }
            self.graph = Connectivity::of(builder.finish(|_| {}), self.graph.attributes().clone());
            self.listed.nodes = self.graph.sketch().nodes();
        }
        for update in updates {
            self.apply(&update, Log::default());
        }
    }

    /// `log` has no events yet, and is filled in.
    pub fn apply(&mut self, update: &Update, mut log: Log) -> Log {
        if self.has_links() || update.needs_links() {
            self.keep_links();
            self.policy.apply_all(&mut self.graph, update, &mut log);
            return log;
        }
        self.graph.apply(update, 0, TimeLimits::NONE, &mut log);
        self.listed.add(update);
        self.listed.nodes = self.graph.sketch().nodes();
        log
    }
}

impl Listed {
    fn add(&mut self, update: &Update) {
        for change in update.changes_from(0) {
            if let Change::AddEdge { edge, both } = change {
                let list = if both { &mut self.both_ways } else { &mut self.one_way };
                reserve_huge(list, 1);
                list.push(edge);
            }
        }
    }

    /// `graph`, whose edges these are, with its links.
    fn link(&self, graph: Connectivity) -> Connectivity {
        let links = Links::build(self, graph.attributes(), self.one_way.is_empty(), usize::MAX);
        graph.with_links(links.ok().flatten().expect("the graph is too large to repair"))
    }
}

impl EdgeScan for Listed {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        (self.one_way.len() + 2 * self.both_ways.len()) as u64
    }

    fn is_sorted_set(&self) -> bool {
        false
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        for edges in self.one_way.chunks(1 << 13) {
            each(edges)?;
        }
        for edges in self.both_ways.chunks(1 << 13) {
            each(edges)?;
            each(&edges.iter().map(|edge| edge.reversed()).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

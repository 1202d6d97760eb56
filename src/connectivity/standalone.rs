//! Connectivity with no store behind it, for the library and the commands that ask what if.

use std::time::{Duration, Instant};

use super::apply::{Limits, Stop};
use super::links::Links;
use super::log::Log;
use super::sketch::Builder;
use super::state::Connectivity;
use crate::graph::{Change, Edge, EdgeList, Update};
use crate::hardware::reserve_huge;

/// The first guess at a rebuild's time, for each four bytes of the links.
const REBUILD_NANOSECONDS: u64 = 5;
const MIN_REPAIR_TIME: Duration = Duration::from_micros(200);
const FEW_EDGES: usize = 1 << 16;

/// While the graph only grows, its edges are just listed. The first removal turns them into links.
#[derive(Clone, Default)]
pub struct Standalone {
    graph: Connectivity,
    /// The edges that go one way, and those that go both.
    listed: [Vec<Edge>; 2],
    rebuild_time: Option<Duration>,
}

/// For a graph whose links are in memory.
impl From<Connectivity> for Standalone {
    fn from(graph: Connectivity) -> Standalone {
        Standalone { graph, ..Standalone::default() }
    }
}

impl Standalone {
    pub fn graph(&self) -> &Connectivity {
        &self.graph
    }

    /// The graph with its links in memory.
    ///
    /// # Panics
    /// Beyond 2^30 nodes or 2^31 edges.
    pub fn linked(&mut self) -> &Connectivity {
        if self.graph.links().is_none() {
            let [mut edges, both] = std::mem::take(&mut self.listed);
            edges.extend(both.into_iter().flat_map(|edge| [edge, edge.reversed()]));
            let list = EdgeList { nodes: self.graph.sketch().nodes(), edges: &edges };
            let links =
                Links::build(&list, self.graph.attributes(), false, usize::MAX).ok().flatten();
            self.graph = std::mem::take(&mut self.graph)
                .with_links(links.expect("the graph is too large to repair"));
        }
        &self.graph
    }

    /// Applies many updates. A graph that is still small is built anew with them, in bulk.
    pub fn extend(&mut self, updates: impl Iterator<Item = Update>) {
        let mut updates = updates.peekable();
        let is_small = self.listed.iter().all(|list| list.len() <= FEW_EDGES);
        if is_small && self.graph.links().is_none() && self.graph.attributes().is_plain() {
            let mut builder = Builder::default();
            builder.grow_to(self.graph.nodes());
            for list in &self.listed {
                builder.add(list, |_| {});
            }
            while let Some(update) = updates.next_if(|update| builder.take(update)) {
                self.list(&update);
            }
            self.graph = Connectivity::of(builder.finish(|_| {}), self.graph.attributes().clone());
        }
        for update in updates {
            self.apply(&update);
        }
    }

    fn list(&mut self, update: &Update) {
        for change in update.changes_from(0) {
            if let Change::AddEdge { edge, both } = change {
                let list = &mut self.listed[usize::from(both)];
                reserve_huge(list, 1);
                list.push(edge);
            }
        }
    }

    /// Repairs in place, until that has taken as long as a rebuild would.
    pub fn apply(&mut self, update: &Update) -> Log {
        self.apply_logged(update, Log::default())
    }

    /// As [`apply`](Self::apply), with a log that has no events yet.
    pub fn apply_logged(&mut self, update: &Update, mut log: Log) -> Log {
        if self.graph.links().is_none() && !update.needs_links() {
            self.list(update);
            self.graph.apply(update, 0, Limits::NONE, &mut log);
            return log;
        }
        let bytes = self.linked().links().map_or(0, Links::bytes) as u64;
        let rebuild =
            self.rebuild_time.unwrap_or(Duration::from_nanos(bytes / 4 * REBUILD_NANOSECONDS));
        let repair = (rebuild / 2).max(MIN_REPAIR_TIME);
        loop {
            let until = (update.events.len() > 1).then(|| Instant::now() + repair);
            match self.graph.apply(update, log.as_of as usize, Limits { repair, until }, &mut log) {
                Stop::Done => return log,
                Stop::Paused if log.repairs.time < 2 * repair => {}
                Stop::Paused | Stop::Stalled => break,
            }
        }
        let began = Instant::now();
        self.graph = self
            .graph
            .rebuilt_after(update.changes_from(log.as_of as usize))
            .expect("the links are in memory");
        self.rebuild_time = Some(began.elapsed());
        log
    }
}

//! The rounds with all counters in memory: two counters and 16 bytes a node, and 4 bytes an edge.
//!
//! Threads take stretches of nodes with about equal numbers of edges. A thread first lists the
//! successors whose counters changed, for many nodes, and then unites them, so that it can
//! prefetch across nodes. Once few counters change, only their predecessors are visited (as in
//! Boldi and Vigna, "In-core computation of geometric centralities with HyperBall").

use std::ops::Range;

use anyhow::Result;

use super::rounds::{AnfJob, Growth, GrowthTally, Rounds, share};
use super::vectors::{BLOCK, CacheLine, CounterTable, Gather, Vectors};
use super::{Counter, set};
use crate::analysis::{Context, Csr};
use crate::extmem::Lease;
use crate::graph::{EdgeScan, NodeId};
use crate::hardware::prefetch;

/// The edges and nodes of one stretch.
const STRETCH: usize = 1 << 15;
/// A list of successors is processed at this length, while it is still in the L1 cache.
const LISTED: usize = 2048;
/// A round is quiet if no more than one counter in this many changed before it.
const QUIET_SHARE: usize = 16;
/// Reversing the edges costs about as much as scanning them this many times.
const QUIET_ROUNDS: usize = 8;

pub(super) fn bytes_for(graph: &dyn EdgeScan, counter: &dyn Counter, context: &Context) -> usize {
    let nodes = graph.nodes();
    let edges = graph.edge_bound();
    let lists = 4 * (context.threads * nodes).min(edges as usize);
    Csr::bytes_for(nodes, edges) + nodes * (2 * BLOCK * counter.blocks() + 13) + lists
}

pub(super) struct RoundsInMemory {
    graph: Csr,
    predecessors: Option<Csr>,
    /// Until the first round is over.
    marks: Vec<u64>,
    stretches: Vec<Range<usize>>,
    counts: Vec<u32>,
    /// After the last round and after the one before it. A node's two differ only if it changed.
    counters: [CounterTable; 2],
    /// The nodes that changed in the last round, and room for those of the next.
    changed: [Vec<u64>; 2],
    /// The nodes that the next round must visit.
    due: Vec<u64>,
    last: Growth,
    quiet_rounds: usize,
    lists: Vec<List>,
    lease: Lease,
}

pub(super) fn prepare(
    graph: Csr,
    marks: Vec<u64>,
    lease: Lease,
    job: &AnfJob<'_>,
) -> RoundsInMemory {
    let nodes = graph.nodes();
    let context = job.context;
    let stretches = stretches(&graph);
    let words = nodes.div_ceil(64);
    RoundsInMemory {
        lists: (0..context.threads.min(stretches.len())).map(|_| List::default()).collect(),
        graph,
        predecessors: None,
        marks,
        stretches,
        counts: vec![0; nodes],
        counters: [(); 2].map(|()| CounterTable::new(nodes * job.counter.blocks())),
        changed: [vec![0; words], vec![0; words]],
        due: vec![0; words],
        last: Growth::default(),
        quiet_rounds: 0,
        lease,
    }
}

/// Each starts at a multiple of 64, so that no two share a word of a bit set.
fn stretches(graph: &Csr) -> Vec<Range<usize>> {
    let nodes = graph.nodes();
    let mut start = 0;
    let mut all = Vec::new();
    let work_before = |node: usize| graph.offsets()[node] as usize + 2 * node;
    for end in (1..=nodes.div_ceil(64)).map(|words| nodes.min(64 * words)) {
        if end == nodes || work_before(end) - work_before(start) >= STRETCH {
            all.push(start..end);
            start = end;
        }
    }
    all
}

/// What a round writes for one stretch of nodes.
struct StretchOutput<'a> {
    nodes: Range<usize>,
    counters: &'a mut [CacheLine],
    counts: &'a mut [u32],
    changed: &'a mut [u64],
}

fn parts<'a>(
    stretches: &'a [Range<usize>],
    (mut counters, blocks): (&'a mut [CacheLine], usize),
    mut counts: &'a mut [u32],
    mut changed: &'a mut [u64],
) -> impl Iterator<Item = StretchOutput<'a>> + Send {
    changed.fill(0);
    stretches.iter().map_while(move |nodes| {
        Some(StretchOutput {
            nodes: nodes.clone(),
            counters: counters.split_off_mut(..nodes.len() * blocks)?,
            counts: counts.split_off_mut(..nodes.len())?,
            changed: changed.split_off_mut(..nodes.len().div_ceil(64))?,
        })
    })
}

impl Rounds for RoundsInMemory {
    fn first(&mut self, job: &AnfJob<'_>) -> Result<Growth> {
        let marks = std::mem::take(&mut self.marks);
        let blocks = job.counter.blocks();
        let counters = (self.counters[0].blocks_mut(), blocks);
        let parts = parts(&self.stretches, counters, &mut self.counts, &mut self.changed[0]);
        self.last = share(&mut self.lists, parts, |_, part| {
            let mut tally = GrowthTally::new(job);
            let mut batch = Vec::new();
            for (at, node) in part.nodes.clone().map(|node| NodeId(node as u32)).enumerate() {
                let successors = self.graph.successors(node);
                let mut others = 0;
                let counter = &mut part.counters[at * blocks..][..blocks];
                for successors in successors.chunks(LISTED) {
                    let ends = successors.iter().filter(|&&to| to != node && job.ends.contains(to));
                    batch.clear();
                    batch.extend(ends.map(|to| marks[to.index()]));
                    job.counter.add(counter, &batch);
                    others += batch.len() as u32;
                }
                part.counts[at] = tally.start(node, others);
                // Nothing will ever read the counter of a node without successors.
                if part.counts[at] > 0 && !successors.is_empty() {
                    let own = job.ends.contains(node).then_some(marks[node.index()]);
                    job.counter.add(counter, own.as_slice());
                    set::insert(part.changed, at);
                }
            }
            tally.advance(part.nodes.len())
        })?;
        Ok(self.last)
    }

    fn next(&mut self, job: &AnfJob<'_>) -> Result<Growth> {
        self.choose_due(job.context)?;
        let [before, after] = &mut self.counters;
        let [changed, changing] = &mut self.changed;
        let blocks = job.counter.blocks();
        let vectors = Vectors::best();
        let round = Round { job, graph: &self.graph, before: before.blocks(), changed, vectors };
        let parts =
            parts(&self.stretches, (after.blocks_mut(), blocks), &mut self.counts, changing);
        self.last = share(&mut self.lists, parts, |list, part| round.work(list, part, &self.due))?;
        self.counters.swap(0, 1);
        self.changed.swap(0, 1);
        Ok(self.last)
    }
}

impl RoundsInMemory {
    fn choose_due(&mut self, context: &Context) -> Result<()> {
        let is_quiet = self.last.changed <= self.graph.nodes() / QUIET_SHARE;
        self.quiet_rounds += usize::from(is_quiet);
        if is_quiet
            && self.quiet_rounds == QUIET_ROUNDS
            && self.lease.grow_to(self.lease.bytes() + self.graph.bytes())
        {
            self.predecessors = Some(self.graph.reversed());
        }
        if is_quiet && let Some(predecessors) = &self.predecessors {
            self.due.copy_from_slice(&self.changed[0]);
            for node in set::members(&self.changed[0]) {
                context.check()?;
                let row = predecessors.successors(NodeId(node as u32));
                for from in row {
                    set::insert(&mut self.due, from.index());
                }
            }
        } else {
            self.due.fill(u64::MAX);
        }
        Ok(())
    }
}

/// The unions that one thread is about to make.
#[derive(Default)]
struct List {
    /// Each node with the end of its sources.
    nodes: Vec<(usize, usize)>,
    sources: Vec<u32>,
}

struct Round<'a> {
    job: &'a AnfJob<'a>,
    graph: &'a Csr,
    before: &'a [CacheLine],
    changed: &'a [u64],
    vectors: Vectors,
}

impl Round<'_> {
    fn work(&self, list: &mut List, mut part: StretchOutput<'_>, due: &[u64]) -> Result<Growth> {
        let Range { start, end } = part.nodes.clone();
        let mut tally = GrowthTally::new(self.job);
        let due = set::members(&due[start / 64..end.div_ceil(64)]).map(|at| start + at);
        let mut listed = 0;
        for node in due.take_while(|&node| node < end) {
            let successors = self.graph.successors(NodeId(node as u32));
            let first = listed;
            if list.sources.len() < listed + successors.len() {
                list.sources.resize(LISTED + successors.len(), 0);
            }
            for successor in successors {
                list.sources[listed] = successor.0;
                listed += usize::from(set::contains(self.changed, successor.index()));
            }
            if listed > first || set::contains(self.changed, node) {
                list.nodes.push((node, listed));
            }
            if listed >= LISTED {
                self.unite(list, std::mem::take(&mut listed), &mut part, &mut tally);
            }
        }
        self.unite(list, listed, &mut part, &mut tally);
        tally.advance(end - start)
    }

    fn unite(
        &self,
        list: &mut List,
        listed: usize,
        part: &mut StretchOutput<'_>,
        tally: &mut GrowthTally<'_>,
    ) {
        let blocks = self.job.counter.blocks();
        let union = self.job.counter.union();
        let mut first = 0;
        for (index, &(node, end)) in list.nodes.iter().enumerate() {
            if let Some(&(ahead, _)) = list.nodes.get(index + 4) {
                for block in ahead * blocks..ahead * blocks + blocks.min(4) {
                    prefetch(self.before, block);
                    prefetch(part.counters, block - part.nodes.start * blocks);
                }
            }
            let at = node - part.nodes.start;
            let counter = &mut part.counters[at * blocks..][..blocks];
            let gather = Gather {
                own: &self.before[node * blocks..][..blocks],
                table: self.before,
                rows: &list.sources[first..listed],
                count: end - first,
                overwrite: set::contains(self.changed, node),
            };
            if self.vectors.gather(union, counter, &gather) {
                set::insert(part.changed, at);
                tally.recount(NodeId(node as u32), counter, &mut part.counts[at]);
            }
            first = end;
        }
        list.nodes.clear();
    }
}

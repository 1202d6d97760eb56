//! The neighbourhood function of a graph whose paths are long, from breadth-first searches.
//!
//! Counters cost a pass for each hop, which on a lattice or a road network is hundreds of passes.
//! A search from one node costs one pass whatever the diameter, and gives that node's own function.
//! So each component is searched from a sample of its nodes, those with the smallest marks. The mean
//! of their functions is unbiased, and their spread gives its standard error. The nodes are first
//! numbered in search order, which keeps the passes in the cache.
//!
//! Searches towards the sample give each node's distances to it, and so an estimate of its own
//! function. Where every edge has its reverse, those are the same searches. Where it has not, a node
//! that misses much of the sample, as behind a one-way street, is searched from itself.

mod curves;
mod search;

use std::ops::Range;

use anyhow::Result;
use parking_lot::Mutex;

use self::curves::Curves;
use self::search::{BreadthFirstSearch, search_order};
use super::history::NodeColumns;
use super::rounds::{Growth, share};
use super::summary::is_most_of;
use crate::analysis::{Context, Csr};
use crate::figures::AnfSummary;
use crate::graph::{EdgeScan, NodeId};

/// The searches in each component, and how many of them go into each node's own function.
pub const SAMPLES: usize = 256;
const SAMPLES_BY_NODE: usize = 64;
/// The searches cost about as much as this many hops of counters, or of exact ones.
const LONG_HOPS: usize = 64;
const LONG_HOPS_IF_EXACT: usize = 500;
/// With a larger standard error, counters do better.
const MAX_ERROR: f64 = 0.07;
/// A smaller component is not worth a second thread.
const SHARED_NODES: usize = 1 << 12;

pub struct SamplingPlan {
    /// Every node is searched from.
    pub exact: bool,
    pub by_node: bool,
    pub max_hops: usize,
}

impl SamplingPlan {
    pub fn bytes_for(&self, graph: &dyn EdgeScan, threads: usize) -> usize {
        let columns = if self.by_node { 4 * SAMPLES_BY_NODE + 40 } else { 0 };
        3 * Csr::bytes_for(graph.nodes(), graph.edge_bound())
            + graph.nodes() * (60 + 12 * threads + columns)
    }

    /// `None` where counters are faster, or more accurate.
    pub fn run(
        &self,
        graph: &Csr,
        marks: &[u64],
        context: &Context,
    ) -> Result<Option<(AnfSummary, Option<NodeColumns>)>> {
        if (self.exact && self.by_node) || !self.has_long_paths(graph, marks) {
            return Ok(None);
        }
        let reversed = graph.reversed();
        let (order, components) = search_order([graph, &reversed]);
        let is_symmetric =
            (reversed.offsets(), reversed.targets()) == (graph.offsets(), graph.targets());
        let backward = (self.by_node && !is_symmetric).then(|| reversed.renumbered(&order));
        drop(reversed);
        let graph = graph.renumbered(&order);
        let samples =
            |nodes: &Range<usize>| if self.exact { nodes.len() } else { nodes.len().min(SAMPLES) };
        let steps = components.iter().map(|nodes| (nodes.len() * samples(nodes)) as u64).sum();
        context.stage("searching from sampled nodes", steps);

        let mut searches: Vec<_> =
            (0..context.threads).map(|_| BreadthFirstSearch::default()).collect();
        let mut pairs = Steps::default();
        let mut variance = Steps::default();
        let mut complete = true;
        let mut importance = vec![0; if self.by_node { order.len() } else { 0 }];
        let mut reaches = importance.clone();
        for nodes in components {
            let mut sources: Vec<usize> = nodes.clone().collect();
            let size = nodes.len();
            let count = samples(&nodes);
            sources.select_nth_unstable_by_key(count - 1, |&at| marks[order[at].index()]);
            sources[..count].sort_unstable_by_key(|&at| marks[order[at].index()]);
            let threads = if size < SHARED_NODES { 1 } else { searches.len() };
            let sums = Mutex::new(Sums::default());
            share(
                &mut searches[..threads],
                sources[..count].iter().enumerate(),
                |search, (nth, &source)| {
                    let is_whole = search.run(&graph, nodes.clone(), source, self.max_hops);
                    sums.lock().add(&search.within, is_whole);
                    if self.by_node && nth < SAMPLES_BY_NODE {
                        if let Some(backward) = &backward {
                            search.run(backward, nodes.clone(), source, self.max_hops);
                        }
                        sums.lock().distances.push(std::mem::take(&mut search.hops));
                    }
                    context.advance(size as u64).map(|()| Growth::default())
                },
            )?;
            let sums = sums.into_inner();
            sums.estimate(size, count, &mut pairs, &mut variance);
            complete &= !sums.cut_short;
            if self.by_node {
                let mut curves = Curves::new(sums.distances, size);
                let mut searched = 0;
                for (at, node) in nodes.clone().enumerate() {
                    let (reach, exponent) = if backward.is_none() || curves.covers(at) {
                        curves.estimate(at, within_one(&graph, node))
                    } else {
                        searches[0].run(&graph, nodes.clone(), node, self.max_hops);
                        searched += searches[0].reached();
                        if searched > SAMPLES * size {
                            return Ok(None);
                        }
                        context.check()?;
                        curves.exact(&searches[0].within)
                    };
                    reaches[order[node].index()] = reach;
                    importance[order[node].index()] = exponent.to_bits();
                }
            }
        }

        let errors = pairs
            .values()
            .zip(variance.values())
            .skip(2)
            .map(|(pairs, variance)| variance.max(0.0).sqrt() / pairs);
        // The error is at least 1/SAMPLES, since the sample may miss nodes that are rarer than that.
        let error = if self.exact { 0.0 } else { errors.fold(1.0 / SAMPLES as f64, f64::max) };
        if error > MAX_ERROR {
            return Ok(None);
        }
        let first = (0..order.len()).map(|node| u64::from(within_one(&graph, node))).sum();
        let later = pairs.values().skip(2).map(|pairs| (pairs.round() as u64).max(first));
        let within = [order.len() as u64, first].into_iter().chain(later).collect();
        let mut summary = AnfSummary::new(within, error, complete);
        summary.samples = (!self.exact).then_some(SAMPLES as u32);
        let tape = |values: Vec<u32>| {
            let mut tape = context.tape();
            tape.extend(&values).and_then(|()| tape.finish())
        };
        let columns =
            || anyhow::Ok(NodeColumns { reaches: tape(reaches)?, importance: tape(importance)? });
        Ok(Some((summary, self.by_node.then(columns).transpose()?)))
    }

    /// Whether a search from one of the first few sampled nodes reaches many nodes, most of them late.
    fn has_long_paths(&self, graph: &Csr, marks: &[u64]) -> bool {
        let nodes = graph.nodes();
        let mut search = BreadthFirstSearch::default();
        let mut after = None;
        let long = if self.exact { LONG_HOPS_IF_EXACT } else { LONG_HOPS };
        if self.max_hops <= long {
            return false;
        }
        for _ in 0..8 {
            let unused = (0..nodes).filter(|&node| Some(marks[node]) > after);
            let Some(source) = unused.min_by_key(|&node| marks[node]) else { break };
            after = Some(marks[source]);
            search.run(graph, 0..nodes, source, usize::MAX);
            let within = &search.within;
            let reached = search.reached();
            let near = within.get(long).map_or(reached as u64, |&near| near.into());
            let is_long = reached > nodes / 16 && !is_most_of(near, reached as u64);
            if is_long || reached > nodes / 2 {
                return is_long;
            }
        }
        false
    }
}

/// The node itself and its successors.
fn within_one(graph: &Csr, node: usize) -> u32 {
    let node = NodeId(node as u32);
    1 + graph.successors(node).iter().filter(|&&next| next != node).count() as u32
}

/// A sum of functions of the hops, each of which keeps its last value. Held as the rise at each hop.
#[derive(Default)]
struct Steps<T = f64>(Vec<T>);

impl<T: Copy + Default + std::ops::AddAssign + std::ops::Sub<Output = T>> Steps<T> {
    fn add(&mut self, function: impl ExactSizeIterator<Item = T>) {
        self.0.resize(self.0.len().max(function.len()), T::default());
        let mut last = T::default();
        for (rise, value) in self.0.iter_mut().zip(function) {
            *rise += value - std::mem::replace(&mut last, value);
        }
    }

    fn values(&self) -> impl ExactSizeIterator<Item = T> {
        let mut sum = T::default();
        self.0.iter().map(move |&rise| {
            sum += rise;
            sum
        })
    }
}

/// What the searches of one component have found. The sums are exact, so their order does not matter.
#[derive(Default)]
struct Sums {
    counts: Steps<u64>,
    squares: Steps<u128>,
    cut_short: bool,
    distances: Vec<Vec<u32>>,
}

impl Sums {
    fn add(&mut self, within: &[u32], is_whole: bool) {
        self.counts.add(within.iter().map(|&count| count.into()));
        self.squares.add(within.iter().map(|&count| u64::from(count).pow(2).into()));
        self.cut_short |= !is_whole;
    }

    /// Adds the estimate for a component of `size` nodes from `count` of them, drawn without replacement.
    fn estimate(&self, size: usize, count: usize, pairs: &mut Steps, variance: &mut Steps) {
        let scale = size as f64 / count as f64;
        let unsampled = 1.0 - count as f64 / size as f64;
        pairs.add(self.counts.values().map(|sum| scale * sum as f64));
        variance.add(self.counts.values().zip(self.squares.values()).map(|(sum, squares)| {
            let spread = (count as u128 * squares - u128::from(sum).pow(2)) as f64;
            scale * scale * unsampled * spread / (count - 1).max(1) as f64
        }));
    }
}

//! The neighbourhood function: for each h, how many pairs of nodes are within h hops.
//!
//! Each node has a [`Counter`] of the nodes that it reaches, and a round unites its successors'
//! counters with its own. A round costs O(n + m) unions at most, and there are as many as the
//! longest shortest path has edges (Palmer, Gibbons and Faloutsos, "ANF: a fast and scalable tool
//! for data mining in massive graphs").
//!
//! Wherever the rounds run, these rules make the numbers depend on the graph and the seed alone:
//!
//! - A node enters counters as its mark: [`hash_id`] of its id, or any number of its own below the
//!   count of end nodes when the counter is exact.
//! - A node's count is a whole number. At hops 0 and 1 it is exact. After a later round that
//!   changed its counter, it is what [`Counter::recount`] says.
//! - The pairs within h hops are the sum of the start nodes' counts.
//!
//! A graph whose paths are long is searched from [`sampled`] nodes instead, if that fits in memory.

mod counter;
mod disk;
pub mod history;
mod memory;
mod packing;
#[cfg(feature = "service")]
pub mod robustness;
pub mod rounds;
mod sampled;
mod set;
mod summary;
#[cfg(test)]
mod tests;
pub mod vectors;

use std::time::Instant;

use anyhow::Result;

#[cfg(feature = "service")]
pub use self::counter::REGISTERS;
pub use self::counter::{AnfSettings, Counter, CounterKind, DEFAULT_MAX_HOPS, hash_id};
use self::history::CountHistory;
pub use self::history::NodeColumns;
use self::rounds::{AnfJob, Rounds};
pub use self::set::NodeSet;
use super::{Context, Csr, EdgeCount};
use crate::figures::AnfSummary;
use crate::graph::{EdgeScan, IdScan};
use crate::hardware::reserve_huge;

/// What is asked of a graph.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub graph: &'a dyn EdgeScan,
    pub ids: &'a dyn IdScan,
    pub settings: AnfSettings,
    /// The nodes that paths start at.
    pub starts: &'a NodeSet,
    /// The nodes that paths end at. They may pass through any.
    pub ends: &'a NodeSet,
    /// Whether [`AnfResult::nodes`] is wanted.
    pub by_node: bool,
}

impl<'a> Question<'a> {
    /// The function over all pairs of nodes.
    pub fn new(graph: &'a dyn EdgeScan, ids: &'a dyn IdScan, settings: AnfSettings) -> Self {
        let all = &NodeSet::All;
        Question { graph, ids, settings, starts: all, ends: all, by_node: false }
    }
}

pub struct AnfResult {
    pub summary: AnfSummary,
    pub nodes: Option<NodeColumns>,
    /// The distinct edges, which are counted while repeats are dropped.
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    pub edges: EdgeCount,
}

/// Answers in memory if the counters fit in what is free, and on disk if not.
pub fn find(question: Question<'_>, context: &Context) -> Result<AnfResult> {
    let Question { graph, ids, settings, starts, ends, by_node } = question;
    let nodes = graph.nodes();
    let end_count = ends.len(graph.nodes());
    let counter = &*settings.counter_for(nodes, end_count)?;
    let history = by_node.then(|| CountHistory::new(context));
    let job = AnfJob { counter, starts, ends, end_count: end_count as u32, history, context };
    let is_limited = settings.max_hops_is_given || settings.max_hops != DEFAULT_MAX_HOPS;
    let max_hops = if is_limited { settings.max_hops as usize } else { usize::MAX };
    let searches = sampled::SamplingPlan { exact: counter.is_exact(), by_node, max_hops };
    let counter_bytes = memory::bytes_for(graph, counter, context);
    let search_bytes = searches.bytes_for(graph, context.threads);
    let fits = counter_bytes <= context.workspace.available();
    let may_search = settings.counter.is_none()
        && settings.registers.is_none()
        && matches!((starts, ends), (NodeSet::All, NodeSet::All))
        && search_bytes <= context.workspace.available();

    let mut loaded = None;
    if fits || may_search {
        let _lease = context.workspace.reserve_up_to(search_bytes);
        let rows = Csr::build(graph, context)?;
        let mut marks = Vec::new();
        reserve_huge(&mut marks, nodes);
        job.marks(ids, |mark| {
            marks.push(mark);
            Ok(())
        })?;
        if may_search && let Some((summary, nodes)) = searches.run(&rows, &marks, context)? {
            return Ok(AnfResult { summary, nodes, edges: rows.edge_count() });
        }
        loaded = fits.then_some((rows, marks));
    }
    let (mut rounds, edges): (Box<dyn Rounds>, _) = match loaded {
        Some((rows, marks)) => {
            let edges = rows.edge_count();
            let lease = context.workspace.reserve_up_to(counter_bytes);
            (Box::new(memory::prepare(rows, marks, lease, &job)), edges)
        }
        None => {
            let (rounds, edges) = disk::prepare(graph, ids, &job)?;
            (Box::new(rounds), edges)
        }
    };

    let began = Instant::now();
    let mut pairs = starts.shared_with(ends, nodes) as u64;
    let mut pairs_within = vec![pairs];
    let mut complete = false;
    while !complete && pairs_within.len() <= settings.max_hops as usize {
        let hops = pairs_within.len();
        // Only rounds that take a second or more get a progress bar. A shorter one would stay at 0%.
        let is_slow = began.elapsed().as_secs() >= hops as u64;
        context.stage(
            &format!("counting pairs at hop {hops}"),
            if is_slow { nodes as u64 } else { 0 },
        );
        let growth = if hops == 1 { rounds.first(&job)? } else { rounds.next(&job)? };
        if let Some(history) = &job.history {
            history.end_round();
        }
        pairs += growth.pairs;
        pairs_within.push(pairs);
        complete = growth.changed == 0;
    }
    drop(rounds);
    let place = if fits { "in memory" } else { "on disk" };
    let seconds = began.elapsed().as_secs_f64();
    tracing::debug!("{} rounds {place} took {seconds:.4} s", pairs_within.len() - 1);
    Ok(AnfResult {
        summary: AnfSummary::new(pairs_within, counter.relative_error(), complete),
        nodes: job.history.map(|history| history.columns(nodes, context)).transpose()?,
        edges,
    })
}

/// As [`find`], for callers that always want each node's figures.
pub fn find_by_node(
    question: Question<'_>,
    context: &Context,
) -> Result<(AnfSummary, NodeColumns)> {
    let found = find(Question { by_node: true, ..question }, context)?;
    Ok((found.summary, found.nodes.expect("the columns were asked for")))
}

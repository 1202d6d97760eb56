//! What the rounds in memory and the rounds on disk have in common.

use std::ops::Add;

use anyhow::Result;
use parking_lot::Mutex;

use super::history::{CountChange, CountHistory};
use super::vectors::CacheLine;
use super::{Counter, NodeSet, hash_id};
use crate::analysis::Context;
use crate::graph::{IdScan, NodeId};
use crate::process::on_threads;

/// The counters of all nodes, wherever they are kept.
pub(super) trait Rounds {
    /// Fills each counter with the marks of its node and of that node's successors.
    fn first(&mut self, job: &AnfJob<'_>) -> Result<Growth>;

    /// Unites each counter with those of its successors that changed in the round before.
    fn next(&mut self, job: &AnfJob<'_>) -> Result<Growth>;
}

pub struct AnfJob<'a> {
    pub counter: &'a dyn Counter,
    pub starts: &'a NodeSet,
    pub ends: &'a NodeSet,
    pub end_count: u32,
    pub history: Option<CountHistory>,
    pub context: &'a Context,
}

impl AnfJob<'_> {
    /// Hands `each` the mark of every node in turn. Only those of end nodes mean anything.
    pub fn marks(&self, ids: &dyn IdScan, mut each: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut node = 0;
        let mut ends = 0;
        let is_exact = self.counter.is_exact();
        ids.scan_ids(&mut |id| {
            self.context.check()?;
            each(if is_exact { ends } else { hash_id(id, self.context.seed) })?;
            ends += u64::from(self.ends.contains(NodeId(node)));
            node += 1;
            Ok(())
        })
    }
}

/// What a round, or a part of one, has added.
#[derive(Clone, Copy, Default)]
pub struct Growth {
    pub pairs: u64,
    /// The counters that changed.
    pub changed: usize,
}

impl Add for Growth {
    type Output = Growth;

    fn add(self, other: Growth) -> Growth {
        Growth { pairs: self.pairs + other.pairs, changed: self.changed + other.changed }
    }
}

/// Adds up the changes that one thread makes to the nodes' counts.
pub struct GrowthTally<'a> {
    job: &'a AnfJob<'a>,
    growth: Growth,
    changes: Vec<CountChange>,
}

impl<'a> GrowthTally<'a> {
    pub fn new(job: &'a AnfJob<'a>) -> Self {
        GrowthTally { job, growth: Growth::default(), changes: Vec::new() }
    }

    /// Notes that `node` has `others` end nodes as successors, itself aside. Returns its count.
    #[inline]
    pub fn start(&mut self, node: NodeId, others: u32) -> u32 {
        let count = others + u32::from(self.job.ends.contains(node));
        self.growth.changed += usize::from(others > 0);
        self.note(node, others, count);
        count
    }

    /// Notes that the counter of `node` has changed, and brings its count up to date.
    #[inline]
    pub fn recount(&mut self, node: NodeId, counter: &[CacheLine], count: &mut u32) {
        let before =
            std::mem::replace(count, self.job.counter.recount(counter, *count, self.job.end_count));
        self.growth.changed += 1;
        if *count > before {
            self.note(node, *count - before, *count);
        }
    }

    /// Notes that `nodes` more are done, and fails once the work is cancelled.
    pub fn advance(&mut self, nodes: usize) -> Result<Growth> {
        if let Some(history) = &self.job.history {
            history.record(&self.changes)?;
        }
        self.changes.clear();
        self.job.context.advance(nodes as u64)?;
        Ok(std::mem::take(&mut self.growth))
    }

    #[inline]
    fn note(&mut self, node: NodeId, gain: u32, count: u32) {
        if self.job.starts.contains(node) {
            self.growth.pairs += u64::from(gain);
        }
        if self.job.history.is_some() {
            self.changes.push([node.0, count]);
        }
    }
}

/// Gives each of `workers` a thread, the first this one, and each task to whichever is free.
pub(super) fn share<W: Send, T>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) -> Result<Growth> + Sync,
) -> Result<Growth> {
    let tasks = Mutex::new(Some(tasks));
    let run = |worker: &mut W| {
        let mut queue = std::iter::from_fn(|| tasks.lock().as_mut()?.next());
        let done: Result<_> =
            queue.try_fold(Growth::default(), |sum, task| Ok(sum + work(worker, task)?));
        done.inspect_err(|_| *tasks.lock() = None)
    };
    Ok(on_threads(workers, run)?.into_iter().fold(Growth::default(), Add::add))
}

//! The neighbourhood function with each counter at the owner of its node.
//!
//! The first round sends each node's mark to its mirrors. Every later one sends the counters that
//! changed in the round before, and the receiver unites them into the mirror's predecessors. A
//! round costs at most one counter a mirror on the network and one union an edge. The rules of
//! [`crate::analysis::anf`] make the numbers those of one machine.

use anyhow::Result;

use super::mesh::Mesh;
use super::parcel::put;
use super::shard::{Shard, reserve};
use super::worklist::Worklist;
use crate::analysis::Context;
use crate::analysis::anf::history::CountHistory;
use crate::analysis::anf::rounds::{AnfJob, Growth, GrowthTally};
use crate::analysis::anf::vectors::{BLOCK, CacheLine, CounterTable, Vectors};
use crate::analysis::anf::{AnfSettings, NodeColumns, NodeSet, hash_id};
use crate::figures::AnfSummary;
use crate::graph::NodeId;

/// The summary, and if `by_node` the columns of the local nodes.
pub fn find(
    mesh: &mut Mesh<'_>,
    shard: &Shard,
    settings: AnfSettings,
    by_node: bool,
    context: &Context,
) -> Result<(AnfSummary, Option<NodeColumns>)> {
    let all = shard.all_nodes();
    let nodes = shard.local_nodes();
    let counter = &*settings.counter_for(all, all)?;
    let bytes = nodes * (2 * BLOCK * counter.blocks() + 13) + 8 * shard.mirrors.len();
    let lease = reserve(bytes, "a share of the counters", context)?;
    let history = by_node.then(|| CountHistory::new(context));
    let every = &NodeSet::All;
    let job =
        AnfJob { counter, starts: every, ends: every, end_count: all as u32, history, context };
    let mut rounds = ShardRounds {
        shard,
        job: &job,
        counters: [(); 2].map(|()| CounterTable::new(nodes * counter.blocks())),
        counts: vec![0; nodes],
        changed: Vec::new(),
        touched: Worklist::new(nodes),
    };

    let mut pairs_within = vec![all as u64];
    let mut complete = false;
    while !complete && pairs_within.len() <= settings.max_hops as usize {
        let hops = pairs_within.len();
        context.stage(&format!("counting pairs at hop {hops}"), 0);
        let growth = if hops == 1 { rounds.first(mesh)? } else { rounds.next(mesh)? };
        if let Some(history) = &job.history {
            history.end_round();
        }
        let growths = mesh.poll(&(growth.pairs, growth.changed))?;
        pairs_within
            .push(pairs_within[hops - 1] + growths.iter().map(|&(pairs, _)| pairs).sum::<u64>());
        complete = growths.iter().all(|&(_, changed)| changed == 0);
    }
    drop(rounds);
    drop(lease);
    let columns = job.history.map(|history| history.columns(nodes, context)).transpose()?;
    Ok((AnfSummary::new(pairs_within, counter.relative_error(), complete), columns))
}

struct ShardRounds<'a> {
    shard: &'a Shard,
    job: &'a AnfJob<'a>,
    /// As the last round left them, and as this one makes them. Between rounds they are equal.
    counters: [CounterTable; 2],
    counts: Vec<u32>,
    /// The nodes whose counters changed in the last round.
    changed: Vec<u32>,
    touched: Worklist,
}

impl ShardRounds<'_> {
    fn first(&mut self, mesh: &mut Mesh<'_>) -> Result<Growth> {
        let shard = self.shard;
        let counter = self.job.counter;
        let mut tally = GrowthTally::new(self.job);
        let mark = |local| match counter.is_exact() {
            true => shard.node(local).0.into(),
            false => hash_id(shard.names.get(NodeId(local)), self.job.context.seed),
        };
        let nodes = 0..shard.local_nodes() as u32;
        let mut marks = vec![0; shard.mirrors.len()];
        shard.tell_mirrors(mesh, nodes.clone(), mark, |mirror, mark| {
            marks[mirror as usize] = mark
        })?;

        let [before, after] = self.counters.each_mut().map(CounterTable::blocks_mut);
        let successors = shard.successors();
        let mut batch = Vec::new();
        for local in nodes {
            let row = successors.row(local);
            let at = span(local, counter.blocks());
            self.counts[local as usize] = tally.start(NodeId(local), row.len() as u32);
            // Nothing will ever read the counter of a node without successors.
            if !row.is_empty() {
                batch.clear();
                batch.extend(row.iter().map(|&mirror| marks[mirror as usize]).chain([mark(local)]));
                counter.add(&mut after[at.clone()], &batch);
                before[at.clone()].copy_from_slice(&after[at]);
                self.changed.push(local);
            }
        }
        tally.advance(0)
    }

    fn next(&mut self, mesh: &mut Mesh<'_>) -> Result<Growth> {
        let shard = self.shard;
        let counter = self.job.counter;
        let mut tally = GrowthTally::new(self.job);
        let blocks = counter.blocks();
        let union = counter.union();
        let vectors = Vectors::best();
        let [before, after] = self.counters.each_mut().map(CounterTable::blocks_mut);
        let news = shard.to_mirrors(self.changed.drain(..), |local| &before[span(local, blocks)]);
        let write = |bytes: &mut Vec<u8>, (mirror, counter): (u32, &[CacheLine])| {
            put(bytes, mirror);
            bytes.extend_from_slice(counter.as_flattened());
        };
        let mut rows = Vec::new();
        let mut sources = Vec::new();
        mesh.stream(news, write, |_, bytes| {
            // Listing the rows of a whole parcel first lets the unions prefetch across counters.
            let records = bytes.chunks_exact(4 + blocks * BLOCK).map(|record| record.split_at(4));
            rows.clear();
            sources.clear();
            for (mirror, _) in records.clone() {
                let row = shard.predecessors.row(bytemuck::pod_read_unaligned(mirror));
                sources.push((rows.len(), row.len()));
                rows.extend_from_slice(row);
            }
            for ((_, counter), &(start, count)) in records.zip(&sources) {
                vectors.scatter(union, after, counter.as_chunks().0, &rows[start..], count);
            }
            for &local in &rows {
                self.touched.add(local);
            }
            Ok(())
        })?;

        for local in self.touched.take() {
            let at = span(local, blocks);
            if before[at.clone()] != after[at.clone()] {
                tally.recount(NodeId(local), &after[at.clone()], &mut self.counts[local as usize]);
                before[at.clone()].copy_from_slice(&after[at]);
                self.changed.push(local);
            }
        }
        tally.advance(0)
    }
}

/// Where a node's counter lies in a table.
fn span(local: u32, blocks: usize) -> std::ops::Range<usize> {
    local as usize * blocks..(local as usize + 1) * blocks
}

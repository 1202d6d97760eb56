//! The rounds with the counters on disk: the paper's bucketed passes.
//!
//! The nodes are cut into buckets whose counters fit in one thread's share of the memory, and the
//! edges that leave a bucket are sorted by their targets. For each bucket, a round streams past
//! those edges the counters that changed in the round before, from the pages that they lead to,
//! and collects their unions in memory. Then it unites these with the stored counters, and skips
//! pages that got nothing. With b buckets and N bytes of counters a round moves (b + 3) N bytes at
//! most, always forwards through a file, and scans the edges once at most.

mod buckets;
mod news;
mod worker;

use anyhow::Result;

use self::buckets::{BucketPlan, NodeBucket};
use self::news::{NewsReader, NewsSpan};
use self::worker::{DiskRound, Worker};
use super::rounds::{AnfJob, Growth, Rounds, share};
use crate::analysis::EdgeCount;
use crate::extmem::{Lease, Tape, TempFile};
use crate::graph::{EdgeScan, IdScan};

pub(super) struct RoundsOnDisk {
    marks: Tape<u64>,
    buckets: Vec<NodeBucket>,
    workers: Vec<Worker>,
    /// Each node's count and counter. Every page has a place that would hold it unpacked.
    pages: TempFile,
    /// The counters that changed in the last round, and room for those of the next.
    news: [TempFile; 2],
    buffer_bytes: usize,
    _lease: Lease,
}

pub(super) fn prepare(
    graph: &dyn EdgeScan,
    ids: &dyn IdScan,
    job: &AnfJob<'_>,
) -> Result<(RoundsOnDisk, EdgeCount)> {
    let workspace = &job.context.workspace;
    let blocks = job.counter.blocks();
    let plan = BucketPlan::new(graph.nodes(), blocks, job.context)?;
    let mut marks = job.context.tape().holding_at_most(0);
    job.marks(ids, |mark| marks.push(mark))?;
    let (buckets, edges) = buckets::split(graph, &plan, job.context)?;
    let rounds = RoundsOnDisk {
        marks: marks.finish()?,
        buckets,
        _lease: workspace.reserve_up_to(plan.bytes),
        workers: (0..plan.threads).map(|_| Worker::new(plan.bucket_nodes, blocks)).collect(),
        pages: workspace.temp_file()?,
        news: [workspace.temp_file()?, workspace.temp_file()?],
        buffer_bytes: plan.buffer_bytes,
    };
    Ok((rounds, edges))
}

impl Rounds for RoundsOnDisk {
    fn first(&mut self, job: &AnfJob<'_>) -> Result<Growth> {
        let pass = DiskRound {
            job,
            pages: &self.pages,
            out: &self.news[0],
            buffer_bytes: self.buffer_bytes,
        };
        share(&mut self.workers, self.buckets.iter_mut(), |worker, bucket| {
            worker.first(bucket, &self.marks, &pass)
        })
    }

    fn next(&mut self, job: &AnfJob<'_>) -> Result<Growth> {
        self.news.swap(0, 1);
        let pieces: Vec<NewsSpan> =
            self.buckets.iter_mut().flat_map(|bucket| std::mem::take(&mut bucket.news)).collect();
        let news =
            NewsReader { file: &self.news[1], pieces: &pieces, buffer_bytes: self.buffer_bytes };
        let pass = DiskRound {
            job,
            pages: &self.pages,
            out: &self.news[0],
            buffer_bytes: self.buffer_bytes,
        };
        share(&mut self.workers, self.buckets.iter_mut(), |worker, bucket| {
            worker.next(bucket, &news, &pass)
        })
    }
}

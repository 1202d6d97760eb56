//! One thread's work on one bucket.

use anyhow::Result;

use super::buckets::NodeBucket;
use super::news::{NewsReader, NewsWriter, PAGE};
use crate::analysis::anf::rounds::{AnfJob, Growth, GrowthTally};
use crate::analysis::anf::vectors::{BLOCK, CacheLine, CounterTable, Gather, Vectors};
use crate::analysis::anf::{packing, set};
use crate::extmem::{Blocks, Tape, TempFile};
use crate::graph::NodeId;

/// Progress is reported once in this many pages.
const PAGES_A_STEP: usize = 64;

/// What all buckets of a round share.
pub struct DiskRound<'a> {
    pub job: &'a AnfJob<'a>,
    pub pages: &'a TempFile,
    /// Takes the news of this round.
    pub out: &'a TempFile,
    pub buffer_bytes: usize,
}

impl DiskRound<'_> {
    /// Where the records of the nodes from `node` on start, in either file.
    fn offset(&self, node: usize) -> u64 {
        node as u64 * packing::most_bytes(self.job.counter.blocks()) as u64
    }

    /// Has `rewrite` fill each page of `bucket` anew, or return false to leave it as it is.
    fn store(
        &self,
        bucket: &mut NodeBucket,
        mut rewrite: impl FnMut(&mut PageWriter<'_>) -> Result<bool>,
    ) -> Result<Growth> {
        let news = NewsWriter::new(self.out, self.offset(bucket.nodes.start), self.buffer_bytes);
        let mut page = PageWriter {
            index: 0,
            stored: 0,
            bytes: Vec::new(),
            news,
            tally: GrowthTally::new(self.job),
        };
        let mut growth = Growth::default();
        for (step, lengths) in bucket.page_bytes.chunks_mut(PAGES_A_STEP).enumerate() {
            for (index, length) in (step * PAGES_A_STEP..).zip(lengths.iter_mut()) {
                page.index = index;
                page.stored = *length as usize;
                page.bytes.clear();
                if rewrite(&mut page)? {
                    self.pages
                        .write_at(&page.bytes, self.offset(bucket.nodes.start + index * PAGE))?;
                    *length = page.bytes.len() as u32;
                }
            }
            growth = growth + page.tally.advance(lengths.len() * PAGE)?;
        }
        bucket.news = page.news.finish()?;
        Ok(growth)
    }
}

/// A page that is being written.
struct PageWriter<'a> {
    /// Within its bucket.
    index: usize,
    /// Its length on disk.
    stored: usize,
    bytes: Vec<u8>,
    news: NewsWriter<'a>,
    tally: GrowthTally<'a>,
}

pub struct Worker {
    /// What the nodes of a bucket receive in a round. Empty between buckets.
    received: CounterTable,
    /// Which of them received anything: a word for each page.
    touched: Vec<u64>,
    vectors: Vectors,
}

impl Worker {
    pub fn new(nodes: usize, blocks: usize) -> Worker {
        let received = CounterTable::new(nodes * blocks);
        let touched = vec![0; nodes / PAGE];
        Worker { received, touched, vectors: Vectors::best() }
    }

    pub fn first(
        &mut self,
        bucket: &mut NodeBucket,
        marks: &Tape<u64>,
        pass: &DiskRound<'_>,
    ) -> Result<Growth> {
        let job = pass.job;
        let nodes = bucket.nodes.clone();
        let blocks = pass.job.counter.blocks();
        let counters = self.received.blocks_mut();
        let mut others = vec![0; nodes.len()];
        let mut edges = bucket.edges.cursor();
        let mut node = NodeId(0);
        marks.read().for_each(|mark| {
            let is_end = job.ends.contains(node);
            let mut add =
                |at: usize| job.counter.add(&mut counters[at * blocks..][..blocks], &[mark]);
            while let Some([_, at]) = edges.take_if(|&[target, _]| target == node.0)? {
                if is_end {
                    add(at as usize);
                    others[at as usize] += 1;
                }
            }
            if is_end && nodes.contains(&node.index()) {
                add(node.index() - nodes.start);
            }
            node.0 += 1;
            Ok(())
        })?;
        pass.store(bucket, |page| {
            for at in page.index * PAGE..nodes.len().min((page.index + 1) * PAGE) {
                let node = (nodes.start + at) as u32;
                let counter = &mut counters[at * blocks..][..blocks];
                packing::pack(page.tally.start(NodeId(node), others[at]), counter, &mut page.bytes);
                if others[at] > 0 {
                    page.news.push(node, counter)?;
                }
                counter.fill([0; BLOCK]);
            }
            Ok(true)
        })
    }

    pub fn next(
        &mut self,
        bucket: &mut NodeBucket,
        news: &NewsReader<'_>,
        pass: &DiskRound<'_>,
    ) -> Result<Growth> {
        self.receive(bucket, news, pass.job)?;
        let start = bucket.nodes.start;
        let blocks = pass.job.counter.blocks();
        let union = pass.job.counter.union();
        let mut stored = Vec::new();
        let mut own = vec![[0; BLOCK]; blocks];
        let mut united = vec![[0; BLOCK]; blocks];
        pass.store(bucket, |page| {
            let touched = std::mem::take(&mut self.touched[page.index]);
            let mut changed = false;
            if touched == 0 {
                return Ok(false);
            }
            stored.resize(page.stored, 0);
            pass.pages.read_at(&mut stored, pass.offset(start + page.index * PAGE))?;
            for (at, mut record) in (page.index * PAGE..).zip(packing::records(&stored)) {
                let grew = touched >> (at % PAGE) & 1 == 1 && {
                    let table = &mut self.received.blocks_mut()[at * blocks..][..blocks];
                    record.unpack(&mut own);
                    let gather = Gather { own: &own, table, rows: &[0], count: 1, overwrite: true };
                    let grew = self.vectors.gather(union, &mut united, &gather);
                    table.fill([0; BLOCK]);
                    grew
                };
                if grew {
                    let node = NodeId((start + at) as u32);
                    page.tally.recount(node, &united, &mut record.tag);
                    page.news.push(node.0, &united)?;
                    packing::pack(record.tag, &united, &mut page.bytes);
                } else {
                    page.bytes.extend_from_slice(record.bytes);
                }
                changed |= grew;
            }
            Ok(changed)
        })
    }

    /// Joins the bucket's edges with the news, both in the order of the targets.
    fn receive(
        &mut self,
        bucket: &NodeBucket,
        news: &NewsReader<'_>,
        job: &AnfJob<'_>,
    ) -> Result<()> {
        let mut edges = bucket.edges.read();
        let union = job.counter.union();
        let mut targets = Vec::<u32>::new();
        let mut rows = Vec::<u32>::new();
        let mut at = 0;
        let mut counter: Vec<CacheLine> = vec![[0; BLOCK]; job.counter.blocks()];
        let received = self.received.blocks_mut();
        news.read(&bucket.target_pages, |bytes| {
            for record in packing::records(bytes) {
                loop {
                    at += targets[at..].iter().take_while(|&&target| target < record.tag).count();
                    let count =
                        targets[at..].iter().take_while(|&&target| target == record.tag).count();
                    if count > 0 {
                        record.unpack(&mut counter);
                        self.vectors.scatter(union, received, &counter, &rows[at..], count);
                        for &row in &rows[at..at + count] {
                            set::insert(&mut self.touched, row as usize);
                        }
                        at += count;
                    }
                    if at < targets.len() {
                        break;
                    }
                    let block @ [.., [last, _]] = edges.next_block()? else { return Ok(()) };
                    if *last >= record.tag {
                        at = 0;
                        targets.clear();
                        targets.extend(block.iter().map(|&[target, _]| target));
                        rows.clear();
                        rows.extend(block.iter().map(|&[_, row]| row));
                    }
                }
            }
            Ok(())
        })
    }
}

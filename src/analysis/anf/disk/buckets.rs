//! Cutting the nodes into buckets that fit in memory, and sorting the edges into them.

use std::ops::Range;

use anyhow::Result;

use super::news::{BUFFERS, NewsSpan, PAGE};
use crate::analysis::anf::{packing, set};
use crate::analysis::{Context, EdgeCount};
use crate::extmem::{Cursor, Sorter, Tape};
use crate::graph::{Edge, EdgeScan};

/// Each bucket costs a pass over the counters and an open file.
const MAX_BUCKETS: usize = 128;
const MAX_THREADS: usize = 16;
/// What a thread holds to read edges and marks.
const READER_BYTES: usize = 256 << 10;
const MIN_BUFFER_BYTES: usize = 32 << 10;
const MAX_BUFFER_BYTES: usize = 512 << 10;

/// How the free memory is divided.
pub struct BucketPlan {
    pub threads: usize,
    /// A multiple of [`PAGE`].
    pub bucket_nodes: usize,
    pub buffer_bytes: usize,
    pub bytes: usize,
}

impl BucketPlan {
    pub fn new(nodes: usize, blocks: usize, context: &Context) -> Result<BucketPlan> {
        let pages = nodes.div_ceil(PAGE).max(1);
        let page_bytes = PAGE * packing::most_bytes(blocks);
        // For each page, its length on disk, its news of two rounds and a bit in every bucket.
        let shared = (4 + 2 * size_of::<NewsSpan>() + (MAX_BUCKETS + 2 * MAX_THREADS) / 8) * pages;
        let buffers = |buffer_bytes| READER_BYTES + 2 * page_bytes + BUFFERS * buffer_bytes;
        let least = buffers(MIN_BUFFER_BYTES) + pages.div_ceil(MAX_BUCKETS) * page_bytes;
        drop(context.workspace.reserve(shared + least, "the neighbourhood function")?);

        let free = context.workspace.available().saturating_sub(shared).max(least);
        let threads = (free / (2 * least)).clamp(1, context.threads.min(MAX_THREADS));
        let buffer_bytes = (MIN_BUFFER_BYTES + (free / threads - least) / 64).min(MAX_BUFFER_BYTES);
        let bucket_pages = ((free / threads - buffers(buffer_bytes)) / page_bytes).min(pages);
        let bytes = shared + threads * (buffers(buffer_bytes) + bucket_pages * page_bytes);
        Ok(BucketPlan { threads, bucket_nodes: bucket_pages * PAGE, buffer_bytes, bytes })
    }
}

pub struct NodeBucket {
    pub nodes: Range<usize>,
    /// For each edge from these nodes to another, ascending: its target, and its source's place
    /// in the bucket.
    pub edges: Tape<[u32; 2]>,
    /// The pages that hold those targets, as a bit set.
    pub target_pages: Vec<u64>,
    /// The bytes of each page on disk.
    pub page_bytes: Vec<u32>,
    /// Where the counters that changed in the last round are.
    pub news: Vec<NewsSpan>,
}

pub fn split(
    graph: &dyn EdgeScan,
    plan: &BucketPlan,
    context: &Context,
) -> Result<(Vec<NodeBucket>, EdgeCount)> {
    let ranges = ranges(graph, plan, context)?;
    let mut bucket_of_page = Vec::new();
    for range in &ranges {
        bucket_of_page.resize(range.end.div_ceil(PAGE), range.start as u64..range.end as u64);
    }
    // A bucket's keys follow those of the one before: by target, and within that by source.
    let nodes = graph.nodes() as u64;
    let key = |edge: &Edge| {
        let Range { start, end } = bucket_of_page[edge.src.index() / PAGE];
        start * nodes + u64::from(edge.dst.0) * (end - start) + u64::from(edge.src.0) - start
    };
    let mut sorter = Sorter::new(&context.workspace, context.workspace.available());
    context.scan("sorting edges into buckets", graph, |edges| {
        for edge in edges {
            sorter.push(key(edge))?;
        }
        Ok(())
    })?;

    context.stage("writing the buckets", graph.nodes() as u64);
    let mut keys = Cursor::new(sorter.finish()?);
    let mut count = EdgeCount::default();
    let mut last = None;
    let fill = |range: Range<usize>| {
        let start = range.start as u64;
        let end = range.end as u64;
        let mut edges = context.tape().holding_at_most(0);
        let mut target_pages = vec![0; graph.nodes().div_ceil(64 * PAGE)];
        while let Some(key) = keys.take_if(|&key| key < end * nodes)? {
            if last.replace(key) != Some(key) {
                let within = key - start * nodes;
                let target = within / (end - start);
                let place = within % (end - start);
                count.directed += 1;
                if target == start + place {
                    count.self_loops += 1;
                } else {
                    edges.push([target as u32, place as u32])?;
                    set::insert(&mut target_pages, target as usize / PAGE);
                }
            }
        }
        context.advance(end - start)?;
        let page_bytes = vec![0; range.len().div_ceil(PAGE)];
        Ok(NodeBucket {
            nodes: range,
            edges: edges.finish()?,
            target_pages,
            page_bytes,
            news: Vec::new(),
        })
    };
    Ok((ranges.into_iter().map(fill).collect::<Result<_>>()?, count))
}

/// A bucket ends when it fills the memory, or has so many edges that other threads would wait.
fn ranges(graph: &dyn EdgeScan, plan: &BucketPlan, context: &Context) -> Result<Vec<Range<usize>>> {
    let mut edges_of_page = vec![0u64; graph.nodes().div_ceil(PAGE)];
    if plan.threads > 1 {
        context.scan("counting edges", graph, |edges| {
            for edge in edges {
                edges_of_page[edge.src.index() / PAGE] += 1;
            }
            Ok(())
        })?;
    }
    let most_edges = graph.edge_bound() / (2 * plan.threads) as u64;
    let mut ranges = Vec::new();
    let mut start = 0;
    let mut edges = 0;
    for (page, more) in edges_of_page.into_iter().enumerate() {
        let end = graph.nodes().min((page + 1) * PAGE);
        edges += more;
        if end == graph.nodes() || end - start == plan.bucket_nodes || edges > most_edges {
            ranges.push(start..end);
            start = end;
            edges = 0;
        }
    }
    Ok(ranges)
}

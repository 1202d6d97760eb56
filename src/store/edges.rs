//! The stored edges: tiers of operations, oldest first, of which the last on each edge wins.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};
use parking_lot::Mutex;

use super::disk::{DiskFile, Pinned};
use super::manifest::Part;
use crate::extmem::{Blocks, Merge, RunReader, SliceBlocks, keep_last};
use crate::graph::{Edge, EdgeOp, EdgeScan};

pub(super) struct Tier {
    /// Grows from each tier to the next. A merge takes that of its newest input.
    pub stamp: u64,
    /// At most this many operations.
    pub ops: u64,
    pub data: Data,
}

pub(super) enum Data {
    /// Sorted by whoever reads it first, never by the writer.
    Memory {
        arrived: Mutex<Vec<EdgeOp>>,
        sorted: OnceLock<Vec<EdgeOp>>,
    },
    Disk(Run),
}

pub(super) struct Run {
    pub part: Part,
    pub pinned: Pinned,
    /// The handle to sync it by, if this process wrote it.
    pub written: Option<DiskFile>,
    /// A manifest names it or is about to, so it goes only when that manifest does.
    pub published: AtomicBool,
}

impl Tier {
    pub fn run(&self) -> Option<&Run> {
        match &self.data {
            Data::Disk(run) => Some(run),
            Data::Memory { .. } => None,
        }
    }

    fn read(&self) -> Box<dyn Blocks<EdgeOp> + Send + '_> {
        match &self.data {
            Data::Disk(Run { pinned, .. }) => {
                Box::new(RunReader::new(pinned.file.clone(), &pinned.path.to_string_lossy()))
            }
            Data::Memory { arrived, sorted } => {
                Box::new(SliceBlocks::new(sorted.get_or_init(|| {
                    let mut ops = std::mem::take(&mut *arrived.lock());
                    keep_last(&mut ops);
                    ops
                })))
            }
        }
    }
}

/// The last operation on each edge of `tiers`, in order.
pub(super) fn merged(tiers: &[Arc<Tier>]) -> impl Blocks<EdgeOp> {
    Merge::newest(tiers.iter().map(|tier| tier.read()).collect())
}

/// The edges of one moment. It pins the files and memory that hold them.
#[derive(Clone)]
pub struct Edges {
    tiers: Vec<Arc<Tier>>,
    nodes: usize,
}

impl Edges {
    pub(super) fn new(tiers: Vec<Arc<Tier>>, nodes: usize) -> Edges {
        Edges { tiers, nodes }
    }
}

impl EdgeScan for Edges {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.tiers.iter().map(|tier| tier.ops).sum()
    }

    fn is_sorted_set(&self) -> bool {
        true
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        merged(&self.tiers).for_each_block(|ops| {
            // Few blocks hold a removal, and none should hold an unknown node. One loop without a
            // branch looks for both.
            let nodes = self.nodes as u32;
            let is_odd = |op: &EdgeOp| {
                op.is_removal() | (op.edge().src.0 >= nodes) | (op.edge().dst.0 >= nodes)
            };
            let has_odd = ops.iter().fold(false, |any, op| any | is_odd(op));
            edges.clear();
            if has_odd {
                ensure!(
                    ops.iter().all(|op| op.is_removal() || !is_odd(op)),
                    "a stored edge has an unknown node"
                );
                edges.extend(ops.iter().filter(|op| !op.is_removal()).map(|op| op.edge()));
            } else {
                edges.extend(ops.iter().map(|op| op.edge()));
            }
            each(&edges)
        })
    }
}

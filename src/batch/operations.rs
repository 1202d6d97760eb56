//! The edge operations of an input in the order they came, and the edges that they leave.

use std::sync::Arc;

use anyhow::Result;

use crate::analysis::{Context, EdgeTape};
use crate::extmem::{Blocks, Cursor, Tape, TapeWriter};
use crate::graph::{Edge, EdgeOp, EdgeScan, Update};

pub struct Operations {
    tape: TapeWriter<EdgeOp>,
    removals: bool,
    block: Vec<EdgeOp>,
}

impl Operations {
    pub fn new(tape: TapeWriter<EdgeOp>) -> Operations {
        Operations { tape, removals: false, block: Vec::new() }
    }

    pub fn extend(&mut self, update: &Update) -> Result<()> {
        self.block.clear();
        update.append_operations(&mut self.block);
        self.removals |= self.block.iter().fold(false, |any, op| any | op.is_removal());
        self.tape.extend(&self.block)
    }

    pub fn add(&mut self, edge: Edge) -> Result<()> {
        self.tape.push(EdgeOp::new(edge, false))
    }

    /// The edges whose last operation is an addition. Only removals call for a sort.
    pub fn finish(self, nodes: usize, context: &Context) -> Result<Arc<dyn EdgeScan>> {
        let ops = self.tape.finish()?;
        if !self.removals {
            return Ok(Arc::new(Additions { nodes, ops }));
        }
        context.stage("resolving removals", ops.len());
        let mut sorter = context.sorter();
        let mut time = 0u64;
        { ops }.read().for_each_block(|ops| {
            for op in ops {
                time += 2;
                sorter.push([op.key() << 1, time | u64::from(op.is_removal())])?;
            }
            context.advance(ops.len() as u64)
        })?;
        let mut ops = Cursor::new(sorter.finish()?);
        let mut edges = context.tape();
        while let Some([addition, time]) = ops.take()? {
            let is_last = ops.peek()?.is_none_or(|[next, _]| next != addition);
            if is_last && time & 1 == 0 {
                edges.push(EdgeOp(addition).edge())?;
            }
        }
        Ok(Arc::new(EdgeTape { nodes, edges: edges.finish()? }))
    }
}

/// Operations among which there is no removal.
struct Additions {
    nodes: usize,
    ops: Tape<EdgeOp>,
}

impl EdgeScan for Additions {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.ops.len()
    }

    fn is_sorted_set(&self) -> bool {
        false
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let mut edges = Vec::new();
        self.ops.read().for_each_block(|ops| {
            edges.clear();
            edges.extend(ops.iter().map(|op| op.edge()));
            each(&edges)
        })
    }
}

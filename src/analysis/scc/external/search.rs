//! The last resort, for a graph on which contraction stalls: Tarjan's search on arrays in files.
//!
//! In a deep and wide DAG there is no cycle to merge, trimming takes one layer a round, and each
//! bypass adds edges. The search takes O(n + m) whatever the shape, but by random access: about
//! two reads a node, and one more an edge unless 8 bytes a node fit in memory.

use anyhow::Result;
use bytemuck::{Pod, Zeroable};

use super::level::{Level, Ranks};
use crate::analysis::Context;
use crate::extmem::{Blocks, PagedArray};

const UNSEEN: u32 = 0;
/// Ends a row. The first entry is one, and serves the nodes that have no successor.
const END: u32 = u32::MAX;
const NODES_A_REPORT: u32 = 1 << 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct DiskFrame {
    next_edge: u64,
    node: u32,
    low: u32,
}

struct DiskSearch<'a> {
    context: &'a Context,
    rows: PagedArray<u32>,
    starts: PagedArray<u64>,
    /// [`UNSEEN`]; the visiting order from 1; or `!k` in the k-th component to be finished.
    marks: PagedArray<u32>,
    path: Stack<DiskFrame>,
    waiting: Stack<u32>,
    visited: u32,
    finished: u32,
}

pub fn solve(level: &Level, context: &Context) -> Result<Ranks> {
    context.stage("searching on disk", level.nodes.len());
    let workspace = &context.workspace;
    let nodes = level.nodes.len();
    let bound = level.bound as u64;
    let share = |parts: usize| workspace.available() / parts;
    let mut search = DiskSearch {
        context,
        marks: PagedArray::new(workspace, share(5) * 3, bound)?,
        path: Stack { items: PagedArray::new(workspace, share(16), nodes)?, len: 0 },
        waiting: Stack { items: PagedArray::new(workspace, share(16), nodes)?, len: 0 },
        starts: PagedArray::new(workspace, share(2), bound)?,
        rows: PagedArray::new(workspace, share(1), 1 + nodes + level.edges.len())?,
        visited: 0,
        finished: 0,
    };
    search.store(level)?;
    level.nodes.read().for_each(|root| search.explore(root))?;
    let mut ranks = context.tape();
    level.nodes.read().for_each(|node| {
        ranks.push([node, search.finished - 1 - !search.marks.get(node.into())?])
    })?;
    ranks.finish()
}

impl DiskSearch<'_> {
    fn store(&mut self, level: &Level) -> Result<()> {
        let mut at = 0;
        let mut last = None;
        level.edges.read().for_each(|edge| {
            if last.replace(edge.src) != Some(edge.src) {
                self.rows.set(at, END)?;
                at += 1;
                self.starts.set(edge.src.0.into(), at)?;
            }
            at += 1;
            self.rows.set(at - 1, edge.dst.0)
        })?;
        self.rows.set(at, END)
    }

    fn explore(&mut self, root: u32) -> Result<()> {
        if self.marks.get(root.into())? != UNSEEN {
            return Ok(());
        }
        let mut top = self.enter(root)?;
        loop {
            let next = self.rows.get(top.next_edge)?;
            top.next_edge += 1;
            if next == END {
                self.leave(top)?;
                let Some(parent) = self.path.pop()? else { return Ok(()) };
                top = DiskFrame { low: parent.low.min(top.low), ..parent };
            } else if let mark @ 1.. = self.marks.get(next.into())? {
                top.low = top.low.min(mark);
            } else {
                self.path.push(top)?;
                top = self.enter(next)?;
            }
        }
    }

    fn enter(&mut self, node: u32) -> Result<DiskFrame> {
        self.visited += 1;
        if self.visited.is_multiple_of(NODES_A_REPORT) {
            self.context.advance(NODES_A_REPORT.into())?;
        }
        self.marks.set(node.into(), self.visited)?;
        self.waiting.push(node)?;
        Ok(DiskFrame { next_edge: self.starts.get(node.into())?, node, low: self.visited })
    }

    /// Finishes the component of the frame's node, if that was the first of it to be visited.
    fn leave(&mut self, frame: DiskFrame) -> Result<()> {
        if frame.low == self.marks.get(frame.node.into())? {
            while let Some(node) = self.waiting.pop()? {
                self.marks.set(node.into(), !self.finished)?;
                if node == frame.node {
                    break;
                }
            }
            self.finished += 1;
        }
        Ok(())
    }
}

struct Stack<T> {
    items: PagedArray<T>,
    len: u64,
}

impl<T: Pod> Stack<T> {
    fn push(&mut self, item: T) -> Result<()> {
        self.len += 1;
        self.items.set(self.len - 1, item)
    }

    fn pop(&mut self) -> Result<Option<T>> {
        let Some(last) = self.len.checked_sub(1) else { return Ok(None) };
        self.len = last;
        self.items.get(last).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::EdgeTape;
    use crate::analysis::testing::{context, graphs};

    #[test]
    fn the_search_agrees_with_the_oracle() {
        for graph in graphs(19, 30, 1500) {
            let context = context(0);
            let (tape, _) = EdgeTape::without_loops(&graph.list(), &context).unwrap();
            let ranks = solve(&Level::of(tape, &context).unwrap(), &context).unwrap();
            let ranks = ranks.read().into_vec().unwrap();
            graph
                .assert_strong_components(&ranks.iter().map(|[_, rank]| *rank).collect::<Vec<_>>());
        }
    }
}

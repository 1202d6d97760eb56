//! Feeding the sketch many links at once, and prefetching the records that they need.

use anyhow::Result;

use super::bulk::Builder;
use super::forest::{Above, SIZE, SketchNode};
use super::insert::{Action, Sketch};
use crate::graph::{Attributes, Edge, EdgeScan, NodeId};
use crate::hardware::prefetch;

/// How many links ahead each of the three stages of prefetching runs.
const AHEAD: [usize; 3] = [24, 12, 6];
/// Links between two decisions on how deep to prefetch.
const STRETCH: usize = 512;
/// A sketch of up to this many nodes stays in the cache, where looking deeper only costs branches.
const CACHED_NODES: usize = 1 << 19;

impl Sketch {
    /// The sketch of all edges of `graph`.
    pub(crate) fn from_scan(graph: &dyn EdgeScan) -> Result<Sketch> {
        Sketch::from_scan_with(graph, |_| {})
    }

    /// As [`from_scan`](Self::from_scan), handing `kept` each edge that joined or merged.
    pub(crate) fn from_scan_with(
        graph: &dyn EdgeScan,
        mut kept: impl FnMut(Edge),
    ) -> Result<Sketch> {
        let mut builder = Builder::default();
        let mut sketch = None;
        builder.grow_to(graph.nodes());
        graph.scan(&mut |edges| {
            if sketch.is_none() && !builder.is_full() {
                builder.add(edges, &mut kept);
                return Ok(());
            }
            let sketch =
                sketch.get_or_insert_with(|| std::mem::take(&mut builder).finish(&mut kept));
            sketch.stream(
                edges,
                |edge| *edge,
                |sketch, &edge| {
                    let action = sketch.add_link_with(edge.src, edge.dst, &mut |_| {});
                    if action != Action::Drop {
                        kept(edge);
                    }
                    Some(action)
                },
            );
            Ok(())
        })?;
        Ok(sketch.unwrap_or_else(|| builder.finish(kept)))
    }

    /// Tells a sketch that was built from edges alone which of its links are wide.
    pub(crate) fn widen(&mut self, attributes: &Attributes) {
        for link in attributes.wide_links(self.nodes()) {
            self.set_wide(link.src, link.dst, true, &mut |_| {});
        }
    }

    /// Calls `step` on each item until it returns `None`, and returns how many it took.
    #[inline(always)]
    pub(crate) fn stream<T>(
        &mut self,
        items: &[T],
        edge: impl Fn(&T) -> Edge,
        mut step: impl FnMut(&mut Sketch, &T) -> Option<Action>,
    ) -> usize {
        // A dropped link reads only its two nodes, so looking deeper pays only while many are kept.
        let mut deep = false;
        for start in (0..items.len()).step_by(STRETCH) {
            let mut kept = 0;
            for at in start..items.len().min(start + STRETCH) {
                let ahead = |stage: usize| items.get(at + AHEAD[stage]).map(&edge);
                if let Some(Edge { src, dst }) = ahead(0) {
                    prefetch(&self.forest.nodes, src.index());
                    prefetch(&self.forest.nodes, dst.index());
                }
                if deep && let (Some(near), Some(nearer)) = (ahead(1), ahead(2)) {
                    self.prefetch_parents(near.src);
                    self.prefetch_parents(near.dst);
                    self.prefetch_grandparents(nearer.src);
                    self.prefetch_grandparents(nearer.dst);
                }
                match step(self, &items[at]) {
                    Some(action) => kept += usize::from(action != Action::Drop),
                    None => return at,
                }
            }
            deep = kept > STRETCH / 8 && self.nodes() > CACHED_NODES;
        }
        items.len()
    }

    /// What a loaded node points at: its parent or its block, and its parent in the union-find.
    #[inline(always)]
    fn prefetch_parents(&self, node: NodeId) {
        if let Some(record) = self.forest.nodes.get(node.index()) {
            self.prefetch_above(record);
            prefetch(&self.forest.nodes, (record.tree & !SIZE) as usize);
        }
    }

    /// What those two point at in turn.
    #[inline(always)]
    fn prefetch_grandparents(&self, node: NodeId) {
        let nodes = &self.forest.nodes;
        let blocks = &self.forest.blocks;
        let Some(record) = nodes.get(node.index()) else { return };
        match record.up.get() {
            Some(Above::Bridge(parent)) => self.prefetch_above(&nodes[parent.index()]),
            Some(Above::Block(block)) => {
                prefetch(nodes, blocks[block.index()].head.index());
                prefetch(blocks, blocks[block.index()].merged_into.index());
            }
            None => {}
        }
        if let Some(parent) = nodes.get(record.tree as usize) {
            prefetch(nodes, (parent.tree & !SIZE) as usize);
        }
    }

    #[inline(always)]
    fn prefetch_above(&self, record: &SketchNode) {
        match record.up.get() {
            Some(Above::Bridge(parent)) => prefetch(&self.forest.nodes, parent.index()),
            Some(Above::Block(block)) => prefetch(&self.forest.blocks, block.index()),
            None => {}
        }
    }
}

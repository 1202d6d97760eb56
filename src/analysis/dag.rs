//! The graph with each strong component shrunk to a node, and the depth of each.
//!
//! Edges are relabelled by a table, or by two sorts when that does not fit. Components are
//! numbered in topological order, so depths take one time-forward sweep.

use anyhow::Result;

use super::edges::simplified;
use super::join::{ColumnCursor, gather, in_memory, label_and_turn};
use super::scc::Strong;
use super::time_forward::sweep;
use super::{Context, EdgeTape};
use crate::extmem::{Sorted, Tape};
use crate::figures::DagSummary;
use crate::graph::{Edge, EdgeScan};

/// The depths of the strong components.
pub struct ComponentDepths {
    pub summary: DagSummary,
    by_component: Tape<u32>,
}

impl ComponentDepths {
    /// For each node, the longest path of the DAG that ends at its component.
    pub fn by_node(&self, strong: &Strong, context: &Context) -> Result<Tape<u32>> {
        gather(&strong.component, &self.by_component, context)
    }
}

/// The DAG of the strong components of `graph`. Its edges all lead to larger numbers.
pub fn condense(graph: &dyn EdgeScan, strong: &Strong, context: &Context) -> Result<EdgeTape> {
    let by_table = |component: &[u32]| {
        let mut sorter = context.sorter();
        context.scan("shrinking strong components", graph, |edges| {
            for edge in edges {
                let edge = Edge::new(component[edge.src.index()], component[edge.dst.index()]);
                if edge.src != edge.dst {
                    sorter.push(edge)?;
                }
            }
            Ok(())
        })?;
        sorter.finish()
    };
    let edges = match in_memory(&strong.component, context, by_table)? {
        Some(edges) => edges,
        None => relabel_by_sorting(graph, &strong.component, context)?,
    };
    Ok(EdgeTape { nodes: strong.summary.components as usize, edges: simplified(edges, context)? })
}

fn relabel_by_sorting(
    graph: &dyn EdgeScan,
    component: &Tape<u32>,
    context: &Context,
) -> Result<Sorted<Edge>> {
    let (graph, _) = EdgeTape::without_loops(graph, context)?;
    context.stage("shrinking strong components", 0);
    let mut turned = context.sorter();
    let mut labels = ColumnCursor::new(component);
    label_and_turn(graph.edges.read(), |node| labels.get(node).map(Some), |e| turned.push(e))?;
    let turned = turned.finish()?;
    let mut edges = context.sorter();
    let mut labels = ColumnCursor::new(component);
    let between = |edge: Edge| if edge.src == edge.dst { Ok(()) } else { edges.push(edge) };
    label_and_turn(turned, |node| labels.get(node).map(Some), between)?;
    edges.finish()
}

/// The depths in a DAG from [`condense`].
pub fn depths(dag: &EdgeTape, context: &Context) -> Result<ComponentDepths> {
    let mut by_component = context.tape();
    let mut deepest = 0;
    let deeper = |_, a: u32, b| Ok(a.max(b));
    sweep("measuring depths", dag, context, deeper, |visit| {
        let depth = visit.incoming.map_or(0, |depth| depth + 1);
        deepest = depth.max(deepest);
        by_component.push(depth)?;
        Ok(depth)
    })?;
    let summary = DagSummary { edges: dag.edges.len(), depth: deepest.into() };
    Ok(ComponentDepths { summary, by_component: by_component.finish()? })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::analysis::scc;
    use crate::analysis::testing::{context, graphs};
    use crate::extmem::Blocks;

    #[test]
    fn edges_and_depths_equal_those_found_by_relaxing() {
        for (graph, memory) in
            graphs(2, 40, 150).chain(graphs(3, 5, 30_000)).zip([1 << 16, 1 << 26].iter().cycle())
        {
            let context = context(*memory);
            let strong = scc::find(&graph.list(), None, &context).unwrap();
            let component = strong.component.read().into_vec().unwrap();
            let between: BTreeSet<_> = (graph.edges.iter())
                .map(|edge| (component[edge.src.index()], component[edge.dst.index()]))
                .filter(|(from, to)| from != to)
                .collect();
            let mut depth = vec![0; graph.nodes];
            for &(from, to) in &between {
                depth[to as usize] = depth[to as usize].max(depth[from as usize] + 1);
            }
            let dag = condense(&graph.list(), &strong, &context).unwrap();
            let found = depths(&dag, &context).unwrap();
            let deepest = depth.iter().copied().max().unwrap_or(0u32).into();
            assert_eq!(found.summary, DagSummary { edges: between.len() as u64, depth: deepest });
            let by_node = found.by_node(&strong, &context).unwrap().read().into_vec().unwrap();
            assert!(by_node.into_iter().eq(component.iter().map(|&at| depth[at as usize])));
        }
    }
}

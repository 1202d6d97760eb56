//! Weak components: what is connected when direction is ignored.
//!
//! With 4 bytes a node to spare, one scan and a union-find do. Otherwise each round hooks every
//! node to a smaller neighbour, passes the roots forward in one time-forward sweep, and shrinks
//! each tree to a node, until the rest fits. A node with a link merges within two rounds, so
//! there are O(log n) rounds of three sorts. From Sitchinava's "Algorithms for External Memory".

use anyhow::Result;

use super::edges::simplified;
use super::join::{ColumnCursor, enumerate, label_and_turn};
use super::time_forward::sweep;
use super::{Context, EdgeTape};
use crate::extmem::{Blocks, Cursor, Sorter, Tape};
use crate::figures::{WccMethod, WccSummary};
use crate::graph::{Edge, EdgeScan};
use crate::hardware::{huge_vec, prefetch};

impl WccSummary {
    fn count(&mut self, size: u32) {
        self.components += 1;
        self.largest = self.largest.max(size.into());
    }
}

pub fn find(graph: &dyn EdgeScan, context: &Context) -> Result<WccSummary> {
    let mut summary = WccSummary { components: 0, largest: 0, method: WccMethod::InMemory };
    let reserve = |nodes: usize| context.workspace.reserve(4 * nodes, "weak components");
    if let Ok(_lease) = reserve(graph.nodes()) {
        unite(graph, huge_vec(-1, graph.nodes()), &mut summary, context)?;
        return Ok(summary);
    }
    summary.method = WccMethod::External;
    let mut links = context.sorter();
    context.scan("sorting links", graph, |edges| {
        for &edge in edges {
            push_link(&mut links, edge)?;
        }
        Ok(())
    })?;
    let mut rest = EdgeTape { nodes: graph.nodes(), edges: simplified(links.finish()?, context)? };
    let mut ones = context.tape();
    for _ in 0..graph.nodes() {
        ones.push(1)?;
    }
    let mut sizes = ones.finish()?;
    loop {
        (rest, sizes) = contract(rest, &sizes, &mut summary, context)?;
        if let Ok(_lease) = reserve(rest.nodes) {
            let mut parents = huge_vec(0, rest.nodes);
            enumerate(&sizes, |node, size| {
                parents[node as usize] = -(size as i32);
                Ok(())
            })?;
            unite(&rest, parents, &mut summary, context)?;
            return Ok(summary);
        }
    }
}

/// Union by size with path halving. A root holds its size, negated, in place of a parent.
fn unite(
    graph: &dyn EdgeScan,
    mut parents: Vec<i32>,
    summary: &mut WccSummary,
    context: &Context,
) -> Result<()> {
    fn root(parents: &mut [i32], mut node: usize) -> usize {
        while let Ok(parent) = usize::try_from(parents[node]) {
            let Ok(grandparent) = usize::try_from(parents[parent]) else { return parent };
            parents[node] = grandparent as i32;
            node = grandparent;
        }
        node
    }
    context.scan("joining weak components", graph, |edges| {
        for (at, edge) in edges.iter().enumerate() {
            if let Some(ahead) = edges.get(at + 16) {
                prefetch(&parents, ahead.src.index());
                prefetch(&parents, ahead.dst.index());
            }
            let [a, b] = [edge.src, edge.dst].map(|node| root(&mut parents, node.index()));
            if a != b {
                let (large, small) = if parents[a] <= parents[b] { (a, b) } else { (b, a) };
                parents[large] += parents[small];
                parents[small] = large as i32;
            }
        }
        Ok(())
    })?;
    for size in parents {
        if size < 0 {
            summary.count(size.unsigned_abs());
        }
    }
    Ok(())
}

fn push_link(links: &mut Sorter<Edge>, edge: Edge) -> Result<()> {
    if edge.src == edge.dst { Ok(()) } else { links.push(edge.link()) }
}

/// One round. Nodes without a link are finished, and go into `summary`.
fn contract(
    graph: EdgeTape,
    sizes: &Tape<u32>,
    summary: &mut WccSummary,
    context: &Context,
) -> Result<(EdgeTape, Tape<u32>)> {
    let mut sizes = ColumnCursor::new(sizes);
    let mut labels = context.tape();
    let mut members = context.tape();
    let mut roots = 0;
    let stage = format!("hooking {} nodes", graph.nodes);
    let smaller = |_, a: u32, b| Ok(a.min(b));
    sweep(&stage, &graph, context, smaller, |visit| {
        let label = visit.incoming.unwrap_or(roots);
        let size = sizes.get(visit.node)?;
        if visit.incoming.is_some() || visit.has_successors {
            roots += u32::from(visit.incoming.is_none());
            members.push([label, size])?;
        } else {
            summary.count(size);
        }
        labels.push(label)?;
        Ok(label)
    })?;
    let labels = labels.finish()?;

    let mut sorter = context.sorter();
    members.finish()?.read().for_each_block(|block| sorter.extend(block))?;
    let mut members = Cursor::new(sorter.finish()?);
    let mut sizes = context.tape();
    for root in 0..roots {
        let mut total = 0;
        while let Some([_, size]) = members.take_if(|&[label, _]| label == root)? {
            total += size;
        }
        sizes.push(total)?;
    }
    drop(members);

    let mut turned = context.sorter();
    let mut label = ColumnCursor::new(&labels);
    label_and_turn(graph.edges.read(), |node| label.get(node).map(Some), |e| turned.push(e))?;
    drop(graph);
    let turned = turned.finish()?;
    let mut links = context.sorter();
    let mut label = ColumnCursor::new(&labels);
    label_and_turn(turned, |node| label.get(node).map(Some), |edge| push_link(&mut links, edge))?;
    let edges = simplified(links.finish()?, context)?;
    Ok((EdgeTape { nodes: roots as usize, edges }, sizes.finish()?))
}

#[cfg(test)]
mod tests {
    use petgraph::unionfind::UnionFind;

    use super::*;
    use crate::analysis::testing::{context, graphs};

    #[test]
    fn both_methods_agree_with_petgraph() {
        for graph in graphs(6, 100, 200).chain(graphs(7, 4, 20_000)) {
            let mut sets = UnionFind::<usize>::new(graph.nodes);
            for edge in &graph.edges {
                sets.union(edge.src.index(), edge.dst.index());
            }
            let mut sizes = vec![0; graph.nodes];
            for root in sets.into_labeling() {
                sizes[root] += 1;
            }
            sizes.retain(|&size| size > 0);
            for memory in [0, graph.nodes, 1 << 20] {
                let fits = memory >= 4 * graph.nodes;
                let expected = WccSummary {
                    components: sizes.len() as u64,
                    largest: sizes.iter().copied().max().unwrap_or(0),
                    method: if fits { WccMethod::InMemory } else { WccMethod::External },
                };
                assert_eq!(find(&graph.list(), &context(memory)).unwrap(), expected);
            }
        }
    }
}

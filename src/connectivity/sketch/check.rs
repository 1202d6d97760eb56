//! Checks a sketch against the edges, by a method that shares no logic with it.
//!
//! One scan finds any spanning forest, which is then numbered in preorder. A second scan groups
//! the forest's edges into blocks: two are in one block if an edge runs between their unrelated
//! subtrees, or if the lower one's subtree has an edge that leaves the upper one's. Two scans,
//! O(n) memory.
//!
//! Source: R. Tarjan and U. Vishkin, *An efficient parallel biconnectivity algorithm*, 1985.

use anyhow::{Result, ensure};

use super::insert::Sketch;
use crate::figures::Counts;
use crate::graph::{Attributes, Edge, EdgeScan, NodeId};

impl Sketch {
    /// Fails with the first difference between this sketch and the blocks of `graph`.
    pub(crate) fn check_against(
        &self,
        graph: &dyn EdgeScan,
        attributes: &Attributes,
    ) -> Result<()> {
        let nodes = graph.nodes();
        ensure!(self.nodes() == nodes, "it has {} nodes, and the graph {nodes}", self.nodes());
        let tree = SpanningForest::of(graph)?;
        let mut blocks = tree.blocks(graph)?;

        // A block is named by its forest edges, and a forest edge by its lower end.
        let mut members = Vec::new();
        let mut component_size = vec![0; nodes];
        for &node in &tree.preorder {
            let parent = tree.parent[node];
            component_size[node] =
                if parent == node { tree.size[node] } else { component_size[parent] };
            if parent != node {
                let block = blocks.find(node) as u32;
                members.extend([(block, NodeId(node as u32)), (block, NodeId(parent as u32))]);
            }
        }
        let expected = canonical(members);
        ensure!(
            canonical(self.block_members().collect()) == expected,
            "its blocks are not the graph's"
        );

        let mut lies_in = vec![0; nodes];
        for (_, node) in &expected {
            lies_in[node.index()] += 1;
        }
        for node in 0..nodes {
            let facts =
                self.node(NodeId(node as u32)).map(|f| (f.component_size as usize, f.blocks));
            ensure!(
                facts == Some((component_size[node], lies_in[node])),
                "it is wrong about node {node}"
            );
        }
        let each_block = || expected.chunk_by(|a, b| a.0 == b.0);
        let sizes = || each_block().map(|block| block.len() as u32);
        let is_bridge = |block: &&[([NodeId; 2], NodeId)]| {
            block.len() == 2 && !attributes.is_wide(Edge { src: block[0].1, dst: block[1].1 })
        };
        let counts = Counts {
            components: (0..nodes).filter(|&node| tree.parent[node] == node).count() as u32,
            isolated_nodes: component_size.iter().filter(|&&size| size == 1).count() as u32,
            largest_component: component_size.iter().max().map_or(0, |&size| size as u32),
            bridges: each_block().filter(is_bridge).count() as u32,
            articulation_points: lies_in.iter().filter(|&&blocks| blocks > 1).count() as u32,
            blocks: sizes().count() as u32,
            largest_block: sizes().max().unwrap_or(0),
        };
        ensure!(self.counts == counts, "it counts {:?}, and the graph has {counts:?}", self.counts);
        Ok(())
    }
}

/// Sorted members, with each block renamed by its two lowest nodes, which no other block shares.
fn canonical(mut members: Vec<(u32, NodeId)>) -> Vec<([NodeId; 2], NodeId)> {
    members.sort_unstable();
    members.dedup();
    let mut renamed = Vec::with_capacity(members.len());
    for block in members.chunk_by(|a, b| a.0 == b.0) {
        let name = [block[0].1, block[1.min(block.len() - 1)].1];
        renamed.extend(block.iter().map(|&(_, node)| (name, node)));
    }
    renamed.sort_unstable();
    renamed
}

struct Sets(Vec<u32>);

impl Sets {
    fn new(len: usize) -> Sets {
        Sets((0..len as u32).collect())
    }

    fn find(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    /// Whether the two were apart.
    fn unite(&mut self, a: usize, b: usize) -> bool {
        let a = self.find(a);
        let b = self.find(b);
        self.0[a.max(b)] = a.min(b) as u32;
        a != b
    }
}

struct SpanningForest {
    /// A root is its own parent.
    parent: Vec<usize>,
    preorder: Vec<usize>,
    rank: Vec<usize>,
    size: Vec<usize>,
}

impl SpanningForest {
    fn of(graph: &dyn EdgeScan) -> Result<SpanningForest> {
        let nodes = graph.nodes();
        let mut trees = Sets::new(nodes);
        let mut links = Vec::new();
        graph.scan(&mut |edges| {
            for edge in edges.iter().filter(|edge| trees.unite(edge.src.index(), edge.dst.index()))
            {
                links.extend([*edge, edge.reversed()]);
            }
            Ok(())
        })?;
        links.sort_unstable();

        let mut parent = vec![usize::MAX; nodes];
        let mut rank = vec![0; nodes];
        let mut preorder = Vec::with_capacity(nodes);
        let mut stack = Vec::new();
        for root in 0..nodes {
            if parent[root] == usize::MAX {
                stack.push((root, root));
            }
            while let Some((node, from)) = stack.pop() {
                parent[node] = from;
                rank[node] = preorder.len();
                preorder.push(node);
                let first = links.partition_point(|link| link.src.index() < node);
                let next = links[first..].iter().take_while(|link| link.src.index() == node);
                stack.extend(
                    next.map(|link| (link.dst.index(), node)).filter(|&(to, _)| to != from),
                );
            }
        }
        let mut size = vec![1; nodes];
        for &node in preorder.iter().rev().filter(|&&node| parent[node] != node) {
            size[parent[node]] += size[node];
        }
        Ok(SpanningForest { parent, preorder, rank, size })
    }

    /// Whether the node of this preorder rank lies in the subtree of `node`.
    fn covers(&self, node: usize, rank: usize) -> bool {
        (self.rank[node]..self.rank[node] + self.size[node]).contains(&rank)
    }

    fn blocks(&self, graph: &dyn EdgeScan) -> Result<Sets> {
        let mut blocks = Sets::new(self.rank.len());
        // The lowest and highest rank that an edge from the node, later its subtree, leads to.
        let mut low = self.rank.clone();
        let mut high = self.rank.clone();
        graph.scan(&mut |edges| {
            for (a, b) in edges.iter().map(|edge| (edge.src.index(), edge.dst.index())) {
                for (from, to) in [(a, self.rank[b]), (b, self.rank[a])] {
                    low[from] = low[from].min(to);
                    high[from] = high[from].max(to);
                }
                if !self.covers(a, self.rank[b]) && !self.covers(b, self.rank[a]) {
                    blocks.unite(a, b);
                }
            }
            Ok(())
        })?;
        for &node in self.preorder.iter().rev() {
            let parent = self.parent[node];
            if !self.covers(parent, low[node]) || !self.covers(parent, high[node]) {
                blocks.unite(node, parent);
            }
            low[parent] = low[parent].min(low[node]);
            high[parent] = high[parent].max(high[node]);
        }
        Ok(blocks)
    }
}

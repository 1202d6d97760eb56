//! Which links to add, so that no single link's failure strands a node.
//!
//! Shrink all roots to one node, and likewise whatever no harmful bridge parts. What is left is a
//! forest whose edges are the harmful bridges. A new link protects the bridges on the path between
//! its ends. To protect them all, list the L leaves of a tree in depth-first order and join leaf i to
//! leaf i + ⌊L/2⌋. That takes ⌈L/2⌉ links, and no fewer can do, since each leaf needs one.
//!
//! Source: K. Eswaran and R. Tarjan, *Augmentation problems*, 1976.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::failures::Failure;
use super::state::Connectivity;
use crate::extmem::Cancel;
use crate::graph::{Edge, Lists, NodeId};

/// A link to add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NewLink {
    pub link: Edge,
    /// The sum of `stranded` over the bridges that it protects, and that no earlier link does.
    pub protects: u64,
}

/// A link that could be added, and its price, which is above zero.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub link: Edge,
    pub cost: f64,
}

/// The forest of harmful bridges. Its vertices are sets of nodes, and each is named by one of them.
pub struct BridgeForest {
    /// For each node, its set. A protected bridge unites the two that it joins, under the upper one.
    sets: Vec<u32>,
    /// For each vertex: the one above it or itself, the harm of the bridge between them, its depth.
    parent: Vec<u32>,
    harm: Vec<u32>,
    depth: Vec<u32>,
    /// The vertices that have a bridge, tree by tree, in depth-first order.
    order: Vec<u32>,
    /// The leaves of each tree, in that order.
    leaves: Vec<Vec<u32>>,
}

impl BridgeForest {
    pub fn of(graph: &Connectivity, failures: &[Failure]) -> BridgeForest {
        let sketch = graph.sketch();
        let nodes = graph.sketch().nodes();
        let bridges: Vec<_> =
            failures.iter().filter_map(|f| Some((f.a, f.b?, f.stranded))).collect();
        let mut forest = BridgeForest {
            sets: (0..nodes as u32).collect(),
            parent: (0..nodes as u32).collect(),
            harm: vec![0; nodes],
            depth: vec![0; nodes],
            order: Vec::new(),
            leaves: Vec::new(),
        };
        let mut harmful_above = vec![false; nodes];
        for &(a, b, _) in &bridges {
            harmful_above[if sketch.bridge_above(a) == Some(b) { a } else { b }.index()] = true;
        }
        // A set is named by a root if it has one, and else by its oldest node.
        let is_root = |node| graph.attributes().is_root(node) && graph.attributes().is_up(node);
        let first_root = sketch.all_nodes().find(|&node| is_root(node));
        for node in sketch.all_nodes() {
            let head = match sketch.forest.above(node) {
                Some(above) if !harmful_above[node.index()] => Some(sketch.forest.head(above)),
                _ => None,
            };
            let root = if is_root(node) { first_root } else { None };
            for other in head.into_iter().chain(root) {
                let mut sets = [forest.find(node.0), forest.find(other.0)];
                sets.sort_by_key(|&set| (!is_root(NodeId(set)), set));
                forest.sets[sets[1] as usize] = sets[0];
            }
        }
        let ends: Vec<_> =
            bridges.iter().map(|&(a, b, _)| [forest.find(a.0), forest.find(b.0)]).collect();
        let incident = Lists::of_pairs(nodes, || {
            ends.iter().zip(0..).flat_map(|(ends, at)| ends.map(|end| (NodeId(end), at)))
        });

        let mut seen = vec![false; nodes];
        for top in (0..nodes as u32).filter(|&top| !incident.get(NodeId(top)).is_empty()) {
            if seen[top as usize] {
                continue;
            }
            let mut stack = vec![top];
            let mut leaves = Vec::new();
            while let Some(vertex) = stack.pop() {
                seen[vertex as usize] = true;
                forest.order.push(vertex);
                let own = incident.get(NodeId(vertex));
                if own.len() == 1 {
                    leaves.push(vertex);
                }
                for &bridge in own {
                    let [a, b] = ends[bridge as usize];
                    let other = (a ^ b ^ vertex) as usize;
                    if !seen[other] {
                        forest.parent[other] = vertex;
                        forest.harm[other] = bridges[bridge as usize].2;
                        forest.depth[other] = forest.depth[vertex as usize] + 1;
                        stack.push(other as u32);
                    }
                }
            }
            forest.leaves.push(leaves);
        }
        forest
    }

    /// The fewest links that protect every bridge, those that protect most first.
    pub fn fewest(mut self) -> Vec<NewLink> {
        let mut links = Vec::new();
        for leaves in &self.leaves {
            let half = leaves.len() / 2;
            links.extend(
                (0..leaves.len() - half).map(|at| Edge::new(leaves[at], leaves[at + half])),
            );
        }
        // A quick guess at the gain: the harm on the ways from both ends to the top.
        let mut to_top = vec![0u64; self.sets.len()];
        for &vertex in &self.order {
            let vertex = vertex as usize;
            to_top[vertex] = to_top[self.parent[vertex] as usize] + u64::from(self.harm[vertex]);
        }
        links.sort_by_key(|link| Reverse(to_top[link.src.index()] + to_top[link.dst.index()]));
        links.into_iter().map(|link| self.add(link)).collect()
    }

    /// Up to `count` links, each the one that protects most after those before it. O(count · n).
    /// Once `cancel` is set, it gives those that it has.
    pub fn best(mut self, count: usize, cancel: &Cancel) -> Vec<NewLink> {
        let mut links = Vec::new();
        // For each vertex, the most harmful way down from it, and where that ends.
        let mut down = vec![(0u64, 0u32); self.sets.len()];
        while links.len() < count && cancel.check().is_ok() {
            let mut order = std::mem::take(&mut self.order);
            order.retain(|&vertex| self.sets[vertex as usize] == vertex);
            for &vertex in &order {
                down[vertex as usize] = (0, vertex);
            }
            let mut best = (0, Edge::default());
            for &vertex in order.iter().rev() {
                let parent = self.find(self.parent[vertex as usize]);
                let (below, end) = down[vertex as usize];
                let other = down[parent as usize];
                let way = below + u64::from(self.harm[vertex as usize]);
                if parent != vertex && way + other.0 > best.0 {
                    best = (way + other.0, Edge::new(other.1, end));
                }
                if parent != vertex && way > other.0 {
                    down[parent as usize] = (way, end);
                }
            }
            self.order = order;
            if best.0 == 0 {
                break;
            }
            links.push(self.add(best.1));
        }
        links
    }

    /// Up to `count` of `candidates`, each the one with the best gain for its cost after those before.
    pub fn best_of(mut self, candidates: &[Candidate], count: usize) -> Vec<NewLink> {
        // Gains only fall, so a candidate is looked at again only when it comes first.
        // Floats that are not negative order as their bits do.
        let worth = |forest: &mut BridgeForest, at: usize| {
            let path = forest.path(candidates[at].link);
            ((forest.gain(&path) as f64 / candidates[at].cost).to_bits(), Reverse(at))
        };
        let mut queue: BinaryHeap<_> =
            (0..candidates.len()).map(|at| worth(&mut self, at)).collect();
        let mut links = Vec::new();
        while links.len() < count
            && let Some(before @ (1.., Reverse(at))) = queue.pop()
        {
            match worth(&mut self, at) {
                now if now == before => links.push(self.add(candidates[at].link)),
                now => queue.push(now),
            }
        }
        links
    }

    fn find(&mut self, mut node: u32) -> u32 {
        while self.sets[node as usize] != node {
            self.sets[node as usize] = self.sets[self.sets[node as usize] as usize];
            node = self.sets[node as usize];
        }
        node
    }

    /// The lower vertex of each bridge that `link` would protect. None if it joins two trees.
    fn path(&mut self, link: Edge) -> Vec<u32> {
        let mut ends = [self.find(link.src.0), self.find(link.dst.0)];
        let mut path = Vec::new();
        while ends[0] != ends[1] {
            ends.sort_by_key(|&end| self.depth[end as usize]);
            if self.depth[ends[1] as usize] == 0 {
                return Vec::new();
            }
            path.push(ends[1]);
            ends[1] = self.find(self.parent[ends[1] as usize]);
        }
        path
    }

    fn gain(&self, path: &[u32]) -> u64 {
        path.iter().map(|&vertex| u64::from(self.harm[vertex as usize])).sum()
    }

    fn add(&mut self, link: Edge) -> NewLink {
        let path = self.path(link);
        for &vertex in &path {
            self.sets[vertex as usize] = self.parent[vertex as usize];
        }
        NewLink { link, protects: self.gain(&path) }
    }
}

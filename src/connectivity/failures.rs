//! What each single failure would strand.
//!
//! One pass sums the nodes, roots and weights below each node and each block. A failure strands
//! exactly the pieces that hold no root. O(n).

use super::sketch::forest::Above;
use super::state::Connectivity;
use super::supply::Load;
use crate::figures::SupplySummary;
use crate::graph::{NodeId, Weight};

/// A link or a node whose failure strands some other node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Failure {
    pub a: NodeId,
    /// The other end, if it is a link.
    pub b: Option<NodeId>,
    pub stranded: u32,
    /// Zero in a graph without roots.
    pub weight: Weight,
}

/// All single failures of a graph.
pub struct Exposure {
    /// In no order. Without roots they are the bridges and articulation points, with their `cut_off`.
    pub failures: Vec<Failure>,
    /// `None` without roots.
    pub summary: Option<SupplySummary>,
    /// For each node, whether it is a root or has two separate paths to different roots.
    safe: Vec<bool>,
}

/// What one node's supply depends on, nearest first.
#[derive(Default)]
pub struct Supplier {
    pub bridges: Vec<(NodeId, NodeId)>,
    pub nodes: Vec<NodeId>,
}

impl Connectivity {
    pub fn exposure(&self) -> Exposure {
        if self.attributes.roots() == 0 {
            let impact = self.sketch.impact();
            let failure = |a, b, stranded| Failure { a, b, stranded, weight: Weight::ZERO };
            let links =
                impact.bridges.iter().map(|link| failure(link.a, Some(link.b), link.cut_off));
            let nodes = impact.articulation_points.iter().map(|p| failure(p.node, None, p.cut_off));
            return Exposure {
                failures: links.chain(nodes).collect(),
                summary: None,
                safe: Vec::new(),
            };
        }
        let sketch = self.sketch();
        let forest = &self.sketch.forest;
        let own = |node| Load::of(node, &self.attributes);
        let subtree = sketch.subtree_sums(sketch.all_nodes().map(own).collect());
        // What hangs in each block, and through how many of its members a root is below it.
        let mut blocks = vec![(Load::default(), 0); forest.blocks.len()];
        for node in sketch.all_nodes() {
            if let Some(Above::Block(block)) = forest.above(node) {
                blocks[block.index()].0 += subtree[node.index()];
                blocks[block.index()].1 += u32::from(subtree[node.index()].roots > 0);
            }
        }

        let mut failures = Vec::new();
        let mut fails = |a, b, lost: Load| {
            if lost.nodes > 0 {
                failures.push(Failure { a, b, stranded: lost.nodes, weight: lost.weight });
            }
        };
        let mut safe = vec![false; sketch.nodes()];
        let mut lost_with = vec![Load::default(); sketch.nodes()];
        // Consecutive nodes are mostly in one component, so its load is kept between them.
        let mut tree = None;
        let mut whole = Load::default();
        for node in sketch.all_nodes() {
            if tree != Some(forest.tree_of(node)) {
                tree = Some(forest.tree_of(node));
                whole = self.component_load(node);
            }
            let below = subtree[node.index()];
            if whole.roots == 0 {
                continue;
            }
            safe[node.index()] |= own(node).roots > 0;
            let Some(above) = forest.above(node) else { continue };
            let head = forest.head(above);
            let outside = whole - below;
            if outside.roots == 0 {
                lost_with[node.index()] += outside;
            }
            let (in_block, ways_to_roots) = match above {
                Above::Block(block) => blocks[block.index()],
                Above::Bridge(_) => {
                    for side in [below, outside].into_iter().filter(|side| side.roots == 0) {
                        fails(node, Some(head), side);
                    }
                    (below, u32::from(below.roots > 0))
                }
            };
            if in_block.roots == 0 {
                lost_with[head.index()] += below;
            } else if ways_to_roots + u32::from(whole.roots > in_block.roots) > 1 {
                safe[node.index()] = true;
                safe[head.index()] = true;
            }
        }
        for (node, lost) in sketch.all_nodes().zip(lost_with) {
            fails(node, None, lost);
        }
        let summary = SupplySummary {
            roots: self.attributes.roots(),
            stranded: self.stranded(),
            stranded_weight: self.stranded_weight().to_f64(),
            exposed: self.supply.supplied.nodes - safe.iter().filter(|&&safe| safe).count() as u32,
            failures: failures.len() as u32,
        };
        Exposure { failures, summary: Some(summary), safe }
    }

    /// The failures that would strand `node`, or `None` if it is not supplied.
    pub fn supplier(&self, node: NodeId, exposure: &Exposure) -> Option<Supplier> {
        let is_near = |other: &NodeId| self.component(*other) == self.component(node);
        let mut safe = self.sketch.all_nodes().zip(&exposure.safe).filter(|(_, safe)| **safe);
        let (target, _) = safe.find(|(other, _)| is_near(other))?;
        if exposure.safe[node.index()] {
            return Some(Supplier::default());
        }
        // Every way to a root passes the same points, up to the first node that is safe.
        let pair = self.sketch.pair(node, target)?;
        let mut nodes = pair.articulation_points;
        nodes.push(target);
        nodes.truncate(1 + nodes.iter().position(|point| exposure.safe[point.index()])?);
        let bridges = pair.bridges.into_iter().take_while(|(near, _)| !exposure.safe[near.index()]);
        Some(Supplier { bridges: bridges.collect(), nodes })
    }
}

//! Splitting a tree, and joining two so that they can be split again.
//!
//! A union-find cannot be split. So while links can be removed it is kept flat: every node points
//! straight at the one that stands for its tree, and the smaller side is relabelled at each split
//! and each join. When that node is on the smaller side, the larger one gets a new one at random,
//! so the expected cost of a split is still that of its smaller side.

use super::search::{Budget, End, Found, OutOfTime, Repairer};
use crate::connectivity::links::Links;
use crate::connectivity::sketch::forest::{Above, Forest, SIZE};
use crate::connectivity::sketch::{Effect, Sizes, Sketch};
use crate::graph::NodeId;

/// A tree with more than this share of all nodes is relabelled by a scan, not by a search.
/// The tests' graphs are so small that they would otherwise never search.
const SCAN_SHARE: usize = if cfg!(test) { 2 } else { 32 };

impl Sketch {
    /// Prepares the sketch for removals. O(n).
    pub(in crate::connectivity) fn make_repairable(&mut self) {
        let mut components = Sizes::default();
        let mut blocks = Sizes::default();
        let mut counted = vec![false; self.forest.blocks.len()];
        for node in self.all_nodes() {
            if self.forest.find_tree(node) == node {
                components.add(self.forest.tree_size(node));
            }
            if let Some(above @ Above::Block(block)) = self.forest.find_above(node)
                && !std::mem::replace(&mut counted[block.index()], true)
            {
                blocks.add(self.forest.size(above));
            }
        }
        self.sizes = Some([components, blocks]);
    }

    /// Finds the largest component and block again, after either has split.
    pub(super) fn update_largest(&mut self) {
        if let Some([components, blocks]) = &self.sizes {
            let any_link = self.counts.blocks > 0;
            self.counts.largest_component = components.largest().unwrap_or(1 + u32::from(any_link));
            self.counts.largest_block = blocks.largest().unwrap_or(2 * u32::from(any_link));
        }
    }
}

impl Repairer {
    /// Takes away the link that alone joins `node` to the head of `above`. Returns the nodes of the
    /// side that the search finished first.
    pub(in crate::connectivity) fn split_tree<F: FnMut(Effect)>(
        &mut self,
        sketch: &mut Sketch,
        links: &Links,
        (node, above): (NodeId, Above),
        budget: &mut Budget,
        changed: &mut F,
    ) -> Result<impl Iterator<Item = NodeId> + use<'_, F>, OutOfTime> {
        let forest = &mut sketch.forest;
        let ends = [node, forest.head(above)];
        let End::Dry(side) = self.search(forest, links, ends, |_, _| true, budget)? else {
            unreachable!("a second path joins the ends of a bridge");
        };
        forest.set_above(node, None);

        let old = forest.tree_of(node);
        let whole = forest.tree_size(old);
        let small = self.queues[side].len() as u32;
        let [found, spare] = self.queues.get_disjoint_mut([side, 1 - side]).expect("two sides");
        let loses_label = found.iter().any(|found| found.node == old);
        // Only the larger side may still point at `old` afterwards, since that is how it is found.
        label(
            forest,
            found,
            found.iter().map(|found| found.node).find(|&n| n != old).unwrap_or(old),
        );
        if loses_label {
            members(forest, links, ends[1 - side], old, whole - small, spare);
            let chosen = spare[fastrand::usize(..spare.len())].node;
            label(forest, spare, chosen);
        } else {
            forest.nodes[old.index()].tree -= small;
        }

        if matches!(above, Above::Bridge(_)) {
            sketch.counts.bridges -= 1;
            changed(Effect::BridgeFailed(ends[0], ends[1]));
        }
        sketch.counts.blocks -= 1;
        sketch.counts.components += 1;
        for end in ends {
            sketch.lose_block(end, changed);
        }
        if let Some([components, _]) = &mut sketch.sizes {
            components.remove(whole);
            components.add(small);
            components.add(whole - small);
        }
        sketch.update_largest();
        Ok(self.queues[side].iter().map(|found| found.node))
    }

    /// After a join: `old` stood for the smaller tree, which had `size` nodes. Points them all at
    /// the node that stands for the joined tree.
    pub(in crate::connectivity) fn flatten(
        &mut self,
        forest: &mut Forest,
        links: &Links,
        old: NodeId,
        size: u32,
    ) {
        let tree = forest.tree_of(old);
        let found = &mut self.queues[0];
        if size > 1 {
            members(forest, links, old, old, size, found);
            for Found { node, .. } in found {
                forest.nodes[node.index()].tree = tree.0;
            }
        }
    }
}

/// Makes `found` a tree for which `tree`, one of them, stands.
fn label(forest: &mut Forest, found: &[Found], tree: NodeId) {
    for Found { node, .. } in found {
        forest.nodes[node.index()].tree = tree.0;
    }
    forest.nodes[tree.index()].tree = SIZE | found.len() as u32;
}

/// Fills `found` with `start` and the nodes that point at `tree`, which are `size` connected nodes.
fn members(
    forest: &mut Forest,
    links: &Links,
    start: NodeId,
    tree: NodeId,
    size: u32,
    found: &mut Vec<Found>,
) {
    let entry = |node| Found { node, from: 0 };
    found.clear();
    found.push(entry(start));
    if size as usize > forest.nodes.len() / SCAN_SHARE {
        let records = (0..).map(NodeId).zip(forest.nodes.iter());
        let others = records.filter(|&(node, record)| record.tree == tree.0 && node != start);
        return found.extend(others.map(|(node, _)| entry(node)));
    }
    forest.marks = forest.fresh_marks(1);
    forest.set_mark(start, forest.marks);
    let mut next = 0;
    while found.len() < size as usize {
        for node in links.neighbours(found[next].node) {
            let record = forest.nodes[node.index()];
            if record.tree == tree.0 && record.mark != forest.marks {
                forest.set_mark(node, forest.marks);
                found.push(entry(node));
            }
        }
        next += 1;
    }
}

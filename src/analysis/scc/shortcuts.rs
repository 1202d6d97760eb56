//! The parts of the strong components that need no depth-first search.
//!
//! That search waits for memory at every step. Two quicker passes, whose reads do not depend on one
//! another, leave it little to do on most graphs: [`sources`] takes all of a DAG, and [`giant`] the
//! one large component that a small-world graph has.

use anyhow::Result;

use crate::analysis::{Context, Csr};
use crate::graph::NodeId;
use crate::hardware::{huge_vec, prefetch, reserve_huge};

const AHEAD: usize = 8;
/// The sweeps cover a small-world graph in fewer passes than this.
const MAX_SWEEPS: usize = 32;

/// The nodes that no cycle leads to, in topological order (Kahn's algorithm). Each is a component.
pub fn sources(graph: &Csr, context: &Context) -> Result<Vec<NodeId>> {
    let offsets = graph.offsets();
    let targets = graph.targets();
    let mut waits_for = huge_vec(0u32, graph.nodes());
    let mut order = Vec::new();
    for (at, target) in targets.iter().enumerate() {
        prefetch(&waits_for, targets.get(at + 4 * AHEAD).map_or(0, |ahead| ahead.index()));
        waits_for[target.index()] += 1;
    }
    reserve_huge(&mut order, graph.nodes());
    order.extend((0..graph.nodes() as u32).map(NodeId).filter(|node| waits_for[node.index()] == 0));
    let mut next = 0;
    while let Some(&node) = order.get(next) {
        if let Some(far) = order.get(next + 3 * AHEAD) {
            prefetch(offsets, far.index());
            prefetch(targets, offsets[order[next + 2 * AHEAD].index()] as usize);
            for soon in graph.successors(order[next + AHEAD]).iter().take(AHEAD) {
                prefetch(&waits_for, soon.index());
            }
        }
        for &target in graph.successors(node) {
            waits_for[target.index()] -= 1;
            if waits_for[target.index()] == 0 {
                order.push(target);
            }
        }
        next += 1;
        if next.is_multiple_of(1 << 16) {
            context.advance(1 << 16)?;
        }
    }
    Ok(order)
}

/// A set of nodes with a bit for each, which is small enough to stay in the cache.
#[derive(Clone)]
pub struct Bits(Vec<u64>);

impl Bits {
    fn new(nodes: usize) -> Bits {
        Bits(vec![0; nodes.div_ceil(64)])
    }

    fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub fn has(&self, node: NodeId) -> bool {
        self.0[node.index() / 64] >> (node.0 % 64) & 1 == 1
    }

    #[inline]
    fn insert(&mut self, node: NodeId) {
        self.0[node.index() / 64] |= 1 << (node.0 % 64);
    }

    /// The members that `other` lacks, among the 64 nodes of one word.
    #[inline]
    fn without(&self, other: &Bits, word: usize) -> impl Iterator<Item = NodeId> + use<> {
        let rests = std::iter::successors(Some(self.0[word] & !other.0[word]), |rest| {
            Some(rest & rest.wrapping_sub(1))
        });
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| NodeId(64 * word as u32 + rest.trailing_zeros()))
    }
}

/// One component, and all that it reaches.
pub struct Giant {
    pub members: Bits,
    pub reached: Bits,
}

/// The component of the busiest successor of the busiest node, by sweeps over the rows in order.
/// `None` if the paths are too long for that, or the component is small.
pub fn giant(graph: &Csr, context: &Context) -> Result<Option<Giant>> {
    let degree = |node: &NodeId| graph.successors(*node).len();
    let busiest = (0..graph.nodes() as u32).map(NodeId).max_by_key(degree);
    let successors = busiest.map_or(&[][..], |node| graph.successors(node));
    let Some(pivot) = successors.iter().copied().max_by_key(degree) else { return Ok(None) };
    let mut reached = Bits::new(graph.nodes());
    let mut expanded = Bits::new(graph.nodes());
    reached.insert(pivot);
    let mut members = reached.clone();
    let words = members.0.len();
    let forward = until_still(context, || {
        let mut moved = false;
        for word in 0..words {
            for node in reached.without(&expanded, word) {
                expanded.insert(node);
                for &next in graph.successors(node) {
                    reached.insert(next);
                }
                moved = true;
            }
        }
        moved
    })?;
    let is_large = |nodes: &Bits| nodes.len() > graph.nodes() / 4;
    let is_whole = forward
        && is_large(&reached)
        && until_still(context, || grow_backwards(graph, &reached, &mut members))?;
    Ok((is_whole && is_large(&members)).then_some(Giant { members, reached }))
}

/// Adds the nodes of `reached` that have a successor among `members`. Returns whether there were any.
fn grow_backwards(graph: &Csr, reached: &Bits, members: &mut Bits) -> bool {
    let before = members.len();
    if before < graph.nodes() / 256 {
        // While few edges lead to a member, a scan that ignores the rows has no branch to mispredict.
        let mut row = NodeId(0);
        for (at, &target) in graph.targets().iter().enumerate() {
            if members.has(target) {
                while graph.offsets()[row.index() + 1] as usize <= at {
                    row.0 += 1;
                }
                if reached.has(row) {
                    members.insert(row);
                }
            }
        }
    } else {
        for word in 0..members.0.len() {
            for node in reached.without(members, word) {
                if graph.successors(node).iter().any(|&next| members.has(next)) {
                    members.insert(node);
                }
            }
        }
    }
    members.len() > before
}

/// Repeats `sweep` until it changes nothing. Returns false if that takes over [`MAX_SWEEPS`].
fn until_still(context: &Context, mut sweep: impl FnMut() -> bool) -> Result<bool> {
    for _ in 0..MAX_SWEEPS {
        context.check()?;
        if !sweep() {
            return Ok(true);
        }
    }
    Ok(false)
}

//! Strong components by trimming and colouring, with the rest left to one worker.
//!
//! A node without a predecessor or without a successor is a component of its own, and is
//! *trimmed*. Then nodes spread their colours forwards, and the best colour wins. A node that keeps
//! its own is a root, and its component is what it reaches backwards within its colour (Orzan, "On
//! distributed verification and verified distribution"). The first time only the busiest node
//! spreads a colour, which takes out a giant component with one visit to each edge.
//!
//! A round moves news by one edge, so long paths are slow. Worker 0 takes over what is left once
//! that is a small part of its share, or once the rounds have cost about as much as taking over
//! would. It uses [`scc::find`], which works in any amount of memory.

mod search;
#[cfg(test)]
mod tests;

use anyhow::Result;
use hashbrown::HashMap;

use self::search::ColouringSearch;
use super::mesh::Mesh;
use super::numbering::NONE;
use super::shard::{Shard, gather_edges, reserve};
use crate::analysis::Context;
use crate::analysis::scc::{self, Strong};
use crate::extmem::Blocks;
use crate::figures::{SccMethod, SccSummary};
use crate::graph::Edge;

/// When to leave the rest to one worker. A graph's size is its nodes plus its edges.
#[derive(Clone, Copy)]
pub struct Handover {
    /// What is left is at most a worker's share over this.
    share_divisor: u64,
    /// Halving the size may take this many rounds, and one more for each [`SIZE_A_ROUND`].
    patience: u64,
}

/// One worker gets through about this much of a graph in the time of an idle round.
const SIZE_A_ROUND: u64 = 1 << 14;

impl Default for Handover {
    fn default() -> Handover {
        Handover { share_divisor: 4, patience: 64 }
    }
}

/// What worker 0 learns.
pub struct Components {
    pub summary: SccSummary,
    /// Some node of each node's component, if they were asked for.
    pub labels: Vec<u32>,
}

pub fn find(
    mesh: &mut Mesh<'_>,
    shard: &Shard,
    handover: Handover,
    by_node: bool,
    context: &Context,
) -> Result<Option<Components>> {
    context.stage("finding strong components", 0);
    let bytes = 28 * shard.local_nodes() + 12 * shard.mirrors.len();
    let lease = reserve(bytes, "a share of the strong components", context)?;
    let mut search = ColouringSearch::new(shard);
    let whole = mesh.sum(search.size());
    let small = whole / mesh.workers as u64 / handover.share_divisor;
    let mut to_halve = u64::MAX;
    let mut only_busiest = true;
    let mut left = whole;
    loop {
        if left <= to_halve / 2 {
            to_halve = left;
            search.last_round = search.rounds + handover.patience + left / SIZE_A_ROUND;
        }
        search.trim(mesh)?;
        left = mesh.sum(search.size());
        if left <= small {
            break;
        } else if left <= to_halve / 2 {
            continue;
        } else if !search.colour(mesh, std::mem::take(&mut only_busiest))? {
            break;
        }
        left = mesh.sum(search.size());
    }
    let labels = std::mem::take(&mut search.labels);
    let rounds = search.rounds;
    drop(search);
    drop(lease);

    let rest = solve_rest(mesh, shard, &labels, context)?;
    let (components, largest) = census(mesh, shard, &labels)?;
    let mut labels = mesh.gather(if by_node { &labels } else { &[] })?;
    let Some(Strong { summary, component, .. }) = rest else { return Ok(None) };
    if by_node {
        let mut firsts = vec![NONE; summary.components as usize];
        let open = labels.iter_mut().zip(0..).filter(|(label, _)| **label == NONE);
        for ((label, node), component) in open.zip(component.read().into_vec()?) {
            *label = node.min(firsts[component as usize]);
            firsts[component as usize] = *label;
        }
    }
    let summary = SccSummary {
        components: components + summary.components,
        largest: largest.max(summary.largest),
        method: SccMethod::Distributed,
        rounds,
    };
    Ok(Some(Components { summary, labels }))
}

/// Gives worker 0 the components of the nodes without a label, which keep their order.
fn solve_rest(
    mesh: &mut Mesh<'_>,
    shard: &Shard,
    labels: &[u32],
    context: &Context,
) -> Result<Option<Strong>> {
    let open: Vec<u32> =
        (0..).zip(labels).filter(|(_, label)| **label == NONE).map(|(at, _)| at).collect();
    let counts = mesh.poll(&(open.len() as u32))?;
    let base = counts[..mesh.index].iter().sum::<u32>();
    let nodes = counts.iter().sum::<u32>();
    let number = |local| base + open.partition_point(|&other| other < local) as u32;
    let mut numbers = vec![NONE; shard.mirrors.len()];
    let note = |mirror: u32, number| numbers[mirror as usize] = number;
    shard.tell_mirrors(mesh, open.iter().copied(), number, note)?;

    let edges = open.iter().zip(base..).flat_map(|(&local, src)| {
        let targets = shard.successors().row(local).iter().map(|&mirror| numbers[mirror as usize]);
        targets.filter(|&dst| dst != NONE).map(move |dst| Edge::new(src, dst))
    });
    let graph = gather_edges(mesh, nodes as usize, edges, context)?;
    graph.map(|graph| scc::find(graph.as_ref(), None, context)).transpose()
}

/// The number of components among the nodes with a label, and the size of the largest.
fn census(mesh: &mut Mesh<'_>, shard: &Shard, labels: &[u32]) -> Result<(u64, u64)> {
    let mut roots = 0u64;
    let mut members = HashMap::<u32, u32>::new();
    for (local, &label) in (0..).zip(labels) {
        if label == shard.node(local).0 {
            roots += 1;
        } else if label != NONE {
            *members.entry(label).or_default() += 1;
        }
    }
    let workers = mesh.workers;
    let mut sizes = HashMap::<u32, u64>::new();
    let counts = members.into_iter().map(|(root, count)| (root as usize % workers, [root, count]));
    mesh.deliver(counts, |_, [root, count]| *sizes.entry(root).or_insert(1) += u64::from(count))?;
    let all = mesh.poll(&(roots, sizes.into_values().max().unwrap_or(roots.min(1))))?;
    Ok(all.into_iter().fold((0, 0), |sum, (roots, largest)| (sum.0 + roots, largest.max(sum.1))))
}

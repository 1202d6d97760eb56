//! Strong components when not even the nodes fit in memory: contract the graph until they do,
//! solve that, and expand it again, by scans and sorts alone.
//!
//! From Zhang, Qin and Yu, "Contract & expand: I/O efficient SCCs computing". Each round sorts the
//! edges three times and the nodes twice, and removes nodes in three ways:
//!
//! - Sources and sinks are trimmed.
//! - An independent set of cheap nodes is bypassed: each is replaced by edges from its
//!   predecessors to its successors. What stays is the paper's vertex cover.
//! - Nodes on a known cycle merge: those with edges both ways, and the components among as many
//!   [`hubs`] as fit in memory. The paper lacks this, and then its edges multiply without bound.
//!
//! If the rounds stall all the same, a [`search`] on disk solves what is left.
//!
//! Nodes keep their numbers through all rounds, so a round's nodes are a sorted list with gaps.

mod census;
mod contract;
mod expand;
mod hubs;
mod level;
mod search;
mod subset;

use anyhow::Result;

use self::level::{Level, Ranks};
use self::subset::Subset;
use super::in_memory;
use super::partition::Solved;
use super::semi_external::{self, PATIENCE};
use crate::analysis::join::{ColumnCursor, enumerate};
use crate::analysis::{Context, EdgeTape};
use crate::extmem::Blocks;
use crate::figures::{SccMethod, SccSummary};

/// Contraction has stalled once the edges have grown by this factor,
const MAX_GROWTH: u64 = 4;
/// or once a round leaves more than this percentage of both the nodes and the edges.
const MAX_LEFT: u64 = 95;

/// Contracts at least once. `try_scans` allows the semi-external method for what is left.
pub fn solve(graph: EdgeTape, mut try_scans: bool, context: &Context) -> Result<Solved> {
    let most_edges = MAX_GROWTH * graph.edges.len();
    let mut level = Level::of(graph, context)?;
    let mut rounds = Vec::new();
    let mut ranks = loop {
        let nodes = level.nodes.len();
        let edges = level.edges.len();
        let stage =
            format!("contracting, round {}: {nodes} nodes, {edges} edges", rounds.len() + 1);
        tracing::debug!("{stage}");
        context.stage(&stage, nodes);
        let (smaller, removed) = contract::round(level, context)?;
        rounds.push(removed);
        level = smaller;
        if let Some(ranks) = solve_if_small(&level, &mut try_scans, context)? {
            break ranks;
        }
        let barely_fell = |before: u64, after: u64| after * 100 > before * MAX_LEFT;
        let slow = barely_fell(nodes, level.nodes.len()) && barely_fell(edges, level.edges.len());
        if slow || level.edges.len() > most_edges {
            tracing::debug!("contraction has stalled");
            break search::solve(&level, context)?;
        }
    };
    drop(level);
    let count = rounds.len() as u64;
    context.stage("expanding", count);
    let mut sizes = expand::ComponentCounts::default();
    while let Some(removed) = rounds.pop() {
        (ranks, sizes) = expand::round(&ranks, &removed, context)?;
        context.advance(1)?;
    }
    let mut component = context.tape();
    ranks.read().for_each(|[_, rank]| component.push(rank))?;
    let components = sizes.components.into();
    let largest = sizes.largest.into();
    let summary = SccSummary { components, largest, method: SccMethod::External, rounds: count };
    Ok(Solved { summary, component: component.finish()? })
}

fn solve_if_small(level: &Level, try_scans: &mut bool, context: &Context) -> Result<Option<Ranks>> {
    let nodes = level.nodes.len() as usize;
    let mut ranks = context.tape();
    if nodes == 0 {
        return ranks.finish().map(Some);
    }
    let rows_fit =
        || in_memory::bytes_for(nodes, level.edges.len()) <= context.workspace.available();
    let scans_fit = || *try_scans && semi_external::fits(nodes, context);
    if !rows_fit() && !scans_fit() {
        return Ok(None);
    }
    // The renumbered edges may take some of the free memory, so ask again.
    let graph = renumbered(level, context)?;
    let solved = if rows_fit() {
        Some(in_memory::solve(&graph, context)?.0)
    } else if scans_fit() {
        *try_scans = false;
        semi_external::solve(&graph, PATIENCE, context)?
    } else {
        None
    };
    let Some(solved) = solved else { return Ok(None) };
    let mut component = ColumnCursor::new(&solved.component);
    enumerate(&level.nodes, |at, node| ranks.push([node, component.get(at)?]))?;
    ranks.finish().map(Some)
}

/// The level's graph with its nodes numbered from 0.
fn renumbered(level: &Level, context: &Context) -> Result<EdgeTape> {
    let nodes = level.nodes.len() as usize;
    let _lease = context.workspace.reserve_up_to(nodes * Subset::BYTES_PER_NODE);
    let subset = Subset::new(level.nodes.read().into_vec()?);
    let mut edges = context.tape();
    subset.edges_within(&level.edges, |edge| edges.push(edge))?;
    Ok(EdgeTape { nodes, edges: edges.finish()? })
}

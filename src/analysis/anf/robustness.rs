//! How a graph stands up to failing nodes, as in the paper's study of Internet routers.
//!
//! Nodes fail in an order that is fixed on the whole graph. Each share of failures costs one
//! neighbourhood function of what is left, and all of them use the same marks, so that their
//! errors largely cancel in a comparison.

use anyhow::Result;
use serde::Serialize;

use super::{NodeSet, Question, find, find_by_node, hash_id};
use crate::analysis::{Context, EdgeTape};
use crate::extmem::Blocks;
use crate::figures::AnfSummary;
use crate::graph::{Edge, EdgeScan, NodeId};

/// A random tie-breaker, a degree, an importance, a place in the order, and a bit among the survivors.
const BYTES_PER_NODE: usize = 21;
/// Makes the tie-breakers unrelated to the marks. Otherwise failures would single out certain registers.
const TIE_BREAKER_SALT: u64 = 0x6c6f_7473;

/// Which nodes fail first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FailureOrder {
    Random,
    /// Those with the most edges, in and out.
    Degree,
    /// Those with the largest hop exponent of their own, as in the paper.
    Importance,
    /// Those with the smallest. A central node reaches many at once, which leaves little to grow.
    LowImportance,
}

/// What is left of a graph after some failures.
#[derive(Clone, Debug, Serialize)]
pub struct Damage {
    pub removed: usize,
    /// Ordered pairs of different nodes with a path.
    pub connected_pairs: u64,
    pub effective_diameter: u32,
    pub hop_exponent: Option<f64>,
    pub relative_error: f64,
    pub complete: bool,
}

/// For each order, the damage after no failure and then after each of the shares.
#[derive(Debug, Serialize)]
pub struct Robustness {
    pub nodes: usize,
    pub random: Vec<Damage>,
    pub degree: Vec<Damage>,
    pub importance: Vec<Damage>,
    pub low_importance: Vec<Damage>,
}

impl Damage {
    fn new(removed: usize, summary: &AnfSummary) -> Damage {
        let AnfSummary { effective_diameter, hop_exponent, relative_error, complete, .. } =
            *summary;
        let connected_pairs = summary.connected_pairs();
        Damage {
            removed,
            connected_pairs,
            effective_diameter,
            hop_exponent,
            relative_error,
            complete,
        }
    }
}

/// Lets each of `percents` of the nodes fail, rounded up, in each order.
pub fn study(question: Question<'_>, percents: &[f64], context: &Context) -> Result<Robustness> {
    let nodes = question.graph.nodes();
    let _lease = context.workspace.reserve(BYTES_PER_NODE * nodes, "ranking the nodes")?;
    let graph = &EdgeTape::without_loops(question.graph, context)?.0;
    let (whole, columns) = find_by_node(Question { graph, ..question }, context)?;
    let importance = columns.importance.read().into_vec()?;
    drop(columns);
    let mut tie_breakers = Vec::with_capacity(nodes);
    let mut degrees = vec![0u32; nodes];
    question.ids.scan_ids(&mut |id| {
        tie_breakers.push(hash_id(id, context.seed ^ TIE_BREAKER_SALT));
        Ok(())
    })?;
    context.scan("counting degrees", graph, |edges| {
        for edge in edges {
            degrees[edge.src.index()] += 1;
            degrees[edge.dst.index()] += 1;
        }
        Ok(())
    })?;

    let mut removals: Vec<usize> = percents
        .iter()
        .map(|percent| nodes.min((percent * nodes as f64 / 100.0 - 1e-6).ceil() as usize))
        .collect();
    removals.sort_unstable();
    removals.dedup();
    removals.retain(|&removed| removed > 0);
    let series = |order: FailureOrder| {
        // Floats that are not negative order as their bits do. A node without one fails last.
        let exponent =
            |node: usize| Some(f32::from_bits(importance[node]).abs()).filter(|x| !x.is_nan());
        let weight = |node: usize| match order {
            FailureOrder::Random => 0,
            FailureOrder::Degree => degrees[node],
            FailureOrder::Importance => exponent(node).map_or(0, f32::to_bits),
            FailureOrder::LowImportance => exponent(node).map_or(0, |exponent| !exponent.to_bits()),
        };
        let mut ranked: Vec<NodeId> = (0..nodes as u32).map(NodeId).collect();
        ranked.sort_unstable_by_key(|node| {
            std::cmp::Reverse((weight(node.index()), tie_breakers[node.index()]))
        });
        let after = |&removed: &usize| {
            let alive = &NodeSet::of(nodes, ranked[removed..].iter().copied());
            let left = Question {
                graph: &Survivors { graph, alive },
                starts: alive,
                ends: alive,
                ..question
            };
            Ok(Damage::new(removed, &find(left, context)?.summary))
        };
        [Ok(Damage::new(0, &whole))]
            .into_iter()
            .chain(removals.iter().map(after))
            .collect::<Result<_>>()
    };
    Ok(Robustness {
        nodes,
        random: series(FailureOrder::Random)?,
        degree: series(FailureOrder::Degree)?,
        importance: series(FailureOrder::Importance)?,
        low_importance: series(FailureOrder::LowImportance)?,
    })
}

/// The edges between nodes that have not failed.
struct Survivors<'a> {
    graph: &'a dyn EdgeScan,
    alive: &'a NodeSet,
}

impl EdgeScan for Survivors<'_> {
    fn nodes(&self) -> usize {
        self.graph.nodes()
    }

    fn edge_bound(&self) -> u64 {
        self.graph.edge_bound()
    }

    fn is_sorted_set(&self) -> bool {
        self.graph.is_sorted_set()
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        let mut left = Vec::new();
        self.graph.scan(&mut |edges| {
            left.clear();
            left.extend(
                edges
                    .iter()
                    .filter(|edge| self.alive.contains(edge.src) && self.alive.contains(edge.dst)),
            );
            each(&left)
        })
    }
}

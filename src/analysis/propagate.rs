//! Passing weights along the edges: a node's value is its weight plus its predecessors' values,
//! combined. A strong component acts as one node with the sum of its weights.
//!
//! One sort brings the weights into topological order, one time-forward sweep evaluates the DAG,
//! and the values go back to the nodes by a table or two more sorts.

use std::fmt;

use anyhow::{Error, Result};

use super::join::{enumerate, gather};
use super::scc::Strong;
use super::time_forward::sweep;
use super::{Amount, Context, EdgeTape};
use crate::extmem::{Blocks, Cursor, Keyed, Tape};
use crate::graph::NodeId;

/// How the values of a node's predecessors become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Combine {
    /// Their sum, which counts a weight once for each path that it takes.
    Sum,
    /// The largest, which gives the heaviest path that ends at the node.
    Max,
    /// The smallest, which gives the lightest path to the node from a source.
    Min,
}

/// The error of a value that leaves the range of an [`Amount`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Overflow {
    /// A node whose value it is.
    pub node: NodeId,
}

impl fmt::Display for Overflow {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the value overflows the range of ±{}", i64::MAX)
    }
}

impl std::error::Error for Overflow {}

/// Each node's value. `weights` has at most one entry a node, in the order of the nodes; the
/// others weigh 1. `dag` is from [`condense`](super::dag::condense).
pub fn values(
    strong: &Strong,
    dag: &EdgeTape,
    weights: impl Blocks<Keyed<Amount>>,
    combine: Combine,
    context: &Context,
) -> Result<Tape<Amount>> {
    let mut given = Cursor::new(weights);
    let mut weights = context.sorter();
    enumerate(&strong.component, |node, key| {
        let given = given.take_if(|weight| weight.key == node)?;
        weights.push(Keyed { key, value: given.map_or(Amount::from(1), |weight| weight.value) })
    })?;
    drop(given);
    let mut weights = Cursor::new(weights.finish()?);
    let mut values = context.tape();
    let add = |at, a: Amount, b| a.checked_add(b).ok_or_else(|| overflow(strong, at));
    let join = |at, a: Amount, b| match combine {
        Combine::Sum => add(at, a, b),
        Combine::Max => Ok(a.max(b)),
        Combine::Min => Ok(a.min(b)),
    };
    sweep("propagating", dag, context, join, |visit| {
        let mut value = visit.incoming.unwrap_or_default();
        while let Some(weight) = weights.take_if(|weight| weight.key == visit.node)? {
            value = add(visit.node, value, weight.value)?;
        }
        if !value.is_in_range() {
            return Err(overflow(strong, visit.node));
        }
        values.push(value)?;
        Ok(value)
    })?;
    drop(weights);
    gather(&strong.component, &values.finish()?, context)
}

/// The [`Overflow`] of the first node of a component.
#[cold]
fn overflow(strong: &Strong, component: u32) -> Error {
    let stop_there = |node, found| match found == component {
        true => Err(Overflow { node: NodeId(node) }.into()),
        false => Ok(()),
    };
    enumerate(&strong.component, stop_there).expect_err("every component has a node")
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::analysis::testing::{Graph, context, graphs};
    use crate::analysis::{dag, scc};
    use crate::extmem::SliceBlocks;
    use crate::graph::Edge;

    fn run(graph: &Graph, weights: &[i64], combine: Combine, memory: usize) -> Result<Vec<Amount>> {
        let context = context(memory);
        let strong = scc::find(&graph.list(), None, &context)?;
        let dag = dag::condense(&graph.list(), &strong, &context)?;
        let keyed = |(key, &weight)| Keyed { key, value: Amount::from(weight) };
        let weights: Vec<_> = (0..).zip(weights).filter(|(_, w)| **w != 1).map(keyed).collect();
        values(&strong, &dag, SliceBlocks::new(&weights), combine, &context)?.read().into_vec()
    }

    #[test]
    fn values_equal_those_of_a_plain_evaluation() {
        let mut rng = fastrand::Rng::with_seed(4);
        for graph in graphs(4, 40, 40).chain(graphs(5, 2, 9000)) {
            let weights: Vec<i64> = (0..graph.nodes).map(|_| rng.i64(-3..9)).collect();
            let components = graph.strong_components();
            let mut before = vec![BTreeSet::new(); graph.nodes];
            let mut own = vec![0; graph.nodes];
            for node in 0..graph.nodes {
                own[components[node]] += weights[node];
            }
            for edge in &graph.edges {
                let [from, to] = [edge.src, edge.dst].map(|node| components[node.index()]);
                if from != to {
                    before[to].insert(from);
                }
            }
            for combine in [Combine::Sum, Combine::Max, Combine::Min] {
                let mut value = own.clone();
                for at in 0..graph.nodes {
                    let incoming = before[at].iter().map(|&from| value[from]);
                    value[at] += match combine {
                        Combine::Sum => incoming.sum(),
                        Combine::Max => incoming.max().unwrap_or(0),
                        Combine::Min => incoming.min().unwrap_or(0),
                    };
                }
                let expected: Vec<_> = components.iter().map(|&at| value[at].into()).collect();
                assert_eq!(run(&graph, &weights, combine, 30_000).unwrap(), expected);
            }
        }
    }

    #[test]
    fn overflow_names_a_node() {
        let graph = Graph { nodes: 3, edges: vec![Edge::new(2, 0), Edge::new(0, 1)] };
        let error = run(&graph, &[1, 1, i64::MAX - 1], Combine::Max, 1 << 20).unwrap_err();
        assert_eq!(error.downcast_ref::<Overflow>().unwrap().node, NodeId(1));
    }
}

//! The graph that a round of contraction works on, and its solution.

use anyhow::Result;

use crate::analysis::{Context, EdgeTape};
use crate::extmem::Tape;
use crate::graph::Edge;

/// The graph of one round.
pub struct Level {
    /// Every node is below this.
    pub bound: usize,
    /// Ascending.
    pub nodes: Tape<u32>,
    /// Ascending, without repeats or self-loops.
    pub edges: Tape<Edge>,
}

impl Level {
    pub fn of(graph: EdgeTape, context: &Context) -> Result<Level> {
        let mut nodes = context.tape();
        for node in 0..graph.nodes as u32 {
            nodes.push(node)?;
        }
        Ok(Level { bound: graph.nodes, nodes: nodes.finish()?, edges: graph.edges })
    }
}

/// Each node with the topological rank of its component, in the order of the nodes.
pub type Ranks = Tape<[u32; 2]>;

//! Some of a graph's nodes, numbered from 0 in their order.

use anyhow::Result;

use crate::extmem::{Blocks, Tape};
use crate::graph::Edge;

pub struct Subset {
    nodes: Vec<u32>,
    /// Where the nodes with each value of `node >> shift` start, which leaves little to search.
    starts: Vec<u32>,
    shift: u32,
}

impl Subset {
    pub const BYTES_PER_NODE: usize = 8;

    /// `nodes` must be ascending.
    pub fn new(nodes: Vec<u32>) -> Subset {
        let last = nodes.last().map_or(0, |&last| last as usize);
        let shift = (last / nodes.len().max(1) + 1).next_power_of_two().ilog2();
        let mut starts = vec![0; (last >> shift) + 2];
        for &node in &nodes {
            starts[(node as usize >> shift) + 1] += 1;
        }
        for at in 1..starts.len() {
            starts[at] += starts[at - 1];
        }
        Subset { nodes, starts, shift }
    }

    pub fn into_nodes(self) -> Vec<u32> {
        self.nodes
    }

    /// Hands `each` the edges that have both ends in the subset, in the subset's numbers.
    pub fn edges_within(
        &self,
        edges: &Tape<Edge>,
        mut each: impl FnMut(Edge) -> Result<()>,
    ) -> Result<()> {
        edges.read().for_each(|edge| {
            let Some(src) = self.place(edge.src.0) else { return Ok(()) };
            self.place(edge.dst.0).map_or(Ok(()), |dst| each(Edge::new(src, dst)))
        })
    }

    #[inline]
    fn place(&self, node: u32) -> Option<u32> {
        let &[start, end] = self.starts.get(node as usize >> self.shift..)?.first_chunk()?;
        let within = self.nodes[start as usize..end as usize].binary_search(&node).ok()?;
        Some(start + within as u32)
    }
}

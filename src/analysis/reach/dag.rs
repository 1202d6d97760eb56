//! A DAG with its edges in both directions.

use crate::analysis::Csr;
use crate::graph::NodeId;

pub struct Dag {
    pub forward: Csr,
    pub backward: Csr,
}

impl Dag {
    pub fn new(forward: Csr) -> Dag {
        Dag { backward: forward.reversed(), forward }
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.forward.nodes() as u32).map(NodeId)
    }

    /// The edges in and out.
    pub fn degrees(&self, node: NodeId) -> [usize; 2] {
        [&self.backward, &self.forward].map(|rows| rows.successors(node).len())
    }

    /// A guess at how many paths pass the node. The low half breaks ties as if at random, which
    /// keeps the labels of a long path short.
    pub fn centrality(&self, node: NodeId) -> u64 {
        let [ins, outs] = self.degrees(node).map(|degree| degree as u64 + 1);
        let noise = xxhash_rust::xxh3::xxh3_64(&node.0.to_le_bytes());
        (ins * outs).min(u32::MAX.into()) << 32 | noise >> 32
    }
}

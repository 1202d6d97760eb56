//! Whether one node reaches another, exactly, from an index on the DAG of strong components.
//!
//! Constant-time [`filters`] settle most queries. For the rest, a [`trunk`] of well-connected nodes
//! meets every long path, so a short search from each end finds either the other end or the trunk,
//! where 2-hop [`labels`] answer. If the labels do not fit, the two searches go on until they meet.
//!
//! After Zhang, Wang, Zhao and Zhang, "Utilizing community centers to answer reachability queries
//! for large graphs". The paper's trunk only has to be near every node, which loses paths;
//! this one has to lie on them.

mod dag;
mod filters;
#[cfg(feature = "service")]
mod image;
mod labels;
mod query;
#[cfg(test)]
mod tests;
mod trunk;

use std::ops::RangeInclusive;
use std::time::Instant;

use anyhow::{Result, ensure};

use self::dag::Dag;
use self::filters::Filters;
pub use self::query::Scratch;
use self::trunk::Trunk;
use super::scc::Strong;
use super::{Context, Csr, EdgeTape};
use crate::extmem::Blocks;
use crate::figures::{ReachMethod, ReachSummary};
use crate::graph::NodeId;

/// The trunk meets every path of this many edges, unless another number is chosen.
pub const DEFAULT_EPSILON: u8 = 3;
pub const EPSILONS: RangeInclusive<u8> = 1..=8;

/// The filters, a node's place in the trunk, and the working space that choosing it takes.
const BYTES_PER_COMPONENT: usize = 36;
/// Labels may take this many times the DAG's size at most, however much memory there is.
const LABEL_BYTES_PER_DAG_BYTE: usize = 64;

/// Answers reachability queries, from any number of threads.
pub struct ReachIndex {
    /// By node. Below, a node is a node of the DAG.
    component: Vec<NodeId>,
    dag: Dag,
    filters: Filters,
    trunk: Option<Trunk>,
    epsilon: u8,
    build_seconds: f64,
}

impl ReachIndex {
    /// Indexes a graph by its strong components and their DAG from
    /// [`condense`](super::dag::condense). The budget covers the building; the finished index
    /// holds no lease.
    pub(crate) fn build(
        strong: &Strong,
        dag: &EdgeTape,
        epsilon: u8,
        context: &Context,
    ) -> Result<Self> {
        ensure!(EPSILONS.contains(&epsilon), "epsilon is {epsilon}, and must be in {EPSILONS:?}");
        let start = Instant::now();
        let rows = 2 * Csr::bytes_for(dag.nodes, dag.edges.len());
        let bytes = 4 * strong.component.len() as usize + rows + BYTES_PER_COMPONENT * dag.nodes;
        let _lease = context.workspace.reserve(bytes, "the reachability index")?;
        let component = bytemuck::cast_vec(strong.component.read().into_vec()?);
        let dag = Dag::new(Csr::build(dag, context)?);
        let filters = Filters::new(&dag);
        let room = context.workspace.reserve_up_to(LABEL_BYTES_PER_DAG_BYTE * rows);
        let trunk = Trunk::build(&dag, epsilon, room.bytes(), context)?;
        let build_seconds = (start.elapsed().as_micros() as f64) / 1e6;
        Ok(ReachIndex { component, dag, filters, trunk, epsilon, build_seconds })
    }

    /// The nodes that the index covers. Queries must be about nodes below this.
    pub fn nodes(&self) -> usize {
        self.component.len()
    }

    /// Its size, and how it answers.
    pub fn summary(&self) -> ReachSummary {
        let of_trunk = |figure: fn(&Trunk) -> usize| self.trunk.as_ref().map_or(0, figure) as u64;
        let bytes = 4 * self.nodes() + 2 * self.dag.forward.bytes() + self.filters.bytes();
        ReachSummary {
            method: if self.trunk.is_some() { ReachMethod::Trunk } else { ReachMethod::Search },
            nodes: self.nodes() as u64,
            dag_nodes: self.dag.forward.nodes() as u64,
            dag_edges: self.dag.forward.targets().len() as u64,
            epsilon: self.epsilon,
            trunk_nodes: of_trunk(|trunk| trunk.labels.leaving.nodes()),
            trunk_edges: of_trunk(|trunk| trunk.edges),
            label_entries: of_trunk(|trunk| trunk.labels.entries()),
            index_bytes: bytes as u64 + of_trunk(Trunk::bytes),
            build_seconds: self.build_seconds,
        }
    }
}

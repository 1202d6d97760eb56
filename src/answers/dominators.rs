//! The rows of the dominators table.

use std::ops::Range;

use serde::Serialize;

use super::ranked::{Paged, Rank, Ranked};
use crate::analysis::dominators::{NO_DOMINATOR, UNREACHED};
use crate::graph::{Names, NodeId};

#[derive(Clone, Copy)]
pub struct Dominator {
    pub node: NodeId,
    pub dominator: Option<NodeId>,
    pub dominates: u32,
}

impl Dominator {
    /// From the two columns of the analysis.
    pub fn ranked(dominator: &[u32], dominates: &[u32]) -> Ranked<Dominator> {
        let reached = (0..)
            .zip(dominator.iter().zip(dominates))
            .filter(|(_, (above, _))| **above != UNREACHED);
        let row = |(node, (&above, &dominates))| Dominator {
            node: NodeId(node),
            dominator: (above != NO_DOMINATOR).then_some(NodeId(above)),
            dominates,
        };
        Ranked::new(reached.map(row).collect())
    }
}

impl Rank for Dominator {
    type Size = u32;

    fn size(&self) -> u32 {
        self.dominates
    }

    fn nodes(&self) -> [NodeId; 2] {
        [self.node; 2]
    }
}

/// A node that the roots reach, following direction.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct DominatorRow {
    /// The node.
    pub id: String,
    /// The nearest other node that every path from a root to it passes.
    pub dominator: Option<String>,
    /// The nodes that are reached only through it.
    pub dominates: u32,
}

impl DominatorRow {
    /// The rows at `places`, from the two columns of the analysis.
    pub(crate) fn page(
        [dominator, dominates]: [&[u32]; 2],
        names: &Names,
        places: Range<usize>,
    ) -> Paged<DominatorRow> {
        Dominator::ranked(dominator, dominates).page(places, names).map(|row| DominatorRow {
            id: names.spell(row.node),
            dominator: row.dominator.map(|node| names.spell(node)),
            dominates: row.dominates,
        })
    }
}

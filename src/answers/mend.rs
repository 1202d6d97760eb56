//! The links to add.

use serde::Serialize;

use crate::connectivity::mend::{BridgeForest, Candidate, NewLink};
use crate::connectivity::{Connectivity, Failure};
use crate::extmem::Cancel;
use crate::graph::Names;

/// A new link.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Mend {
    /// The end whose id comes first in byte order.
    pub a: String,
    /// The other end.
    pub b: String,
    /// The drop that it brings, after the links before it, in the sum of `stranded` over the links
    /// among the failures.
    pub protects: u64,
}

/// The fewest links that leave no link among `failures`, or else the best `count` of `candidates`.
pub fn mend(
    graph: &Connectivity,
    failures: &[Failure],
    names: &Names,
    count: Option<usize>,
    candidates: Option<&[Candidate]>,
    cancel: &Cancel,
) -> Vec<Mend> {
    let forest = BridgeForest::of(graph, failures);
    let links = match (candidates, count) {
        (Some(candidates), _) => forest.best_of(candidates, count.unwrap_or(usize::MAX)),
        (None, Some(count)) => forest.best(count, cancel),
        (None, None) => forest.fewest(),
    };
    let row = |NewLink { link, protects }| {
        let (a, b) = names.in_order(link.src, link.dst);
        Mend { a: names.spell(a), b: names.spell(b), protects }
    };
    links.into_iter().map(row).collect()
}

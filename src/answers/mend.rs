//! The links to add.

use serde::Serialize;

use super::view::View;
use crate::connectivity::mend::{BridgeForest, Candidate, NewLink};
use crate::extmem::Cancel;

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

impl View<'_> {
    /// The fewest links that leave no link among the failures, or else the best `count`. Those come
    /// from `candidates`, if there is such a list.
    pub fn mend(
        &self,
        count: Option<usize>,
        candidates: Option<&[Candidate]>,
        cancel: &Cancel,
    ) -> Vec<Mend> {
        let graph = self.connectivity();
        let forest = BridgeForest::of(graph, &graph.exposure().failures);
        let links = match (candidates, count) {
            (Some(candidates), _) => forest.best_of(candidates, count.unwrap_or(usize::MAX)),
            (None, Some(count)) => forest.best(count, cancel),
            (None, None) => forest.fewest(),
        };
        let names = self.names();
        let row = |NewLink { link, protects }| {
            let (a, b) = names.in_order(link.src, link.dst);
            Mend { a: names.spell(a), b: names.spell(b), protects }
        };
        links.into_iter().map(row).collect()
    }
}

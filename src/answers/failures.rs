//! The single points of failure, and what one node's supply depends on.

use std::ops::Range;

use hashbrown::HashMap;
use serde::Serialize;

use super::ranked::{Paged, Rank, Ranked};
use super::view::{Unknown, View};
use crate::connectivity::{ArticulationPoint, Bridge, Exposure, Failure};
use crate::figures::SupplySummary;
use crate::graph::{Edge, Mode, Name, Names, NodeId, Weight};
use crate::model::Contents;

impl Rank for Bridge {
    type Size = u32;

    fn size(&self) -> u32 {
        self.cut_off
    }

    fn nodes(&self) -> [NodeId; 2] {
        [self.a, self.b]
    }

    fn oriented(self, names: &Names) -> Bridge {
        let (a, b) = names.in_order(self.a, self.b);
        Bridge { a, b, ..self }
    }
}

impl Rank for ArticulationPoint {
    type Size = u32;

    fn size(&self) -> u32 {
        self.cut_off
    }

    fn nodes(&self) -> [NodeId; 2] {
        [self.node; 2]
    }
}

impl Rank for Failure {
    /// The weight, the stranded nodes, and whether it is a link.
    type Size = (Weight, u32, bool);

    fn size(&self) -> Self::Size {
        (self.weight, self.stranded, self.b.is_some())
    }

    fn nodes(&self) -> [NodeId; 2] {
        [self.a, self.b.unwrap_or(self.a)]
    }

    fn oriented(self, names: &Names) -> Failure {
        let Some((a, b)) = self.b.map(|b| names.in_order(self.a, b)) else { return self };
        Failure { a, b: Some(b), ..self }
    }
}

/// A link whose loss splits its component.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct BridgeRow {
    /// The end whose id comes first in byte order.
    pub a: String,
    /// The other end.
    pub b: String,
    /// The nodes of the smaller side.
    pub cut_off: u32,
}

/// A node whose loss splits its component.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ArticulationPointRow {
    /// The node.
    pub id: String,
    /// The parts that its component falls into without it.
    pub pieces: u32,
    /// The nodes of all those parts but the largest.
    pub cut_off: u32,
}

/// A link or a node whose failure strands another node. Without roots, one that cuts another off.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct FailureRow {
    /// `link` or `node`.
    pub kind: &'static str,
    /// The node, or the end of the link whose id comes first in byte order.
    pub a: String,
    /// The other end of the link.
    pub b: Option<String>,
    /// The link's smallest key.
    pub key: Option<String>,
    /// The nodes that lose their supply, the failed one not counted.
    pub stranded: u32,
    /// The sum of their weights, if the graph has roots.
    pub weight: Option<f64>,
}

/// The smallest key of each link among some failures, found by one pass over the records.
pub struct KeysOf<'a>(HashMap<Edge, Option<Name<'a>>>);

impl<'a> KeysOf<'a> {
    pub fn new(failures: &[Failure], contents: &'a Contents) -> KeysOf<'a> {
        let mut keys: HashMap<_, Option<Name<'a>>> = HashMap::new();
        if let (Mode::Keyed, Some(records)) = (contents.mode, &contents.records) {
            keys.extend(failures.iter().filter_map(link).map(|link| (link, None)));
            for (row, key) in records.iter() {
                if let Some(smallest) = keys.get_mut(&row.edge.link()) {
                    *smallest = (*smallest).min(key).or(key);
                }
            }
        }
        KeysOf(keys)
    }

    pub fn get(&self, failure: &Failure) -> Option<Name<'a>> {
        *self.0.get(&link(failure)?)?
    }
}

fn link(failure: &Failure) -> Option<Edge> {
    Some(Edge { src: failure.a, dst: failure.b? }.link())
}

/// What one node's supply depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SupplyPath {
    /// Whether the node is up, and links join it to a root that is up.
    pub supplied: bool,
    /// The links whose failure would strand it, nearest first, each with its nearer end first.
    pub bridges: Vec<[String; 2]>,
    /// The other nodes whose failure would strand it, nearest first.
    pub nodes: Vec<String>,
    /// The length of `bridges` without a limit.
    pub total_bridges: usize,
    /// The length of `nodes` without a limit.
    pub total_nodes: usize,
}

/// Each list has the worst first. The methods named `worst_` give nodes, and the others ids.
impl View<'_> {
    pub fn worst_bridges(&self, places: Range<usize>) -> Paged<Bridge> {
        self.impact().0.page(places, self.names())
    }

    pub fn bridges(&self, places: Range<usize>) -> Paged<BridgeRow> {
        let names = self.names();
        self.worst_bridges(places).map(|Bridge { a, b, cut_off }| BridgeRow {
            a: names.spell(a),
            b: names.spell(b),
            cut_off,
        })
    }

    pub fn worst_articulation_points(&self, places: Range<usize>) -> Paged<ArticulationPoint> {
        self.impact().1.page(places, self.names())
    }

    pub fn articulation_points(&self, places: Range<usize>) -> Paged<ArticulationPointRow> {
        self.worst_articulation_points(places).map(|ArticulationPoint { node, pieces, cut_off }| {
            ArticulationPointRow { id: self.names().spell(node), pieces, cut_off }
        })
    }

    pub fn worst_failures(&self, places: Range<usize>) -> Paged<Failure> {
        self.exposure().1.page(places, self.names())
    }

    pub fn failures(&self, places: Range<usize>) -> Paged<FailureRow> {
        self.failure_rows(self.worst_failures(places))
    }

    /// The failures with a node whose id starts with `prefix`, in any letter case.
    #[cfg(feature = "service")]
    pub fn failures_with(&self, prefix: &str, places: Range<usize>) -> Paged<FailureRow> {
        let matches = |node| self.names().get(node).starts_with(prefix);
        let wanted = self.exposure().1.filter(|failure| failure.nodes().into_iter().any(matches));
        self.failure_rows(wanted.page(places, self.names()))
    }

    fn failure_rows(&self, failures: Paged<Failure>) -> Paged<FailureRow> {
        let contents = self.contents();
        let keys = KeysOf::new(&failures.items, &contents);
        failures.map(|failure| FailureRow {
            kind: if failure.b.is_some() { "link" } else { "node" },
            a: contents.names.spell(failure.a),
            b: failure.b.map(|b| contents.names.spell(b)),
            key: keys.get(&failure).map(|key| key.to_string()),
            stranded: failure.stranded,
            weight: (contents.attributes.roots() > 0).then(|| failure.weight.to_f64()),
        })
    }

    /// How well the roots supply the network, or `None` if it has none.
    pub fn supply(&self) -> Option<SupplySummary> {
        if self.connectivity().attributes().roots() == 0 { None } else { self.exposure().0.summary }
    }

    /// The failures that would strand the node `id`, with the lists cut at `limit`.
    pub fn supply_of(&self, id: &str, limit: usize) -> Result<SupplyPath, Unknown> {
        let Some(found) = self.connectivity().supplier(self.find(id)?, &self.exposure().0) else {
            return Ok(SupplyPath::default());
        };
        Ok(SupplyPath {
            supplied: true,
            bridges: self.spell_links(&found.bridges, limit),
            nodes: self.spell(&found.nodes, limit),
            total_bridges: found.bridges.len(),
            total_nodes: found.nodes.len(),
        })
    }

    /// The exposure's failures have moved to the ranked list.
    fn exposure(&self) -> &(Exposure, Ranked<Failure>) {
        self.derived.exposure.get_or_init(|| {
            let mut exposure = self.connectivity().exposure();
            let failures = Ranked::new(std::mem::take(&mut exposure.failures));
            (exposure, failures)
        })
    }

    fn impact(&self) -> &(Ranked<Bridge>, Ranked<ArticulationPoint>) {
        self.derived.impact.get_or_init(|| {
            let impact = self.connectivity().sketch().impact();
            (Ranked::new(impact.bridges), Ranked::new(impact.articulation_points))
        })
    }
}

//! The single points of failure, and what one node's supply depends on.

use hashbrown::HashMap;
use serde::Serialize;

use super::ranked::Rank;
use crate::connectivity::{ArticulationPoint, Bridge, Connectivity, Exposure, Failure};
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

impl BridgeRow {
    pub(crate) fn of(&Bridge { a, b, cut_off }: &Bridge, names: &Names) -> BridgeRow {
        BridgeRow { a: names.spell(a), b: names.spell(b), cut_off }
    }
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

impl ArticulationPointRow {
    pub(crate) fn of(
        &ArticulationPoint { node, pieces, cut_off }: &ArticulationPoint,
        names: &Names,
    ) -> Self {
        ArticulationPointRow { id: names.spell(node), pieces, cut_off }
    }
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

impl FailureRow {
    pub(crate) fn of_all(failures: &[Failure], contents: &Contents) -> Vec<FailureRow> {
        let names = &contents.names;
        let keys = KeysOf::new(failures, contents);
        let row = |failure: &Failure| FailureRow {
            kind: if failure.b.is_some() { "link" } else { "node" },
            a: names.spell(failure.a),
            b: failure.b.map(|b| names.spell(b)),
            key: keys.get(failure).map(|key| key.to_string()),
            stranded: failure.stranded,
            weight: (contents.attributes.roots() > 0).then(|| failure.weight.to_f64()),
        };
        failures.iter().map(row).collect()
    }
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

impl SupplyPath {
    pub(crate) fn of(
        node: NodeId,
        graph: &Connectivity,
        exposure: &Exposure,
        names: &Names,
        limit: usize,
    ) -> SupplyPath {
        let Some(found) = graph.supplier(node, exposure) else { return SupplyPath::default() };
        SupplyPath {
            supplied: true,
            bridges: found
                .bridges
                .iter()
                .take(limit)
                .map(|&(a, b)| [names.spell(a), names.spell(b)])
                .collect(),
            nodes: found.nodes.iter().take(limit).map(|&node| names.spell(node)).collect(),
            total_bridges: found.bridges.len(),
            total_nodes: found.nodes.len(),
        }
    }
}

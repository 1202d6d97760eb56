//! Questions about one node, or about the way between two.

use anyhow::{Context, Result};
use serde::Serialize;

#[cfg(feature = "service")]
use super::ranked::{Paged, smallest};
use super::view::{Unknown, View};
use crate::graph::{Edge, NodeId};

/// Where one node stands.
#[cfg(feature = "service")]
#[derive(Serialize, utoipa::ToSchema)]
pub struct NodeRow {
    id: String,
    pub component_size: u32,
    /// How many blocks it lies in.
    blocks: u32,
    articulation_point: bool,
    down: bool,
    root: bool,
    weight: f64,
    /// Whether it is up and links join it to a root that is up. Only with roots.
    #[serde(skip_serializing_if = "Option::is_none")]
    supplied: Option<bool>,
}

/// One of a node's links.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NodeLink {
    /// The node at its other end.
    pub other: String,
    /// Whether it counts, which it does while both ends are up.
    pub up: bool,
    /// Whether it has two cables or more.
    pub parallel: bool,
    /// Whether its loss would split its component.
    pub bridge: bool,
}

/// What every path from one node to another must pass, in order from the first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct NetworkPair {
    /// Whether there is a path at all.
    pub connected: bool,
    /// Whether some block holds both nodes.
    pub same_block: bool,
    /// The bridges on the way, each with its nearer end first.
    pub bridges: Vec<[String; 2]>,
    /// The articulation points on the way, never the two nodes themselves.
    pub articulation_points: Vec<String>,
    /// The size of each block on the way. An articulation point stands between each two.
    pub block_sizes: Vec<u32>,
}

/// What lies between two nodes, with its lists cut at a limit.
#[derive(Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
pub struct PairRow {
    a: String,
    b: String,
    #[serde(flatten)]
    pub way: NetworkPair,
    pub total_bridges: usize,
    pub total_articulation_points: usize,
}

impl View<'_> {
    #[cfg(feature = "service")]
    pub fn node(&self, id: &str) -> Result<NodeRow> {
        let node = self.find(id)?;
        let graph = self.connectivity();
        let attributes = graph.attributes();
        let facts = graph.sketch().node(node).context("a node has left the sketch")?;
        Ok(NodeRow {
            id: id.to_owned(),
            component_size: facts.component_size,
            blocks: facts.blocks,
            articulation_point: facts.articulation_point,
            down: attributes.is_down(node),
            root: attributes.is_root(node),
            weight: attributes.weight(node).to_f64(),
            supplied: (attributes.roots() > 0).then(|| graph.is_supplied(node)),
        })
    }

    /// In the byte order of their other ends. The links must be in memory.
    pub fn links_of(&self, id: &str) -> Result<Vec<NodeLink>> {
        let src = self.find(id)?;
        let graph = self.connectivity();
        let links = graph.links().context("the links are not in memory")?;
        let link_to = |dst| NodeLink {
            other: self.names().spell(dst),
            up: links.is_active(Edge { src, dst }),
            parallel: graph.attributes().is_wide(Edge { src, dst }),
            bridge: graph.sketch().is_bridge(src, dst),
        };
        let mut found: Vec<NodeLink> = links.all_neighbours(src).map(link_to).collect();
        found.sort_unstable_by(|a, b| a.other.cmp(&b.other));
        Ok(found)
    }

    /// The single points of failure between `a` and `b`, with the lists cut at `limit`.
    pub fn pair(&self, a: &str, b: &str, limit: usize) -> Result<PairRow> {
        self.pair_within(a, b, limit, usize::MAX)?.context("a node has left the sketch")
    }

    /// As [`pair`](Self::pair), or `None` if that takes more than `steps`.
    pub fn pair_within(
        &self,
        a: &str,
        b: &str,
        limit: usize,
        steps: usize,
    ) -> Result<Option<PairRow>, Unknown> {
        let sketch = self.connectivity().sketch();
        let Some(pair) = sketch.pair_within(self.find(a)?, self.find(b)?, steps) else {
            return Ok(None);
        };
        let way = NetworkPair {
            connected: pair.connected,
            same_block: pair.same_block,
            bridges: self.spell_links(&pair.bridges, limit),
            articulation_points: self.spell(&pair.articulation_points, limit),
            block_sizes: pair.block_sizes.into_iter().take(limit).collect(),
        };
        Ok(Some(PairRow {
            a: a.to_owned(),
            b: b.to_owned(),
            way,
            total_bridges: pair.bridges.len(),
            total_articulation_points: pair.articulation_points.len(),
        }))
    }

    /// The ids that start with `prefix` in any letter case, in byte order.
    #[cfg(feature = "service")]
    pub fn search(&self, prefix: &str, places: std::ops::Range<usize>) -> Paged<String> {
        let names = self.nodes().map(|node| self.names().get(node));
        let found: Vec<_> = names.filter(|name| name.starts_with(prefix)).collect();
        let total = found.len();
        let page = smallest(found, places.end).skip(places.start);
        Paged { total, items: page.map(|name| name.to_string()).collect() }
    }

    /// The ids of the first `limit` of `nodes`.
    pub(super) fn spell(&self, nodes: &[NodeId], limit: usize) -> Vec<String> {
        nodes.iter().take(limit).map(|&node| self.names().spell(node)).collect()
    }

    pub(super) fn spell_links(&self, links: &[(NodeId, NodeId)], limit: usize) -> Vec<[String; 2]> {
        links.iter().take(limit).map(|&(a, b)| [a, b].map(|end| self.names().spell(end))).collect()
    }
}

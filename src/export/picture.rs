//! A graph, or the part of it around some nodes, as the page draws it.

use anyhow::Result;
use hashbrown::{HashMap, HashSet};
use serde::Serialize;
use utoipa::ToSchema;

use crate::connectivity::Connectivity;
use crate::graph::{Edge, EdgeScan, Names, NodeId};

const MAX_NODES: usize = 20_000;
const MAX_LINKS: usize = 100_000;
/// The most nodes in a part.
const PART_NODES: usize = 2500;
/// The neighbours that a part shows of a node that was asked for, and of each of those.
const ASKED_NEIGHBOURS: [u8; 2] = [100, 2];
/// The neighbours that it shows of a bad failure: behind bridges, and others.
const WORST_NEIGHBOURS: [u8; 2] = [10, 2];

#[derive(Serialize, ToSchema)]
pub struct Drawing {
    /// Whether it has every node and link.
    pub whole: bool,
    pub nodes: Vec<DrawnNode>,
    pub links: Vec<DrawnLink>,
}

#[derive(Serialize, ToSchema)]
pub struct DrawnNode {
    id: String,
    articulation_point: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    down: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    root: bool,
    /// The graph has roots, and this node is up and joined to none.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    stranded: bool,
    /// It has neighbours that are not drawn.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    more: bool,
}

/// Its ends are places in `nodes`.
#[derive(Serialize, ToSchema)]
pub struct DrawnLink {
    a: u32,
    b: u32,
    bridge: bool,
    /// It has two cables or more.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    wide: bool,
    /// An end is down.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub idle: bool,
}

impl Drawing {
    /// How many failures a part shows the surroundings of.
    pub const WORST_FAILURES: usize = 12;

    /// `all` has the edges of nodes that are down or removed too. A part takes up to four scans of them.
    pub fn of(
        graph: &Connectivity,
        all: &dyn EdgeScan,
        names: &Names,
        around: &[NodeId],
        worst: &[NodeId],
    ) -> Result<Drawing> {
        if graph.nodes() <= MAX_NODES {
            let nodes =
                (0..graph.sketch().nodes() as u32).map(NodeId).filter(|&node| graph.has_node(node));
            let drawing = Drawing::among(nodes.collect(), graph, all, names)?;
            if drawing.whole {
                return Ok(drawing);
            }
        }
        let first = worst.is_empty().then(|| graph.sketch().components().next()).flatten();
        let mut nodes = Vec::new();
        let mut is_drawn = vec![false; all.nodes()];
        for &node in around.iter().chain(worst).chain(&first).filter(|&&n| graph.has_node(n)) {
            if !std::mem::replace(&mut is_drawn[node.index()], true) {
                nodes.push(node);
            }
        }
        // Draws up to `room` more neighbours of each node, and returns those of the asked nodes.
        let mut grow = |room: &[(&[NodeId], u8)], only_bridges: bool| {
            let mut left = vec![0u8; all.nodes()];
            let mut found = Vec::new();
            for (seeds, count) in room {
                seeds.iter().for_each(|seed| left[seed.index()] = *count);
            }
            all.scan(&mut |edges| {
                for Edge { src, dst } in edges.iter().flat_map(|&edge| [edge, edge.reversed()]) {
                    if left[src.index()] > 0
                        && !is_drawn[dst.index()]
                        && graph.has_node(dst)
                        && nodes.len() < PART_NODES
                        && (!only_bridges || graph.sketch().is_bridge(src, dst))
                    {
                        left[src.index()] = left[src.index()] - 1;
                        is_drawn[dst.index()] = true;
                        nodes.push(dst);
                        found.extend(around.contains(&src).then_some(dst));
                    }
                }
                Ok(())
            })?;
            anyhow::Ok(found)
        };
        let [near, far] = ASKED_NEIGHBOURS;
        let [behind, beside] = WORST_NEIGHBOURS;
        let mut found = grow(&[(worst, behind), (around, near / 2)], true)?;
        let seeds = [(worst, beside), (first.as_slice(), near), (around, near / 2)];
        found.extend(grow(&seeds, false)?);
        if !found.is_empty() {
            grow(&[(&found, far)], false)?;
        }
        Ok(Drawing { whole: false, ..Drawing::among(nodes, graph, all, names)? })
    }

    fn among(
        nodes: Vec<NodeId>,
        graph: &Connectivity,
        all: &dyn EdgeScan,
        names: &Names,
    ) -> Result<Drawing> {
        let sketch = graph.sketch();
        let attributes = graph.attributes();
        let mut is_drawn = vec![false; all.nodes()];
        for node in &nodes {
            is_drawn[node.index()] = true;
        }
        let mut links = HashSet::new();
        let mut more = HashSet::new();
        all.scan(&mut |edges| {
            let is_near = |edge: &&Edge| {
                edge.src != edge.dst && (is_drawn[edge.src.index()] || is_drawn[edge.dst.index()])
            };
            for edge in edges
                .iter()
                .filter(is_near)
                .filter(|edge| graph.has_node(edge.src) && graph.has_node(edge.dst))
            {
                if is_drawn[edge.src.index()]
                    && is_drawn[edge.dst.index()]
                    && (links.len() < MAX_LINKS || links.contains(&edge.link()))
                {
                    links.insert(edge.link());
                } else {
                    more.extend(
                        [edge.src, edge.dst].into_iter().filter(|end| is_drawn[end.index()]),
                    );
                }
            }
            Ok(())
        })?;
        let (mut links, places): (Vec<Edge>, HashMap<NodeId, u32>) =
            (links.into_iter().collect(), nodes.iter().copied().zip(0..).collect());
        links.sort_unstable();
        let node = |&node: &NodeId| DrawnNode {
            id: names.spell(node),
            articulation_point: sketch.is_articulation_point(node),
            down: attributes.is_down(node),
            root: attributes.is_root(node),
            stranded: attributes.roots() > 0 && attributes.is_up(node) && !graph.is_supplied(node),
            more: more.contains(&node),
        };
        let link = |link: Edge| DrawnLink {
            a: places[&link.src],
            b: places[&link.dst],
            bridge: sketch.is_bridge(link.src, link.dst),
            wide: attributes.is_wide(link),
            idle: !attributes.is_live(link),
        };
        Ok(Drawing {
            whole: more.is_empty(),
            nodes: nodes.iter().map(node).collect(),
            links: links.into_iter().map(link).collect(),
        })
    }
}

//! A graph, or the part of it around some nodes, as the page draws it.

use anyhow::Result;
use hashbrown::{HashMap, HashSet};
use serde::Serialize;
use utoipa::ToSchema;

use crate::answers::{Rank, View};
use crate::graph::{Edge, EdgeScan, NodeId};

const MAX_NODES: usize = 20_000;
const MAX_LINKS: usize = 100_000;
/// How many failures a part shows the surroundings of.
const WORST_FAILURES: usize = 12;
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
    /// The whole graph, unless it is too large. `view` has its edges.
    pub fn whole(view: &View<'_>) -> Result<Option<Drawing>> {
        if view.connectivity().nodes() > MAX_NODES {
            return Ok(None);
        }
        let drawing = Drawing::among(view.nodes().collect(), view)?;
        Ok(drawing.whole.then_some(drawing))
    }

    /// `view` has its edges. A part shows what lies `around` some nodes and around the worst failures,
    /// and takes up to four scans of the edges.
    pub fn of(view: &View<'_>, around: &[NodeId]) -> Result<Drawing> {
        if let Some(whole) = Drawing::whole(view)? {
            return Ok(whole);
        }
        let graph = view.connectivity();
        let contents = view.contents();
        let all = contents.all_edges()?;
        let worst = view.worst_failures(0..WORST_FAILURES).items;
        let worst = &worst.iter().flat_map(Rank::nodes).collect::<Vec<_>>()[..];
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
                for seed in *seeds {
                    left[seed.index()] = *count;
                }
            }
            all.scan(&mut |edges| {
                for Edge { src, dst } in edges.iter().flat_map(|&edge| [edge, edge.reversed()]) {
                    if left[src.index()] > 0
                        && !is_drawn[dst.index()]
                        && graph.has_node(dst)
                        && nodes.len() < PART_NODES
                        && (!only_bridges || graph.sketch().is_bridge(src, dst))
                    {
                        left[src.index()] -= 1;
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
        Ok(Drawing { whole: false, ..Drawing::among(nodes, view)? })
    }

    fn among(nodes: Vec<NodeId>, view: &View<'_>) -> Result<Drawing> {
        let contents = view.contents();
        let all = contents.all_edges()?;
        let names = view.names();
        let graph = view.connectivity();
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
        let places: HashMap<NodeId, u32> = nodes.iter().copied().zip(0..).collect();
        let mut links: Vec<Edge> = links.into_iter().collect();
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

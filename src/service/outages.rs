//! What is out now: the pieces of the graph that are stranded or cut off, and the nodes that are
//! down. The history tells since when, and by which event.

use std::cmp::Reverse;
use std::ops::Range;

use anyhow::Result;
use hashbrown::HashMap;
use serde::Serialize;
use serde_json::Value;

use super::engine::Engine;
use super::feed::HistoryQuery;
use super::frozen::Frozen;
use crate::answers::smallest;
use crate::graph::{NodeId, Weight};

/// How far back the history is searched.
const RECENT_CHANGES: usize = 20_000;
/// The ids that are listed for one piece, and the nodes that are listed as down.
const LISTED_NODES: usize = 100;

#[derive(Serialize, utoipa::ToSchema)]
pub struct Outages {
    /// The pieces. With roots they are the components without supply. Without roots they are the
    /// components that a recent event has parted from a larger one.
    total: usize,
    /// The nodes of all those pieces.
    total_nodes: usize,
    /// The heaviest first, and then the largest.
    items: Vec<Piece>,
    total_down: u32,
    /// At most 100 of the nodes that are down.
    down: Vec<DownNode>,
}

#[derive(Serialize, utoipa::ToSchema)]
struct Piece {
    size: usize,
    weight: f64,
    /// At most 100 of its ids, in byte order.
    nodes: Vec<String>,
    #[serde(flatten)]
    origin: Origin,
}

#[derive(Serialize, utoipa::ToSchema)]
struct DownNode {
    id: String,
    #[serde(flatten)]
    origin: Origin,
}

/// Both are null if the recent history does not tell.
#[derive(Clone, Default, Serialize, utoipa::ToSchema)]
struct Origin {
    since: Option<String>,
    #[schema(value_type = Option<Object>)]
    cause: Value,
}

impl Engine {
    pub fn outages(&self, places: Range<usize>) -> Result<(u64, Outages)> {
        let frozen = self.freezer.freeze();
        let graph = &frozen.graph;
        let names = &frozen.contents.names;
        let attributes = frozen.graph.attributes();
        let is_whole = graph.stranded() == 0
            && attributes.down_nodes() == 0
            && (attributes.roots() > 0 || graph.counts().components <= 1);
        let origins = if is_whole { HashMap::new() } else { self.origins(&frozen)? };
        let origin = |component| origins.get(&component).cloned().unwrap_or_default();

        let mut pieces: HashMap<NodeId, (Weight, Vec<NodeId>)> = HashMap::new();
        let is_out = |node| {
            if attributes.roots() > 0 {
                !graph.is_supplied(node)
            } else {
                origins.contains_key(&graph.component(node))
            }
        };
        let nodes =
            if graph.stranded() > 0 || !origins.is_empty() { graph.sketch().nodes() } else { 0 };
        for node in
            (0..nodes as u32).map(NodeId).filter(|&node| attributes.is_up(node) && is_out(node))
        {
            let (weight, members) = pieces.entry(graph.component(node)).or_default();
            *weight += attributes.weight(node);
            members.push(node);
        }
        let total = pieces.len();
        let total_nodes = pieces.values().map(|(_, members)| members.len()).sum();
        let order = pieces.iter().map(|(&component, (weight, members))| {
            (Reverse((*weight, members.len())), members[0], component)
        });
        let piece = |(_, _, component)| {
            let (weight, members) = &pieces[&component];
            let ids = smallest(members.iter().map(|&node| names.get(node)).collect(), LISTED_NODES);
            Piece {
                size: members.len(),
                weight: weight.to_f64(),
                nodes: ids.map(|id| id.to_string()).collect(),
                origin: origin(component),
            }
        };
        let items = smallest(order.collect(), places.end).skip(places.start).map(piece).collect();
        let down = attributes.special_nodes().into_iter().filter(|&node| attributes.is_down(node));
        let down = smallest(down.map(|node| (names.get(node), node)).collect(), LISTED_NODES);
        let down = down
            .map(|(id, node)| DownNode {
                id: id.to_string(),
                origin: origin(graph.component(node)),
            })
            .collect();
        Ok((
            frozen.as_of,
            Outages { total, total_nodes, items, total_down: attributes.down_nodes(), down },
        ))
    }

    /// For each component, the latest event that parted it from a larger one, or from its supply.
    fn origins(&self, frozen: &Frozen) -> Result<HashMap<NodeId, Origin>> {
        let (_, lines) = self.feed.history(&HistoryQuery::default(), RECENT_CHANGES)?;
        // Most lines are about links that have become bridges, or have ceased to be.
        let is_of_use = |line: &&Vec<u8>| {
            [&b"_changed\""[..], b"\"failed\""]
                .iter()
                .any(|word| memchr::memmem::find(line, word).is_some())
        };
        let changes: Vec<Value> = lines
            .iter()
            .filter(is_of_use)
            .filter_map(|line| serde_json::from_slice(line).ok())
            .collect();
        let graph = &frozen.graph;
        let mut origins = HashMap::new();
        let size = |node| graph.sketch().node(node).map_or(0, |facts| facts.component_size);
        for event in changes
            .chunk_by(|a, b| a["as_of"] == b["as_of"])
            .filter(|event| event[0]["as_of"].as_u64() <= Some(frozen.as_of))
        {
            let cause = &event[0]["cause"];
            let ends = event.iter().flat_map(|change| [&change["a"], &change["b"]]);
            let find =
                |id: &Value| self.live.find(id.as_str()?).filter(|&node| graph.has_node(node));
            let mut named: Vec<NodeId> = ends.chain([&cause["node"]]).filter_map(find).collect();
            let down = find(&cause["node"])
                .filter(|&node| cause["op"] == "down" && graph.attributes().is_down(node));
            named.extend(
                down.zip(graph.links())
                    .into_iter()
                    .flat_map(|(node, links)| links.all_neighbours(node)),
            );
            let rose = |kind: &str| {
                event.iter().any(|change| {
                    change["kind"] == kind && change["to"].as_u64() > change["from"].as_u64()
                })
            };
            let has_roots = graph.attributes().roots() > 0;
            let largest = named
                .iter()
                .filter(|&&node| graph.attributes().is_up(node))
                .max_by_key(|&&node| (size(node), graph.component(node)));
            let largest = largest.map(|&node| graph.component(node));
            let is_harmed = |&node: &NodeId| match graph.attributes().is_up(node) {
                false => Some(node) == down,
                true if has_roots => rose("stranded_changed") && !graph.is_supplied(node),
                true => Some(graph.component(node)) != largest,
            };
            for node in named.iter().copied().filter(is_harmed) {
                let origin = || Origin {
                    since: event[0]["time"].as_str().map(str::to_owned),
                    cause: cause.clone(),
                };
                origins.entry(graph.component(node)).or_insert_with(origin);
            }
        }
        Ok(origins)
    }
}

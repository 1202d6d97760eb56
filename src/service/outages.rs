//! What is out now: the pieces of the graph that are stranded or cut off, and the nodes that are
//! down. The history tells since when, and by which event.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashMap;
use serde::Serialize;

use super::changes::Cause;
use super::engine::Engine;
use super::losses::Loss;
use crate::answers::{View, smallest};
use crate::graph::{NodeId, Weight};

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
    items: Vec<OutPiece>,
    total_down: u32,
    /// At most 100 of the nodes that are down.
    down: Vec<DownNode>,
}

#[derive(Serialize, utoipa::ToSchema)]
struct OutPiece {
    size: usize,
    weight: f64,
    /// At most 100 of its ids, in byte order.
    nodes: Vec<String>,
    #[serde(flatten)]
    onset: Onset,
}

#[derive(Serialize, utoipa::ToSchema)]
struct DownNode {
    id: String,
    #[serde(flatten)]
    onset: Onset,
}

/// Both are null if the recent history does not tell.
#[derive(Clone, Default, Serialize, utoipa::ToSchema)]
struct Onset {
    since: Option<String>,
    cause: Option<Cause>,
}

impl Engine {
    pub fn outages(&self, view: &View<'_>, places: Range<usize>) -> Outages {
        let graph = view.connectivity();
        let is_whole = graph.stranded() == 0
            && graph.attributes().down_nodes() == 0
            && (graph.attributes().roots() > 0 || graph.counts().components <= 1);
        let losses = if is_whole { Vec::new() } else { self.feed.losses(view.as_of) };
        view.outages(&losses, places)
    }
}

impl View<'_> {
    /// `losses` are the recent ones, newest first.
    fn outages(&self, losses: &[Loss], places: Range<usize>) -> Outages {
        let graph = self.connectivity();
        let attributes = graph.attributes();
        let names = self.names();
        let onsets = self.onsets(losses);
        let onset = |component| onsets.get(&component).cloned().unwrap_or_default();

        let is_out = |node| match attributes.roots() {
            0 => onsets.contains_key(&graph.component(node)),
            _ => !graph.is_supplied(node),
        };
        let mut pieces: HashMap<NodeId, (Weight, Vec<NodeId>)> = HashMap::new();
        if graph.stranded() > 0 || !onsets.is_empty() {
            for node in self.nodes().filter(|&node| attributes.is_up(node) && is_out(node)) {
                let (weight, members) = pieces.entry(graph.component(node)).or_default();
                *weight += attributes.weight(node);
                members.push(node);
            }
        }
        let order = pieces.iter().map(|(&component, (weight, members))| {
            (Reverse((*weight, members.len())), members[0], component)
        });
        let piece = |(_, _, component)| {
            let (weight, members) = &pieces[&component];
            let ids = smallest(members.iter().map(|&node| names.get(node)).collect(), LISTED_NODES);
            OutPiece {
                size: members.len(),
                weight: weight.to_f64(),
                nodes: ids.map(|id| id.to_string()).collect(),
                onset: onset(component),
            }
        };
        let down = attributes.special_nodes().into_iter().filter(|&node| attributes.is_down(node));
        let down = smallest(down.map(|node| (names.get(node), node)).collect(), LISTED_NODES);
        let down_node =
            |(_, node)| DownNode { id: names.spell(node), onset: onset(graph.component(node)) };
        Outages {
            total: pieces.len(),
            total_nodes: pieces.values().map(|(_, members)| members.len()).sum(),
            items: smallest(order.collect(), places.end).skip(places.start).map(piece).collect(),
            total_down: attributes.down_nodes(),
            down: down.map(down_node).collect(),
        }
    }

    /// For each component, the latest loss that parted it from a larger one, or from its supply.
    fn onsets(&self, losses: &[Loss]) -> HashMap<NodeId, Onset> {
        let graph = self.connectivity();
        let attributes = graph.attributes();
        let found = self.find_all(losses.iter().flat_map(|loss| &loss.nodes));
        let size = |node| graph.sketch().node(node).map_or(0, |facts| facts.component_size);
        let mut onsets = HashMap::new();
        for loss in losses {
            let mut named: Vec<NodeId> =
                loss.nodes.iter().filter_map(|id| found.get(id).ok()).collect();
            let down = loss.down.as_ref().and_then(|id| found.get(id).ok());
            let down = down.filter(|&node| attributes.is_down(node));
            if let (Some(node), Some(links)) = (down, graph.links()) {
                named.extend(links.all_neighbours(node));
            }
            let up = named.iter().filter(|&&node| attributes.is_up(node));
            let largest = up.map(|&node| (size(node), graph.component(node))).max();
            for &node in &named {
                let is_harmed = if !attributes.is_up(node) {
                    Some(node) == down
                } else if attributes.roots() > 0 {
                    loss.strands && !graph.is_supplied(node)
                } else {
                    Some((size(node), graph.component(node))) != largest
                };
                if is_harmed {
                    let onset =
                        || Onset { since: Some(loss.time.clone()), cause: loss.cause.clone() };
                    onsets.entry(graph.component(node)).or_insert_with(onset);
                }
            }
        }
        onsets
    }
}

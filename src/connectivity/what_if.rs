//! Trying changes on a copy. It costs their repairs, and a few passes over the nodes.

use hashbrown::HashMap;

use super::log::Log;
use super::policy::RepairPolicy;
use super::sketch::Effect;
use super::state::Connectivity;
use crate::graph::{Change, Edge, NodeId, Update, Weight};

/// What some failures and new links would do.
pub struct Consequences {
    /// The graph as it would then be.
    pub then: Connectivity,
    /// The nodes that stay up, and are not in the piece that holds most of their old component.
    pub cut_off: Vec<NodeId>,
    /// The nodes that stay up and lose their supply.
    pub stranded: Vec<NodeId>,
    pub stranded_weight: Weight,
    pub new_bridges: Vec<(NodeId, NodeId)>,
    pub new_articulation_points: Vec<NodeId>,
}

impl Connectivity {
    /// `failures` come first, and then one more cable for each of `added`. The links must be in memory.
    pub fn what_if(&self, failures: &[Change], added: &[Edge]) -> Consequences {
        let mut then = self.clone();
        let mut policy = RepairPolicy::default();
        policy.apply_all(&mut then, &Update::of_changes(failures), &mut Log::default());
        for &edge in added.iter().filter(|edge| edge.src != edge.dst) {
            let exists = then.links().is_some_and(|links| links.has_link(edge));
            let change = if exists {
                Change::Wide(edge, true)
            } else {
                Change::AddEdge { edge, both: true }
            };
            policy.apply_all(&mut then, &Update::of_changes(&[change]), &mut Log::default());
        }
        let mut new_bridges = Vec::new();
        let mut new_articulation_points = Vec::new();
        then.effects_since(self, |effect| match effect {
            Effect::BridgeAdded(a, b) => new_bridges.push((a, b)),
            Effect::ArticulationPointAdded(node) => new_articulation_points.push(node),
            _ => {}
        });
        let (cut_off, stranded) = self.parted(&then);
        let weights = stranded.iter().map(|&node| self.attributes.weight(node));
        let stranded_weight = weights.fold(Weight::ZERO, |sum, weight| sum + weight);
        Consequences {
            then,
            cut_off,
            stranded,
            stranded_weight,
            new_bridges,
            new_articulation_points,
        }
    }

    /// The nodes that are cut off in `then`, and those that are stranded.
    fn parted(&self, then: &Connectivity) -> (Vec<NodeId>, Vec<NodeId>) {
        // A share is the nodes that lie together both now and then. Neighbours in number mostly do.
        let up = self.sketch.all_nodes().filter(|&node| then.attributes.is_up(node));
        let nodes: Vec<_> =
            up.map(|node| ([self.component(node), then.component(node)], node)).collect();
        let stretches = || nodes.chunk_by(|a, b| a.0 == b.0);
        let mut sizes: HashMap<[NodeId; 2], usize> = HashMap::new();
        for stretch in stretches() {
            *sizes.entry(stretch[0].0).or_default() += stretch.len();
        }
        // Of equal shares, the one that holds the oldest node counts as the largest.
        let mut largest: HashMap<NodeId, [NodeId; 2]> = HashMap::new();
        for share in stretches().map(|stretch| stretch[0].0) {
            let best = largest.entry(share[0]).or_insert(share);
            if sizes[&share] > sizes[best] {
                *best = share;
            }
        }
        let mut cut_off = Vec::new();
        let mut stranded = Vec::new();
        for stretch in stretches() {
            let (share, first) = stretch[0];
            if largest[&share[0]] != share {
                cut_off.extend(stretch.iter().map(|&(_, node)| node));
            }
            if self.is_supplied(first) && !then.is_supplied(first) {
                stranded.extend(stretch.iter().map(|&(_, node)| node));
            }
        }
        (cut_off, stranded)
    }
}

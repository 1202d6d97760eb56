//! The definitions, by brute force: take each node or link away and search what is left.

use std::collections::BTreeSet;

use super::{ArticulationPoint, Bridge, Counts, Effect, Impact, Sketch};
use crate::graph::{Edge, NodeId, Op, PackedEvent};

#[derive(Clone, Default)]
pub struct Oracle {
    pub nodes: usize,
    pub edges: BTreeSet<Edge>,
}

/// A seeded stream over few nodes, in which `removals` of 100 events remove an edge, mostly
/// one that was added. Nodes are numbered as the id table would number them.
pub fn random_events(seed: u64, len: usize, removals: u32) -> Vec<PackedEvent<NodeId>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let most = rng.u32(2..24);
    let fresh = rng.u32(10..70);
    let mut nodes = 0;
    let mut events = Vec::<PackedEvent<NodeId>>::new();
    while events.len() < len {
        let undirected = seed.is_multiple_of(3) || rng.u8(..8) == 0;
        let earlier = (!events.is_empty()).then(|| events[rng.usize(..events.len())].edge());
        let earlier = earlier.map(|edge| if rng.u8(..4) == 0 { edge.reversed() } else { edge });
        let (Edge { src, dst }, op) = match earlier {
            Some(edge) if rng.u32(..100) < removals => (edge, Op::Remove),
            Some(edge) if rng.u8(..8) == 0 => (edge, Op::Add),
            _ => {
                let mut node = || {
                    let new = nodes == 0 || (nodes < most && rng.u32(..100) < fresh);
                    nodes += u32::from(new);
                    if new { nodes - 1 } else { rng.u32(..nodes) }
                };
                let edge = Edge::new(node(), node());
                (edge, if edge.src == edge.dst && rng.bool() { Op::Node } else { Op::Add })
            }
        };
        events.push(PackedEvent { src, dst, op, undirected });
    }
    events
}

impl Oracle {
    pub fn after(events: &[PackedEvent<NodeId>]) -> Oracle {
        let mut oracle = Oracle::default();
        for event in events {
            oracle.nodes = oracle.nodes.max(event.src.max(event.dst).index() + 1);
            let both = [event.edge(), event.edge().reversed()];
            for edge in &both[..1 + usize::from(event.undirected)] {
                match event.op {
                    Op::Add => drop(oracle.edges.insert(*edge)),
                    Op::Remove => drop(oracle.edges.remove(edge)),
                    _ => {}
                }
            }
        }
        oracle
    }

    pub fn links(&self) -> BTreeSet<(NodeId, NodeId)> {
        let proper = self.edges.iter().filter(|edge| edge.src != edge.dst);
        proper.map(|edge| (edge.src.min(edge.dst), edge.src.max(edge.dst))).collect()
    }

    /// The lowest node of each node's component, over the links that `keep` accepts.
    pub fn labels(&self, keep: impl Fn(NodeId, NodeId) -> bool) -> Vec<usize> {
        let links: Vec<_> = self.links().into_iter().filter(|&(a, b)| keep(a, b)).collect();
        let mut label: Vec<usize> = (0..self.nodes).collect();
        while let Some((a, b)) = links.iter().find(|(a, b)| label[a.index()] != label[b.index()]) {
            let lower = label[a.index()].min(label[b.index()]);
            label[a.index()] = lower;
            label[b.index()] = lower;
        }
        label
    }

    pub fn without_node(&self, node: NodeId) -> Vec<usize> {
        self.labels(|a, b| a != node && b != node)
    }

    pub fn without_link(&self, link: (NodeId, NodeId)) -> Vec<usize> {
        self.labels(|a, b| (a, b) != link)
    }

    pub fn impact(&self) -> Impact {
        let mut impact = Impact::default();
        let whole = self.labels(|_, _| true);
        for (a, b) in self.links() {
            let label = self.without_link((a, b));
            if label[a.index()] != label[b.index()] {
                let cut_off = size(&label, a.index()).min(size(&label, b.index()));
                impact.bridges.push(Bridge { a, b, cut_off });
            }
        }
        for node in 0..self.nodes {
            let label = self.without_node(NodeId(node as u32));
            let others =
                (0..self.nodes).filter(|&other| other != node && whole[other] == whole[node]);
            let sizes: Vec<u32> =
                others.filter(|&o| label[o] == o).map(|o| size(&label, o)).collect();
            if sizes.len() > 1 {
                let cut_off = sizes.iter().sum::<u32>() - sizes.iter().max().unwrap();
                let node = NodeId(node as u32);
                let pieces = sizes.len() as u32;
                impact.articulation_points.push(ArticulationPoint { node, pieces, cut_off });
            }
        }
        impact
    }

    /// The block of a link is its ends and each node that no other node's loss parts from them.
    pub fn blocks(&self) -> BTreeSet<BTreeSet<NodeId>> {
        let without: Vec<_> =
            (0..self.nodes as u32).map(|n| self.without_node(NodeId(n))).collect();
        let block = |(a, b): (NodeId, NodeId)| {
            let stays = |&node: &usize| {
                (0..self.nodes).filter(|&lost| lost != node).all(|lost| {
                    let end = if lost == a.index() { b } else { a };
                    without[lost][node] == without[lost][end.index()]
                })
            };
            (0..self.nodes).filter(stays).map(|node| NodeId(node as u32)).collect()
        };
        self.links().into_iter().map(block).collect()
    }

    pub fn counts(&self) -> Counts {
        let label = self.labels(|_, _| true);
        let impact = self.impact();
        let blocks = self.blocks();
        let sizes = || (0..self.nodes).filter(|&node| label[node] == node).map(|n| size(&label, n));
        Counts {
            components: sizes().count() as u32,
            isolated_nodes: sizes().filter(|&size| size == 1).count() as u32,
            largest_component: sizes().max().unwrap_or(0),
            bridges: impact.bridges.len() as u32,
            articulation_points: impact.articulation_points.len() as u32,
            blocks: blocks.len() as u32,
            largest_block: blocks.iter().map(|block| block.len() as u32).max().unwrap_or(0),
        }
    }

    #[track_caller]
    pub fn assert_matches(&self, sketch: &Sketch) {
        assert_eq!((sketch.nodes(), sketch.counts()), (self.nodes, self.counts()));
        let mut impact = sketch.impact();
        for bridge in &mut impact.bridges {
            (bridge.a, bridge.b) = (bridge.a.min(bridge.b), bridge.a.max(bridge.b));
        }
        impact.bridges.sort();
        assert_eq!(impact, self.impact());
        let mut members: Vec<_> = sketch.block_members().collect();
        members.sort();
        let blocks = members.chunk_by(|a, b| a.0 == b.0).map(|b| b.iter().map(|m| m.1).collect());
        assert_eq!(blocks.collect::<BTreeSet<_>>(), self.blocks());
    }
}

fn size(label: &[usize], node: usize) -> u32 {
    label.iter().filter(|&&other| other == label[node]).count() as u32
}

/// What a reader of changes holds.
#[derive(Debug, Default, PartialEq)]
pub struct Mirror {
    bridges: BTreeSet<(NodeId, NodeId)>,
    points: BTreeSet<NodeId>,
    components: u32,
}

impl Mirror {
    pub fn of(oracle: &Oracle) -> Mirror {
        let impact = oracle.impact();
        Mirror {
            bridges: impact.bridges.iter().map(|bridge| (bridge.a, bridge.b)).collect(),
            points: impact.articulation_points.iter().map(|point| point.node).collect(),
            components: oracle.counts().components,
        }
    }
}

impl Mirror {
    /// `then` is the graph after the effect's event.
    pub fn follow(&mut self, effect: Effect, then: &Oracle) {
        let link = |a: NodeId, b: NodeId| (a.min(b), a.max(b));
        let applies = match effect {
            Effect::BridgeAdded(a, b) => self.bridges.insert(link(a, b)),
            Effect::BridgeHealed(a, b) => {
                self.bridges.remove(&link(a, b)) && then.links().contains(&link(a, b))
            }
            Effect::BridgeFailed(a, b) => {
                self.bridges.remove(&link(a, b)) && !then.links().contains(&link(a, b))
            }
            Effect::ArticulationPointAdded(node) => self.points.insert(node),
            Effect::ArticulationPointRemoved(node) => self.points.remove(&node),
            Effect::Components { from, to, .. } => {
                std::mem::replace(&mut self.components, to) == from
            }
            Effect::Stranded { .. } => false,
        };
        assert!(applies, "{effect:?} does not follow from what came before");
    }
}

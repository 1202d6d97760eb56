//! The connectivity of one graph: what it holds, how it is built, and what it answers at once.

use std::sync::Arc;

use anyhow::Result;

use super::certificate::Certificate;
use super::links::Links;
use super::repair::Repairer;
use super::sketch::Sketch;
use super::supply::{Load, Supply};
use crate::figures::Counts;
use crate::graph::{Attributes, Change, EdgeScan, LiveEdges, NodeId, Weight};

/// What lets the sketch follow a removal.
#[derive(Clone, Default)]
pub(super) enum Removals {
    /// Nothing does: each one calls for a rebuild.
    #[default]
    Rebuild,
    /// Those of a certificate edge call for a rebuild, and the others change nothing.
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    Certificate(Certificate),
    Repair(Links, Repairer),
}

/// The components, blocks and supply of a graph. A clone shares the sketch until either changes.
#[derive(Clone, Default)]
pub struct Connectivity {
    pub(super) sketch: Arc<Sketch>,
    pub(super) attributes: Attributes,
    pub(super) supply: Supply,
    pub(super) removals: Removals,
}

impl Connectivity {
    /// For a sketch of the live edges that already knows its wide links.
    pub fn of(sketch: Sketch, attributes: Attributes) -> Connectivity {
        Connectivity { sketch: Arc::new(sketch), ..Connectivity::default() }.with_marks(attributes)
    }

    /// The same graph with `attributes`, which differ from its own only in roots and weights.
    pub fn with_marks(self, attributes: Attributes) -> Connectivity {
        let sketch = &self.sketch;
        let mut supply = Supply::default();
        for node in attributes.special_nodes() {
            let tree = sketch.forest.tree_of(node);
            let others = supply.take(tree, sketch.forest.tree_size(tree));
            supply.put(tree, others + Load { nodes: 0, ..Load::of(node, &attributes) });
        }
        Connectivity { attributes, supply, ..self }
    }

    /// From all of a graph's edges, those of nodes that are down or removed included.
    pub fn build(all: &dyn EdgeScan, attributes: &Attributes) -> Result<Connectivity> {
        let mut sketch = Sketch::from_scan(&LiveEdges { all, attributes: attributes.clone() })?;
        sketch.widen(attributes);
        Ok(Connectivity::of(sketch, attributes.clone()))
    }

    /// From now on, repairs removals in place. `links` are those of the graph as it is.
    pub fn with_links(mut self, links: Links) -> Connectivity {
        Arc::make_mut(&mut self.sketch).make_repairable();
        Connectivity { removals: Removals::Repair(links, Repairer::default()), ..self }
    }

    /// The graph after `changes`, with a new sketch. `None` unless the links are in memory.
    pub fn rebuilt_after(&self, changes: impl Iterator<Item = Change>) -> Option<Connectivity> {
        let mut links = self.links()?.clone();
        let mut attributes = self.attributes.clone();
        let mut nodes = self.sketch.nodes();
        for change in changes {
            nodes = nodes.max(nodes_for(change));
            attributes.apply(change);
            links.apply(change, &attributes, |_| {});
        }
        Some(Connectivity::of_links(links, nodes, &attributes))
    }

    /// The graph of `nodes` numbers with these links, which it keeps for repairs.
    pub fn of_links(links: Links, nodes: usize, attributes: &Attributes) -> Connectivity {
        let built = Connectivity::build(&links.each_link(nodes), attributes);
        built.expect("a scan of memory cannot fail").with_links(links)
    }

    /// In the sketch, a removed node is still an isolated one.
    pub fn sketch(&self) -> &Sketch {
        &self.sketch
    }

    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    pub fn links(&self) -> Option<&Links> {
        match &self.removals {
            Removals::Repair(links, _) => Some(links),
            _ => None,
        }
    }

    pub fn nodes(&self) -> usize {
        self.sketch.nodes() - self.attributes.removed_nodes() as usize
    }

    pub fn has_node(&self, node: NodeId) -> bool {
        node.index() < self.sketch.nodes() && !self.attributes.is_removed(node)
    }

    #[inline]
    pub fn counts(&self) -> Counts {
        let mut counts = self.sketch.counts();
        counts.components -= self.attributes.removed_nodes();
        counts.isolated_nodes -= self.attributes.removed_nodes();
        counts.largest_component *= u32::from(counts.components > 0);
        counts
    }

    /// The nodes that are up and joined to no root that is up. 0 in a graph without roots. O(1).
    #[inline]
    pub fn stranded(&self) -> u32 {
        match self.attributes.roots() {
            0 => 0,
            _ => self.nodes() as u32 - self.attributes.down_nodes() - self.supply.supplied.nodes,
        }
    }

    /// The weight of the [`stranded`](Self::stranded) nodes.
    pub fn stranded_weight(&self) -> Weight {
        match self.attributes.roots() {
            0 => Weight::ZERO,
            _ => self.supply.weight - self.supply.supplied.weight,
        }
    }

    pub(super) fn component_load(&self, node: NodeId) -> Load {
        let tree = self.sketch.forest.tree_of(node);
        self.supply.get(tree, self.sketch.forest.tree_size(tree))
    }

    /// Whether `node` is up and links join it to a root that is up.
    pub fn is_supplied(&self, node: NodeId) -> bool {
        self.component_load(node).roots > 0
    }

    /// The node that stands for the component of `node`.
    pub fn component(&self, node: NodeId) -> NodeId {
        self.sketch.forest.tree_of(node)
    }
}

/// How many nodes a graph has at least after `change`.
#[inline]
pub(super) fn nodes_for(change: Change) -> usize {
    match change {
        Change::AddEdge { edge, .. } => edge.src.max(edge.dst).index() + 1,
        Change::AddNode(node) => node.index() + 1,
        _ => 0,
    }
}

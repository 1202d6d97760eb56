//! The roots and the weight of each component, kept current through joins and splits.

use std::ops::{Add, AddAssign, Sub};

use hashbrown::HashMap;

use crate::graph::{Attributes, NodeId, Weight};

/// What a set of nodes holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    pub nodes: u32,
    /// The roots that are up.
    pub roots: u32,
    /// The weight of the nodes that are up.
    pub weight: Weight,
}

impl Load {
    #[inline]
    pub fn of(node: NodeId, attributes: &Attributes) -> Load {
        match attributes.is_up(node) {
            true => Load {
                nodes: 1,
                roots: attributes.is_root(node).into(),
                weight: attributes.weight(node),
            },
            false => Load { nodes: 1, ..Load::default() },
        }
    }
}

impl Add for Load {
    type Output = Load;

    #[inline]
    fn add(self, other: Load) -> Load {
        let nodes = self.nodes + other.nodes;
        let roots = self.roots + other.roots;
        Load { nodes, roots, weight: self.weight + other.weight }
    }
}

impl AddAssign for Load {
    #[inline]
    fn add_assign(&mut self, other: Load) {
        *self = *self + other;
    }
}

impl Sub for Load {
    type Output = Load;

    #[inline]
    fn sub(self, other: Load) -> Load {
        let nodes = self.nodes - other.nodes;
        let roots = self.roots - other.roots;
        Load { nodes, roots, weight: self.weight - other.weight }
    }
}

/// The load of each component that has a root or a weight, under the node that stands for its tree.
/// A component is taken out before it changes, and put back afterwards.
#[derive(Clone, Default)]
pub struct Supply {
    by_tree: HashMap<NodeId, Load>,
    /// The sum over the components that have a root.
    pub supplied: Load,
    /// The weight of all nodes that are up.
    pub weight: Weight,
}

impl Supply {
    pub fn is_empty(&self) -> bool {
        self.by_tree.is_empty()
    }

    /// The load of a tree of `nodes` nodes.
    pub fn get(&self, tree: NodeId, nodes: u32) -> Load {
        self.by_tree.get(&tree).copied().unwrap_or(Load { nodes, ..Load::default() })
    }

    pub fn take(&mut self, tree: NodeId, nodes: u32) -> Load {
        let load = self.by_tree.remove(&tree).unwrap_or(Load { nodes, ..Load::default() });
        self.weight = self.weight - load.weight;
        if load.roots > 0 {
            self.supplied = self.supplied - load;
        }
        load
    }

    pub fn put(&mut self, tree: NodeId, load: Load) {
        self.weight += load.weight;
        if load.roots > 0 {
            self.supplied += load;
        }
        if load.roots > 0 || load.weight != Weight::ZERO {
            self.by_tree.insert(tree, load);
        }
    }
}

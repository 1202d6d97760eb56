//! How many components and blocks there are, and how large.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// How many there are of each thing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Counts {
    /// Connected components, single nodes included.
    pub components: u32,
    /// Components that are a single node.
    pub isolated_nodes: u32,
    /// The nodes of the largest component.
    pub largest_component: u32,
    /// Links whose loss splits a component.
    pub bridges: u32,
    /// Nodes whose loss splits a component.
    pub articulation_points: u32,
    /// Biconnected components, bridges included.
    pub blocks: u32,
    /// The nodes of the largest block.
    pub largest_block: u32,
}

/// How many components, or how many blocks, have each size above two.
///
/// Only a graph that also loses links needs this, to find the largest after that one has split.
#[derive(Clone, Default)]
pub struct Sizes(BTreeMap<u32, u32>);

impl Sizes {
    pub fn add(&mut self, size: u32) {
        if size > 2 {
            *self.0.entry(size).or_default() += 1;
        }
    }

    pub fn remove(&mut self, size: u32) {
        match self.0.get_mut(&size) {
            Some(1) => drop(self.0.remove(&size)),
            Some(count) => *count -= 1,
            None => {}
        }
    }

    pub fn largest(&self) -> Option<u32> {
        self.0.last_key_value().map(|(&size, _)| size)
    }
}

//! How large the components and blocks are.

use std::collections::BTreeMap;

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

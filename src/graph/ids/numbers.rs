//! Finding the node of an id that is a plain number.

use hashbrown::HashMap;

use crate::graph::NodeId;
use crate::hardware::{prefetch, reserve_huge};

/// The direct table may have this many entries for each number seen, so gaps cost little.
const SPREAD: usize = 8;
/// The direct table may always have this many entries.
const FREE_ENTRIES: usize = 1 << 18;
const ABSENT: u32 = u32::MAX;

/// Small numbers index a table directly. The rest wait in a hash map until enough numbers have
/// come to pay for a table that covers them.
#[derive(Clone, Default)]
pub struct NumberIndex {
    direct: Vec<u32>,
    sparse: HashMap<u32, NodeId>,
    len: usize,
}

impl NumberIndex {
    #[inline]
    pub fn get(&self, number: u32) -> Option<NodeId> {
        match self.direct.get(number as usize) {
            Some(&ABSENT) => None,
            Some(&node) => Some(NodeId(node)),
            None => self.sparse.get(&number).copied(),
        }
    }

    #[inline]
    pub fn prefetch(&self, number: u32) {
        prefetch(&self.direct, number as usize);
    }

    /// Records a number that [`get`](Self::get) does not know.
    #[inline]
    pub fn insert(&mut self, number: u32, node: NodeId) {
        self.len += 1;
        match self.direct.get_mut(number as usize) {
            Some(entry) => *entry = node.0,
            None => self.insert_beyond(number, node),
        }
    }

    /// Forgets a number that [`get`](Self::get) knows.
    pub fn remove(&mut self, number: u32) {
        self.len -= 1;
        match self.direct.get_mut(number as usize) {
            Some(entry) => *entry = ABSENT,
            None => drop(self.sparse.remove(&number)),
        }
    }

    fn insert_beyond(&mut self, number: u32, node: NodeId) {
        self.sparse.insert(number, node);
        let entries = (number as usize + 1).next_power_of_two();
        if entries <= FREE_ENTRIES.max(self.len * SPREAD) {
            let more = entries - self.direct.len();
            reserve_huge(&mut self.direct, more);
            self.direct.resize(entries, ABSENT);
            for (number, node) in self.sparse.extract_if(|&number, _| (number as usize) < entries) {
                self.direct[number as usize] = node.0;
            }
            self.sparse.shrink_to_fit();
        }
    }

    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.direct.len() * size_of::<u32>() + self.sparse.allocation_size()
    }
}

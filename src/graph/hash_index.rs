//! Finding a number by the hash of what it stands for: a node by its id, or a record by its link.
//!
//! A general hash map cannot be told to prefetch, and a lookup here is three cache misses in a
//! row. So this is a table of our own, with linear probing, whose steps can be started early.

use std::hash::{BuildHasher, Hash};

use super::NodeId;
use crate::hardware::{huge_vec, prefetch};

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    node: NodeId,
}

const EMPTY: Slot = Slot { hash: 0, node: NodeId(u32::MAX) };

/// It doubles when `PERCENT` of it is full. At 50, that is 16 to 32 bytes an entry.
#[derive(Clone)]
pub struct HashIndex<const PERCENT: usize> {
    slots: Vec<Slot>,
    len: usize,
    /// Seeded anew in each process, so ids cannot be prepared to collide.
    hasher: foldhash::quality::RandomState,
}

impl<const PERCENT: usize> Default for HashIndex<PERCENT> {
    fn default() -> Self {
        HashIndex { slots: vec![EMPTY; 64], len: 0, hasher: Default::default() }
    }
}

impl<const PERCENT: usize> HashIndex<PERCENT> {
    #[inline]
    pub fn hash(&self, value: impl Hash) -> u32 {
        self.hasher.hash_one(value) as u32
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.slots, hash as usize & (self.slots.len() - 1));
    }

    /// The entries with this hash.
    #[inline]
    pub fn matches(&self, hash: u32) -> impl Iterator<Item = NodeId> {
        let slots = (hash as usize..).map(|at| self.slots[at & (self.slots.len() - 1)]);
        let run = slots.take_while(|slot| slot.node != EMPTY.node);
        run.filter(move |slot| slot.hash == hash).map(|slot| slot.node)
    }

    /// The first of [`matches`](Self::matches), with fewer branches.
    #[inline(always)]
    pub fn first_match(&self, hash: u32) -> Option<NodeId> {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = self.slots[at];
            if (slot.hash == hash) | (slot.node == EMPTY.node) {
                return (slot.node != EMPTY.node).then_some(slot.node);
            }
            at = (at + 1) & mask;
        }
    }

    /// Adds an entry that it does not have.
    pub fn insert(&mut self, hash: u32, node: NodeId) {
        self.len += 1;
        if self.len * 100 > self.slots.len() * PERCENT {
            let larger = huge_vec(EMPTY, self.slots.len() * 2);
            for slot in std::mem::replace(&mut self.slots, larger) {
                if slot.node != EMPTY.node {
                    self.place(slot);
                }
            }
        }
        self.place(Slot { hash, node });
    }

    /// Forgets a node that was inserted with this hash.
    pub fn remove(&mut self, hash: u32, node: NodeId) {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        while self.slots[at].node != node {
            at = (at + 1) & mask;
        }
        self.slots[at] = EMPTY;
        self.len -= 1;
        // A search stops at an empty slot, so the slots after the new gap are placed again.
        loop {
            at = (at + 1) & mask;
            match std::mem::replace(&mut self.slots[at], EMPTY) {
                slot if slot.node == EMPTY.node => return,
                slot => self.place(slot),
            }
        }
    }

    fn place(&mut self, slot: Slot) {
        let mask = self.slots.len() - 1;
        let mut at = slot.hash as usize & mask;
        while self.slots[at].node != EMPTY.node {
            at = (at + 1) & mask;
        }
        self.slots[at] = slot;
    }

    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.slots.len() * size_of::<Slot>()
    }
}

//! Finding the node of an id that is text.
//!
//! A general hash map cannot be told to prefetch, and a lookup here is three cache misses in a
//! row. So this is a table of our own, with linear probing, whose steps can be started early.

use std::hash::{BuildHasher, Hasher};

use crate::graph::{Name, Names, NodeId};
use crate::hardware::{huge_vec, prefetch};

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    node: NodeId,
}

const EMPTY: Slot = Slot { hash: 0, node: NodeId(u32::MAX) };

/// Between a quarter and half full, so 16 to 32 bytes an id.
pub struct TextIndex {
    slots: Vec<Slot>,
    len: usize,
    /// Seeded anew in each process, so ids cannot be prepared to collide.
    hasher: foldhash::quality::RandomState,
}

impl Default for TextIndex {
    fn default() -> TextIndex {
        TextIndex { slots: vec![EMPTY; 64], len: 0, hasher: Default::default() }
    }
}

impl TextIndex {
    #[inline]
    pub fn hash(&self, text: &[u8]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(text);
        hasher.finish() as u32
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.slots, hash as usize & (self.slots.len() - 1));
    }

    /// The first node with this hash for which `accept` holds.
    #[inline]
    pub fn find(&self, hash: u32, accept: impl Fn(NodeId) -> bool) -> Option<NodeId> {
        let mut at = hash as usize;
        loop {
            let slot = self.slots[at & (self.slots.len() - 1)];
            if slot.node == EMPTY.node {
                return None;
            }
            if slot.hash == hash && accept(slot.node) {
                return Some(slot.node);
            }
            at += 1;
        }
    }

    #[inline]
    pub fn get(&self, hash: u32, text: &[u8], names: &Names) -> Option<NodeId> {
        self.find(hash, |node| names.get(node) == Name::Text(text))
    }

    /// Records a text that [`get`](Self::get) does not know.
    pub fn insert(&mut self, hash: u32, node: NodeId) {
        self.len += 1;
        if self.len * 2 > self.slots.len() {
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

    pub fn bytes(&self) -> usize {
        self.slots.len() * size_of::<Slot>()
    }
}

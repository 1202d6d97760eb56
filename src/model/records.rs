//! Every record in memory, found by its key, by its edge, by its ends and by its age.
//!
//! A record has a *slot*, which with keys is the key's number. The records of one edge are chained,
//! and a hash table holds the first of each chain. That takes 31 to 42 bytes a record.

use std::collections::BTreeSet;

use anyhow::Result;
use hashbrown::{HashMap, HashSet};

use crate::graph::{Change, Edge, HashIndex, IdTable, Lists, Name, Names, NodeId, SharedVec};

const NO_SLOT: u32 = u32::MAX;
const UNDIRECTED: u32 = 1 << 31;

/// A record without its key. One of no copies does not exist.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EdgeRecord {
    pub edge: Edge,
    pub undirected: bool,
    pub copies: u32,
    /// When it was last added, if it can expire.
    pub time: Option<i64>,
}

impl EdgeRecord {
    /// Records with the same value here are copies of one edge.
    fn chain(&self) -> (Edge, bool) {
        (if self.undirected { self.edge.link() } else { self.edge }, self.undirected)
    }
}

/// The records by slot. A clone is cheap.
#[derive(Clone, Default)]
struct Slots {
    /// The top bit of the copies says that the record is undirected.
    edges: SharedVec<(Edge, u32)>,
    /// Twice the time plus one, or 0 for none.
    times: SharedVec<i64>,
}

impl Slots {
    #[inline]
    fn untimed(&self, slot: u32) -> EdgeRecord {
        let (edge, copies) = self.edges.value(slot as usize);
        EdgeRecord {
            edge,
            undirected: copies >= UNDIRECTED,
            copies: copies & !UNDIRECTED,
            time: None,
        }
    }

    #[inline]
    fn get(&self, slot: u32) -> EdgeRecord {
        let time = self.times.value(slot as usize);
        EdgeRecord { time: (time != 0).then_some(time >> 1), ..self.untimed(slot) }
    }

    #[inline]
    fn set(&mut self, slot: u32, record: EdgeRecord) {
        let copies =
            record.copies.min(UNDIRECTED - 1) | if record.undirected { UNDIRECTED } else { 0 };
        *self.edges.get_mut(slot as usize) = (record.edge, copies);
        let time = record.time.map_or(0, |time| time << 1 | 1);
        if self.times.value(slot as usize) != time {
            *self.times.get_mut(slot as usize) = time;
        }
    }

    fn iter(&self) -> impl Iterator<Item = (u32, EdgeRecord)> {
        let used = self.edges.iter().filter(|(_, (_, copies))| copies & !UNDIRECTED > 0);
        used.map(|(slot, _)| (slot as u32, self.get(slot as u32)))
    }
}

/// The copies of one link: of its edge from the smaller node, of the opposite one, and undirected.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Copies([u64; 3]);

impl Copies {
    /// The count that `record` is part of.
    pub fn of(&mut self, record: &EdgeRecord) -> &mut u64 {
        &mut self.0
            [if record.undirected { 2 } else { usize::from(record.edge.src > record.edge.dst) }]
    }

    /// Whether two opposite edges share the link.
    pub fn is_paired(self) -> bool {
        self.0[0] > 0 && self.0[1] > 0
    }

    pub fn has_directed(self) -> bool {
        self.0[0] + self.0[1] > 0
    }

    /// Hands `each` what turns `link` with these copies into `link` with those of `after`.
    #[inline]
    pub fn changes(self, after: Copies, link: Edge, mut each: impl FnMut(Change)) {
        let is_loop = link.src == link.dst;
        let ways =
            |Copies([out, back, both])| [out + both, if is_loop { out } else { back } + both];
        let before = ways(self);
        let after = ways(after);
        let [was_wide, is_wide] = [before, after].map(|ways| ways[0].max(ways[1]) > 1 && !is_loop);
        let turned = |from: [u64; 2], to: [u64; 2]| match [0, 1].map(|w| from[w] == 0 && to[w] > 0)
        {
            [false, false] => None,
            [true, both] => Some((link, both)),
            [false, true] => Some((link.reversed(), false)),
        };
        if was_wide && !is_wide {
            each(Change::Wide(link, false));
        }
        if let Some((edge, both)) = turned(before, after) {
            each(Change::AddEdge { edge, both });
        }
        if let Some((edge, both)) = turned(after, before) {
            each(Change::RemoveEdge { edge, both });
        }
        if is_wide && !was_wide {
            each(Change::Wide(link, true));
        }
    }
}

#[derive(Clone, Default)]
pub struct Records {
    slots: Slots,
    /// For each slot, the one before it and the one after it in its chain.
    chains: Vec<[u32; 2]>,
    /// The first slot of each chain, hashed by its link.
    first: HashIndex<75>,
    /// Empty without keys.
    pub keys: IdTable,
    /// The slots that were emptied since the last [`free_slots`](Self::free_slots).
    emptied: Vec<u32>,
    /// Without keys, the slots to use next.
    free: Vec<u32>,
    /// Each node's slots, once they have been asked for.
    by_node: Option<Lists>,
    by_time: BTreeSet<(i64, u32)>,
}

impl Records {
    #[inline]
    pub fn get(&self, slot: u32) -> EdgeRecord {
        self.slots.get(slot)
    }

    #[cfg(feature = "service")]
    pub fn iter(&self) -> impl Iterator<Item = (u32, EdgeRecord)> {
        self.slots.iter()
    }

    pub fn key(&self, slot: u32) -> Option<Name<'_>> {
        ((slot as usize) < self.keys.len()).then(|| self.keys.names().get(NodeId(slot)))
    }

    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        let lists = self.by_node.as_ref().map_or(0, Lists::bytes);
        let index = size_of_val(&self.chains[..]) + self.first.bytes() + lists;
        let slots = self.slots.edges.bytes() + self.slots.times.bytes();
        slots + index + self.keys.earned_bytes() + 32 * self.by_time.len()
    }

    #[inline]
    fn chains_of(&self, link: Edge) -> impl Iterator<Item = (u32, EdgeRecord)> {
        let candidates = self.first.matches(self.first.hash(link));
        candidates
            .map(|NodeId(slot)| (slot, self.slots.untimed(slot)))
            .filter(move |(_, record)| record.edge.link() == link)
    }

    #[inline]
    pub fn prefetch(&self, link: Edge) {
        self.first.prefetch(self.first.hash(link));
    }

    /// The copies of `link`. Counting stops at `enough`, since a chain may be long.
    #[inline]
    pub(super) fn copies(&self, link: Edge, enough: u64) -> Copies {
        let mut copies = Copies::default();
        for (mut slot, record) in self.chains_of(link) {
            let mut sum = 0;
            while slot != NO_SLOT && sum < enough {
                sum += u64::from(self.slots.untimed(slot).copies);
                slot = self.chains[slot as usize][1];
            }
            *copies.of(&record) = sum;
        }
        copies
    }

    /// Without keys, the slot of the one record for the edge of `record`.
    pub fn find(&self, record: &EdgeRecord) -> Option<u32> {
        let mut chains = self.chains_of(record.edge.link());
        chains.find(|(_, other)| other.chain() == record.chain()).map(|(slot, _)| slot)
    }

    /// As [`find`](Self::find), or else an empty slot, which must then be [`set`](Self::set).
    pub fn slot_for(&mut self, record: &EdgeRecord) -> u32 {
        self.find(record).or_else(|| self.free.pop()).unwrap_or(self.chains.len() as u32)
    }

    pub fn set(&mut self, slot: u32, record: EdgeRecord) {
        if self.chains.len() <= slot as usize {
            self.chains.resize(slot as usize + 1, [NO_SLOT; 2]);
        }
        let old = self.get(slot);
        let record = if record.copies > 0 { record } else { EdgeRecord::default() };
        let moves = old.copies == 0 || record.copies == 0 || old.chain() != record.chain();
        if moves && old.copies > 0 {
            self.unchain(slot, old);
        }
        self.slots.set(slot, record);
        if record.copies == 0 {
            self.emptied.push(slot);
        } else if moves {
            self.chain(slot, record);
        }
        if old.time != record.time {
            if let Some(time) = old.time {
                self.by_time.remove(&(time, slot));
            }
            self.by_time.extend(record.time.map(|time| (time, slot)));
        }
    }

    fn chain(&mut self, slot: u32, record: EdgeRecord) {
        let hash = self.first.hash(record.edge.link());
        let next = self.find(&record);
        self.chains[slot as usize] = [NO_SLOT, next.unwrap_or(NO_SLOT)];
        if let Some(next) = next {
            self.chains[next as usize][0] = slot;
            self.first.remove(hash, NodeId(next));
        }
        self.first.insert(hash, NodeId(slot));
        self.list_at_ends(slot, record.edge, true);
    }

    fn unchain(&mut self, slot: u32, record: EdgeRecord) {
        let [before, after] = self.chains[slot as usize];
        if after != NO_SLOT {
            self.chains[after as usize][0] = before;
        }
        if before != NO_SLOT {
            self.chains[before as usize][1] = after;
        } else {
            let hash = self.first.hash(record.edge.link());
            self.first.remove(hash, NodeId(slot));
            if after != NO_SLOT {
                self.first.insert(hash, NodeId(after));
            }
        }
        self.list_at_ends(slot, record.edge, false);
    }

    fn list_at_ends(&mut self, slot: u32, edge: Edge, member: bool) {
        if let Some(lists) = &mut self.by_node {
            lists.set_member(edge.src, slot, member);
            lists.set_member(edge.dst, slot, member);
        }
    }

    /// Forgets the keys that have no record now, and lets empty slots be used again.
    pub fn free_slots(&mut self) {
        self.emptied.sort_unstable();
        self.emptied.dedup();
        for slot in self.emptied.drain(..).filter(|&slot| self.slots.untimed(slot).copies == 0) {
            if self.keys.len() > 0 {
                self.keys.remove(NodeId(slot));
                self.keys.release(NodeId(slot));
            } else {
                self.free.push(slot);
            }
        }
    }

    /// The slots of the records that have `node` as an end. The graph has `nodes` numbers.
    pub fn at(&mut self, node: NodeId, nodes: usize) -> &[u32] {
        let ends = |(slot, EdgeRecord { edge, .. })| {
            [Some(edge.src), Some(edge.dst).filter(|&dst| dst != edge.src)]
                .into_iter()
                .flatten()
                .map(move |end| (end, slot))
        };
        let lists = || Lists::of_pairs(nodes, || self.slots.iter().flat_map(ends));
        self.by_node.get_or_insert_with(lists).get(node)
    }

    /// The slot of the oldest record, if that was last added at `time` or before.
    pub fn oldest_until(&self, time: i64) -> Option<u32> {
        self.by_time.first().filter(|(added, _)| *added <= time).map(|&(_, slot)| slot)
    }

    /// The record of `key`.
    pub fn of_key(&self, key: &str) -> Option<EdgeRecord> {
        self.keys.find(key).map(|slot| self.get(slot.0))
    }

    /// The changes that losing these records would make.
    pub fn changes_without(&self, lost: &[EdgeRecord]) -> Vec<Change> {
        let mut links = HashMap::new();
        for record in lost {
            let link = record.edge.link();
            let [_, after] = links.entry(link).or_insert_with(|| [self.copies(link, u64::MAX); 2]);
            *after.of(record) = after.of(record).saturating_sub(record.copies.into());
        }
        let mut changes = Vec::new();
        for (link, [before, after]) in links {
            before.changes(after, link, |change| changes.push(change));
        }
        changes
    }

    pub fn list(&self) -> RecordList {
        RecordList { slots: self.slots.clone(), keys: self.keys.names().clone() }
    }
}

/// The records of one moment. It shares their memory with the model.
#[derive(Clone, Default)]
pub struct RecordList {
    slots: Slots,
    keys: Names,
}

impl RecordList {
    pub fn iter(&self) -> impl Iterator<Item = (EdgeRecord, Option<Name<'_>>)> {
        let key = |slot| (self.keys.len() > 0).then(|| self.keys.get(NodeId(slot)));
        self.slots.iter().map(move |(slot, record)| (record, key(slot)))
    }

    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.slots.edges.bytes() + self.slots.times.bytes() + self.keys.bytes()
    }

    /// The records of `keys` and all others on their links, indexed. It takes two passes.
    pub fn around(&self, keys: &[String]) -> Result<Records> {
        let wanted: HashSet<_> = keys.iter().map(|key| Some(Name::new(key.as_bytes()))).collect();
        let named = self.iter().filter(|(_, key)| wanted.contains(key));
        let links: HashSet<Edge> = named.map(|(record, _)| record.edge.link()).collect();
        let mut records = Records::default();
        for (record, key) in self.iter() {
            if let Some(key) = key
                && links.contains(&record.edge.link())
            {
                let slot = records.keys.intern(key)?;
                records.set(slot.0, record);
            }
        }
        Ok(records)
    }

    /// Sets a slot, and gives it `key` if there is one.
    pub(super) fn set(&mut self, slot: u32, record: EdgeRecord, key: Option<Name<'_>>) {
        self.slots.set(slot, record);
        if let Some(key) = key {
            self.keys.replace(NodeId(slot), key);
        }
    }

    /// Gives each end the number that `renumber` has for it.
    pub(super) fn renumber(&mut self, renumber: impl Fn(Edge) -> Edge) {
        for (slot, record) in self.slots.clone().iter() {
            self.slots.set(slot, EdgeRecord { edge: renumber(record.edge), ..record });
        }
    }
}

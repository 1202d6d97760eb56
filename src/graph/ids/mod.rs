//! The id table: numbers nodes in the order in which events first mention them.

mod numbers;

use anyhow::{Result, ensure};

use self::numbers::NumberIndex;
use super::{HashIndex, Key, MAX_NODES, Name, Names, NodeId, Op, PackedEvent, Texts};

/// How many items ahead the cache miss of a number is started.
const AHEAD: usize = 16;
/// How many items have their texts looked up side by side.
const GROUP: usize = 64;

/// How far the search for a text has come.
#[derive(Clone, Copy, Default)]
struct Lookup {
    hash: u32,
    /// The first node with that hash.
    likely: Option<NodeId>,
}

/// As `a == b`, which calls a function that reads past a short id, into memory that was not prefetched.
#[inline(always)]
fn same_bytes(a: &[u8], b: &[u8]) -> bool {
    let words = || a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    match (a.last_chunk::<8>(), b.last_chunk::<8>()) {
        (Some(a_end), Some(b_end)) => {
            a.len() == b.len() && a_end == b_end && words().all(|(a, b)| a == b)
        }
        _ => a.iter().eq(b),
    }
}

/// The two-way map between ids and nodes.
#[derive(Clone, Default)]
pub struct IdTable {
    names: Names,
    numbers: NumberIndex,
    texts: HashIndex<50>,
    /// The numbers of removed nodes, which new ids get first.
    free: Vec<NodeId>,
}

impl IdTable {
    /// Indexes the ids of the nodes for which `exists` holds.
    #[cfg(feature = "service")]
    pub fn of(names: Names, exists: impl Fn(NodeId) -> bool) -> Result<IdTable> {
        let mut table = IdTable { names: names.clone(), ..IdTable::default() };
        for (node, name) in (0..).map(NodeId).zip(names.iter()).filter(|&(node, _)| exists(node)) {
            let lookup = table.begin(name);
            ensure!(table.get(name, lookup).is_none(), "the id {name} is there twice");
            table.index(name, lookup.hash, node);
        }
        Ok(table)
    }

    /// The numbers given out so far, those of removed nodes included.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Frees the index, for when no more ids will be looked up.
    #[cfg(feature = "service")]
    pub fn into_names(self) -> Names {
        self.names
    }

    /// The memory in use.
    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.names.bytes() + self.numbers.bytes() + self.texts.bytes()
    }

    /// As [`bytes`](Self::bytes), without the direct index of up to a mebibyte that a few numbers may get.
    #[cfg(feature = "service")]
    pub fn earned_bytes(&self) -> usize {
        self.bytes().min(self.names.bytes() + 32 * self.len())
    }

    pub fn find(&self, id: &str) -> Option<NodeId> {
        self.find_name(Name::new(id.as_bytes()))
    }

    pub fn find_name(&self, name: Name<'_>) -> Option<NodeId> {
        self.get(name, self.begin(name))
    }

    /// Makes the id of `node` unknown. [`names`](Self::names) keeps it until the number is used again.
    pub fn remove(&mut self, node: NodeId) {
        match self.names.get(node) {
            Name::Number(number) => self.numbers.remove(number),
            Name::Text(text) => self.texts.remove(self.texts.hash(text), node),
        }
    }

    /// Lets a new id have the number of a removed node.
    pub fn release(&mut self, node: NodeId) {
        self.free.push(node);
    }

    pub fn has_free_numbers(&self) -> bool {
        !self.free.is_empty()
    }

    /// The node of `name`, which is new if the table did not know it.
    pub fn intern(&mut self, name: Name<'_>) -> Result<NodeId> {
        let lookup = self.begin(name);
        match self.get(name, lookup) {
            Some(node) => Ok(node),
            None => self.insert(name, lookup.hash),
        }
    }

    /// `events` with nodes in place of keys, and how many are removals that name an unknown node. Those
    /// do nothing.
    pub fn number_packed(
        &mut self,
        events: &[PackedEvent<Key>],
        texts: &Texts,
    ) -> Result<(Vec<PackedEvent<NodeId>>, u64)> {
        let mut unmatched = 0;
        let numbered = self.number(
            events,
            texts,
            |event| ([event.src, event.dst], event.op.creates_nodes()),
            |&PackedEvent { op, undirected, .. }, ends| match ends {
                Some([src, dst]) => PackedEvent { src, dst, op, undirected },
                None => {
                    unmatched += u64::from(op == Op::Remove);
                    PackedEvent { src: NodeId(0), dst: NodeId(0), op: Op::Nothing, undirected }
                }
            },
        )?;
        Ok((numbered, unmatched))
    }

    /// Looks up many ids, with their cache misses under way ahead of time.
    ///
    /// `ids` gives an item's `N` ids, and whether they become nodes if they are new. `numbered` makes
    /// the item's result from their nodes, which are `None` if one of the ids is unknown.
    #[inline(always)]
    pub fn number<T, R, const N: usize>(
        &mut self,
        items: &[T],
        texts: &Texts,
        ids: impl Fn(&T) -> ([Key; N], bool),
        mut numbered: impl FnMut(&T, Option<[NodeId; N]>) -> R,
    ) -> Result<Vec<R>> {
        if texts.bytes() > 0 {
            return self.number_texts(items, texts, ids, numbered);
        }
        let mut results = Vec::with_capacity(items.len());
        // Without texts, every key is a number.
        let numbers = |item| ids(item).0.map(Key::as_number);
        'items: for (at, item) in items.iter().enumerate() {
            if let Some(ahead) = items.get(at + AHEAD) {
                for number in numbers(ahead) {
                    self.numbers.prefetch(number);
                }
            }
            let mut nodes = [NodeId(0); N];
            for (node, number) in nodes.iter_mut().zip(numbers(item)) {
                *node = match self.numbers.get(number) {
                    Some(known) => known,
                    None if ids(item).1 => self.insert(Name::Number(number), 0)?,
                    None => {
                        results.push(numbered(item, None));
                        continue 'items;
                    }
                };
            }
            results.push(numbered(item, Some(nodes)));
        }
        Ok(results)
    }

    /// A text is found by three reads, each of which needs the one before: its slot, its key and its
    /// bytes. So each read is started for a whole group before the next.
    fn number_texts<T, R, const N: usize>(
        &mut self,
        items: &[T],
        texts: &Texts,
        ids: impl Fn(&T) -> ([Key; N], bool),
        mut numbered: impl FnMut(&T, Option<[NodeId; N]>) -> R,
    ) -> Result<Vec<R>> {
        let mut results = Vec::with_capacity(items.len());
        let mut lookups = [[Lookup::default(); N]; GROUP];
        for group in items.chunks(GROUP) {
            let lookups = &mut lookups[..group.len()];
            for (item, own) in group.iter().zip(&mut *lookups) {
                *own = ids(item).0.map(|key| self.begin(texts.name(key)));
            }
            for lookup in lookups.as_flattened_mut() {
                lookup.likely = self.texts.first_match(lookup.hash);
                if let Some(node) = lookup.likely {
                    self.names.prefetch_key(node);
                }
            }
            for node in lookups.as_flattened().iter().filter_map(|lookup| lookup.likely) {
                self.names.prefetch_text(node);
            }
            for (item, &own) in group.iter().zip(&*lookups) {
                let (keys, creates) = ids(item);
                let names = keys.map(|key| texts.name(key));
                results.push(numbered(item, self.number_one(names, own, creates)?));
            }
        }
        Ok(results)
    }

    #[inline(always)]
    fn number_one<const N: usize>(
        &mut self,
        names: [Name<'_>; N],
        lookups: [Lookup; N],
        creates: bool,
    ) -> Result<Option<[NodeId; N]>> {
        let mut nodes = [NodeId(0); N];
        for at in 0..N {
            nodes[at] = match self.get(names[at], lookups[at]) {
                Some(node) => node,
                None if creates => self.insert(names[at], lookups[at].hash)?,
                None => return Ok(None),
            };
        }
        Ok(Some(nodes))
    }

    /// Starts loading the first thing that the search for `name` reads.
    #[inline(always)]
    fn begin(&self, name: Name<'_>) -> Lookup {
        match name {
            Name::Number(number) => {
                self.numbers.prefetch(number);
                Lookup::default()
            }
            Name::Text(text) => {
                let hash = self.texts.hash(text);
                self.texts.prefetch(hash);
                Lookup { hash, likely: None }
            }
        }
    }

    #[inline(always)]
    fn get(&self, name: Name<'_>, lookup: Lookup) -> Option<NodeId> {
        match name {
            Name::Number(number) => self.numbers.get(number),
            Name::Text(text) => match lookup.likely {
                Some(node) if self.is_named(node, text) => Some(node),
                _ => self.texts.matches(lookup.hash).find(|&node| self.is_named(node, text)),
            },
        }
    }

    #[inline(always)]
    fn is_named(&self, node: NodeId, text: &[u8]) -> bool {
        matches!(self.names.get(node), Name::Text(known) if same_bytes(known, text))
    }

    fn insert(&mut self, name: Name<'_>, hash: u32) -> Result<NodeId> {
        ensure!(self.len() < MAX_NODES, "the graph has more than {MAX_NODES} nodes, the limit");
        let node = match self.free.pop() {
            Some(node) => {
                self.names.replace(node, name);
                node
            }
            None => self.names.push(name),
        };
        self.index(name, hash, node);
        Ok(node)
    }

    #[inline]
    fn index(&mut self, name: Name<'_>, hash: u32, node: NodeId) {
        match name {
            Name::Number(number) => self.numbers.insert(number, node),
            Name::Text(_) => self.texts.insert(hash, node),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn numbers_like_a_plain_map() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = IdTable::default();
        let mut oracle = HashMap::<String, NodeId>::new();
        for round in 0..150 {
            let mut id = || match rng.u8(..if round % 2 == 0 { 2 } else { 4 }) {
                0 => rng.u32(..1 << 20).to_string(),
                1 => rng.u32(..1 << 31).to_string(),
                2 => format!("0{}", rng.u32(..500)),
                _ => format!("host-{}", rng.u32(..50_000)),
            };
            let pairs: Vec<[String; 2]> = (0..1000).map(|_| [id(), id()]).collect();
            let mut texts = Texts::default();
            let mut events = vec![];
            let mut expected = vec![];
            for (at, pair) in pairs.iter().enumerate() {
                let op = if at % 7 == 0 { Op::Remove } else { Op::Add };
                let [src, dst] = pair.each_ref().map(|id| texts.key(id.as_bytes()));
                events.push(PackedEvent { src, dst, op, undirected: false });
                for id in pair.iter().filter(|_| op == Op::Add) {
                    let next = NodeId(oracle.len() as u32);
                    oracle.entry(id.clone()).or_insert(next);
                }
                expected.push(oracle.get(&pair[0]).copied().zip(oracle.get(&pair[1]).copied()));
            }
            let (numbered, _) = table.number_packed(&events, &texts).unwrap();
            let found = numbered.iter().map(|e| (e.op != Op::Nothing).then_some((e.src, e.dst)));
            assert_eq!(found.collect::<Vec<_>>(), expected);
        }
        assert_eq!(table.len(), oracle.len());
        for (id, &node) in &oracle {
            assert_eq!(table.find(id), Some(node));
            assert_eq!(&table.names().get(node).to_string(), id);
        }
    }

    #[test]
    fn huge_numbers_cost_no_more_than_small_ones() {
        let mut table = IdTable::default();
        for number in [5, 2_000_000_000, 40_000_000] {
            table.intern(Name::Number(number)).unwrap();
        }
        assert!(table.bytes() < 2000);
    }

    #[test]
    fn removed_ids_are_unknown_and_their_memory_is_used_again() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut table = IdTable::default();
        let mut live: Vec<(String, NodeId)> = Vec::new();
        for round in 0..60_000 {
            let id = if rng.bool() { format!("pod-{round}") } else { (round * 977).to_string() };
            live.push((id.clone(), table.intern(Name::new(id.as_bytes())).unwrap()));
            if live.len() > 300 {
                let (id, node) = live.swap_remove(rng.usize(..live.len()));
                assert_eq!((table.find(&id), table.names().spell(node)), (Some(node), id.clone()));
                table.remove(node);
                table.release(node);
                assert_eq!(table.find(&id), None);
            }
        }
        assert_eq!(table.len(), 301);
        assert!(table.names().bytes() < 8000, "{} bytes", table.names().bytes());
    }
}

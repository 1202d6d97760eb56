//! A list of numbers for each node, which can change in place.

use std::ops::Range;

use super::{NodeId, SharedVec};
use crate::hardware::prefetch;

const PAGE_NODES: usize = 16;

/// The lists of consecutive nodes, side by side.
#[derive(Clone, Default)]
struct ListPage {
    entries: Vec<u32>,
    ends: [u32; PAGE_NODES],
}

impl ListPage {
    #[inline]
    fn range(&self, node: NodeId) -> Range<usize> {
        let at = node.index() % PAGE_NODES;
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        start as usize..self.ends[at] as usize
    }
}

/// Takes about 7 bytes a node, and 4 to 5 an entry. A clone is as cheap as a [`SharedVec`]'s.
///
/// A change moves the later entries of its page of 16 nodes. That leaves no garbage to collect.
#[derive(Clone, Default)]
pub struct Lists {
    pages: SharedVec<ListPage, 64>,
    entries: usize,
}

impl Lists {
    /// The most memory that lists with so many entries take.
    pub fn bytes_for(nodes: usize, entries: usize) -> usize {
        7 * nodes + 5 * entries
    }

    /// From all lists one after the other, where that of node `n` is `starts[n]..starts[n + 1]`.
    /// `tidy` may reorder a list, and returns how many of its first entries to keep.
    pub fn from_flat(
        starts: &[u32],
        mut flat: Vec<u32>,
        tidy: impl Fn(&mut [u32]) -> usize,
    ) -> Lists {
        let mut lists = Lists::default();
        let nodes = starts.len() - 1;
        // From the end, so that `flat` can give its memory back on the way.
        for page in (0..nodes.div_ceil(PAGE_NODES)).rev() {
            let start = |at: usize| starts[nodes.min(page * PAGE_NODES + at)] as usize;
            let mut end = start(0);
            let ends = std::array::from_fn(|at| {
                let kept = tidy(&mut flat[start(at)..start(at + 1)]);
                flat.copy_within(start(at)..start(at) + kept, end);
                end += kept;
                (end - start(0)) as u32
            });
            *lists.pages.get_mut(page) = ListPage { entries: flat[start(0)..end].to_vec(), ends };
            lists.entries += end - start(0);
            flat.truncate(start(0));
            if flat.capacity() - flat.len() > 1 << 20 {
                flat.shrink_to_fit();
            }
        }
        lists
    }

    /// Each node's list has the entries that `pairs` gives for it, in that order.
    pub fn of_pairs<I>(nodes: usize, pairs: impl Fn() -> I) -> Lists
    where
        I: Iterator<Item = (NodeId, u32)>,
    {
        let mut starts = vec![0u32; nodes + 1];
        let mut sum = 0;
        for (node, _) in pairs() {
            starts[node.index() + 1] += 1;
        }
        for start in &mut starts {
            sum += std::mem::replace(start, sum);
        }
        let mut flat = vec![0; sum as usize];
        for (node, entry) in pairs() {
            flat[starts[node.index() + 1] as usize] = entry;
            starts[node.index() + 1] += 1;
        }
        Lists::from_flat(&starts, flat, |list| list.len())
    }

    /// The length of all lists together.
    pub fn entries(&self) -> usize {
        self.entries
    }

    pub fn bytes(&self) -> usize {
        self.pages.bytes() + Lists::bytes_for(0, self.entries)
    }

    #[inline]
    pub fn get(&self, node: NodeId) -> &[u32] {
        let page = self.pages.get(node.index() / PAGE_NODES);
        page.map_or(&[], |page| &page.entries[page.range(node)])
    }

    /// Starts loading what [`get`](Self::get) reads first.
    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        if let Some(page) = self.pages.get(node.index() / PAGE_NODES) {
            prefetch(std::slice::from_ref(page), 0);
            prefetch(&page.ends, node.index() % PAGE_NODES);
        }
    }

    #[inline]
    pub fn get_mut(&mut self, node: NodeId) -> &mut [u32] {
        let page = self.pages.get_mut(node.index() / PAGE_NODES);
        let range = page.range(node);
        &mut page.entries[range]
    }

    pub fn insert(&mut self, node: NodeId, at: usize, entry: u32) {
        let page = self.pages.get_mut(node.index() / PAGE_NODES);
        if page.entries.len() == page.entries.capacity() {
            page.entries.reserve_exact(page.entries.len() / 8 + 4);
        }
        page.entries.insert(page.range(node).start + at, entry);
        for end in &mut page.ends[node.index() % PAGE_NODES..] {
            *end += 1;
        }
        self.entries += 1;
    }

    pub fn remove(&mut self, node: NodeId, range: Range<usize>) {
        let page = self.pages.get_mut(node.index() / PAGE_NODES);
        let start = page.range(node).start;
        page.entries.drain(start + range.start..start + range.end);
        if page.entries.capacity() > page.entries.len() + page.entries.len() / 4 + 8 {
            page.entries.shrink_to_fit();
        }
        for end in &mut page.ends[node.index() % PAGE_NODES..] {
            *end -= range.len() as u32;
        }
        self.entries -= range.len();
    }

    /// Empties the list of `node`, and returns what it held.
    pub fn take(&mut self, node: NodeId) -> Vec<u32> {
        let entries = self.get(node).to_vec();
        if !entries.is_empty() {
            self.remove(node, 0..entries.len());
        }
        entries
    }

    /// For a list that is kept as a sorted set: adds or removes `entry`. Returns whether it changed.
    pub fn set_member(&mut self, node: NodeId, entry: u32, member: bool) -> bool {
        match (self.get(node).binary_search(&entry), member) {
            (Err(at), true) => self.insert(node, at, entry),
            (Ok(at), false) => self.remove(node, at..at + 1),
            _ => return false,
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn lists_equal_sets_and_a_clone_keeps_its_own() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut lists = Lists::default();
        let mut sets = vec![BTreeSet::new(); 1100];
        let mut earlier = Vec::new();
        for round in 0..20_000 {
            let node = rng.usize(..sets.len());
            let entry = rng.u32(..12);
            let member = rng.bool();
            let set = &mut sets[node];
            let changed = if member { set.insert(entry) } else { set.remove(&entry) };
            assert_eq!(lists.set_member(NodeId(node as u32), entry, member), changed);
            if round % 2000 == 1999 {
                earlier.push((lists.clone(), sets.clone()));
            }
        }
        for (lists, sets) in earlier {
            assert!((0..).zip(&sets).all(|(node, set)| lists.get(NodeId(node)).iter().eq(set)));
            assert_eq!(lists.entries(), sets.iter().map(BTreeSet::len).sum::<usize>());
        }
    }
}

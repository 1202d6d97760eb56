//! Lists that are sorted worst first, but only as far as they are read.

use std::cmp::{Ordering, Reverse};
use std::ops::Range;

use crate::graph::{Name, Names, NodeId};

/// How the items of a list compare.
pub trait Rank: Copy {
    type Size: Ord + Copy;

    /// Larger ones come first.
    fn size(&self) -> Self::Size;

    /// Among those of one size, the ids of these decide.
    fn nodes(&self) -> [NodeId; 2];

    /// The same item with its ends in the byte order of their ids.
    fn oriented(self, _names: &Names) -> Self {
        self
    }
}

/// Eight bytes of `name` from `skip` on, as a number that orders as they do.
pub fn prefix(name: Name<'_>, skip: usize) -> u64 {
    name.with_bytes(|text| {
        let text = text.get(skip..).unwrap_or_default();
        let mut word = [0; 8];
        word[..text.len().min(8)].copy_from_slice(&text[..text.len().min(8)]);
        u64::from_be_bytes(word)
    })
}

pub struct Ranked<T> {
    items: Vec<T>,
    /// So many at the start are in their places.
    sorted: usize,
}

impl<T: Rank> Ranked<T> {
    pub fn new(items: Vec<T>) -> Ranked<T> {
        Ranked { items, sorted: 0 }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn all(&mut self, names: &Names) -> &[T] {
        self.page(0..self.len(), names)
    }

    /// The items at these places, as far as the list goes.
    pub fn page(&mut self, places: Range<usize>, names: &Names) -> &[T] {
        let end = places.end.min(self.len());
        if end > self.sorted {
            // Ids are slow to read, so only the items that are as large as the last one are sorted.
            let rest = &mut self.items[self.sorted..];
            let least = rest
                .select_nth_unstable_by_key(end - self.sorted - 1, |item| Reverse(item.size()))
                .1
                .size();
            let mut count = 0;
            for at in 0..rest.len() {
                if rest[at].size() >= least {
                    rest.swap(count, at);
                    count += 1;
                }
            }
            sort(&mut rest[..count], names);
            self.sorted += count;
        }
        &self.items[places.start.min(end)..end]
    }
}

fn sort<T: Rank>(items: &mut [T], names: &Names) {
    let keyed = |item: &T| {
        let item = item.oriented(names);
        (prefix(names.get(item.nodes()[0]), 0), item)
    };
    let by_ids = |a: &T, b: &T| -> Ordering {
        a.nodes().map(|n| names.get(n)).cmp(&b.nodes().map(|n| names.get(n)))
    };
    let mut keyed: Vec<_> = items.iter().map(keyed).collect();
    keyed.sort_unstable_by(|a, b| {
        (b.1.size(), a.0).cmp(&(a.1.size(), b.0)).then_with(|| by_ids(&a.1, &b.1))
    });
    for (place, (_, item)) in items.iter_mut().zip(keyed) {
        *place = item;
    }
}

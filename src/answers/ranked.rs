//! Lists that are sorted worst first, but only as far as they are read.

use std::cmp::{Ordering, Reverse};
use std::ops::Range;

use parking_lot::Mutex;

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

/// All places of a list.
pub const ALL: Range<usize> = 0..usize::MAX;

/// Some items of a list.
pub struct Paged<T> {
    /// The length of the whole list.
    pub total: usize,
    pub items: Vec<T>,
}

impl<T> Paged<T> {
    #[cfg(feature = "service")]
    pub fn whole(items: Vec<T>) -> Paged<T> {
        Paged { total: items.len(), items }
    }

    pub fn map<To>(self, each: impl FnMut(T) -> To) -> Paged<To> {
        Paged { total: self.total, items: self.items.into_iter().map(each).collect() }
    }
}

/// The items, and how many at their start are in their places.
pub struct Ranked<T>(Mutex<(Vec<T>, usize)>);

impl<T: Rank> Ranked<T> {
    pub fn new(items: Vec<T>) -> Ranked<T> {
        Ranked(Mutex::new((items, 0)))
    }

    /// The list of the items that `wanted` accepts.
    #[cfg(feature = "service")]
    pub fn filter(&self, wanted: impl Fn(&T) -> bool) -> Ranked<T> {
        Ranked::new(self.0.lock().0.iter().copied().filter(wanted).collect())
    }

    /// The items at these places, as far as the list goes.
    pub fn page(&self, places: Range<usize>, names: &Names) -> Paged<T> {
        let (items, sorted) = &mut *self.0.lock();
        let end = places.end.min(items.len());
        if end > *sorted {
            // Ids are slow to read, so only the items that are as large as the last one are sorted.
            let rest = &mut items[*sorted..];
            let by_size = |item: &T| Reverse(item.size());
            let (_, last, _) = rest.select_nth_unstable_by_key(end - *sorted - 1, by_size);
            let least = last.size();
            let mut count = 0;
            for at in 0..rest.len() {
                if rest[at].size() >= least {
                    rest.swap(count, at);
                    count += 1;
                }
            }
            sort(&mut rest[..count], names);
            *sorted += count;
        }
        Paged { total: items.len(), items: items[places.start.min(end)..end].to_vec() }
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

/// The `count` smallest of `items`, in order.
pub fn smallest<T: Ord>(mut items: Vec<T>, count: usize) -> impl Iterator<Item = T> {
    if count < items.len() {
        items.select_nth_unstable(count);
        items.truncate(count);
    }
    items.sort_unstable();
    items.into_iter()
}

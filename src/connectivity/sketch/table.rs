//! A vector that remembers which of its pages have changed, so that a copy of it can catch up.

use std::ops::{Deref, Index, IndexMut};
use std::sync::atomic::AtomicBool;
#[cfg(feature = "service")]
use std::sync::atomic::Ordering::Relaxed;

use crate::hardware::{huge_copy, reserve_huge};

const PAGE_ITEMS: usize = 256;
/// The pages that [`TrackedVec::copy_part`] looks at in one call.
#[cfg(feature = "service")]
const PART_PAGES: usize = 512;

pub struct TrackedVec<T> {
    items: Vec<T>,
    /// Atomic only so that the copier can clear it through a shared reference.
    changed: Vec<AtomicBool>,
}

impl<T: Copy> TrackedVec<T> {
    #[inline]
    pub fn grow_to(&mut self, len: usize, item: T) {
        if let Some(last) = self.changed.last_mut() {
            *last.get_mut() = true;
        }
        let more = len - self.items.len();
        reserve_huge(&mut self.items, more);
        self.items.resize(len, item);
        self.track_all();
    }

    #[inline]
    fn track_all(&mut self) {
        self.changed.resize_with(self.items.len().div_ceil(PAGE_ITEMS), || true.into());
    }

    /// For a write that the copy need not see.
    #[inline(always)]
    pub fn scratch(&mut self, index: usize) -> &mut T {
        &mut self.items[index]
    }

    /// Gives `copy` the changed pages of one part, and returns the next part if there is one.
    /// Parts are taken in order, from 0.
    #[cfg(feature = "service")]
    pub fn copy_part(&self, copy: &mut TrackedVec<T>, part: usize) -> Option<usize> {
        copy.items.truncate(self.len());
        let missing = self.len() - copy.len();
        reserve_huge(&mut copy.items, missing);
        let pages = self.items.chunks(PAGE_ITEMS).zip(&self.changed).enumerate();
        for (page, (items, changed)) in pages.skip(part * PART_PAGES).take(PART_PAGES) {
            let start = page * PAGE_ITEMS;
            let copied = copy.len();
            match copy.items.get_mut(start..start + items.len()) {
                Some(old) if changed.load(Relaxed) => old.copy_from_slice(items),
                Some(_) => continue,
                None if start <= copied => {
                    copy.items.truncate(start);
                    copy.items.extend_from_slice(items);
                }
                None => continue,
            }
            changed.store(false, Relaxed);
        }
        copy.track_all();
        Some(part + 1).filter(|next| next * PART_PAGES < self.changed.len())
    }

    /// Makes `copy` equal to this table.
    #[cfg(feature = "service")]
    pub fn copy_rest(&self, copy: &mut TrackedVec<T>) {
        let mut next = Some(0);
        while let Some(part) = next {
            next = self.copy_part(copy, part);
        }
    }
}

impl<T: Copy> From<Vec<T>> for TrackedVec<T> {
    fn from(items: Vec<T>) -> TrackedVec<T> {
        let mut table = TrackedVec { items, changed: Vec::new() };
        table.track_all();
        table
    }
}

impl<T: Copy> Clone for TrackedVec<T> {
    fn clone(&self) -> TrackedVec<T> {
        huge_copy(&self.items).into()
    }
}

impl<T: Copy> Default for TrackedVec<T> {
    fn default() -> TrackedVec<T> {
        Vec::new().into()
    }
}

impl<T> Deref for TrackedVec<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> Index<usize> for TrackedVec<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, index: usize) -> &T {
        &self.items[index]
    }
}

impl<T> IndexMut<usize> for TrackedVec<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut T {
        *self.changed[index / PAGE_ITEMS].get_mut() = true;
        &mut self.items[index]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_catches_up_through_writes_growth_and_replacement() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = TrackedVec::from(vec![0u32; 10]);
        let mut copy = TrackedVec::default();
        let mut next = Some(0);
        for round in 1..400 {
            match rng.u8(..12) {
                0 => table = vec![round; rng.usize(1..300_000)].into(),
                1 => table.grow_to(table.len() + rng.usize(..600), round),
                2..=4 => next = table.copy_part(&mut copy, next.unwrap_or(0)),
                5 => {
                    table.copy_rest(&mut copy);
                    assert!(*copy == *table, "round {round}");
                }
                _ => {
                    let at = rng.usize(..table.len());
                    table[at] = round;
                }
            }
        }
    }
}

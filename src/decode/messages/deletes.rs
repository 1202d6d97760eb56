//! Remembers the keys of recent deletes, so that their tombstones are known to be harmless.

use hashbrown::HashSet;
use xxhash_rust::xxh3::xxh3_64;

/// At least this many deletes are remembered, and at most twice as many.
const GENERATION: usize = 1 << 16;

#[derive(Default)]
pub struct RecentDeletes {
    newer: HashSet<u64>,
    older: HashSet<u64>,
}

impl RecentDeletes {
    pub fn insert(&mut self, key: &[u8]) {
        if self.newer.len() == GENERATION {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(xxh3_64(key));
    }

    pub fn remove(&mut self, key: &[u8]) {
        let hash = xxh3_64(key);
        self.newer.remove(&hash);
        self.older.remove(&hash);
    }

    pub fn contains(&self, key: &[u8]) -> bool {
        let hash = xxh3_64(key);
        self.newer.contains(&hash) || self.older.contains(&hash)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_generation_is_always_remembered_and_no_more_than_two() {
        let mut deletes = RecentDeletes::default();
        let key = usize::to_le_bytes;
        for n in 2 * GENERATION..6 * GENERATION {
            deletes.insert(&key(n));
            assert!(n < 3 * GENERATION || deletes.contains(&key(n + 1 - GENERATION)));
            assert!(!deletes.contains(&key(n - 2 * GENERATION)));
        }
    }
}

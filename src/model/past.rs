//! The records as they were some events ago.
//!
//! The model takes a whole batch at once, and the sketch follows event by event, or after a rebuild.
//! An answer needs both at the same `as_of`. So the model logs what each event overwrites until the
//! sketch has passed it, and undoes that on a copy. The log is not kept through a long wait: a copy
//! of the records, which shares their pages, takes its place.

use std::collections::VecDeque;

use super::records::{EdgeRecord, RecordList, Records};
use crate::graph::Name;

#[derive(Clone, Default)]
pub(super) struct Past {
    /// Oldest first.
    log: VecDeque<Overwritten>,
    /// The records at moments before the log's start.
    copies: Vec<(u64, RecordList)>,
}

#[derive(Clone)]
struct Overwritten {
    /// The events before the one that did it.
    as_of: u64,
    slot: u32,
    record: EdgeRecord,
    /// The key of a record that was deleted, since its slot may go to another key.
    key: Option<Box<str>>,
}

impl Past {
    /// Comes before the event after `as_of` sets `slot` of `records` to `new`.
    #[inline]
    pub fn note(&mut self, as_of: u64, records: &Records, slot: u32, new: EdgeRecord) {
        let key = if new.copies == 0 { records.key(slot) } else { None };
        let key = key.map(|key| key.to_string().into());
        self.log.push_back(Overwritten { as_of, slot, record: records.get(slot), key });
    }

    /// What `records` were at `as_of`, which must be a moment that is kept.
    pub fn records_at(&self, as_of: u64, records: &Records) -> RecordList {
        if let Some((_, copy)) = self.copies.iter().find(|(moment, _)| *moment == as_of) {
            return copy.clone();
        }
        let mut list = records.list();
        for old in self.log.iter().rev().take_while(|old| old.as_of >= as_of) {
            let key = old.key.as_ref().map(|key| Name::new(key.as_bytes()));
            list.set(old.slot, old.record, key);
        }
        list
    }

    /// Keeps `moments`, and every moment from `start` on. Forgets the rest.
    #[cfg(feature = "service")]
    pub fn keep(&mut self, moments: &[u64], start: u64, records: &Records) {
        let before_log = moments.iter().filter(|&&moment| moment < start);
        self.copies =
            before_log.map(|&moment| (moment, self.records_at(moment, records))).collect();
        let forgotten = self.log.partition_point(|old| old.as_of < start);
        self.log.drain(..forgotten);
        self.log.shrink_to(2 * self.log.len().max(1 << 13));
    }
}

//! The change feed: a ring of recent changes that the writer fills and never waits on.
//!
//! A reader that the ring has left behind gets `reset`. So does everyone when one step changes
//! too much to be worth telling. While nobody reads, nothing is recorded.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use parking_lot::{Mutex, RwLockWriteGuard};
use serde::Serialize;
use tokio::sync::watch;

use super::Engine;
use super::live::Live;
use crate::connectivity::sketch::{Action, Change, Sketch, Watcher};
use crate::graph::Names;

const RING_CHANGES: usize = 1 << 16;
/// One batch or rebuild that makes more changes than this is a bulk load.
const STEP_CHANGES: usize = 1 << 13;
/// The most that a reader takes at a time.
const READ_CHANGES: usize = 1 << 10;

#[derive(Default)]
pub(super) struct Feed {
    readers: AtomicUsize,
    ring: Mutex<Ring>,
    /// Tells of news. It holds true once no more will come.
    closed: watch::Sender<bool>,
}

#[derive(Default)]
struct Ring {
    /// Each with its `as_of`.
    changes: VecDeque<(u64, Change)>,
    /// The place of the first of them. A reader whose place is before it needs a reset.
    start: u64,
}

impl Feed {
    pub fn readers(&self) -> usize {
        self.readers.load(SeqCst)
    }

    pub fn close(&self) {
        self.closed.send_replace(true);
    }
}

/// Follows a sketch from one `as_of` on.
pub(super) struct Recorder {
    as_of: u64,
    /// `None` if they are not all there.
    changes: Option<Vec<(u64, Change)>>,
    /// Edges that joined, merged and were dropped.
    pub actions: [u64; 3],
}

impl Recorder {
    pub fn new(as_of: u64, feed: &Feed) -> Recorder {
        Recorder { as_of, changes: (feed.readers() > 0).then(Vec::new), actions: [0; 3] }
    }

    /// Starts with the differences between the last published sketch and the one at `cut`.
    pub fn after_rebuild(cut: u64, feed: &Feed, old: &Sketch, new: &Sketch) -> Recorder {
        let mut recorder = Recorder::new(cut, feed);
        if recorder.changes.is_some() {
            old.diff(new, |change| recorder.record(cut, change));
        }
        recorder
    }

    #[inline]
    fn record(&mut self, as_of: u64, change: Change) {
        match &mut self.changes {
            Some(changes) if changes.len() < STEP_CHANGES => changes.push((as_of, change)),
            Some(_) => self.changes = None,
            None => {}
        }
    }
}

impl Watcher for Recorder {
    #[inline]
    fn changed(&mut self, change: Change) {
        self.record(self.as_of + 1, change);
    }

    #[inline]
    fn applied(&mut self, action: Option<Action>) {
        self.as_of += 1;
        if let Some(action) = action {
            self.actions[action as usize] += 1;
        }
    }
}

/// One message of the feed.
#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
pub struct ChangeRecord {
    pub epoch: u64,
    pub as_of: u64,
    #[serde(flatten)]
    pub kind: ChangeKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum ChangeKind {
    BridgeAdded {
        a: String,
        b: String,
    },
    BridgeRemoved {
        a: String,
        b: String,
    },
    ArticulationPointAdded {
        id: String,
    },
    ArticulationPointRemoved {
        id: String,
    },
    ComponentsChanged {
        from: u32,
        to: u32,
    },
    /// Changes are missing: export the tables, and discard changes up to the export's `as_of`.
    Reset,
}

impl ChangeKind {
    fn of(change: Change, names: &Names) -> ChangeKind {
        let id = |node| names.get(node).to_string();
        let ends = |a, b| if names.get(a) < names.get(b) { (id(a), id(b)) } else { (id(b), id(a)) };
        match change {
            Change::BridgeAdded(a, b) => {
                let (a, b) = ends(a, b);
                ChangeKind::BridgeAdded { a, b }
            }
            Change::BridgeRemoved(a, b) => {
                let (a, b) = ends(a, b);
                ChangeKind::BridgeRemoved { a, b }
            }
            Change::ArticulationPointAdded(node) => {
                ChangeKind::ArticulationPointAdded { id: id(node) }
            }
            Change::ArticulationPointRemoved(node) => {
                ChangeKind::ArticulationPointRemoved { id: id(node) }
            }
            Change::Components { from, to } => ChangeKind::ComponentsChanged { from, to },
        }
    }
}

pub struct FeedReader {
    engine: Arc<Engine>,
    /// `None` before the reset that every reader starts with.
    place: Option<u64>,
    news: watch::Receiver<bool>,
}

impl Engine {
    /// Makes the sketch in `live` the answer for all that `recorder` has followed.
    pub(super) fn publish(&self, mut live: RwLockWriteGuard<'_, Live>, recorder: Recorder) {
        live.as_of = recorder.as_of;
        live.activity.actions.iter_mut().zip(recorder.actions).for_each(|(all, new)| *all += new);
        // The ring moves under the same lock, so that a reset's `as_of` and place agree.
        let has_news = self.feed.readers() > 0
            && recorder.changes.as_ref().is_none_or(|changes| !changes.is_empty());
        if has_news {
            let mut ring = self.feed.ring.lock();
            let dropped = match recorder.changes {
                Some(changes) => {
                    ring.changes.extend(changes);
                    let excess = ring.changes.len().saturating_sub(RING_CHANGES);
                    ring.changes.drain(..excess).len()
                }
                None => ring.changes.drain(..).len() + 1,
            };
            ring.start += dropped as u64;
        }
        drop(live);
        self.published.send_replace(recorder.as_of);
        if has_news {
            self.feed.closed.send_modify(|_| {});
        }
    }

    pub fn subscribe(self: &Arc<Self>) -> FeedReader {
        self.feed.readers.fetch_add(1, SeqCst);
        FeedReader { engine: self.clone(), place: None, news: self.feed.closed.subscribe() }
    }
}

impl FeedReader {
    /// The next changes, or one reset, or nothing if there is no news.
    pub fn take(&mut self) -> Vec<ChangeRecord> {
        self.news.mark_unchanged();
        let (engine, epoch) = (&self.engine, self.engine.epoch);
        let (live, ring) = (engine.live.read(), engine.feed.ring.lock());
        let Some(skip) = self.place.and_then(|place| place.checked_sub(ring.start)) else {
            self.place = Some(ring.start + ring.changes.len() as u64);
            return vec![ChangeRecord { epoch, as_of: live.as_of, kind: ChangeKind::Reset }];
        };
        let changes: Vec<_> =
            ring.changes.range(skip as usize..).take(READ_CHANGES).copied().collect();
        drop((live, ring));
        self.place = self.place.map(|place| place + changes.len() as u64);
        let ids = engine.ids.read();
        let record = |(as_of, change)| ChangeRecord {
            epoch,
            as_of,
            kind: ChangeKind::of(change, ids.names()),
        };
        changes.into_iter().map(record).collect()
    }

    /// Whether the engine has stopped, so that no more will be added.
    pub fn is_closed(&self) -> bool {
        *self.news.borrow()
    }

    /// Waits for news since the last [`take`](Self::take).
    pub async fn news(&mut self) {
        let _never_fails = self.news.changed().await;
    }
}

impl Drop for FeedReader {
    fn drop(&mut self) {
        self.engine.feed.readers.fetch_sub(1, SeqCst);
    }
}

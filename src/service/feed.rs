//! Where changes go: a ring for the readers of the feed, the history, and for outages the log.
//!
//! The writer never waits for a reader. One that the ring has left behind gets `reset`, and so does
//! everyone when one step changes too much to be worth telling. The history takes a limited number
//! of changes a second, and has a `reset` in place of the others.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use parking_lot::Mutex;
use tokio::sync::watch;

use super::changes::{Cause, ChangeKind, ChangeRecord, now};
use super::losses::{Loss, Losses, RECENT_LOSSES};
use crate::answers::Paged;
use crate::connectivity::{Effect, Log};
use crate::graph::Names;
use crate::store::History;

const RING_CHANGES: usize = 1 << 16;
/// One batch or rebuild that makes more changes than this is a bulk load.
pub(super) const STEP_CHANGES: usize = 1 << 13;
/// The most that a reader takes at a time.
const READ_CHANGES: usize = 1 << 10;
/// The history takes [`STEP_CHANGES`] in this time.
const HISTORY_PERIOD: Duration = Duration::from_millis(500);

pub struct Feed {
    epoch: u64,
    readers: AtomicUsize,
    ring: Mutex<Ring>,
    /// Tells of news. It holds true once no more will come.
    closed: watch::Sender<bool>,
    recorder: Mutex<Recorder>,
}

#[derive(Default)]
struct Ring {
    changes: VecDeque<ChangeRecord>,
    /// The place of the first of them. A reader whose place is before it needs a reset.
    start: u64,
    /// The events that it covers.
    as_of: u64,
}

/// The history with its rate limit, and the losses in it.
struct Recorder {
    /// `None` if none is kept.
    history: Option<History>,
    /// When the current period began, and how many changes it has room for.
    period: (Instant, usize),
    ends_with_reset: bool,
    losses: Losses,
}

/// Which past changes are wanted.
#[derive(Default)]
pub struct HistoryQuery {
    pub since: Option<SystemTime>,
    pub until: Option<SystemTime>,
    /// A node or a key that the change or its cause names.
    pub id: Option<String>,
}

/// What one step of the connectivity did.
pub(super) struct News<'a> {
    pub log: Log,
    /// What became of the counts over the whole step, if a link was lost in it.
    pub outage: Vec<Effect>,
    pub names: &'a Names,
    /// The event with this `as_of`, if it is known to be the only cause of its effects.
    pub cause: &'a dyn Fn(u64) -> Option<Cause>,
}

impl Feed {
    pub(super) fn new(epoch: u64, as_of: u64, history: Option<History>) -> Result<Feed> {
        let mut losses = Losses::default();
        if let Some(history) = &history {
            let mut past = history.lines()?.latest::<ChangeRecord>(0..RECENT_LOSSES)?.items;
            past.reverse();
            for event in past.chunk_by(|a, b| a.as_of == b.as_of) {
                losses.remember(event);
            }
        }
        let recorder = Recorder {
            history,
            period: (Instant::now(), STEP_CHANGES),
            ends_with_reset: false,
            losses,
        };
        Ok(Feed {
            epoch,
            readers: 0.into(),
            ring: Mutex::new(Ring { as_of, ..Ring::default() }),
            closed: watch::Sender::default(),
            recorder: Mutex::new(recorder),
        })
    }

    pub fn readers(&self) -> usize {
        self.readers.load(SeqCst)
    }

    pub(super) fn close(&self) {
        self.closed.send_replace(true);
    }

    /// A log for the events after `as_of`, which keeps as many effects as can be used.
    pub(super) fn log(&self, as_of: u64) -> Log {
        Log::new(as_of, if self.readers() > 0 { STEP_CHANGES } else { self.recorder.lock().room() })
    }

    pub(super) fn publish(&self, News { log, outage, names, cause }: News<'_>) -> Result<()> {
        let as_of = log.as_of;
        let is_whole = log.effects.is_some() || !log.changed;
        let effects = log.effects.unwrap_or_default();
        if is_whole && effects.is_empty() {
            self.ring.lock().as_of = as_of;
            return Ok(());
        }
        let time = now();
        let mut changes = Vec::with_capacity(effects.len());
        let record = |as_of, kind, cause| ChangeRecord {
            epoch: self.epoch,
            as_of,
            time: time.clone(),
            kind,
            cause,
        };
        for event in effects.chunk_by(|a, b| a.0 == b.0) {
            let cause = cause(event[0].0);
            changes.extend(event.iter().map(|&(as_of, effect)| {
                record(as_of, ChangeKind::of(effect, names), cause.clone())
            }));
        }

        let mut recorder = self.recorder.lock();
        if is_whole && changes.len() <= recorder.room() {
            recorder.record(&changes)?;
        } else {
            let mut summary = Vec::new();
            if !recorder.ends_with_reset {
                summary.push(record(as_of, ChangeKind::Reset, None));
            }
            if recorder.room() > 0 {
                let counts = outage.into_iter().map(|effect| ChangeKind::of(effect, names));
                summary.extend(counts.map(|kind| record(as_of, kind, None)));
            }
            recorder.record(&summary)?;
        }
        drop(recorder);

        let mut ring = self.ring.lock();
        let dropped = if is_whole && self.readers() > 0 {
            ring.changes.extend(changes);
            let excess = ring.changes.len().saturating_sub(RING_CHANGES);
            ring.changes.drain(..excess).len()
        } else {
            std::mem::take(&mut ring.changes).len() + 1
        };
        ring.start += dropped as u64;
        ring.as_of = as_of;
        drop(ring);
        self.closed.send_modify(|_| {});
        Ok(())
    }

    pub fn subscribe(self: &Arc<Self>) -> FeedReader {
        self.readers.fetch_add(1, SeqCst);
        FeedReader { feed: self.clone(), place: None, news: self.closed.subscribe() }
    }

    /// The past changes that match, newest first.
    pub fn history(
        &self,
        query: &HistoryQuery,
        places: Range<usize>,
    ) -> Result<Paged<ChangeRecord>> {
        let lines = self.recorder.lock().history.as_ref().map(History::lines).transpose()?;
        let lines = lines.unwrap_or_default();
        match query {
            HistoryQuery { since: None, until: None, id: None } => lines.latest(places),
            _ => lines.latest_where(places, |change| query.matches(change)),
        }
    }

    /// The recent losses among the first `as_of` events, newest first.
    pub(super) fn losses(&self, as_of: u64) -> Vec<Loss> {
        let recorder = self.recorder.lock();
        recorder.losses.recent.iter().rev().filter(|loss| loss.as_of <= as_of).cloned().collect()
    }
}

impl HistoryQuery {
    fn matches(&self, change: &ChangeRecord) -> bool {
        let time = || humantime::parse_rfc3339(&change.time).ok();
        self.since.is_none_or(|since| time() >= Some(since))
            && self.until.is_none_or(|until| time() <= Some(until))
            && self.id.as_ref().is_none_or(|id| change.names(id))
    }
}

impl Recorder {
    /// How many changes it can take now.
    fn room(&mut self) -> usize {
        if self.period.0.elapsed() >= HISTORY_PERIOD {
            self.period = (Instant::now(), STEP_CHANGES);
        }
        self.period.1
    }

    fn record(&mut self, changes: &[ChangeRecord]) -> Result<()> {
        let Some(last) = changes.last() else { return Ok(()) };
        self.period.1 = self.period.1.saturating_sub(changes.len());
        self.ends_with_reset = last.kind == ChangeKind::Reset;
        for event in changes.chunk_by(|a, b| a.as_of == b.as_of) {
            self.losses.remember(event);
            self.losses.log(event);
        }
        self.history.as_mut().map_or(Ok(()), |history| history.append(changes))
    }
}

pub struct FeedReader {
    feed: Arc<Feed>,
    /// `None` before the reset that every reader starts with.
    place: Option<u64>,
    news: watch::Receiver<bool>,
}

impl FeedReader {
    /// The next changes, or one reset, or nothing if there is no news.
    pub fn take(&mut self) -> Vec<ChangeRecord> {
        self.news.mark_unchanged();
        let epoch = self.feed.epoch;
        let ring = self.feed.ring.lock();
        let Some(skip) = self.place.and_then(|place| place.checked_sub(ring.start)) else {
            self.place = Some(ring.start + ring.changes.len() as u64);
            return vec![ChangeRecord {
                epoch,
                as_of: ring.as_of,
                time: now(),
                kind: ChangeKind::Reset,
                cause: None,
            }];
        };
        let changes: Vec<_> =
            ring.changes.range(skip as usize..).take(READ_CHANGES).cloned().collect();
        self.place = self.place.map(|place| place + changes.len() as u64);
        changes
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
        self.feed.readers.fetch_sub(1, SeqCst);
    }
}

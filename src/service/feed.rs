//! Where changes go: a ring for the readers of the feed, the history, and for outages the log.
//!
//! The writer never waits for a reader. One that the ring has left behind gets `reset`, and so does
//! everyone when one step changes too much to be worth telling. The history takes a limited number
//! of changes a second, and has a `reset` in place of the others.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use parking_lot::Mutex;
use serde_json::Value;
use serde_json::value::RawValue;
use tokio::sync::watch;

use super::changes::{ChangeKind, ChangeRecord, now};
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
const BETWEEN_LOG_LINES: Duration = Duration::from_secs(1);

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

/// The history and the log, with their rate limits.
struct Recorder {
    /// `None` if none is kept.
    history: Option<History>,
    /// When the current period began, and how many changes it has room for.
    period: (Instant, usize),
    ends_with_reset: bool,
    logged: Option<Instant>,
    unlogged: u64,
}

/// Which past changes are wanted.
#[derive(Default)]
pub struct HistoryQuery {
    pub since: Option<SystemTime>,
    pub until: Option<SystemTime>,
    /// A node or a key that the change or its cause names.
    pub id: Option<String>,
}

/// One step of the connectivity.
pub(super) struct Step<'a> {
    pub log: Log,
    /// What became of the counts over the whole step, if a link was lost in it.
    pub outage: Vec<Effect>,
    pub names: &'a Names,
    /// The event with this `as_of`, if it is known to be the only cause of its effects.
    pub cause: &'a dyn Fn(u64) -> Option<Box<RawValue>>,
}

impl Feed {
    pub(super) fn new(epoch: u64, as_of: u64, history: Option<History>) -> Feed {
        let recorder = Recorder {
            history,
            period: (Instant::now(), STEP_CHANGES),
            ends_with_reset: false,
            logged: None,
            unlogged: 0,
        };
        Feed {
            epoch,
            readers: 0.into(),
            ring: Mutex::new(Ring { as_of, ..Ring::default() }),
            closed: watch::Sender::default(),
            recorder: Mutex::new(recorder),
        }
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

    pub(super) fn publish(&self, Step { log, outage, names, cause }: Step<'_>) -> Result<()> {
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
            let reset = (!recorder.ends_with_reset).then_some(ChangeKind::Reset);
            let counts = outage
                .into_iter()
                .take_while(|_| recorder.room() > 0)
                .map(|effect| ChangeKind::of(effect, names));
            let summary: Vec<_> =
                reset.into_iter().chain(counts).map(|kind| record(as_of, kind, None)).collect();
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
        ring.start = ring.start + dropped as u64;
        ring.as_of = as_of;
        drop(ring);
        self.closed.send_modify(|_| {});
        Ok(())
    }

    pub fn subscribe(self: &Arc<Self>) -> FeedReader {
        self.readers.fetch_add(1, SeqCst);
        FeedReader { feed: self.clone(), place: None, news: self.closed.subscribe() }
    }

    /// How many past changes match, and the latest `count` of them as JSON, newest first.
    pub fn history(&self, query: &HistoryQuery, count: usize) -> Result<(usize, Vec<Vec<u8>>)> {
        let lines = self.recorder.lock().history.as_ref().map(History::lines).transpose()?;
        let mut total = 0;
        let mut latest = VecDeque::new();
        for line in lines.into_iter().flat_map(|lines| lines.read()) {
            let line = line?;
            if query.matches(&line) {
                total += 1;
                latest.push_front(line);
                latest.truncate(count);
            }
        }
        Ok((total, latest.into()))
    }
}

impl HistoryQuery {
    fn matches(&self, line: &[u8]) -> bool {
        if self.since.is_none() && self.until.is_none() && self.id.is_none() {
            return true;
        }
        let Ok(change) = serde_json::from_slice::<Value>(line) else { return false };
        let time = change["time"].as_str().and_then(|time| humantime::parse_rfc3339(time).ok());
        let own = ["a", "b", "id"].map(|field| &change[field]);
        let mut named = own
            .into_iter()
            .chain(["src", "dst", "node", "key"].map(|field| &change["cause"][field]));
        time >= self.since
            && self.until.is_none_or(|until| time <= Some(until))
            && self.id.as_ref().is_none_or(|id| named.any(|value| value == id))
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
            self.log_outage(event);
        }
        let (Some(history), mut text) = (&mut self.history, Vec::new()) else { return Ok(()) };
        for change in changes {
            serde_json::to_writer(&mut text, change)?;
            text.push(b'\n');
        }
        history.append(&text, changes.len())
    }

    /// Logs the changes of one event if they are a split or a loss of supply.
    fn log_outage(&mut self, changes: &[ChangeRecord]) {
        // More components can also be new nodes, but those come with no lost link.
        let lost_link = changes.iter().any(|change| {
            matches!(
                change.kind,
                ChangeKind::BridgeRemoved { reason: "failed", .. }
                    | ChangeKind::ArticulationPointRemoved { .. }
            )
        });
        let harm = changes.iter().filter_map(|change| match change.kind {
            ChangeKind::ComponentsChanged { parted: Some(nodes), .. } => {
                Some(format!("a component split, and {nodes} of its nodes are cut off"))
            }
            ChangeKind::ComponentsChanged { from, to, .. }
                if to > from && (lost_link || change.cause.is_none()) =>
            {
                Some(format!("the components rose from {from} to {to}"))
            }
            ChangeKind::StrandedChanged { from, to } if to > from => {
                Some(format!("the nodes without supply rose from {from} to {to}"))
            }
            _ => None,
        });
        let harm: Vec<String> = harm.collect();
        // A node that is declared before its links has no supply yet, and has lost none.
        let is_loss = |cause: &RawValue| {
            let cause: Value = serde_json::from_str(cause.get()).unwrap_or_default();
            cause["op"] == "remove" || cause["op"] == "down" || cause["root"] == false
        };
        if harm.is_empty() || !changes[0].cause.as_deref().is_none_or(is_loss) {
            return;
        }
        if self.logged.is_some_and(|at| at.elapsed() < BETWEEN_LOG_LINES) {
            self.unlogged += 1;
            return;
        }
        let cause = changes[0].cause.as_ref().map_or(String::new(), |cause| format!(" {cause}"));
        let unlogged = std::mem::take(&mut self.unlogged);
        let others = if unlogged > 0 {
            format!(" ({unlogged} earlier outages are only in /v1/history)")
        } else {
            String::new()
        };
        tracing::info!("outage at event {}{cause}: {}{others}", changes[0].as_of, harm.join("; "));
        self.logged = Some(Instant::now());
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

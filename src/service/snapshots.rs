//! When the writer takes a snapshot, and who is told of it.

use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use tokio::sync::oneshot;

use super::spawn;
use super::writer::{Control, Writer};
use crate::source::kafka::Committer;
use crate::store::{PendingSnapshot, Saved, Store};

/// How long a snapshot waits for a compaction that is due, so as to name fewer runs.
const COMPACTION_PATIENCE: Duration = Duration::from_millis(500);
/// How long the last group commit may hold up the end.
const COMMIT_PATIENCE: Duration = Duration::from_secs(3);

pub(super) struct Snapshots {
    committer: Option<Committer>,
    /// Those who wait for the snapshot being written, if there is one.
    writing: Option<Vec<oneshot::Sender<Saved>>>,
    /// Those who came too late for it.
    waiting: Vec<oneshot::Sender<Saved>>,
    began: Instant,
    /// The accepted events when the latest began.
    events: u64,
}

impl Snapshots {
    pub fn new(store: &Store, committer: Option<Committer>) -> Snapshots {
        let events = store.latest_snapshot().map_or(0, |latest| latest.as_of);
        Snapshots { committer, writing: None, waiting: Vec::new(), began: Instant::now(), events }
    }

    pub fn request(&mut self, reply: oneshot::Sender<Saved>) {
        self.waiting.push(reply);
    }

    pub fn is_writing(&self) -> bool {
        self.writing.is_some()
    }
}

impl Writer {
    pub(super) fn snapshot_if_due(&mut self) -> Result<()> {
        let (settings, snapshots) = (&self.engine.settings, &self.snapshots);
        let since = self.store.state().totals.events - snapshots.events;
        let due = !snapshots.waiting.is_empty()
            || (settings.snapshot_after_events > 0 && since >= settings.snapshot_after_events)
            || (!settings.snapshot_every.is_zero()
                && snapshots.began.elapsed() >= settings.snapshot_every);
        if due
            && !snapshots.is_writing()
            && let Some(pending) = self.begin_snapshot()?
        {
            let control = self.engine.control.clone();
            spawn("snapshot", move || {
                drop(control.send(Control::SnapshotWritten(pending.write(COMPACTION_PATIENCE))))
            })?;
        }
        Ok(())
    }

    pub(super) fn last_snapshot(&mut self, compact: bool) -> Result<()> {
        let committer = self.snapshots.committer.take();
        if let Some(pending) = self.begin_snapshot()? {
            self.snapshot_written(pending.write(if compact {
                Duration::MAX
            } else {
                Duration::ZERO
            })?);
        }
        committer
            .iter()
            .for_each(|committer| committer.commit(&self.store.state().positions, COMMIT_PATIENCE));
        Ok(())
    }

    /// `None` if the latest snapshot holds everything, and has been given as the answer.
    fn begin_snapshot(&mut self) -> Result<Option<PendingSnapshot>> {
        let snapshots = &mut self.snapshots;
        (snapshots.began, snapshots.events) = (Instant::now(), self.store.state().totals.events);
        snapshots.writing = Some(std::mem::take(&mut snapshots.waiting));
        let names = self.engine.ids.read().names().clone();
        if let Some(info) = self.store.latest_snapshot().filter(|_| !self.store.has_changed()) {
            let saved =
                Saved { info, state: self.store.state().clone(), names, edges: self.store.edges() };
            self.snapshot_written(saved);
            return Ok(None);
        }
        let image = self
            .rebuild
            .is_none()
            .then(|| (self.engine.live.read().sketch.clone(), self.certificate.share()));
        let pending = self.store.begin_snapshot(names, image)?;
        let pause = &mut self.engine.live.write().activity.longest_pause;
        *pause = snapshots.began.elapsed().max(*pause);
        Ok(Some(pending))
    }

    pub(super) fn snapshot_written(&mut self, saved: Saved) {
        let took = self.snapshots.began.elapsed();
        let mut live = self.engine.live.write();
        let is_new = live
            .snapshot
            .replace(saved.info)
            .is_none_or(|before| before.number != saved.info.number);
        live.activity.snapshot_confirmed =
            SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs());
        if is_new {
            live.activity.last_snapshot = took;
        }
        drop(live);
        if is_new {
            tracing::debug!(
                "snapshot {} holds {} events, and took {took:.1?}",
                saved.info.number,
                saved.info.as_of
            );
        }
        self.snapshots
            .committer
            .iter()
            .for_each(|committer| committer.commit(&saved.state.positions, Duration::ZERO));
        for reply in self.snapshots.writing.take().into_iter().flatten() {
            drop(reply.send(saved.clone()));
        }
    }
}

//! Taking snapshots: when one is due, and when somebody asks. One is written at a time.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use parking_lot::Mutex;

use super::live::Live;
use super::settings::ServiceSettings;
use super::viewer::Viewer;
use crate::source::kafka::Committer;
use crate::store::{Begun, Saved, SnapshotInfo};

/// How long a snapshot waits for a compaction that is due, so as to name fewer runs.
const COMPACTION_PATIENCE: Duration = Duration::from_millis(500);
/// How long the last group commit may hold up the end.
const COMMIT_PATIENCE: Duration = Duration::from_secs(3);

pub struct Snapshots {
    live: Arc<Live>,
    viewer: Arc<Viewer>,
    /// Held while a snapshot is taken.
    committer: Mutex<Option<Committer>>,
    after_events: u64,
    /// The accepted events when the latest began.
    events: AtomicU64,
    /// Wakes the timer's thread. False ends it.
    due: Sender<bool>,
    latest: Mutex<LastSnapshot>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct LastSnapshot {
    pub info: Option<SnapshotInfo>,
    pub took: Duration,
    /// When it was last found to hold everything, in seconds since 1970.
    pub confirmed: u64,
}

impl Snapshots {
    pub(super) fn start(
        live: Arc<Live>,
        viewer: Arc<Viewer>,
        committer: Option<Committer>,
        settings: &ServiceSettings,
    ) -> Result<Arc<Snapshots>> {
        let info = live.store()?.latest_snapshot();
        let (due, wakes) = channel::unbounded();
        let snapshots = Arc::new(Snapshots {
            live,
            viewer,
            committer: Mutex::new(committer),
            after_events: settings.snapshot_after_events,
            events: info.map_or(0, |latest| latest.as_of).into(),
            due,
            latest: Mutex::new(LastSnapshot { info, ..LastSnapshot::default() }),
        });
        let timer = snapshots.clone();
        let every = settings.snapshot_every;
        crate::process::spawn("snapshot", move || timer.take_when_due(&wakes, every))?;
        Ok(snapshots)
    }

    fn take_when_due(&self, wakes: &Receiver<bool>, every: Duration) {
        let every = if every.is_zero() { Duration::MAX } else { every };
        loop {
            let wake = wakes.recv_timeout(every);
            if matches!(wake, Ok(false) | Err(RecvTimeoutError::Disconnected))
                || wakes.try_iter().any(|go_on| !go_on)
                || self.take().is_err()
            {
                return;
            }
        }
    }

    /// Tells the timer how many events there are now.
    pub(super) fn count(&self, events: u64) {
        if self.after_events > 0 && events >= self.events.load(Relaxed) + self.after_events {
            self.events.store(events, Relaxed);
            let _timer_has_ended = self.due.send(true);
        }
    }

    pub(super) fn latest(&self) -> LastSnapshot {
        *self.latest.lock()
    }

    /// Blocks until a snapshot of all events accepted so far is on disk.
    pub fn take(&self) -> Result<Saved> {
        let saved = self.write(&self.committer.lock(), COMPACTION_PATIENCE, Duration::ZERO);
        saved.map_err(|error| {
            self.live.fail(&error);
            self.live.stopped()
        })
    }

    /// Takes the last one, unless the store has failed, and lets go of the data directory.
    pub(super) fn finish(&self, compact: bool) -> Result<()> {
        let _timer_has_ended = self.due.send(false);
        let mut committer = self.committer.lock();
        let saved = self.write(
            &committer,
            if compact { Duration::MAX } else { Duration::ZERO },
            COMMIT_PATIENCE,
        );
        self.live.close();
        committer.take();
        saved.map(drop)
    }

    fn write(
        &self,
        committer: &Option<Committer>,
        compaction: Duration,
        commit: Duration,
    ) -> Result<Saved> {
        let began = Instant::now();
        let begun = self.viewer.between_batches(|store, latest| {
            self.events.store(store.state().totals.events, Relaxed);
            store.begin_snapshot(latest.contents, latest.connectivity)
        })?;
        let is_new = matches!(begun, Begun::Pending(_));
        let saved = begun.write(compaction)?;
        let mut latest = self.latest.lock();
        latest.info = Some(saved.info);
        latest.confirmed = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs());
        if is_new {
            latest.took = began.elapsed();
            tracing::debug!(
                "snapshot {} holds {} events, and took {:.1?}",
                saved.info.number,
                saved.info.as_of,
                latest.took
            );
        }
        drop(latest);
        if let Some(committer) = committer {
            committer.commit(&saved.state.positions, commit);
        }
        Ok(saved)
    }
}

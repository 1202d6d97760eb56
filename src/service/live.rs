//! The graph that the writer shares with its readers.
//!
//! Locks are taken in this order: the viewer's copy, the store, the model, the published state.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard, RwLock};
use tokio::sync::watch;

use crate::answers::View;
use crate::connectivity::{Actions, Connectivity, Repairs};
use crate::model::Model;
use crate::store::{Recovered, Store, StoredState};

pub struct Live {
    /// The writer holds it for each batch, so whoever else does sees the model at the same event.
    store: Mutex<Option<Store>>,
    pub(super) model: RwLock<Model>,
    pub(super) published: RwLock<Published>,
    /// The `as_of` of `published`, for those who wait for it.
    pub(super) as_of: watch::Sender<u64>,
    failure: OnceLock<String>,
}

/// What the writer publishes after each batch.
pub(super) struct Published {
    /// Exact for the first `as_of` events.
    pub graph: Connectivity,
    pub as_of: u64,
    /// Changes whenever a block, a component or a mark does, which most events do not.
    pub version: u64,
    /// When the oldest event came that `graph` does not show.
    pub stale_since: Option<Instant>,
    /// The links take more memory than they may.
    pub links_too_large: bool,
    /// Of all accepted events, which may be ahead of `graph`.
    pub state: StoredState,
    /// The sources that have yet to deliver what they held at the start.
    pub catching_up: usize,
    pub activity: Activity,
}

/// What has happened since the start.
#[derive(Clone, Default)]
pub(super) struct Activity {
    pub actions: Actions,
    pub repairs: Repairs,
    pub unmatched: u64,
    pub splits: u64,
    pub rejected: BTreeMap<crate::graph::Reason, u64>,
    pub rebuilds: u64,
    pub last_rebuild: Duration,
    /// The longest that a snapshot or a reader has kept the writer waiting.
    pub longest_pause: Duration,
}

impl Live {
    pub(super) fn new(Recovered { store, model, connectivity }: Recovered, sources: usize) -> Live {
        let state = store.state().clone();
        let as_of = store.state().totals.events;
        let published = Published {
            graph: connectivity,
            as_of,
            version: 0,
            stale_since: None,
            links_too_large: false,
            state,
            catching_up: sources,
            activity: Activity::default(),
        };
        Live {
            store: Mutex::new(Some(store)),
            model: RwLock::new(model),
            published: RwLock::new(published),
            as_of: watch::Sender::new(as_of),
            failure: OnceLock::new(),
        }
    }

    pub(super) fn store(&self) -> Result<MappedMutexGuard<'_, Store>> {
        MutexGuard::try_map(self.store.lock(), Option::as_mut).map_err(|_| self.stopped())
    }

    /// Lets go of the data directory.
    pub(super) fn close(&self) {
        self.store.lock().take();
    }

    /// Keeps the first cause for which the service has to stop.
    pub(super) fn fail(&self, cause: &Error) {
        self.failure.get_or_init(|| format!("{cause:#}"));
    }

    /// The error of a request that the service stopped before answering.
    pub(super) fn stopped(&self) -> Error {
        let cause = self.failure.get().map_or(String::new(), |cause| format!(": {cause}"));
        Unavailable(format!("the service is stopping{cause}")).into()
    }

    pub(super) fn note_pause(&self, pause: Duration) {
        let longest = &mut self.published.write().activity.longest_pause;
        *longest = pause.max(*longest);
    }

    /// The accepted events, which the answers may be behind.
    pub fn events(&self) -> u64 {
        self.published.read().state.totals.events
    }

    /// The events that the answers are exact for.
    pub fn as_of(&self) -> u64 {
        *self.as_of.borrow()
    }

    /// Answers a short question on the published view, and gives its `as_of`. The writer waits meanwhile.
    pub fn look<T>(&self, question: impl FnOnce(&View<'_>) -> T) -> (u64, T) {
        let model = self.model.read();
        let published = self.published.read();
        (published.as_of, question(&View::of_model(&model, &published.graph, published.as_of)))
    }

    pub fn is_ready(&self) -> bool {
        self.published.read().catching_up == 0
    }

    /// Waits until the answers are for at least `events`.
    pub async fn caught_up_with(&self, events: u64) {
        let mut published = self.as_of.subscribe();
        let _never_fails = published.wait_for(|&as_of| as_of >= events).await;
    }

    /// Calls `look` on the totals and the positions of all accepted events.
    pub fn with_state<T>(&self, look: impl FnOnce(&StoredState) -> T) -> T {
        look(&self.published.read().state)
    }
}

/// The error for an answer that cannot be given now.
#[derive(Debug)]
pub struct Unavailable(pub String);

impl fmt::Display for Unavailable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for Unavailable {}

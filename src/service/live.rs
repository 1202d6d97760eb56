//! What the writer publishes after each batch.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::RwLockWriteGuard;

use super::Engine;
use crate::connectivity::sketch::Sketch;
use crate::store::{SnapshotInfo, State, Store};

/// After the writer has had to copy the sketch, nobody may make it do so again for this many
/// times as long as that took. So readers cost ingest about a tenth at most.
const COPY_REST: u32 = 10;

pub(super) struct Live {
    /// Exact for the first `as_of` events. A reader freezes it by keeping a reference: the writer
    /// then goes on with a copy.
    pub sketch: Arc<Sketch>,
    pub as_of: u64,
    /// Changes whenever the sketch does, which most events do not.
    pub version: u64,
    /// When the oldest event came that the sketch does not show.
    pub stale_since: Option<Instant>,
    pub no_freeze_before: Instant,
    /// Of all accepted events, which may be ahead of the sketch.
    pub state: State,
    /// The sources that have yet to deliver what they held at the start.
    pub catching_up: usize,
    pub snapshot: Option<SnapshotInfo>,
    pub activity: Activity,
}

/// What has happened since the start.
#[derive(Clone, Default)]
pub(super) struct Activity {
    /// Edges that joined, merged and were dropped.
    pub actions: [u64; 3],
    pub rejected: BTreeMap<&'static str, u64>,
    pub rebuilds: u64,
    pub last_rebuild: Duration,
    pub last_snapshot: Duration,
    /// The longest that the writer has spent on starting a snapshot or on copying the sketch.
    pub longest_pause: Duration,
    /// When the latest snapshot was last found to hold everything, in seconds since 1970.
    pub snapshot_confirmed: u64,
}

impl Live {
    pub fn new(sketch: Sketch, store: &Store, sources: usize) -> Live {
        Live {
            sketch: Arc::new(sketch),
            as_of: store.state().totals.events,
            version: 0,
            stale_since: None,
            no_freeze_before: Instant::now(),
            state: store.state().clone(),
            catching_up: sources,
            snapshot: store.latest_snapshot(),
            activity: Activity::default(),
        }
    }
}

impl Engine {
    /// Locks the live state with a sketch that nobody else holds. A copy, if one is needed, is
    /// made while point queries still run.
    pub(super) fn lock_for_change(&self) -> RwLockWriteGuard<'_, Live> {
        let live = self.live.write();
        if Arc::strong_count(&live.sketch) == 1 {
            return live;
        }
        let (frozen, start) = (live.sketch.clone(), Instant::now());
        drop(live);
        let copy = Arc::new(Sketch::clone(&frozen));
        drop(frozen);
        let mut live = self.live.write();
        live.sketch = copy;
        live.no_freeze_before = Instant::now() + start.elapsed() * COPY_REST;
        live.activity.longest_pause = live.activity.longest_pause.max(start.elapsed());
        live
    }

    /// Blocks until the writer may be made to copy the sketch again.
    pub(super) fn wait_to_freeze(&self) {
        let until = self.live.read().no_freeze_before;
        std::thread::sleep(until.saturating_duration_since(Instant::now()));
    }
}

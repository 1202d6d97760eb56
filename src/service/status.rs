//! The service at a glance.

use serde::Serialize;

use super::Engine;
use super::analyses::Analysis;
use crate::connectivity::sketch::Counts;
use crate::source::kafka::{self, Move, PartitionStatus, TopicStatus};
use crate::store::SnapshotInfo;

#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct Status {
    /// Changes at each start. `as_of` values compare only within one.
    pub epoch: u64,
    /// Accepted events since the data directory's birth.
    pub events: u64,
    pub rejected: u64,
    /// `nodes` and `connectivity` are exact for this many events.
    pub as_of: u64,
    pub nodes: usize,
    /// Whether every event so far has concerned both directions.
    pub undirected: bool,
    pub connectivity: Counts,
    /// The age of the oldest event that the answers do not show.
    pub staleness_seconds: f64,
    /// Whether the sources have delivered all that they held at the start.
    pub ready: bool,
    /// False while a topic cannot be read.
    pub source_up: bool,
    pub topics: Vec<TopicStatus>,
    pub partitions: Vec<PartitionStatus>,
    /// Every move that `--resume-at` has made.
    pub resumed_at: Vec<Move>,
    /// The latest snapshot.
    pub snapshot: Option<SnapshotInfo>,
    /// The `as_of` of the latest background analysis.
    pub analysis_as_of: Option<u64>,
}

impl Engine {
    pub fn status(&self) -> Status {
        let analysis_as_of =
            self.analyses.findings().result(Analysis::Scc).map(|result| result.as_of);
        let live = self.live.read();
        let totals = live.state.totals;
        Status {
            epoch: self.epoch,
            events: totals.events,
            rejected: totals.rejected,
            as_of: live.as_of,
            nodes: live.sketch.nodes(),
            undirected: totals.undirected(),
            connectivity: live.sketch.counts(),
            staleness_seconds: live.stale_since.map_or(0.0, |since| since.elapsed().as_secs_f64()),
            ready: live.catching_up == 0,
            source_up: self.health.is_up(),
            topics: self.health.topics(),
            partitions: self.health.partitions(&live.state.positions),
            resumed_at: kafka::moves(&live.state.positions),
            snapshot: live.snapshot,
            analysis_as_of,
        }
    }
}

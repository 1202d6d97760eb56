//! The service at a glance.

use serde::Serialize;

use super::engine::Engine;
use super::live::Published;
use crate::analysis::pipeline;
use crate::connectivity::Connectivity;
use crate::connectivity::{Counts, SupplySummary};
use crate::graph::Mode;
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
    /// How records make edges: `set`, `parallel` or `keyed`.
    #[schema(value_type = String)]
    pub mode: Mode,
    pub connectivity: Counts,
    /// With copies or keys, the links of width 2 or more.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parallel_links: Option<u64>,
    pub down_nodes: u32,
    /// The events among `events` that are expiries.
    pub expired: u64,
    /// Only with roots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub supply: Option<SupplySummary>,
    pub removals: RemovalStatus,
    /// Signs that the input is being misread.
    pub warnings: Vec<String>,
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

/// How removals are followed, and what that has cost since the start.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
#[schema(as = Removals)]
pub struct RemovalStatus {
    pub method: RemovalMethod,
    /// The memory that the links take.
    pub link_bytes: usize,
    /// The events whose links were taken away in place.
    pub repairs: u64,
    pub repair_seconds: f64,
    pub longest_repair_seconds: f64,
    pub rebuilds: u64,
    /// Removals that found no edge.
    pub unmatched: u64,
}

/// How removals are followed: `repair` while the links are in memory, `rebuild` while they do not fit
/// or a rebuild is under way, and `none` until the first removal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum RemovalMethod {
    None,
    Repair,
    Rebuild,
}

impl Engine {
    /// With roots, this takes a pass over the nodes for each version of the graph.
    pub fn status(&self) -> Status {
        if self.live.published.read().graph.attributes().roots() == 0 {
            return self.quick_status();
        }
        let view = self.viewer.view();
        let supply = view.supply();
        let status = self.status_of(view.as_of, view.connectivity(), &self.live.published.read());
        Status { supply, ..status }
    }

    /// The status without `supply`.
    pub(super) fn quick_status(&self) -> Status {
        let live = self.live.published.read();
        self.status_of(live.as_of, &live.graph, &live)
    }

    fn status_of(&self, as_of: u64, graph: &Connectivity, live: &Published) -> Status {
        let totals = live.state.totals;
        let activity = &live.activity;
        let method = match graph.links() {
            _ if live.links_too_large || live.stale_since.is_some() => RemovalMethod::Rebuild,
            Some(_) => RemovalMethod::Repair,
            None => RemovalMethod::None,
        };
        Status {
            epoch: self.epoch,
            events: totals.events,
            rejected: totals.rejected,
            as_of,
            nodes: graph.nodes(),
            undirected: totals.undirected(),
            mode: totals.model.mode,
            connectivity: graph.counts(),
            parallel_links: (totals.model.mode != Mode::Set)
                .then(|| graph.attributes().parallel_links()),
            down_nodes: graph.attributes().down_nodes(),
            expired: totals.model.expired,
            supply: None,
            removals: RemovalStatus {
                method,
                link_bytes: graph.links().map_or(0, |links| links.bytes()),
                repairs: activity.repairs.count,
                repair_seconds: activity.repairs.time.as_secs_f64(),
                longest_repair_seconds: activity.repairs.longest.as_secs_f64(),
                rebuilds: activity.rebuilds,
                unmatched: activity.unmatched,
            },
            warnings: self.warnings.lock().all().iter().map(ToString::to_string).collect(),
            staleness_seconds: live.stale_since.map_or(0.0, |since| since.elapsed().as_secs_f64()),
            ready: live.catching_up == 0,
            source_up: self.health.is_up(),
            topics: self.health.topics(),
            partitions: self.health.partitions(&live.state.positions),
            resumed_at: kafka::moves(&live.state.positions),
            snapshot: self.snapshots.latest().info,
            analysis_as_of: self
                .analyses
                .findings()
                .get(&pipeline::SCC)
                .map(|found| found.result.as_of),
        }
    }
}

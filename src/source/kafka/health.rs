//! [`Health`] collects what the readers learn about their topics: contact with the broker, lag and
//! stalls. The service shows it as [`TopicStatus`], [`PartitionStatus`] and metrics.

use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Error, Result};
use parking_lot::Mutex;
use prometheus::{GaugeVec, Opts, Registry};
use serde::Serialize;

use super::probe::Extent;
use super::progress::next_offsets;
use crate::source::Positions;

/// Waiting offsets count as a problem after this time without progress.
const STALL_AFTER: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Health {
    topics: Mutex<BTreeMap<String, TopicHealth>>,
}

#[derive(Default)]
struct TopicHealth {
    last_contact: Option<SystemTime>,
    /// The broker does not answer.
    outage: Option<Stall>,
    /// A message cannot be decoded yet.
    pause: Option<Stall>,
    partitions: Vec<PartitionHealth>,
}

#[derive(Clone)]
struct Stall {
    since: Instant,
    cause: String,
}

#[derive(Clone, Copy, Default)]
struct PartitionHealth {
    next: i64,
    end: i64,
    high: i64,
    /// Since when offsets have been waiting while `next` has not moved.
    waiting_since: Option<Instant>,
}

/// Whether one topic is being read.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct TopicStatus {
    pub topic: String,
    /// For how long the topic could not be read, or a partition with waiting offsets has not moved.
    pub stalled_seconds: f64,
    /// The cause of the stall.
    pub problem: Option<String>,
}

/// How far one partition has been read.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct PartitionStatus {
    pub topic: String,
    pub partition: i32,
    /// The next offset to apply.
    pub offset: i64,
    /// The offsets after that which can be read now.
    pub lag: i64,
    /// The same, with the offsets that an open transaction holds back.
    pub high_watermark_lag: i64,
}

/// Records a problem, and returns whether it is new.
fn record(slot: &mut Option<Stall>, cause: String) -> bool {
    let since = slot.as_ref().map_or_else(Instant::now, |old| old.since);
    slot.replace(Stall { since, cause }).is_none()
}

impl TopicHealth {
    fn problem(&self) -> Option<Stall> {
        self.outage.clone().or_else(|| self.pause.clone()).or_else(|| {
            let waiting = self.partitions.iter().enumerate();
            let (since, at) = waiting.filter_map(|(at, p)| Some((p.waiting_since?, at))).min()?;
            let PartitionHealth { next, end, high, .. } = self.partitions[at];
            let cause = if next >= end {
                format!(
                    "an open transaction at offset {end} holds back {} offsets of partition {at}",
                    high - end
                )
            } else {
                format!(
                    "partition {at} has {} offsets waiting, and none is being applied",
                    high - next
                )
            };
            (since.elapsed() >= STALL_AFTER).then_some(Stall { since, cause })
        })
    }
}

impl Health {
    fn update<T>(&self, topic: &str, change: impl FnOnce(&mut TopicHealth) -> T) -> T {
        change(self.topics.lock().entry(topic.to_owned()).or_default())
    }

    pub(super) fn watch(&self, topic: &str) {
        self.update(topic, |_| ());
    }

    pub(super) fn surveyed(&self, topic: &str, extents: &[Extent]) {
        let outage = self.update(topic, |health| {
            health.partitions.resize(extents.len(), PartitionHealth::default());
            for (partition, extent) in health.partitions.iter_mut().zip(extents) {
                partition.end = extent.end;
                partition.high = extent.high;
                let since = partition.waiting_since.unwrap_or_else(Instant::now);
                partition.waiting_since = (partition.next < extent.high).then_some(since);
            }
            health.last_contact = Some(SystemTime::now());
            health.outage.take()
        });
        if outage.is_some() {
            tracing::info!("Kafka is back; topic {topic} resumes");
        }
    }

    /// Takes the next offset of each partition that has moved.
    pub(super) fn advanced(&self, topic: &str, offsets: impl Iterator<Item = (usize, i64)>) {
        self.update(topic, |health| {
            for (at, next) in offsets {
                if let Some(partition) = health.partitions.get_mut(at).filter(|p| p.next != next) {
                    partition.next = next;
                    partition.waiting_since = None;
                }
            }
        });
    }

    pub(super) fn lost(&self, topic: &str, cause: &Error) {
        if self.update(topic, |health| record(&mut health.outage, format!("{cause:#}"))) {
            tracing::warn!("{cause:#}; trying again");
        }
    }

    pub(super) fn paused(&self, topic: &str, place: &str, cause: &Error) {
        let cause = format!("ingest pauses at {place}: {cause:#}");
        if self.update(topic, |health| record(&mut health.pause, cause.clone())) {
            tracing::warn!("{cause}");
        }
    }

    pub(super) fn unpaused(&self, topic: &str) {
        if self.update(topic, |health| health.pause.take()).is_some() {
            tracing::info!("ingest of topic {topic} resumes");
        }
    }

    /// Whether every topic can be read. True if there are no topics.
    pub fn is_up(&self) -> bool {
        let is_up =
            |t: &TopicHealth| t.last_contact.is_some() && t.outage.is_none() && t.pause.is_none();
        self.topics.lock().values().all(is_up)
    }

    /// When the topic that has been silent longest last answered. Now, if there are no topics.
    pub fn last_contact(&self) -> Option<SystemTime> {
        let topics = self.topics.lock();
        topics.values().map(|topic| topic.last_contact).min().unwrap_or(Some(SystemTime::now()))
    }

    pub fn topics(&self) -> Vec<TopicStatus> {
        let status = |(topic, health): (&String, &TopicHealth)| {
            let problem = health.problem();
            TopicStatus {
                topic: topic.clone(),
                stalled_seconds: problem.as_ref().map_or(0.0, |p| p.since.elapsed().as_secs_f64()),
                problem: problem.map(|problem| problem.cause),
            }
        };
        self.topics.lock().iter().map(status).collect()
    }

    /// The partitions of the topics being read, given the positions that have been applied.
    pub fn partitions(&self, positions: &Positions) -> Vec<PartitionStatus> {
        let topics = self.topics.lock();
        let status = |(topic, partition, offset): (&str, i32, i64)| {
            let known = topics.get(topic)?.partitions.get(partition as usize).copied();
            let PartitionHealth { end, high, .. } = known.unwrap_or_default();
            Some(PartitionStatus {
                topic: topic.to_owned(),
                partition,
                offset,
                lag: (end - offset).max(0),
                high_watermark_lag: (high - offset).max(0),
            })
        };
        let mut all: Vec<_> = next_offsets(positions).filter_map(status).collect();
        all.sort_by(|a, b| (&a.topic, a.partition).cmp(&(&b.topic, b.partition)));
        all
    }

    /// Adds the gauges of stalls and of the lag behind the high watermark to one scrape's registry.
    pub fn add_metrics(&self, registry: &Registry, partitions: &[PartitionStatus]) -> Result<()> {
        let gauges = |name: &str, help: &str, labels: &[&str]| {
            let gauges = GaugeVec::new(Opts::new(name, help).namespace("cutwatch"), labels)?;
            registry.register(Box::new(gauges.clone())).map(|()| gauges)
        };
        let stalled = gauges(
            "source_stalled_seconds",
            "For how long a topic could not be read, or its waiting offsets have not moved.",
            &["topic"],
        )?;
        for status in self.topics() {
            stalled.with_label_values(&[status.topic]).set(status.stalled_seconds);
        }
        let lag = gauges(
            "high_watermark_lag",
            "Offsets of a partition that have yet to be applied, with those behind an open transaction.",
            &["topic", "partition"],
        )?;
        for status in partitions {
            let labels = [status.topic.clone(), status.partition.to_string()];
            lag.with_label_values(&labels).set(status.high_watermark_lag as f64);
        }
        Ok(())
    }
}

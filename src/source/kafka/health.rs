//! What the service shows of its topics: contact with the broker, and lag.

use std::collections::BTreeMap;
use std::time::SystemTime;

use parking_lot::Mutex;
use serde::Serialize;

use super::probe::Extent;
use super::resume::next_offsets;
use crate::source::Positions;

#[derive(Default)]
pub struct Health {
    topics: Mutex<BTreeMap<String, TopicHealth>>,
}

#[derive(Default)]
struct TopicHealth {
    /// `None` before the first attempt.
    up: Option<bool>,
    last_contact: Option<SystemTime>,
    ends: Vec<i64>,
}

/// How far one partition has been read.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct PartitionStatus {
    pub topic: String,
    pub partition: i32,
    /// The next offset to apply.
    pub offset: i64,
    /// The offsets between that and the partition's end, as last heard.
    pub lag: i64,
}

impl Health {
    pub(super) fn watch(&self, topic: &str) {
        self.topics.lock().entry(topic.to_owned()).or_default();
    }

    pub(super) fn heard(&self, topic: &str, extents: &[Extent]) {
        let ends = extents.iter().map(|extent| extent.end).collect();
        let health = TopicHealth { up: Some(true), last_contact: Some(SystemTime::now()), ends };
        let before = self.topics.lock().insert(topic.to_owned(), health);
        if before.is_some_and(|before| before.up == Some(false)) {
            tracing::info!("Kafka is back; topic {topic} resumes");
        }
    }

    pub(super) fn lost(&self, topic: &str, cause: &anyhow::Error) {
        let was_up = self.topics.lock().entry(topic.to_owned()).or_default().up.replace(false);
        if was_up != Some(false) {
            tracing::warn!("{cause:#}; trying again");
        }
    }

    /// Whether every topic can be read. True where there is none.
    pub fn is_up(&self) -> bool {
        self.topics.lock().values().all(|topic| topic.up == Some(true))
    }

    /// When the topic that has been silent longest last answered. Now, where there is none.
    pub fn last_contact(&self) -> Option<SystemTime> {
        let topics = self.topics.lock();
        topics.values().map(|topic| topic.last_contact).min().unwrap_or(Some(SystemTime::now()))
    }

    /// The partitions of the topics being read, given the positions that have been applied.
    pub fn partitions(&self, positions: &Positions) -> Vec<PartitionStatus> {
        let topics = self.topics.lock();
        let status = |(topic, partition, offset): (&str, i32, i64)| {
            let end = topics.get(topic)?.ends.get(partition as usize).copied().unwrap_or(offset);
            Some(PartitionStatus {
                topic: topic.to_owned(),
                partition,
                offset,
                lag: (end - offset).max(0),
            })
        };
        let mut all: Vec<_> = next_offsets(positions).filter_map(status).collect();
        all.sort_by(|a, b| (&a.topic, a.partition).cmp(&(&b.topic, b.partition)));
        all
    }
}

//! A [`Probe`] asks the cluster about one topic. Its main answer is a [`Survey`]: the topic's id,
//! and the [`Extent`] of each partition.

use std::time::Duration;

use anyhow::anyhow;
use parking_lot::Mutex;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::admin::{Admin, Bound};
use super::client::Consumer;
use super::connection::{KafkaFailure, partition_count};
use super::settings::KafkaSettings;
use crate::model::now;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// The offsets that a partition holds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub low: i64,
    /// Reading stops before this offset, at the start of the oldest open transaction if there is one.
    pub end: i64,
    /// The high watermark: the end of the partition, open transactions included.
    pub high: i64,
}

pub(super) struct Survey {
    /// The extents cover all that was written before this time, in milliseconds since 1970.
    pub time: i64,
    pub topic_id: Option<String>,
    pub extents: Vec<Extent>,
}

/// It has connections of its own, so that no request waits behind a fetch.
pub(super) struct Probe {
    consumer: Consumer,
    settings: KafkaSettings,
    topic: String,
    /// The broker that answered last.
    broker: Mutex<Option<i32>>,
}

impl Probe {
    pub fn new(settings: &KafkaSettings, topic: &str) -> anyhow::Result<Probe> {
        Ok(Probe {
            consumer: Consumer::without_group(settings)?,
            settings: settings.clone(),
            topic: topic.to_owned(),
            broker: Mutex::default(),
        })
    }

    pub fn cluster_id(&self) -> Option<String> {
        self.consumer.client().fetch_cluster_id(self.timeout())
    }

    pub fn topic_id(&self) -> Result<Option<String>, KafkaFailure> {
        self.admin().topic_id().map_err(|code| self.failure("id", code))
    }

    /// How long the topic keeps a tombstone, if it is compacted and the broker will say so.
    pub fn tombstone_retention(&self) -> Result<Option<Duration>, KafkaFailure> {
        match self.admin().config() {
            Ok(config) => {
                let compacted = config.get("cleanup.policy").is_some_and(|p| p.contains("compact"));
                let millis = config.get("delete.retention.ms").and_then(|text| text.parse().ok());
                Ok(if compacted { millis.map(Duration::from_millis) } else { None })
            }
            Err(Code::TopicAuthorizationFailed) => {
                tracing::warn!(
                    "the user lacks the ACL DescribeConfigs on topic {}. If the topic is compacted, deletes lost in a long outage will go unnoticed",
                    self.topic
                );
                Ok(None)
            }
            Err(
                code @ (Code::OperationTimedOut
                | Code::BrokerTransportFailure
                | Code::UnknownTopicOrPartition),
            ) => Err(self.failure("configuration", code)),
            // Some services that speak Kafka's protocol do not answer this request.
            Err(code) => {
                tracing::debug!("cannot tell whether topic {} is compacted: {code}", self.topic);
                Ok(None)
            }
        }
    }

    pub fn survey(&self) -> Result<Survey, KafkaFailure> {
        let metadata = self.consumer.fetch_metadata(Some(&self.topic), self.timeout());
        // Only polling delivers the reports that say why a connection failed.
        let wait = Duration::from_millis(if metadata.is_ok() { 1 } else { 50 });
        while self.consumer.poll(wait).is_some() {}
        let metadata =
            metadata.map_err(|error| self.consumer.context().failure(&self.settings, &error))?;
        let partitions = partition_count(&metadata, &self.settings, &self.topic, "Read")?;
        // A bootstrap connection has no broker id. A partition's leader is known to be up as well.
        let leaders = metadata.topics().iter().flat_map(|t| t.partitions()).map(|p| p.leader());
        *self.broker.lock() =
            [metadata.orig_broker_id()].into_iter().chain(leaders).find(|&id| id >= 0);

        let time = now();
        let offsets = |bound| {
            self.admin().offsets(partitions, bound).map_err(|code| self.failure("offsets", code))
        };
        // In this order, a write between two requests does not look like an open transaction.
        let lows = offsets(Bound::Start)?;
        let highs = offsets(Bound::HighWatermark)?;
        let ends = offsets(Bound::LastStable)?;
        let extent =
            |at: usize| Extent { low: lows[at], end: ends[at], high: highs[at].max(ends[at]) };
        Ok(Survey {
            time,
            extents: (0..partitions).map(extent).collect(),
            topic_id: self.topic_id()?,
        })
    }

    fn timeout(&self) -> Duration {
        self.settings.patience.clamp(Duration::from_secs(1), REQUEST_TIMEOUT)
    }

    fn admin(&self) -> Admin<'_> {
        let client = self.consumer.client().native_client();
        let broker = *self.broker.lock();
        Admin { client, topic: &self.topic, broker, timeout: self.timeout() }
    }

    fn failure(&self, what: &str, code: Code) -> KafkaFailure {
        let topic = &self.topic;
        let brokers = &self.settings.brokers;
        KafkaFailure::Partial(anyhow!(
            "cannot get the {what} of topic {topic} at {brokers}: {code}"
        ))
    }
}

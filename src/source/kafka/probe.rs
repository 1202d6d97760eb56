//! Asking the cluster what a topic holds.

use std::time::Duration;

use anyhow::{Error, anyhow};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::metadata::Metadata;
use rdkafka::{Offset, TopicPartitionList};

use super::Settings;
use super::client::{Consumer, Trouble};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// The offsets that a partition holds: from `low` up to, not including, `end`. An open
/// transaction holds `end` back.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub low: i64,
    pub end: i64,
}

pub(super) enum Failure {
    /// No broker answers.
    Unreachable(Error),
    /// The cluster answers, but not for every partition.
    Partial(Error),
    Missing(Error),
    Refused(Error),
}

impl Failure {
    pub fn into_error(self) -> Error {
        let (Self::Unreachable(e) | Self::Partial(e) | Self::Missing(e) | Self::Refused(e)) = self;
        e
    }

    pub fn of_connection(brokers: &str, error: &KafkaError, trouble: Option<Trouble>) -> Failure {
        match trouble {
            Some(Trouble { cause, refused: true }) => Failure::Refused(anyhow!(
                "authentication with Kafka at {brokers} failed: {cause}. Check the credentials and the -X security settings"
            )),
            other => {
                let cause = other.map_or_else(|| error.to_string(), |trouble| trouble.cause);
                Failure::Unreachable(anyhow!("cannot reach Kafka at {brokers}: {cause}"))
            }
        }
    }
}

/// The number of partitions that `metadata` gives for `topic`.
pub(super) fn partition_count(
    metadata: &Metadata,
    brokers: &str,
    topic: &str,
) -> Result<usize, Failure> {
    let found = metadata.topics().iter().find(|found| found.name() == topic);
    match (found.and_then(|found| found.error()).map(RDKafkaErrorCode::from), found) {
        (None, Some(found)) if !found.partitions().is_empty() => Ok(found.partitions().len()),
        (
            None | Some(RDKafkaErrorCode::UnknownTopicOrPartition | RDKafkaErrorCode::UnknownTopic),
            _,
        ) => Err(Failure::Missing(anyhow!(
            "topic {topic} does not exist at {brokers}: check its name, or create it"
        ))),
        (
            Some(
                code
                @ (RDKafkaErrorCode::TopicAuthorizationFailed | RDKafkaErrorCode::InvalidTopic),
            ),
            _,
        ) => Err(Failure::Refused(anyhow!("Kafka at {brokers} refuses topic {topic}: {code}"))),
        (Some(code), _) => {
            Err(Failure::Partial(anyhow!("topic {topic} at {brokers} is not available: {code}")))
        }
    }
}

/// A connection of its own, on which no question waits behind a fetch.
pub(super) struct Probe {
    consumer: Consumer,
    brokers: String,
    topic: String,
    timeout: Duration,
}

impl Probe {
    pub fn new(settings: &Settings, topic: &str) -> anyhow::Result<Probe> {
        Ok(Probe {
            consumer: settings.consumer()?,
            brokers: settings.brokers.clone(),
            topic: topic.to_owned(),
            timeout: REQUEST_TIMEOUT.min(settings.patience).max(Duration::from_secs(1)),
        })
    }

    pub fn cluster_id(&self) -> Option<String> {
        self.consumer.client().fetch_cluster_id(self.timeout)
    }

    /// The extent of each partition.
    pub fn survey(&self) -> Result<Vec<Extent>, Failure> {
        let metadata = self.consumer.fetch_metadata(Some(&self.topic), self.timeout);
        // Only polling delivers the errors that say why a connection failed.
        while self.consumer.poll(Duration::ZERO).is_some() {}
        let metadata = metadata.map_err(|error| {
            Failure::of_connection(&self.brokers, &error, self.consumer.context().trouble())
        })?;
        let partitions = partition_count(&metadata, &self.brokers, &self.topic)?;
        let (lows, ends) =
            (self.offsets(partitions, Offset::Beginning)?, self.offsets(partitions, Offset::End)?);
        Ok(lows.into_iter().zip(ends).map(|(low, end)| Extent { low, end }).collect())
    }

    /// One request for each broker, however many partitions it leads.
    fn offsets(&self, partitions: usize, which: Offset) -> Result<Vec<i64>, Failure> {
        let ask = || {
            let mut list = TopicPartitionList::new();
            for partition in 0..partitions as i32 {
                list.add_partition_offset(&self.topic, partition, which)?;
            }
            let answers = self.consumer.offsets_for_times(list, self.timeout)?;
            let offset = |partition| {
                let answer = answers.find_partition(&self.topic, partition);
                match answer.map(|answer| answer.error().map(|()| answer.offset())).transpose()? {
                    Some(Offset::Offset(offset)) => Ok(offset),
                    _ => Err(anyhow!("partition {partition} has no leader")),
                }
            };
            (0..partitions as i32).map(offset).collect::<anyhow::Result<Vec<i64>>>()
        };
        ask().map_err(|error| {
            Failure::Partial(anyhow!(
                "cannot get the offsets of topic {} at {}: {error}",
                self.topic,
                self.brokers
            ))
        })
    }
}

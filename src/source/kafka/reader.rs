//! Reading one topic through outages.
//!
//! Whatever goes wrong with a connection, the remedy is the same: drop it, wait for the broker,
//! check that the topic is still the one that was read, and go on from the positions delivered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::client::Consumer;
use super::probe::{Extent, Failure, Probe};
use super::resume::{Progress, fingerprint};
use super::session::{Ending, Session};
use super::{Health, Settings};
use crate::decode::MessageDecoder;
use crate::source::{Delivery, Positions, Reading, Sink};

const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// A topic that was only just created may not be known to every broker yet.
const NEW_TOPIC_GRACE: Duration = Duration::from_secs(2);

pub struct TopicReader {
    pub(super) settings: Settings,
    pub(super) strict: bool,
    pub(super) decoder: MessageDecoder,
    pub(super) progress: Progress,
    pub(super) health: Arc<Health>,
    /// The end of each partition at the start, until all of them have been reached.
    pub(super) goal: Option<Vec<i64>>,
}

impl TopicReader {
    /// Fails if the topic was read with other settings. It does not connect yet.
    pub fn new(
        settings: &Settings,
        topic: &str,
        reading: &Reading,
        positions: &Positions,
        health: Arc<Health>,
    ) -> Result<TopicReader> {
        let progress = Progress::load(topic, &reading.options, &settings.resume_at, positions)?;
        let meaning = &progress.topic.meaning;
        let mut options = meaning.options(&reading.options);
        options.format = reading.options.format;
        let decoder = MessageDecoder::new(&options, meaning.format);
        health.watch(topic);
        Ok(TopicReader {
            settings: settings.clone(),
            strict: reading.strict,
            decoder,
            progress,
            health,
            goal: None,
        })
    }

    /// Delivers the topic's events for ever, or `until_end` up to the end that it has now.
    pub fn read(mut self, until_end: bool, sink: Sink<'_>) -> Result<()> {
        sink(Delivery {
            positions: Positions::from([self.progress.topic_entry()?]),
            ..Delivery::default()
        })?;
        let (mut first, mut troubled_since) = (true, Instant::now());
        // A probe that has not got through is kept, since it may be in the middle of a slow handshake.
        let mut connecting = None;
        loop {
            let probe = connecting
                .take()
                .map_or_else(|| Probe::new(&self.settings, &self.progress.name), Ok)?;
            let failure = match self.connect(&probe)? {
                Ok(extents) => {
                    if std::mem::take(&mut first) {
                        self.goal = Some(extents.iter().map(|extent| extent.end).collect());
                    }
                    sink(Delivery { positions: self.progress.entries()?, ..Delivery::default() })?;
                    let offsets = |reader: &Self| {
                        reader.progress.partitions.iter().map(|p| p.next).sum::<i64>()
                    };
                    let before = offsets(&self);
                    let ending = Session::run(&mut self, probe, &extents, until_end, sink)?;
                    if !until_end || offsets(&self) > before {
                        troubled_since = Instant::now();
                    }
                    match ending {
                        Ending::Done => return Ok(()),
                        Ending::Changed => continue,
                        Ending::Lost(cause) => Failure::Unreachable(cause),
                    }
                }
                Err(failure) => {
                    connecting = matches!(failure, Failure::Unreachable(_)).then_some(probe);
                    failure
                }
            };
            let patience = match failure {
                Failure::Refused(_) if first => Duration::ZERO,
                Failure::Missing(_) if first => NEW_TOPIC_GRACE,
                Failure::Missing(_) => self.settings.patience,
                _ if until_end => self.settings.patience,
                _ => Duration::MAX,
            };
            // A broker that is starting may deny the topic at first, so its absence counts from then.
            if !until_end && !matches!(failure, Failure::Missing(_)) {
                troubled_since = Instant::now();
            }
            if troubled_since.elapsed() >= patience {
                return Err(failure.into_error());
            }
            self.health.lost(&self.progress.name, &failure.into_error());
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    /// The inner error may pass; the outer one will not.
    fn connect(&mut self, probe: &Probe) -> Result<Result<Vec<Extent>, Failure>> {
        let surveyed = probe.survey().and_then(|extents| Ok((self.differing(&extents)?, extents)));
        let Ok((differing, extents)) = surveyed else {
            return Ok(surveyed.map(|(_, extents)| extents));
        };
        self.progress.reconcile(probe.cluster_id(), &extents, &differing)?;
        self.health.heard(&self.progress.name, &extents);
        Ok(Ok(extents))
    }

    /// Reads each partition's last record again, and returns those that are not what they were.
    /// Offsets alone cannot show a new topic that has grown past them.
    fn differing(&self, extents: &[Extent]) -> Result<Vec<usize>, Failure> {
        let mut open = self.progress.checkable(extents);
        let mut differing = Vec::new();
        if open.is_empty() {
            return Ok(differing);
        }
        let starts = open.iter().map(|&(partition, (offset, _))| (partition, offset));
        let consumer = self.assign(starts).map_err(Failure::Partial)?;
        let trouble = |cause: String| {
            Failure::Partial(anyhow!(
                "cannot read topic {} at {}: {cause}",
                self.progress.name,
                self.settings.brokers
            ))
        };
        let mut last_answer = Instant::now();
        while !open.is_empty() {
            let (partition, record) = match consumer.poll(RETRY_PAUSE) {
                Some(Ok(message)) => {
                    (message.partition(), Some((message.offset(), fingerprint(&message))))
                }
                Some(Err(KafkaError::PartitionEOF(partition))) => (partition, None),
                Some(Err(error)) => return Err(trouble(error.to_string())),
                None if last_answer.elapsed() > self.settings.patience => {
                    return Err(trouble("no answer".into()));
                }
                None => continue,
            };
            last_answer = Instant::now();
            if let Some(at) = open.iter().position(|&(waiting, _)| waiting == partition as usize) {
                let (partition, (offset, expected)) = open.swap_remove(at);
                // Where compaction has removed the record, there is nothing to compare.
                if record.is_some_and(|record| record.0 == offset && record.1 != expected) {
                    differing.push(partition);
                }
            }
        }
        Ok(differing)
    }

    pub(super) fn assign(&self, starts: impl Iterator<Item = (usize, i64)>) -> Result<Consumer> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in starts {
            list.add_partition_offset(
                &self.progress.name,
                partition as i32,
                Offset::Offset(offset),
            )?;
        }
        let consumer = self.settings.consumer()?;
        consumer.assign(&list)?;
        Ok(consumer)
    }
}

//! The [`TopicReader`] reads one topic through outages, in one [`Session`] after another.
//!
//! Every connection failure has the same remedy: drop the clients, wait for the broker, check that
//! the topic is still the one that was read, and continue from the offsets that were delivered.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};

use super::connection::KafkaFailure;
use super::fetcher::{Fetcher, Received};
use super::health::Health;
use super::probe::{Extent, Probe, Survey};
use super::progress::TopicProgress;
use super::session::{Session, TopicState};
use super::settings::KafkaSettings;
use super::watcher::Interruption;
use crate::decode::{MessageDecoder, Options};
use crate::source::{Delivery, Positions, Sink};

const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// A topic that was only just created may not be known to every broker yet.
const NEW_TOPIC_GRACE: Duration = Duration::from_secs(2);

pub struct TopicReader {
    state: TopicState,
}

impl TopicReader {
    /// Fails if the topic was read with other settings. It does not connect yet.
    pub fn new(
        settings: &KafkaSettings,
        topic: &str,
        reading: &Options,
        positions: &Positions,
        health: Arc<Health>,
    ) -> Result<TopicReader> {
        let progress = TopicProgress::load(topic, reading, &settings.resume_at, positions)?;
        let meaning = &progress.topic.meaning;
        let mut options = meaning.options(reading);
        options.format = reading.format;
        let decoder = MessageDecoder::new(&options, meaning.format()).for_topic(topic);
        health.watch(topic);
        let state = TopicState {
            settings: settings.clone(),
            strict: reading.strict,
            message_times: options.expire_after.is_some() && options.time.is_none(),
            decoder,
            progress,
            health,
            goal: None,
            tombstone_retention: None,
        };
        Ok(TopicReader { state })
    }

    /// Delivers the topic's events for ever, or `until_end` up to the end that it has now.
    pub fn read(mut self, until_end: bool, sink: Sink<'_>) -> Result<()> {
        let positions = Positions::from([self.state.progress.topic_entry()?]);
        sink(Delivery { positions, ..Delivery::default() })?;
        let mut connected_before = false;
        let mut failing_since = Instant::now();
        // A probe that got no answer is kept, since it may be in the middle of a slow handshake.
        let mut connecting = None;
        loop {
            let probe = match connecting.take() {
                Some(probe) => probe,
                None => Probe::new(&self.state.settings, &self.state.progress.name)?,
            };
            let failure = match self.connect(&probe) {
                Ok(survey) => {
                    if !std::mem::replace(&mut connected_before, true) {
                        self.set_goal(&survey.extents, until_end);
                    }
                    sink(Delivery {
                        positions: self.state.progress.entries()?,
                        ..Delivery::default()
                    })?;
                    let before = self.offsets_read();
                    let outcome = Session::run(&mut self.state, probe, &survey, until_end, sink);
                    if !until_end || self.offsets_read() > before {
                        failing_since = Instant::now();
                    }
                    match outcome {
                        Ok(()) => return Ok(()),
                        Err(Interruption::Changed) => continue,
                        Err(Interruption::Failed(failure)) => failure,
                    }
                }
                Err(failure) => {
                    connecting = matches!(failure, KafkaFailure::Unreachable(_)).then_some(probe);
                    failure
                }
            };
            let patience = match failure {
                KafkaFailure::Fatal(_) => Duration::ZERO,
                KafkaFailure::Refused(_) if !connected_before => Duration::ZERO,
                KafkaFailure::Missing(_) if !connected_before => NEW_TOPIC_GRACE,
                KafkaFailure::Missing(_) => self.state.settings.patience,
                _ if until_end => self.state.settings.patience,
                _ => Duration::MAX,
            };
            // A broker that is starting may report the topic as missing. The wait for the topic
            // therefore starts when the broker first answers.
            if !until_end && !matches!(failure, KafkaFailure::Missing(_)) {
                failing_since = Instant::now();
            }
            if failing_since.elapsed() >= patience {
                return Err(failure.into_error());
            }
            self.state.health.lost(&self.state.progress.name, &failure.into_error());
            std::thread::sleep(RETRY_PAUSE);
        }
    }

    fn offsets_read(&self) -> i64 {
        self.state.progress.partitions.iter().map(|partition| partition.next).sum()
    }

    fn set_goal(&mut self, extents: &[Extent], until_end: bool) {
        self.state.goal = Some(extents.iter().map(|extent| extent.end).collect());
        let held_back: i64 = extents.iter().map(|extent| extent.high - extent.end).sum();
        if until_end && held_back > 0 {
            tracing::warn!(
                "an open transaction holds back the last {held_back} offsets of topic {}, which are not read",
                self.state.progress.name
            );
        }
    }

    /// Surveys the topic, and fits the stored progress to it.
    fn connect(&mut self, probe: &Probe) -> Result<Survey, KafkaFailure> {
        let survey = probe.survey()?;
        let differing = self.differing(&survey.extents)?;
        let TopicState { progress, health, tombstone_retention, .. } = &mut self.state;
        *tombstone_retention = probe.tombstone_retention()?;
        progress.reconcile(probe.cluster_id(), &survey, &differing).map_err(KafkaFailure::Fatal)?;
        for partition in &mut progress.partitions {
            partition.complete_at =
                tombstone_retention.map(|_| partition.complete_at.unwrap_or(survey.time));
        }
        // A message that was waiting for its schema is about to be fetched again.
        health.unpaused(&progress.name);
        health.surveyed(&progress.name, &survey.extents);
        health.advanced(&progress.name, progress.partitions.iter().map(|p| p.next).enumerate());
        Ok(survey)
    }

    /// Reads each partition's last record again, and returns the partitions where it has changed.
    /// That shows a log that was truncated and written again, even under the same topic id.
    fn differing(&self, extents: &[Extent]) -> Result<Vec<usize>, KafkaFailure> {
        let TopicState { settings, progress, .. } = &self.state;
        let mut open = progress.checkable(extents);
        let mut differing = Vec::new();
        if open.is_empty() {
            return Ok(differing);
        }
        let starts = open.iter().map(|&(partition, (offset, _))| (partition, offset));
        let fetcher =
            Fetcher::new(settings, &progress.name, starts).map_err(KafkaFailure::Fatal)?;
        let mut received = VecDeque::new();
        let mut last_answer = Instant::now();
        while !open.is_empty() {
            if last_answer.elapsed() > settings.patience {
                let topic = &progress.name;
                let brokers = &settings.brokers;
                return Err(KafkaFailure::Partial(anyhow!(
                    "cannot read topic {topic} at {brokers}: no answer"
                )));
            }
            if received.is_empty() {
                fetcher.receive(RETRY_PAUSE, &mut received);
            }
            let (partition, record) = match received.pop_front() {
                Some(Received::Message(message)) => {
                    (message.partition(), Some((message.offset(), message.fingerprint())))
                }
                Some(Received::End { partition, .. }) => (partition, None),
                Some(Received::Error(error)) => {
                    match fetcher.failure(settings, &progress.name, &error) {
                        Some(failure) => return Err(failure),
                        None => continue,
                    }
                }
                None => continue,
            };
            last_answer = Instant::now();
            if let Some(at) = open.iter().position(|&(waiting, _)| waiting == partition) {
                let (partition, (offset, expected)) = open.swap_remove(at);
                // If compaction has removed the record, there is nothing to compare.
                if record.is_some_and(|record| record.0 == offset && record.1 != expected) {
                    differing.push(partition);
                }
            }
        }
        Ok(differing)
    }
}

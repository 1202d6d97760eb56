//! A [`Session`] reads a topic with one consumer, until it is done or interrupted. It decodes
//! messages into batches, and delivers each batch with the offsets that follow it. What outlives
//! the session is in [`TopicState`].

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Error, anyhow};

use super::connection::KafkaFailure;
use super::fetcher::{Fetched, Fetcher, Received};
use super::health::Health;
use super::probe::{Extent, Probe, Survey};
use super::progress::{PartitionProgress, TopicProgress};
use super::read_time::ReadTime;
use super::settings::KafkaSettings;
use super::watcher::{Interruption, Watcher};
use crate::decode::{Batch, DecodeHalt, Message, MessageDecoder};
use crate::source::{Delivery, Positions, Sink, refuse_rejection};

const IDLE_POLL: Duration = Duration::from_millis(100);
const PREVIEW_POLL: Duration = Duration::from_millis(10);
const PREVIEW_MESSAGES: usize = 32;
const SURVEY_EVERY: Duration = Duration::from_secs(1);
/// Surveys move the clock of a topic that is caught up, so expiry needs them more often.
const SURVEY_EVERY_WITH_CLOCK: Duration = Duration::from_millis(250);
const DECODE_RETRY_PAUSE: Duration = Duration::from_millis(500);
/// A busy topic's batch is delivered after this many messages, even if they held no event.
const BATCH_MESSAGES: usize = 4096;

pub(super) struct TopicState {
    pub settings: KafkaSettings,
    pub strict: bool,
    /// Give each event its message's timestamp, and report the time up to which the topic is read.
    pub message_times: bool,
    pub decoder: MessageDecoder,
    /// The offsets that have been delivered.
    pub progress: TopicProgress,
    pub health: Arc<Health>,
    /// The end of each partition at the start, until all of them have been reached.
    pub goal: Option<Vec<i64>>,
    /// `delete.retention.ms`, if the topic is compacted.
    pub tombstone_retention: Option<Duration>,
}

impl TopicState {
    /// The partitions that this process reads.
    fn own_partitions(&self) -> impl Iterator<Item = usize> + use<> {
        let (remainder, divisor) = self.settings.share;
        (remainder..self.progress.partitions.len()).step_by(divisor)
    }
}

type SessionResult = Result<(), Interruption>;

fn fatal(error: impl Into<Error>) -> Interruption {
    Interruption::Failed(KafkaFailure::Fatal(error.into()))
}

pub(super) struct Session<'a> {
    state: &'a mut TopicState,
    fetcher: &'a Fetcher,
    watcher: Watcher,
    until_end: bool,
    /// What the partitions held before the consumer was made.
    extents: &'a [Extent],
    /// The offsets that follow `batch`.
    partitions: Vec<PartitionProgress>,
    times: Vec<ReadTime>,
    delivered_clock: Option<i64>,
    batch: Batch,
    messages: usize,
    /// The last message of each partition in this batch. Only that one is fingerprinted.
    latest: Vec<Option<Fetched<'a>>>,
    /// The partitions whose entry has changed since the last delivery.
    moved: BTreeSet<usize>,
    received: VecDeque<Received<'a>>,
}

impl<'a> Session<'a> {
    /// Succeeds only with `until_end`, once the goal is reached.
    pub fn run(
        state: &mut TopicState,
        probe: Probe,
        survey: &Survey,
        until_end: bool,
        sink: Sink<'_>,
    ) -> SessionResult {
        let TopicState { settings, progress, health, .. } = &*state;
        let starts = state.own_partitions().map(|at| (at, progress.partitions[at].next));
        let fetcher = Fetcher::new(settings, &progress.name, starts).map_err(fatal)?;
        let interval = if state.message_times { SURVEY_EVERY_WITH_CLOCK } else { SURVEY_EVERY };
        let watcher = Watcher::start(probe, &progress.name, survey, interval, health.clone());
        let mut session = Session {
            partitions: progress.partitions.clone(),
            state,
            fetcher: &fetcher,
            watcher: watcher.map_err(fatal)?,
            until_end,
            extents: &survey.extents,
            times: vec![ReadTime::default(); survey.extents.len()],
            delivered_clock: None,
            batch: Batch::default(),
            messages: 0,
            latest: survey.extents.iter().map(|_| None).collect(),
            moved: BTreeSet::new(),
            received: VecDeque::new(),
        };
        session.note_survey(survey);
        session.consume(sink)
    }

    fn consume(&mut self, sink: Sink<'_>) -> SessionResult {
        loop {
            self.deliver(sink)?;
            if self.until_end && self.state.goal.is_none() {
                return Ok(());
            }
            if let Some(survey) = self.watcher.news()? {
                self.note_survey(&survey);
            }
            match self.fill_batch(sink) {
                // What came before the fault is delivered, so that `--resume-at` skips only the fault.
                // If the topic was recreated, the delivery fails, and that is the real cause.
                fault @ Err(Interruption::Failed(KafkaFailure::Fatal(_))) => {
                    return match self.deliver(sink) {
                        changed @ Err(Interruption::Changed) => changed,
                        _ => fault,
                    };
                }
                other => other?,
            }
        }
    }

    /// Waits for the first message only. A batch is whatever has arrived, so it adds no delay.
    fn fill_batch(&mut self, sink: Sink<'_>) -> SessionResult {
        let mut wait = IDLE_POLL;
        while !self.batch.is_full() && self.messages < BATCH_MESSAGES {
            match self.next(std::mem::take(&mut wait)) {
                Some(Received::Message(message)) => self.take(message, sink)?,
                Some(Received::End { partition, offset }) => self.reached_end(partition, offset)?,
                Some(Received::Error(error)) => {
                    let TopicState { settings, progress, .. } = &*self.state;
                    let failure = self.fetcher.failure(settings, &progress.name, &error);
                    return failure.map_or(Ok(()), |failure| Err(Interruption::Failed(failure)));
                }
                None => break,
            }
        }
        Ok(())
    }

    fn next(&mut self, wait: Duration) -> Option<Received<'a>> {
        if self.received.is_empty() {
            self.fetcher.receive(wait, &mut self.received);
            if self.state.decoder.format().is_none() {
                self.preview();
            }
        }
        self.received.pop_front()
    }

    /// Until the topic's format is known, the decoder first sees several messages together.
    fn preview(&mut self) {
        let mut before = 0;
        while (before + 1..PREVIEW_MESSAGES).contains(&self.received.len()) {
            before = self.received.len();
            self.fetcher.receive(PREVIEW_POLL, &mut self.received);
        }
        let payloads = self.received.iter().filter_map(|received| match received {
            Received::Message(message) => message.payload(),
            _ => None,
        });
        self.state.decoder.preview(&payloads.take(PREVIEW_MESSAGES).collect::<Vec<_>>());
    }

    fn take(&mut self, message: Fetched<'a>, sink: Sink<'_>) -> SessionResult {
        let partition = message.partition();
        let offset = message.offset();
        self.messages += 1;
        if self.until_end && offset >= self.end_of(partition) {
            return self.skip_to(partition, self.end_of(partition));
        }
        self.skip_to(partition, offset)?;
        let first_event = self.decode(&message, sink)?;
        if self.state.message_times {
            // A producer whose clock is ahead must not make other edges expire early.
            let now = crate::model::now();
            let time = message.timestamp().map_or(now, |time| time.min(now));
            self.times[partition].read_message(time);
            for event in &mut self.batch.events.unpack()[first_event..] {
                event.time = Some(time);
            }
        }
        self.partitions[partition].next = offset + 1;
        if self.latest[partition].replace(message).is_none() {
            self.moved.insert(partition);
        }
        Ok(())
    }

    /// Adds a message's events to the batch, and returns the index of the first. While the Schema
    /// Registry is unavailable, it delivers what came before and waits.
    fn decode(&mut self, message: &Fetched<'a>, sink: Sink<'_>) -> Result<usize, Interruption> {
        let partition = message.partition();
        let offset = message.offset();
        let mut parts = Message::new(message.key(), message.payload());
        if self.state.decoder.needs_headers(&parts) {
            parts.read_headers(|name| message.header(name));
        }
        let mut paused_since: Option<Instant> = None;
        loop {
            let TopicState { decoder, progress, strict, settings, health, .. } = &mut *self.state;
            let topic = &progress.name;
            let place = || format!("topic {topic} partition {partition} offset {offset}");
            let events = self.batch.events.len();
            let rejected = self.batch.rejected.len();
            let mut outcome = decoder.decode_message(&parts, &place, &mut self.batch);
            if *strict && outcome.is_ok() {
                outcome = refuse_rejection(&self.batch).map_err(DecodeHalt::Fatal);
            }
            match outcome {
                Ok(()) => {
                    if paused_since.is_some() {
                        health.unpaused(topic);
                    }
                    return Ok(events);
                }
                Err(DecodeHalt::Fatal(cause)) => {
                    self.batch.events.truncate(events);
                    self.batch.rejected.truncate(rejected);
                    return Err(fatal(anyhow!(
                        "{cause:#}. To skip this message, start with --resume-at {topic}:{partition}:{}",
                        offset + 1
                    )));
                }
                Err(DecodeHalt::Retry(cause)) => {
                    health.paused(topic, &place(), &cause);
                    let paused = paused_since.get_or_insert_with(Instant::now).elapsed();
                    if self.until_end && paused > settings.patience {
                        return Err(fatal(cause.context(format!("cannot read {}", place()))));
                    }
                }
            }
            self.deliver(sink)?;
            std::thread::sleep(DECODE_RETRY_PAUSE);
        }
    }

    /// The last offsets may be transaction markers, aborted or compacted away, and no message
    /// shows those. At its end, a partition has also shown all that it held when the session began.
    fn reached_end(&mut self, partition: usize, offset: i64) -> SessionResult {
        if !self.until_end {
            self.skip_to(partition, offset)?;
        }
        self.skip_to(partition, self.end_of(partition))
    }

    /// With `until_end`, where reading stops. Otherwise, an offset that the partition has reached.
    fn end_of(&self, partition: usize) -> i64 {
        match &self.state.goal {
            _ if !self.until_end => self.extents[partition].end,
            goal => goal.as_ref().and_then(|goal| goal.get(partition)).copied().unwrap_or(0),
        }
    }

    /// Moves past offsets that hold no message. Fails if tombstones may have stood there.
    #[inline]
    fn skip_to(&mut self, partition: usize, offset: i64) -> SessionResult {
        if offset > self.partitions[partition].next {
            self.check_tombstones(partition)?;
            self.partitions[partition].next = offset;
            self.moved.insert(partition);
        }
        Ok(())
    }

    /// Compaction removes a tombstone no sooner than `delete.retention.ms` after it was written.
    /// So a gap is harmless if the partition was read completely within that time.
    fn check_tombstones(&self, partition: usize) -> SessionResult {
        let Some(retention) = self.state.tombstone_retention else { return Ok(()) };
        let deadline = crate::model::now().saturating_sub(retention.as_millis() as i64);
        let is_overdue =
            |&at: &usize| self.partitions[at].complete_at.is_some_and(|time| time < deadline);
        if !is_overdue(&partition) {
            return Ok(());
        }
        let next = |at: usize| (at, self.partitions[at].next);
        let overdue = self.state.own_partitions().filter(is_overdue).map(next);
        Err(fatal(self.state.progress.lost_tombstones(next(partition), retention, overdue)))
    }

    fn note_survey(&mut self, survey: &Survey) {
        for (at, extent) in survey.extents.iter().enumerate() {
            self.times[at].surveyed(survey.time, extent.high, self.partitions[at].next);
        }
    }

    /// Updates the time up to which each partition has been read, and returns the topic's clock.
    fn update_times(&mut self) -> Option<i64> {
        for &at in &self.moved {
            self.times[at].reached(self.partitions[at].next);
        }
        if let Some(retention) = self.state.tombstone_retention {
            // Storing every new time would make an idle service write all the time.
            let step = retention.as_millis() as i64 / 20;
            for (at, (partition, time)) in self.partitions.iter_mut().zip(&self.times).enumerate() {
                if time.complete_at() > partition.complete_at.map(|stored| stored + step) {
                    partition.complete_at = time.complete_at();
                    self.moved.insert(at);
                }
            }
        }
        let clock = || self.state.own_partitions().map(|at| self.times[at].clock()).min().flatten();
        self.state.message_times.then(clock).flatten()
    }

    /// Hands the batch and its offsets to `sink`, if there is anything new.
    fn deliver(&mut self, sink: Sink<'_>) -> SessionResult {
        self.messages = 0;
        let clock = self.update_times().filter(|&clock| Some(clock) > self.delivered_clock);
        let caught_up = self.state.goal.as_ref().is_some_and(|goal| {
            let reached =
                |at: usize| goal.get(at).is_none_or(|&end| self.partitions[at].next >= end);
            self.state.own_partitions().all(reached)
        });
        if !self.moved.is_empty() {
            self.watcher.check_topic_id(self.fetcher)?;
        }
        let positions = self.save_progress().map_err(fatal)?;
        if positions.is_empty() && !caught_up && clock.is_none() {
            return Ok(());
        }
        self.state.goal.take_if(|_| caught_up);
        self.delivered_clock = self.delivered_clock.max(clock);
        let batch = std::mem::take(&mut self.batch);
        sink(Delivery { batch, positions, caught_up, clock }).map_err(fatal)
    }

    /// Copies what has changed to the topic's progress, and returns the entries to store.
    fn save_progress(&mut self) -> anyhow::Result<Positions> {
        let TopicState { progress, decoder, health, .. } = &mut *self.state;
        let mut positions = Positions::new();
        health
            .advanced(&progress.name, self.moved.iter().map(|&at| (at, self.partitions[at].next)));
        for at in std::mem::take(&mut self.moved) {
            if let Some(message) = self.latest[at].take() {
                self.partitions[at].last = Some((message.offset(), message.fingerprint()));
            }
            progress.partitions[at] = self.partitions[at];
            positions.extend([progress.partition_entry(at)?]);
        }
        let topic = &mut progress.topic;
        let accepted = topic.accepted || !self.batch.events.is_empty();
        if topic.accepted != accepted || topic.meaning.format() != decoder.format() {
            topic.accepted = accepted;
            topic.meaning.set_format(decoder.format());
            positions.extend([progress.topic_entry()?]);
        }
        Ok(positions)
    }
}

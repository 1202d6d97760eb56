//! One connection's worth of reading a topic: messages in, deliveries out.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow, bail};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode as Code};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::TopicReader;
use super::client::Consumer;
use super::probe::{Extent, Failure, Probe};
use super::resume::fingerprint;
use crate::decode::{Batch, Halt};
use crate::source::{Delivery, Positions, Sink, refuse_rejection};

const IDLE_POLL: Duration = Duration::from_millis(100);
const PREVIEW_POLL: Duration = Duration::from_millis(10);
const PREVIEW_MESSAGES: usize = 32;
const SURVEY_EVERY: Duration = Duration::from_secs(1);
/// A busy topic's batch is passed on after this many messages, even if they held no event.
const BATCH_MESSAGES: usize = 4096;

pub(super) enum Ending {
    /// The end has been reached, and that was the task.
    Done,
    /// The topic is not as it was at the start of the session.
    Changed,
    Lost(Error),
}

pub(super) struct Session<'a> {
    reader: &'a mut TopicReader,
    consumer: &'a Consumer,
    until_end: bool,
    batch: Batch,
    messages: usize,
    /// The last message of each partition in this batch, so that only it is fingerprinted.
    latest: Vec<Option<BorrowedMessage<'a>>>,
    /// Partitions whose position has moved since the last delivery.
    moved: BTreeSet<usize>,
    previewed: VecDeque<KafkaResult<BorrowedMessage<'a>>>,
}

impl<'a> Session<'a> {
    pub fn run(
        reader: &mut TopicReader,
        probe: Probe,
        extents: &[Extent],
        until_end: bool,
        sink: Sink<'_>,
    ) -> Result<Ending> {
        let starts = reader.progress.partitions.iter().map(|partition| partition.next).enumerate();
        let consumer = reader.assign(starts.filter(|&(partition, _)| reader.is_ours(partition)))?;
        let (_stop_watching, verdicts) = watch(reader, probe, extents.len())?;
        let latest = extents.iter().map(|_| None).collect();
        let mut session = Session {
            reader,
            consumer: &consumer,
            until_end,
            batch: Batch::default(),
            messages: 0,
            latest,
            moved: BTreeSet::new(),
            previewed: VecDeque::new(),
        };
        let ending = session.consume(&verdicts, sink);
        // What came before a fault is kept, so that `--resume-at` need pass over only the fault.
        let flushed = session.flush(sink);
        let ending = ending?;
        flushed.map(|()| ending)
    }

    fn consume(&mut self, verdicts: &Receiver<Ending>, sink: Sink<'_>) -> Result<Ending> {
        loop {
            self.flush(sink)?;
            if self.until_end && self.reader.goal.is_none() {
                return Ok(Ending::Done);
            }
            if let Ok(ending) = verdicts.try_recv() {
                return Ok(ending);
            }
            // Wait for the first message only: a batch is what has arrived, so it adds no delay.
            let mut wait = IDLE_POLL;
            while !self.batch.is_full() && self.messages < BATCH_MESSAGES {
                match self.next(std::mem::take(&mut wait)) {
                    Some(Ok(message)) => self.take(message, sink)?,
                    Some(Err(KafkaError::PartitionEOF(partition))) => {
                        self.reached_end(partition as usize)?
                    }
                    Some(Err(error)) => match self.judge(&error)? {
                        Some(ending) => return Ok(ending),
                        None => break,
                    },
                    None => break,
                }
            }
        }
    }

    /// While the topic's format is open, its first messages are looked at together.
    fn next(&mut self, wait: Duration) -> Option<KafkaResult<BorrowedMessage<'a>>> {
        if self.previewed.is_empty() {
            let first = self.consumer.poll(wait)?;
            if first.is_err() || self.reader.decoder.format().is_some() {
                return Some(first);
            }
            let more = std::iter::from_fn(|| self.consumer.poll(PREVIEW_POLL));
            self.previewed.extend([first].into_iter().chain(more).take(PREVIEW_MESSAGES));
            let payloads: Vec<_> =
                self.previewed.iter().flatten().filter_map(|message| message.payload()).collect();
            self.reader.decoder.preview(&payloads);
        }
        self.previewed.pop_front()
    }

    fn take(&mut self, message: BorrowedMessage<'a>, sink: Sink<'_>) -> Result<()> {
        let (partition, offset) = (message.partition() as usize, message.offset());
        self.messages += 1;
        if self.until_end
            && let Some(end) = self.goal(partition).or(Some(0)).filter(|&end| offset >= end)
        {
            self.advance(partition, end);
            return Ok(());
        }
        let mut stalled_since: Option<Instant> = None;
        loop {
            let TopicReader { decoder, progress, strict, settings, .. } = &mut *self.reader;
            let topic = &progress.name;
            let place = || format!("topic {topic} partition {partition} offset {offset}");
            let events = self.batch.events.len();
            let fatal =
                match decoder.decode(message.key(), message.payload(), &place, &mut self.batch) {
                    Ok(()) if !*strict || self.batch.rejected.is_empty() => break,
                    Ok(()) => refuse_rejection(&self.batch).err(),
                    Err(Halt::Fatal(cause)) => Some(cause),
                    Err(Halt::Retry(cause)) => {
                        if stalled_since.is_none() {
                            tracing::warn!("ingest pauses at {}: {cause:#}", place());
                        }
                        let stalled = stalled_since.get_or_insert_with(Instant::now).elapsed();
                        if self.until_end && stalled > settings.patience {
                            return Err(cause.context(format!("cannot read {}", place())));
                        }
                        None
                    }
                };
            if let Some(cause) = fatal {
                self.batch.events.truncate(events);
                self.batch
                    .rejected
                    .retain(|rejection| !*strict && !rejection.place.starts_with(&place()));
                bail!(
                    "{cause:#}. To pass over this message, start with --resume-at {topic}:{partition}:{}",
                    offset + 1
                );
            }
            self.flush(sink)?;
            std::thread::sleep(SURVEY_EVERY);
        }
        if stalled_since.is_some() {
            tracing::info!("ingest of topic {} resumes", self.reader.progress.name);
        }
        self.reader.progress.partitions[partition].next = offset + 1;
        if self.latest[partition].replace(message).is_none() {
            self.moved.insert(partition);
        }
        Ok(())
    }

    /// The last offsets may be transaction markers, aborted or compacted away, and no message
    /// shows those. The consumer's position is past the first two kinds; and at its end a
    /// partition has shown all that it held when we last asked.
    fn reached_end(&mut self, partition: usize) -> Result<()> {
        let positions = self.consumer.position()?;
        let position = positions.find_partition(&self.reader.progress.name, partition as i32);
        if let Some(Offset::Offset(offset)) = position
            .map(|found| found.offset())
            .filter(|_| !self.until_end && self.previewed.is_empty())
        {
            self.advance(partition, offset);
        }
        if let Some(end) = self.goal(partition) {
            self.advance(partition, end);
        }
        Ok(())
    }

    fn goal(&self, partition: usize) -> Option<i64> {
        self.reader.goal.as_ref()?.get(partition).copied()
    }

    fn advance(&mut self, partition: usize, offset: i64) {
        let next = &mut self.reader.progress.partitions[partition].next;
        if offset > *next {
            *next = offset;
            self.moved.insert(partition);
        }
    }

    /// What an error means for the session. Where in doubt it ends, for the next one misses nothing.
    fn judge(&self, error: &KafkaError) -> Result<Option<Ending>> {
        let (topic, brokers) = (&self.reader.progress.name, &self.reader.settings.brokers);
        let trouble = self.consumer.context().trouble();
        let cause =
            trouble.as_ref().map_or_else(|| error.to_string(), |trouble| trouble.cause.clone());
        Ok(match error.rdkafka_error_code() {
            // One broker is away, and the client turns to the others. The group matters only to commits.
            Some(Code::BrokerTransportFailure | Code::Resolve | Code::GroupAuthorizationFailed) => {
                None
            }
            Some(Code::AllBrokersDown) => {
                Some(Ending::Lost(Failure::of_connection(brokers, error, trouble).into_error()))
            }
            // librdkafka would pass over these records, and their events would be lost in silence.
            Some(
                Code::BadCompression
                | Code::BadMessage
                | Code::NotImplemented
                | Code::InvalidMessage,
            ) => {
                bail!(
                    "topic {topic} holds records that cannot be unpacked: {cause}. --resume-at can pass over them"
                )
            }
            Some(Code::TopicAuthorizationFailed) => {
                bail!("Kafka at {brokers} does not allow reading topic {topic}: {cause}")
            }
            _ => Some(Ending::Lost(anyhow!("cannot read topic {topic} at {brokers}: {cause}"))),
        })
    }

    fn flush(&mut self, sink: Sink<'_>) -> Result<()> {
        self.messages = 0;
        let behind = |(at, &end): (usize, &i64)| {
            self.reader.is_ours(at)
                && self.reader.progress.partitions.get(at).is_some_and(|p| p.next < end)
        };
        let caught_up =
            self.reader.goal.as_ref().is_some_and(|goal| !goal.iter().enumerate().any(behind));
        let TopicReader { progress, decoder, goal, .. } = &mut *self.reader;
        goal.take_if(|_| caught_up);

        let mut positions = Positions::new();
        for partition in std::mem::take(&mut self.moved) {
            if let Some(message) = self.latest[partition].take() {
                progress.partitions[partition].last =
                    Some((message.offset(), fingerprint(&message)));
            }
            positions.extend([progress.partition_entry(partition)?]);
        }
        let topic = &mut progress.topic;
        let now = (topic.accepted || !self.batch.events.is_empty(), decoder.format());
        if (topic.accepted, topic.meaning.format) != now {
            (topic.accepted, topic.meaning.format) = now;
            positions.extend([progress.topic_entry()?]);
        }
        if positions.is_empty() && !caught_up {
            return Ok(());
        }
        sink(Delivery { batch: std::mem::take(&mut self.batch), positions, caught_up })
    }
}

impl TopicReader {
    fn is_ours(&self, partition: usize) -> bool {
        partition % self.settings.share.1 == self.settings.share.0
    }
}

/// Surveys the topic every second until the sender is dropped, and says if the session must end.
fn watch(
    reader: &TopicReader,
    probe: Probe,
    partitions: usize,
) -> Result<(Sender<()>, Receiver<Ending>)> {
    let ((stop, stopped), (verdict, verdicts)) = (channel::bounded(0), channel::bounded(1));
    let (health, topic) = (reader.health.clone(), reader.progress.name.clone());
    std::thread::Builder::new().name("survey".into()).spawn(move || {
        while stopped.recv_timeout(SURVEY_EVERY) == Err(RecvTimeoutError::Timeout) {
            let survey = probe.survey();
            if stopped.try_recv().is_err_and(|error| error.is_disconnected()) {
                return;
            }
            let ending = match survey {
                Ok(extents) if extents.len() == partitions => {
                    health.heard(&topic, &extents);
                    continue;
                }
                Ok(extents) => {
                    tracing::info!("topic {topic} now has {} partitions", extents.len());
                    Ending::Changed
                }
                // The partitions that still have a leader can go on.
                Err(Failure::Partial(cause)) => {
                    health.lost(&topic, &cause);
                    continue;
                }
                Err(failure) => Ending::Lost(failure.into_error()),
            };
            let _session_has_ended = verdict.send(ending);
            return;
        }
    })?;
    Ok((stop, verdicts))
}

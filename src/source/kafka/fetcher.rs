//! A [`Fetcher`] receives the messages of some partitions, many at a time.
//!
//! The rdkafka crate polls for one message at a time, and reads the clock several times for each.
//! That costs more than decoding a small message. So the partitions feed a queue of their own,
//! which librdkafka's batch call empties. Logs and connection errors stay with the consumer.

use std::collections::VecDeque;
use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::ptr::{null, null_mut};
use std::time::Duration;

use anyhow::{Result, ensure};
use rdkafka::bindings::*;
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::{ClientContext, Offset, TopicPartitionList};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::admin::Owned;
use super::client::Consumer;
use super::connection::KafkaFailure;
use super::settings::KafkaSettings;

const MESSAGES_AT_ONCE: usize = 256;

pub(super) enum Received<'a> {
    Message(Fetched<'a>),
    /// All that the partition holds before `offset` has been received, and nothing follows so far.
    End {
        partition: usize,
        offset: i64,
    },
    Error(KafkaError),
}

pub(super) struct Fetcher {
    // The queues must be dropped before the consumer.
    messages: Owned<rd_kafka_queue_t>,
    notices: Owned<rd_kafka_queue_t>,
    consumer: Consumer,
}

impl Fetcher {
    /// Fetches each of the given partitions from the given offset.
    pub fn new(
        settings: &KafkaSettings,
        topic: &str,
        starts: impl Iterator<Item = (usize, i64)>,
    ) -> Result<Fetcher> {
        let consumer = Consumer::for_fetching(settings)?;
        let name = CString::new(topic)?;
        let client = consumer.client().native_ptr();
        let owned = |queue: *mut rd_kafka_queue_t| {
            ensure!(!queue.is_null(), "cannot set up a Kafka client for topic {topic}");
            Ok(Owned(queue, rd_kafka_queue_destroy))
        };
        let mut list = TopicPartitionList::new();
        // SAFETY: the client outlives the queues, and `owned` lets no null pointer through.
        let (messages, notices) = unsafe {
            let messages = owned(rd_kafka_queue_new(client))?;
            for (partition, offset) in starts {
                list.add_partition_offset(topic, partition as i32, Offset::Offset(offset))?;
                let queue = rd_kafka_queue_get_partition(client, name.as_ptr(), partition as i32);
                rd_kafka_queue_forward(owned(queue)?.0, messages.0);
            }
            (messages, owned(rd_kafka_queue_get_consumer(client))?)
        };
        consumer.assign(&list)?;
        Ok(Fetcher { messages, notices, consumer })
    }

    /// Appends some of what has arrived to `out`. Waits only while there is nothing.
    pub fn receive<'a>(&'a self, wait: Duration, out: &mut VecDeque<Received<'a>>) {
        let before = out.len();
        self.take(MESSAGES_AT_ONCE, Duration::ZERO, out);
        if out.len() == before && !wait.is_zero() {
            self.take(1, wait, out);
        }
        // These come last, so that every log line from before a message or an error has been seen.
        // SAFETY: the queue is alive.
        while unsafe { rd_kafka_queue_length(self.notices.0) } > 0 {
            if let Some(notice) = self.consumer.poll(Duration::ZERO) {
                // Messages go to the other queue. One that came here becomes an error, so it is fetched again.
                let error = notice.err().unwrap_or(KafkaError::MessageConsumption(Code::State));
                out.push_back(Received::Error(error));
            }
        }
    }

    /// Whether a message received so far may come from a topic with another id than `topic_id`.
    ///
    /// librdkafka follows a recreated topic at the old offsets, and reports no error. But a fetch
    /// names the topic by id, and librdkafka logs each new id before it fetches by it.
    pub fn has_left_topic(&self, topic_id: &str) -> bool {
        self.consumer.context().has_seen_topic_id_other_than(topic_id)
    }

    /// Explains a [`Received::Error`]. `None` if the consumer recovers by itself.
    pub fn failure(
        &self,
        settings: &KafkaSettings,
        topic: &str,
        error: &KafkaError,
    ) -> Option<KafkaFailure> {
        self.consumer.context().fetch_failure(settings, topic, error)
    }

    /// Waits until there are `count` messages, or for `wait`.
    fn take<'a>(&'a self, count: usize, wait: Duration, out: &mut VecDeque<Received<'a>>) {
        let mut slots = [null_mut(); MESSAGES_AT_ONCE];
        let slots = &mut slots[..count];
        let millis = wait.as_millis() as i32;
        // SAFETY: the queue is alive, and there are `count` slots.
        let filled = unsafe {
            rd_kafka_consume_batch_queue(self.messages.0, millis, slots.as_mut_ptr(), count)
        };
        for &pointer in &slots[..filled.max(0) as usize] {
            let message = Fetched(pointer, PhantomData);
            out.push_back(match message.fields().err {
                rd_kafka_resp_err_t::RD_KAFKA_RESP_ERR_NO_ERROR => Received::Message(message),
                rd_kafka_resp_err_t::RD_KAFKA_RESP_ERR__PARTITION_EOF => {
                    Received::End { partition: message.partition(), offset: message.offset() }
                }
                code => {
                    let error = KafkaError::MessageConsumption(code.into());
                    let reason = String::from_utf8_lossy(message.payload().unwrap_or_default());
                    self.consumer.context().error(error.clone(), &reason);
                    Received::Error(error)
                }
            });
        }
    }
}

/// A message in librdkafka's memory.
pub(super) struct Fetched<'a>(*mut rd_kafka_message_t, PhantomData<&'a Fetcher>);

impl Fetched<'_> {
    fn fields(&self) -> &rd_kafka_message_t {
        // SAFETY: the message is ours until it is dropped.
        unsafe { &*self.0 }
    }

    /// # Safety
    /// `start` must be null, or point to `len` bytes that belong to this message.
    unsafe fn bytes(&self, start: *const u8, len: usize) -> Option<&[u8]> {
        // SAFETY: the caller's promise.
        (!start.is_null()).then(|| unsafe { std::slice::from_raw_parts(start, len) })
    }

    pub fn partition(&self) -> usize {
        self.fields().partition as usize
    }

    pub fn offset(&self) -> i64 {
        self.fields().offset
    }

    pub fn key(&self) -> Option<&[u8]> {
        // SAFETY: both are the message's own.
        unsafe { self.bytes(self.fields().key.cast(), self.fields().key_len) }
    }

    pub fn payload(&self) -> Option<&[u8]> {
        // SAFETY: both are the message's own.
        unsafe { self.bytes(self.fields().payload.cast(), self.fields().len) }
    }

    /// In milliseconds since 1970.
    pub fn timestamp(&self) -> Option<i64> {
        let mut kind = rd_kafka_timestamp_type_t::RD_KAFKA_TIMESTAMP_NOT_AVAILABLE;
        // SAFETY: the message is alive.
        let time = unsafe { rd_kafka_message_timestamp(self.0, &mut kind) };
        (time != -1 && kind != rd_kafka_timestamp_type_t::RD_KAFKA_TIMESTAMP_NOT_AVAILABLE)
            .then_some(time)
    }

    /// The value of the last header with this name.
    pub fn header(&self, name: &CStr) -> Option<&[u8]> {
        let found = |code| code == rd_kafka_resp_err_t::RD_KAFKA_RESP_ERR_NO_ERROR;
        let mut headers = null_mut();
        let mut value = null();
        let mut len = 0;
        // SAFETY: the headers and their values belong to the message.
        unsafe {
            let exists = found(rd_kafka_message_headers(self.0, &mut headers))
                && found(rd_kafka_header_get_last(headers, name.as_ptr(), &mut value, &mut len));
            if exists { self.bytes(value.cast(), len) } else { None }
        }
    }

    /// A hash of the timestamp, the key and the payload. It is stored, so it must not change.
    pub fn fingerprint(&self) -> u64 {
        let time = self.timestamp().unwrap_or(0) as u64;
        let key = xxh3_64_with_seed(self.key().unwrap_or_default(), time);
        xxh3_64_with_seed(self.payload().unwrap_or_default(), key)
    }
}

impl Drop for Fetched<'_> {
    fn drop(&mut self) {
        // SAFETY: the message came from the queue, and is freed only here.
        unsafe { rd_kafka_message_destroy(self.0) }
    }
}

//! The [`Producer`] writes to one topic, idempotently and in order.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::producer::{BaseProducer, BaseRecord, DeliveryResult, Producer as _, ProducerContext};

use super::client::producer_config;
use super::connection::{ConnectionLog, KafkaFailure, partition_count};
use super::oauth::keep_token_fresh;
use super::settings::{KafkaSettings, configuration_error};

/// The time for one metadata request, and for a topic that is created on demand to appear.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);

/// Collects the broker's acknowledgements.
#[derive(Default)]
struct Deliveries {
    connections: ConnectionLog,
    acknowledged: AtomicU64,
    failed: Mutex<Option<KafkaError>>,
}

impl ClientContext for Deliveries {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        self.connections.log(level, facility, line);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.connections.error(error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        match result {
            Ok(_) => drop(self.acknowledged.fetch_add(1, Ordering::Relaxed)),
            Err((error, _)) => drop(self.failed.lock().get_or_insert_with(|| error.clone())),
        }
    }
}

pub struct Producer {
    producer: Arc<BaseProducer<Deliveries>>,
    settings: KafkaSettings,
    topic: String,
    partitions: usize,
    /// Makes this producer's unique keys differ from those of any other.
    key_prefix: u64,
    sent: u64,
    /// The acknowledgements counted so far, and since when the next one has been awaited.
    acknowledged: u64,
    waiting_since: Instant,
}

impl Producer {
    /// Connects, and has the topic created if the broker does that on demand.
    pub fn connect(settings: &KafkaSettings, topic: &str) -> Result<Producer> {
        let producer = producer_config(settings).create_with_context(Deliveries::default());
        let producer: Arc<BaseProducer<_>> = Arc::new(producer.map_err(configuration_error)?);
        keep_token_fresh(settings.tokens.as_ref(), &producer, |p| p.client().native_client())?;
        let start = Instant::now();
        let partitions = loop {
            // A slow broker gets more time with each attempt.
            let timeout = REQUEST_TIMEOUT.max(start.elapsed());
            let metadata = producer.client().fetch_metadata(Some(topic), timeout);
            producer.poll(Duration::from_millis(if metadata.is_ok() { 0 } else { 100 }));
            let metadata =
                metadata.map_err(|error| producer.context().connections.failure(settings, &error));
            match metadata.and_then(|metadata| partition_count(&metadata, settings, topic, "Write"))
            {
                Ok(partitions) => break partitions,
                Err(KafkaFailure::Refused(error)) => return Err(error),
                Err(KafkaFailure::Missing(error)) if start.elapsed() > REQUEST_TIMEOUT => {
                    return Err(error);
                }
                Err(failure) if start.elapsed() > settings.patience => {
                    return Err(failure.into_error());
                }
                Err(_) => std::thread::sleep(Duration::from_millis(100)),
            }
        };
        Ok(Producer {
            producer,
            settings: settings.clone(),
            topic: topic.to_owned(),
            partitions,
            key_prefix: fastrand::u64(..),
            sent: 0,
            acknowledged: 0,
            waiting_since: Instant::now(),
        })
    }

    pub fn partitions(&self) -> usize {
        self.partitions
    }

    /// The partition in which Kafka's Java client would put a message with this key.
    pub fn partition_of(&self, key: &[u8]) -> usize {
        (murmur2(key) & 0x7fff_ffff) as usize % self.partitions
    }

    /// Queues a message under a key that no other message has, so that a compacted topic accepts
    /// it and keeps it.
    pub fn send(&mut self, partition: usize, payload: &[u8]) -> Result<()> {
        let key = format!("#{:x}-{}", self.key_prefix, self.sent);
        self.send_keyed(partition, key.as_bytes(), payload)
    }

    /// Queues a message, waiting while the queue is full. Fails if an earlier one was lost.
    pub fn send_keyed(&mut self, partition: usize, key: &[u8], payload: &[u8]) -> Result<()> {
        if self.sent == self.acknowledged {
            self.waiting_since = Instant::now();
        }
        loop {
            let record =
                BaseRecord::to(&self.topic).partition(partition as i32).key(key).payload(payload);
            match self.producer.send(record).map_err(|(error, _)| error) {
                Ok(()) => break,
                Err(KafkaError::MessageProduction(Code::QueueFull)) => self.wait()?,
                Err(error) => return self.fail(&error),
            }
        }
        self.sent += 1;
        if self.sent.is_multiple_of(64) { self.poll() } else { Ok(()) }
    }

    /// Takes the broker's acknowledgements so far. Fails if a message was lost.
    pub fn poll(&mut self) -> Result<()> {
        self.producer.poll(Duration::ZERO);
        self.check()
    }

    /// Waits until the broker has every message.
    pub fn flush(&mut self) -> Result<()> {
        while self.acknowledged < self.sent {
            self.wait()?;
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        self.producer.poll(Duration::from_millis(2));
        self.check()
    }

    /// The time limit applies between acknowledgements, not to each message, so that a long queue
    /// on a slow link is no failure.
    fn check(&mut self) -> Result<()> {
        let deliveries = self.producer.context();
        let patience = self.settings.patience;
        let overdue = self.acknowledged < self.sent && self.waiting_since.elapsed() > patience;
        if overdue {
            // Acknowledgements may be queued behind other events.
            self.producer.poll(Duration::from_millis(100));
        }
        if let Some(error) = deliveries.failed.lock().as_ref() {
            return self.fail(error);
        }
        let acknowledged = deliveries.acknowledged.load(Ordering::Relaxed);
        if acknowledged > self.acknowledged {
            self.acknowledged = acknowledged;
            self.waiting_since = Instant::now();
        } else if overdue {
            let cause = deliveries.connections.cause().map(|cause| format!(": {cause}"));
            bail!(
                "topic {} at {} has acknowledged no message for {} (--broker-timeout){}",
                self.topic,
                self.settings.brokers,
                humantime::format_duration(patience),
                cause.unwrap_or_default()
            );
        }
        Ok(())
    }

    fn fail(&self, error: &KafkaError) -> Result<()> {
        // After a fatal error, the messages themselves fail without a reason.
        let fatal = self.producer.client().fatal_error();
        let (code, cause) = fatal.map_or_else(
            || (error.rdkafka_error_code(), error.to_string()),
            |(code, cause)| (Some(code), cause),
        );
        // A user who may write to no topic is refused a producer id, in the name of the cluster.
        if matches!(code, Some(Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed)) {
            return Err(
                KafkaFailure::missing_acl(&self.settings, "Write", &self.topic).into_error()
            );
        }
        bail!("topic {} at {} did not take a message: {cause}", self.topic, self.settings.brokers)
    }
}

/// Austin Appleby's MurmurHash2, with Kafka's seed.
fn murmur2(key: &[u8]) -> u32 {
    const M: u32 = 0x5bd1_e995;
    let (words, rest) = key.as_chunks::<4>();
    let mut hash = 0x9747_b28c ^ key.len() as u32;
    for word in words {
        let mixed = u32::from_le_bytes(*word).wrapping_mul(M);
        hash = hash.wrapping_mul(M) ^ (mixed ^ (mixed >> 24)).wrapping_mul(M);
    }
    if !rest.is_empty() {
        hash = (hash ^ rest.iter().rev().fold(0, |tail, &byte| tail << 8 | u32::from(byte)))
            .wrapping_mul(M);
    }
    hash = (hash ^ (hash >> 13)).wrapping_mul(M);
    hash ^ (hash >> 15)
}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::consumer::{BaseConsumer, Consumer};
    use rdkafka::mocking::MockCluster;

    use super::*;

    #[test]
    fn keys_land_where_the_java_partitioner_puts_them() {
        let cluster = MockCluster::new(1).unwrap();
        cluster.create_topic("t", 7, 1).unwrap();
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", cluster.bootstrap_servers());
        let watcher: BaseConsumer = config.create().unwrap();
        let keyed: BaseProducer = config.set("partitioner", "murmur2").create().unwrap();
        let mut expected = [0; 7];
        for key in (0..200).map(|n| format!("a{} b{n}", "x".repeat(n % 9))) {
            expected[(murmur2(key.as_bytes()) & 0x7fff_ffff) as usize % 7] += 1;
            keyed.send(BaseRecord::to("t").key(&key).payload("")).unwrap();
        }
        keyed.flush(Duration::from_secs(20)).unwrap();
        let held = |partition| {
            watcher.fetch_watermarks("t", partition, Duration::from_secs(20)).unwrap().1
        };
        assert_eq!((0..7).map(held).collect::<Vec<_>>(), expected);
    }
}

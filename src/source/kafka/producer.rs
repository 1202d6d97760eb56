//! Writing to a topic, idempotently and in order.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, DeliveryResult, Producer as _, ProducerContext};

use super::Settings;
use super::client::Connections;
use super::probe::{Failure, partition_count};

/// One attempt at the metadata, and the time that a topic made on demand gets to appear.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Deliveries {
    connections: Connections,
    failed: Mutex<Option<KafkaError>>,
}

impl ClientContext for Deliveries {
    fn error(&self, error: KafkaError, reason: &str) {
        self.connections.error(error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            self.failed.lock().get_or_insert_with(|| error.clone());
        }
    }
}

pub struct Producer {
    producer: BaseProducer<Deliveries>,
    brokers: String,
    topic: String,
    partitions: usize,
    unpolled: usize,
}

impl Producer {
    /// Connects, and has the topic created if the broker does that on demand.
    pub fn connect(settings: &Settings, topic: &str) -> Result<Producer> {
        let producer: BaseProducer<Deliveries> = settings.producer(Deliveries::default())?;
        let (brokers, start) = (settings.brokers.clone(), Instant::now());
        loop {
            // A slow broker gets ever longer to answer.
            let metadata =
                producer.client().fetch_metadata(Some(topic), REQUEST_TIMEOUT.max(start.elapsed()));
            producer.poll(Duration::from_millis(if metadata.is_ok() { 0 } else { 100 }));
            let trouble = producer.context().connections.trouble();
            let metadata =
                metadata.map_err(|error| Failure::of_connection(&brokers, &error, trouble));
            match metadata.and_then(|metadata| partition_count(&metadata, &brokers, topic)) {
                Ok(partitions) => {
                    return Ok(Producer {
                        producer,
                        brokers,
                        topic: topic.to_owned(),
                        partitions,
                        unpolled: 0,
                    });
                }
                Err(Failure::Refused(error)) => return Err(error),
                Err(Failure::Missing(error)) if start.elapsed() > REQUEST_TIMEOUT => {
                    return Err(error);
                }
                Err(failure) if start.elapsed() > settings.patience => {
                    return Err(failure.into_error());
                }
                Err(_) => std::thread::sleep(Duration::from_millis(100)),
            }
        }
    }

    pub fn partitions(&self) -> usize {
        self.partitions
    }

    /// The partition for all events of the link between `a` and `b`: where Kafka's Java client
    /// would put the key made of the two ids in byte order with a space between them.
    pub fn partition_of(&self, a: &[u8], b: &[u8]) -> usize {
        (murmur2(&[a.min(b), b" ", a.max(b)].concat()) & 0x7fff_ffff) as usize % self.partitions
    }

    /// Queues a message, waiting while the queue is full. Fails if an earlier one was lost.
    pub fn send(&mut self, partition: usize, payload: &[u8]) -> Result<()> {
        let mut record =
            BaseRecord::<(), _>::to(&self.topic).partition(partition as i32).payload(payload);
        loop {
            match self.producer.send(record) {
                Ok(()) => break,
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), back)) => {
                    record = back;
                    self.producer.poll(Duration::from_millis(2));
                    self.check()?;
                }
                Err((error, _)) => {
                    bail!("cannot send {} bytes to topic {}: {error}", payload.len(), self.topic)
                }
            }
        }
        self.unpolled += 1;
        if self.unpolled >= 64 { self.poll() } else { Ok(()) }
    }

    /// Takes the broker's acknowledgements so far. Fails if a message was lost.
    pub fn poll(&mut self) -> Result<()> {
        self.unpolled = 0;
        self.producer.poll(Duration::ZERO);
        self.check()
    }

    /// Waits until the broker has every message. Each has a time limit, so this ends.
    pub fn flush(&mut self) -> Result<()> {
        while self.producer.in_flight_count() > 0 {
            self.producer.poll(Duration::from_millis(2));
        }
        self.check()
    }

    fn check(&self) -> Result<()> {
        match &*self.producer.context().failed.lock() {
            Some(error) => Err(anyhow!(
                "topic {} at {} did not take a message: {error}",
                self.topic,
                self.brokers
            )),
            None => Ok(()),
        }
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

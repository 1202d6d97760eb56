//! Topics on a broker over TCP.

use std::time::Duration;

use rdkafka::admin::{AdminClient, AdminOptions, NewPartitions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use super::eventually;

pub const WAIT: Duration = Duration::from_secs(30);

pub struct Topic {
    pub brokers: String,
    pub name: String,
    mock: Option<MockCluster<'static, DefaultProducerContext>>,
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(future)
}

impl Topic {
    /// On the brokers in `CUTWATCH_TEST_BROKERS`, or else on librdkafka's mock cluster.
    pub fn new(partitions: i32) -> Topic {
        let Ok(brokers) = std::env::var("CUTWATCH_TEST_BROKERS") else {
            return Topic::on_mock(partitions);
        };
        let topic =
            Topic { brokers, name: format!("cutwatch-test-{:x}", fastrand::u64(..)), mock: None };
        topic.create(partitions);
        topic
    }

    /// For tests that make the broker fail.
    pub fn on_mock(partitions: i32) -> Topic {
        let mock = MockCluster::new(1).unwrap();
        mock.create_topic("edges", partitions, 1).unwrap();
        Topic { brokers: mock.bootstrap_servers(), name: "edges".into(), mock: Some(mock) }
    }

    /// Makes another topic on the same brokers, and returns its name.
    pub fn sibling(&self, suffix: &str) -> Topic {
        let topic = Topic {
            brokers: self.brokers.clone(),
            name: format!("{}-{suffix}", self.name),
            mock: None,
        };
        match &self.mock {
            Some(mock) => mock.create_topic(&topic.name, 1, 1).unwrap(),
            None => topic.create(1),
        }
        topic
    }

    pub fn mock(&self) -> &MockCluster<'static, DefaultProducerContext> {
        self.mock.as_ref().unwrap()
    }

    pub fn flags(&self) -> String {
        format!("--brokers {} --topic {}", self.brokers, self.name)
    }

    pub fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.brokers)
            .set_log_level(rdkafka::config::RDKafkaLogLevel::Emerg);
        config
    }

    fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }

    pub fn create(&self, partitions: i32) {
        let topic = NewTopic::new(&self.name, partitions, TopicReplication::Fixed(1));
        let admin = self.admin();
        eventually("the topic is made", || {
            block_on(admin.create_topics([&topic], &AdminOptions::new())).unwrap().remove(0).ok()
        });
        self.wait_for_leaders(partitions);
    }

    pub fn delete(&self) {
        block_on(self.admin().delete_topics(&[&self.name], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
        eventually("the topic is gone", || self.watermarks(0).is_none().then_some(()));
    }

    /// A broker learns of a change a moment after the controller has confirmed it.
    fn wait_for_leaders(&self, partitions: i32) {
        for partition in 0..partitions {
            eventually("a leader", || self.watermarks(partition));
        }
    }

    fn watermarks(&self, partition: i32) -> Option<(i64, i64)> {
        let consumer: BaseConsumer = self.config().create().unwrap();
        consumer.fetch_watermarks(&self.name, partition, Duration::from_secs(2)).ok()
    }

    /// The offset at which a reader of committed messages stops.
    pub fn end(&self, partition: i32) -> i64 {
        eventually("the partition's end", || self.watermarks(partition)).1
    }

    pub fn grow_to(&self, partitions: usize) {
        let more = NewPartitions::new(&self.name, partitions);
        block_on(self.admin().create_partitions([&more], &AdminOptions::new()))
            .unwrap()
            .remove(0)
            .unwrap();
        self.wait_for_leaders(partitions as i32);
    }

    pub fn delete_before(&self, partition: i32, offset: i64) {
        block_on(
            self.admin()
                .delete_records(&self.at(partition, Offset::Offset(offset)), &AdminOptions::new()),
        )
        .unwrap();
    }

    fn at(&self, partition: i32, offset: Offset) -> TopicPartitionList {
        let mut list = TopicPartitionList::new();
        list.add_partition_offset(&self.name, partition, offset).unwrap();
        list
    }

    pub fn send<T: AsRef<[u8]>>(&self, partition: i32, messages: impl IntoIterator<Item = T>) {
        self.send_with(&self.producer_config().create().unwrap(), partition, messages);
    }

    pub fn send_with<T: AsRef<[u8]>>(
        &self,
        producer: &BaseProducer,
        partition: i32,
        messages: impl IntoIterator<Item = T>,
    ) {
        for message in messages {
            let record =
                BaseRecord::<(), _>::to(&self.name).partition(partition).payload(message.as_ref());
            producer.send(record).map_err(|(error, _)| error).unwrap();
        }
        producer.flush(WAIT).unwrap();
    }

    /// Sends keys and values to partition 0. A value of `None` is a tombstone.
    pub fn send_keyed<'a>(&self, messages: impl IntoIterator<Item = (&'a str, Option<String>)>) {
        let messages: Vec<_> = messages.into_iter().collect();
        self.send_records(messages.iter().map(|(key, value)| BaseRecord {
            payload: value.as_deref(),
            ..BaseRecord::to(&self.name).key(*key)
        }));
    }

    /// Sends values with their timestamps to partition 0.
    pub fn send_timed<'a>(&'a self, messages: impl IntoIterator<Item = (&'a str, i64)>) {
        let record = |(value, time)| BaseRecord::to(&self.name).payload(value).timestamp(time);
        self.send_records(messages.into_iter().map(record));
    }

    pub fn send_records<'a>(&self, records: impl Iterator<Item = BaseRecord<'a, str, str>>) {
        let producer: BaseProducer = self.producer_config().create().unwrap();
        for record in records {
            producer.send(record.partition(0)).map_err(|(error, _)| error).unwrap();
        }
        producer.flush(WAIT).unwrap();
    }

    /// Idempotence keeps a retry from repeating or reordering messages.
    fn producer_config(&self) -> ClientConfig {
        self.config().set("enable.idempotence", "true").clone()
    }

    /// The messages of partition 0, as they come.
    pub fn messages(&self) -> impl Iterator<Item = String> + use<> {
        let consumer: BaseConsumer = self.config().set("group.id", "reader").create().unwrap();
        consumer.assign(&self.at(0, Offset::Beginning)).unwrap();
        std::iter::from_fn(move || {
            Some(String::from_utf8_lossy(consumer.poll(WAIT)?.unwrap().payload()?).into_owned())
        })
    }

    pub fn committed(&self, group: &str, partition: i32) -> Offset {
        let consumer: BaseConsumer = self.config().set("group.id", group).create().unwrap();
        consumer.committed_offsets(self.at(partition, Offset::Invalid), WAIT).unwrap().elements()[0]
            .offset()
    }
}

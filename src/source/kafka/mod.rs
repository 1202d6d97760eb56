//! Kafka: reading topics exactly once, and writing to them.
//!
//! [`KafkaSettings`] configures every client. A [`TopicReader`] assigns itself all partitions of one
//! topic and delivers their events together with their offsets, which are stored with the data.
//! It reports lag and stalls to [`Health`]. The [`Committer`] copies the offsets to a consumer
//! group, only for lag tools. A [`Producer`] writes messages to a topic, and a [`Sender`] makes
//! them from events.

mod admin;
mod client;
mod commit;
mod connection;
mod fetcher;
mod health;
mod oauth;
mod probe;
mod producer;
mod progress;
mod read_time;
mod reader;
mod sender;
mod session;
mod settings;
mod watcher;

pub use commit::Committer;
pub use health::{Health, PartitionStatus, TopicStatus};
pub use producer::Producer;
pub use progress::{Move, moves};
pub use reader::TopicReader;
pub use sender::Sender;
pub use settings::{KafkaSettings, ResumeAt};

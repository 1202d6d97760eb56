//! Kafka: reading topics exactly once, and writing to them.
//!
//! Partitions are assigned, not balanced across a group, since one service needs them all. Where
//! each has been read to is stored with the data; the group's commit is only for lag tools.

mod client;
mod commit;
mod health;
mod probe;
mod producer;
mod reader;
mod resume;
mod session;

pub use client::Settings;
pub use commit::Committer;
pub use health::{Health, PartitionStatus};
pub use producer::Producer;
pub use reader::TopicReader;
pub use resume::{Move, ResumeAt, moves};

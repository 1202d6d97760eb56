//! The limits of docs/limits.md, under a cap on memory and on processor time. Those of connections
//! are in `guards`, and those of Kafka's messages in `messages`.

mod files;
mod service;

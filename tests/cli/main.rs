//! Tests of the real binary, on real files, with brokers and HTTP over TCP.

mod analyze;
mod anf;
mod anf_findings;
mod api;
mod broker;
mod cluster;
mod formats;
mod guards;
mod kafka;
mod kafka_modes;
mod limits;
mod messages;
mod modes;
mod moments;
mod propagate;
mod reach;
mod released;
mod settings;
mod storage;
mod supply;
mod support;

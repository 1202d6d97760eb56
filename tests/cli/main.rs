//! Tests of the real binary, on real files, with brokers and HTTP over TCP.

mod analyze;
mod propagate;
mod reach;
mod support;

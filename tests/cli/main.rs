//! Tests of the real binary, on real files, with brokers and HTTP over TCP.

mod analyze;
mod formats;
mod propagate;
mod reach;
mod support;

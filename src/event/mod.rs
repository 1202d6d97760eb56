//! Bytes to events: graph files and messages.

mod batch;

pub use batch::{Batch, Rejection};

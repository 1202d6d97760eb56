//! Bytes to events: graph files and messages.
//!
//! `text` and `json` read events from slices. `file` feeds them from a stream, or hands the stream to
//! one of `formats`; `messages` feeds them Kafka messages and HTTP bodies.

mod batch;
mod bytes;
mod encoding;
mod file;
mod formats;
mod json;
mod messages;
mod options;
mod text;

pub use batch::{Batch, Rejection};
pub use encoding::as_utf8;
pub use file::{FileInput, check_promise, read_file, read_share};
pub use formats::parquet::panic_is_caught;
pub use json::write_json;
pub use messages::{Halt, MessageDecoder};
pub use options::{Format, Options, Registry};

#[cfg(test)]
mod tests;

//! Bytes to records: graph files and messages become [`Batch`]es of events, as [`Options`] say.
//!
//! `text` and `json` read events from slices. [`read_file`] opens a `stream` and hands it to one of
//! the `formats`. [`MessageDecoder`] reads Kafka messages and HTTP bodies.

mod batch;
mod bytes;
mod encoding;
mod file;
mod format;
mod formats;
mod json;
mod messages;
mod options;
mod share;
mod stream;
mod text;

pub use batch::{Batch, Rejection};
pub use encoding::as_utf8;
pub use file::{FileInput, read_file};
pub use format::Format;
pub use formats::format_names;
pub use formats::parquet::panic_is_caught;
pub use json::{write_json, write_string};
pub use messages::{Halt, Message, MessageDecoder, http_agent};
pub use options::{Options, Registry};
pub use share::read_share;
pub use stream::reader::check_promise;

#[cfg(test)]
mod tests;

//! Bytes to records: graph files and messages become [`Batch`]es of events, as [`Options`] say.
//!
//! `text` and `json` read events from slices. [`read_file`] opens a `stream` and hands it to one of
//! the `formats`. All of them leave it to `record` to say what a record means, and to `ends` to find
//! the two ends where no flag names them. [`MessageDecoder`] reads Kafka messages and HTTP bodies.

mod batch;
mod bytes;
mod columns;
mod encoding;
mod ends;
mod file;
mod filter;
mod format;
mod formats;
mod ids;
mod json;
mod max_rejected;
mod messages;
mod options;
mod record;
mod share;
mod stream;
mod text;

pub use batch::{Batch, Rejection};
pub use encoding::as_utf8;
pub use file::{FileInput, read_file};
pub use filter::Filter;
pub use format::Format;
pub use formats::format_names;
pub use formats::guard::panic_is_caught;
pub use ids::IdPattern;
pub use json::{write_json, write_string};
pub use max_rejected::MaxRejected;
pub use messages::{Halt, Message, MessageDecoder, http_agent};
pub use options::{Options, Registry};
pub use share::read_share;
pub use stream::output::check_promise;

#[cfg(test)]
mod tests;

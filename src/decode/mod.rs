//! Bytes to records: graph files and messages become [`Batch`]es of events, as [`Options`] say.
//! [`FLAGS`] lists the flags that set those.
//!
//! `text` and `json` read events from slices. [`read_file`] opens a `stream` and hands it to one of
//! the `formats`. All of them leave it to `record` to say what a record means, and to `ends` to find
//! the two ends where no flag names them. `messages` reads Kafka messages and HTTP bodies.
//! A [`SideFile`] comes with a graph, and `intake` hands batches to the model.

mod batch;
mod bytes;
mod columns;
mod encoding;
mod ends;
mod file;
mod filter;
mod flags;
mod format;
mod formats;
mod ids;
mod intake;
mod json;
mod marks;
mod max_rejected;
#[cfg(feature = "service")]
mod messages;
mod options;
mod record;
#[cfg(feature = "service")]
mod share;
mod side_file;
mod stream;
mod text;

#[cfg(feature = "service")]
pub use batch::shown;
pub use batch::{Batch, Rejection};
#[cfg(feature = "service")]
pub use encoding::as_utf8;
pub use ends::{Confidence, TableSample};
#[cfg(feature = "service")]
pub use file::FileInput;
pub use file::{open_file, read_file};
pub use flags::Flag;
#[cfg(feature = "service")]
pub use flags::{Decides, FLAGS, FlagKind};
#[cfg(feature = "service")]
pub use format::InputFormat;
#[cfg(feature = "service")]
pub use formats::format_names;
#[cfg(feature = "service")]
pub use formats::guard::panic_is_caught;
pub use intake::refuse_rejection;
#[cfg(feature = "service")]
pub use json::{write_json, write_string};
pub use marks::read_marks;
#[cfg(feature = "service")]
pub use max_rejected::MaxRejected;
#[cfg(feature = "service")]
pub use messages::{DecodeHalt, Message, MessageDecoder, http_agent};
pub use options::Options;
#[cfg(feature = "service")]
pub use options::{Registry, parse_duration};
#[cfg(feature = "service")]
pub use record::UNNAMED_BODY;
#[cfg(feature = "service")]
pub use share::read_share;
#[cfg(feature = "service")]
pub use side_file::{SideFile, SideRow};
#[cfg(feature = "service")]
pub use stream::output::check_promise;
#[cfg(feature = "service")]
pub use text::SideColumn;

#[cfg(all(test, feature = "service"))]
mod tests;

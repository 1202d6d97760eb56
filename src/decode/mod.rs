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
mod share;
mod side_file;
mod stream;
mod text;

pub use batch::{Batch, Rejection, shown};
pub use encoding::as_utf8;
pub use ends::{Confidence, TableSample};
pub use file::{FileInput, open_file, read_file};
pub use flags::{Decides, FLAGS, Flag, FlagKind};
pub use format::InputFormat;
pub use formats::format_names;
pub use formats::guard::panic_is_caught;
pub use intake::refuse_rejection;
pub use json::{write_json, write_string};
pub use marks::read_marks;
pub use max_rejected::MaxRejected;
#[cfg(feature = "service")]
pub use messages::{DecodeHalt, Message, MessageDecoder, http_agent};
pub use options::{Options, Registry, parse_duration};
pub use share::read_share;
pub use side_file::{SideFile, SideRow};
pub use stream::output::check_promise;
pub use text::SideColumn;

#[cfg(all(test, feature = "service"))]
mod tests;

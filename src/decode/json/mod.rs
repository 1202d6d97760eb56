//! Events as JSON. [`JsonEvents`] tries the `fast` path on each value, and otherwise reads it as a
//! `record`. `scan` checks and walks JSON in place.

mod events;
mod fast;
pub mod record;
pub mod scan;
mod write;

pub use events::{JsonEvents, is_comment, is_line_by_line, is_list_of_events, looks_like_json};
pub use write::{write_json, write_string};

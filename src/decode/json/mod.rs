//! Events as JSON. [`JsonEvents`] tries the `fast` path on each value, and otherwise reads it as an
//! `object`: a `change` event, or a plain `record`. `detect` finds ends that have no known names.
//! `scan` checks and walks JSON in place.

mod change;
mod detect;
mod events;
mod fast;
pub mod object;
pub mod record;
pub mod scan;
#[cfg(feature = "service")]
mod write;

pub use events::{JsonEvents, is_comment, is_line_by_line, is_list_of_events, looks_like_json};
#[cfg(feature = "service")]
pub use write::{write_json, write_string};

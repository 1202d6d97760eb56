//! Events as JSON. [`JsonEvents`] tries the `fast` path on each value, and otherwise reads it as an
//! `object`: a `change` event, or a plain `record`. `sample` sets it up from a file's first events, and
//! `detect` finds ends that have no known names. `scan` checks and walks JSON in place, and `shape`
//! tells how a text holds its values.

mod change;
mod detect;
mod events;
mod fast;
pub mod object;
pub mod record;
mod sample;
pub mod scan;
mod shape;
#[cfg(feature = "service")]
mod write;

pub use events::JsonEvents;
pub use shape::{is_comment, is_line_by_line, is_list_of_events, looks_like_json};
#[cfg(feature = "service")]
pub use write::{write_json, write_string};

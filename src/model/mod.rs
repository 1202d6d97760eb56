//! Turns what users send into changes of the graph. Nothing below it knows of keys, copies or time.
//!
//! The [`Model`] numbers each batch of events and gives its changes as an [`Applied`]. In the
//! default mode an event is its own change, and the model holds only the ids. With copies, keys,
//! expiry or `--drop-isolated` it also holds every record, in `records`. Its state is stored as
//! [`Edit`]s, from which a [`Restorer`] makes it again. [`Difference`] compares two whole graphs.

mod diff;
mod edit;
mod marks;
mod records;
mod restore;
mod rules;
mod settings;
mod step;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use diff::{DiffSettings, Difference};
pub use edit::Edit;
pub use marks::{Mark, Marks};
pub use records::{RecordList, Row};
pub use restore::{Contents, Restorer};
pub use rules::{Events, Model};
pub use settings::{Settings, Summary, now};
pub use step::Applied;

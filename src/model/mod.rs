//! Turns what users send into changes of the graph. Nothing after it knows of keys, copies or time.
//!
//! The [`Model`] numbers each batch of events and gives its changes as an [`Applied`]. In the
//! default mode an event is its own change, and the model holds only the ids. With copies, keys,
//! expiry or the dropping of isolated nodes it also holds every record, in [`Records`]. Its state is
//! stored as [`Edit`]s, from which a [`Restorer`] makes it again. [`Contents`] are that state at one
//! moment, and [`Difference`] compares two of them.

mod contents;
mod diff;
mod edit;
mod marks;
mod past;
mod records;
mod refusal;
mod restore;
mod rules;
mod settings;
mod step;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use contents::Contents;
pub use diff::{DiffSettings, Difference};
pub use edit::Edit;
pub use marks::{Mark, Marks};
pub use records::{EdgeRecord, RecordList, Records};
pub use refusal::Refusal;
pub use restore::Restorer;
pub use rules::Model;
pub use settings::{ModelSettings, ModelSummary, now};
pub use step::Applied;

//! Turns what users send into changes of the graph. Nothing after it knows of keys, copies or time.
//!
//! The [`Model`] numbers each batch of events and gives its changes as an [`Applied`]. In the
//! default mode an event is its own change, and the model holds only the ids. With copies, keys,
//! expiry or the dropping of isolated nodes it also holds every record, in [`Records`]. Its state is
//! stored as [`Edit`]s, from which a [`Restorer`] makes it again. [`Contents`] are that state at one
//! moment, and [`Difference`] compares two of them.

mod contents;
#[cfg(feature = "service")]
mod diff;
mod edit;
#[cfg(feature = "formats")]
mod marks;
mod past;
mod records;
mod refusal;
#[cfg(feature = "service")]
mod restore;
mod rules;
mod settings;
mod state;
mod step;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use contents::Contents;
#[cfg(feature = "service")]
pub use diff::{DiffSettings, Difference};
#[cfg(feature = "service")]
pub use edit::Edit;
#[cfg(feature = "formats")]
pub use marks::{Mark, Marks};
pub use records::Records;
#[cfg(feature = "service")]
pub use records::{EdgeRecord, RecordList};
pub use refusal::Refusal;
#[cfg(feature = "service")]
pub use restore::Restorer;
pub use settings::ModelSettings;
#[cfg(feature = "service")]
pub use settings::ModelSummary;
#[cfg(feature = "formats")]
pub use settings::now;
pub use state::Model;
pub use step::Applied;

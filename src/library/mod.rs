//! The public API, which `lib.rs` exports under its released paths.
//!
//! [`DynamicSketch`] and [`analyses`] work on numbered nodes, as the sketch does. A [`Network`] has
//! ids, keys, node states and supply, as the service does.

pub mod analyses;
mod directed;
mod dynamic;
#[cfg(feature = "formats")]
mod ends;
#[cfg(feature = "formats")]
mod files;
mod id;
mod in_memory;
mod intake;
mod network;
mod questions;
mod scenario;
#[cfg(test)]
mod tests;

pub use dynamic::DynamicSketch;
#[cfg(feature = "formats")]
pub use ends::Ends;
#[cfg(feature = "formats")]
pub use files::{FileReader, Tally};
pub use id::Id;
pub use network::{Network, NetworkOptions, Record};

//! The public API, which `lib.rs` exports under its released paths.
//!
//! [`DynamicSketch`] and [`analyses`] work on numbered nodes, as the sketch does. A [`Network`] has
//! ids, keys, node states and supply, as the service does.

pub mod analyses;
mod dynamic;
mod id;
mod network;
mod questions;

pub use dynamic::DynamicSketch;
pub use id::Id;
pub use network::{Network, NetworkOptions};
pub use questions::NetworkPair;

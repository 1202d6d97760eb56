//! Live bridges, articulation points and biconnected blocks of a streaming graph.
//!
//! | to | use |
//! | --- | --- |
//! | follow a graph of numbered nodes that only grows | [`Sketch`] |
//! | follow one that also loses links | [`DynamicSketch`] |
//! | work with ids, parallel cables, supply and what-if | [`Network`] |
//! | find strong components, distances and the like | [`analyses`] |
//!
//! All of that is there with `default-features = false`. The feature `formats` adds `FileReader`,
//! which reads graph files, and `service`, the default, adds the `cutwatch` command.

// The unit tests need the whole crate.
#![cfg(any(not(test), feature = "service"))]

#[cfg(feature = "service")]
mod advice;
mod analysis;
mod answers;
#[cfg(feature = "service")]
mod batch;
#[cfg(feature = "service")]
mod cli;
#[cfg(feature = "service")]
mod cluster;
mod connectivity;
#[cfg(feature = "formats")]
mod decode;
#[cfg(feature = "service")]
mod export;
mod extmem;
mod figures;
mod graph;
mod hardware;
#[cfg(feature = "service")]
mod http;
mod ingest;
mod library;
mod model;
mod process;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "service")]
mod source;
#[cfg(feature = "service")]
mod store;

pub use answers::{
    ArticulationPointRow, BridgeRow, DominatorRow, FailureRow, Mend, NetworkPair, NodeLink,
    Scenario, SupplyPath, Unknown, WhatIf,
};
#[cfg(feature = "service")]
#[doc(hidden)]
pub use cli::run_command_line;
pub use connectivity::{
    Action, ArticulationPoint, Bridge, Counts, Impact, NodeFacts, Pair, Sketch, SupplySummary,
};
pub use extmem::{Cancel, Cancelled};
pub use graph::{Edge, Mode, NodeId};
pub use library::{DynamicSketch, Id, Network, NetworkOptions, Record, analyses};
#[cfg(feature = "formats")]
pub use library::{Ends, FileReader, Tally};

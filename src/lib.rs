//! Live bridges, articulation points and biconnected blocks of a streaming graph.

pub mod analyses;
mod analysis;
mod cli;
mod cluster;
mod engine;
mod event;
mod export;
mod extmem;
mod graph;
mod hardware;
mod http;
mod offline;
mod process;
mod sketch;
mod source;
mod store;

#[doc(hidden)]
pub use cli::run_command_line;
pub use graph::{Edge, NodeId};
pub use sketch::{Action, ArticulationPoint, Bridge, Counts, Impact, NodeFacts, Pair, Sketch};

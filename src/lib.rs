//! Live bridges, articulation points and biconnected blocks of a streaming graph.

mod analysis;
mod cli;
mod event;
mod export;
mod extmem;
mod graph;
mod hardware;
mod process;
mod sketch;
mod source;
mod store;

#[doc(hidden)]
pub use cli::run_command_line;
pub use graph::NodeId;
pub use sketch::{Action, ArticulationPoint, Bridge, Counts, Impact, NodeFacts, Pair, Sketch};

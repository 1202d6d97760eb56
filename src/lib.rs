//! Live bridges, articulation points and biconnected blocks of a streaming graph.

mod analysis;
mod batch;
mod cli;
mod cluster;
mod connectivity;
mod decode;
mod export;
mod extmem;
mod graph;
mod hardware;
mod http;
mod library;
mod process;
mod service;
mod source;
mod store;

#[doc(hidden)]
pub use cli::run_command_line;
pub use connectivity::sketch::{
    Action, ArticulationPoint, Bridge, Counts, Impact, NodeFacts, Pair, Sketch,
};
pub use graph::{Edge, NodeId};
pub use library::analyses;

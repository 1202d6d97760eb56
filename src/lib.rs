//! Live bridges, articulation points and biconnected blocks of a streaming graph.

mod analysis;
mod event;
mod extmem;
mod graph;
mod hardware;
mod sketch;

pub use graph::NodeId;
pub use sketch::{Action, ArticulationPoint, Bridge, Counts, Impact, NodeFacts, Pair, Sketch};

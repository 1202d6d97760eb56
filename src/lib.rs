//! Live bridges, articulation points and biconnected blocks of a streaming graph.

mod analysis;
mod event;
mod extmem;
mod graph;
mod hardware;

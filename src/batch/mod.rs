//! The commands that read an input once and end.
//!
//! [`LoadedGraph::read`] loads what the command [`Needs`] within the memory budget, with its [`Ids`] on
//! disk if need be. [`BatchFindings`] are what `analyze` makes of it.

mod follower;
mod graph;
mod ids;
mod load;
mod loader;
mod numbering;
mod operations;
mod overflow;
mod parts;
mod report;
mod spelling;
mod spool;
#[cfg(test)]
mod tests;

pub use graph::{LoadedGraph, Needs, reserve_sketch};
pub use ids::Ids;
pub use load::settings_for;
pub use operations::Operations;
pub use report::{BatchFindings, CONNECTIVITY, Chosen, Report};

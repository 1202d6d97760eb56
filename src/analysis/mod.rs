//! Analyses of a whole graph. Each takes an [`EdgeScan`](crate::graph::EdgeScan) and a
//! [`Context`], and picks its method from the memory that is available. Results with a value for
//! each node are tapes in the order of the nodes, since the nodes may not fit in memory.

mod amount;
pub mod anf;
mod context;
mod csr;
pub mod dag;
mod edges;
mod join;
pub mod propagate;
pub mod reach;
pub mod scc;
#[cfg(test)]
pub mod testing;
mod time_forward;
pub mod wcc;

pub use amount::Amount;
pub use context::{Context, Progress};
pub use csr::Csr;
pub use edges::{EdgeCount, EdgeTape};

pub use crate::extmem::{Cancel, Cancelled};

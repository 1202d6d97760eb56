//! Analyses of a whole graph. Each takes an [`EdgeScan`](crate::graph::EdgeScan) and a
//! [`Context`], and picks its method from the memory that is available. Results with a value for
//! each node are tapes in the order of the nodes, since the nodes may not fit in memory.
//!
//! `pipeline` lists each [`Analysis`] and runs a chosen set of them as one [`AnalysisRun`], for the service,
//! the commands and the library alike.

mod amount;
pub mod anf;
mod context;
mod csr;
pub mod dag;
pub mod dominators;
mod edges;
#[cfg(feature = "service")]
mod entry;
mod join;
#[cfg(feature = "service")]
pub mod pipeline;
pub mod propagate;
pub mod reach;
mod run;
pub mod scc;
#[cfg(test)]
pub mod testing;
mod time_forward;
pub mod wcc;

pub use amount::Amount;
pub use context::Context;
#[cfg(feature = "service")]
pub use context::ProgressListener;
pub use csr::Csr;
pub use edges::{EdgeCount, EdgeTape};
#[cfg(feature = "service")]
pub use entry::{Analysis, AnalysisOutput, When};
pub use run::{AnalysisInput, AnalysisRun, AnalysisSettings};

#[cfg(feature = "service")]
pub use crate::extmem::{Cancel, Cancelled};

//! Analyses of a whole graph. Each takes an [`EdgeScan`](crate::graph::EdgeScan) and a
//! [`Context`], and picks its method from the memory that is available.

mod context;

pub use context::{Context, Progress};

pub use crate::extmem::{Cancel, Cancelled};

//! Background analysis: one run at a time, on a pinned snapshot, at low priority.
//!
//! [`Analyses`] decides when to run, and has the pipeline do it. [`Findings`] hold what came of it.

mod findings;
mod report;
mod schedule;

pub use self::findings::{Finding, Findings};
pub use self::report::AnalysisReport;
pub use self::schedule::Analyses;

//! The numbers that algorithms return and the API serves.
//!
//! These are plain data. Their field names are those of the JSON, and their comments are the
//! descriptions in the OpenAPI document, so the algorithms need to know of neither. `Figures`
//! holds the summary of any one analysis.

mod analyses;
#[cfg(feature = "service")]
mod any;
mod connectivity;

pub use self::analyses::{
    AnfSummary, DagSummary, DominatorSummary, ReachMethod, ReachSummary, SccMethod, SccSummary,
    WccMethod, WccSummary,
};
#[cfg(feature = "service")]
pub use self::any::{ByAnalysis, Figures};
pub use self::connectivity::{Counts, SupplySummary};

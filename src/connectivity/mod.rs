//! Bridges, articulation points and blocks of a graph that gains and loses links.
//!
//! [`Connectivity`] takes changes and answers questions. Inside it, the [`Sketch`] follows each new
//! link. A removal is followed by `repair`, which searches the graph's [`Links`] around it. Where
//! those are not in memory, a `Certificate` tells the removals that matter, and those call for a
//! rebuild. The [`RepairPolicy`] says when a rebuild is quicker than repairs. A [`Log`] collects
//! what the changes did.
//!
//! `supply` and `failures` say what is joined to a root and what each failure would strand.
//! `what_if` tries several failures on a copy, and `mend` finds the links to add.

mod apply;
mod certificate;
mod diff;
mod failures;
mod links;
mod log;
pub mod mend;
#[cfg(test)]
pub mod oracle;
mod policy;
mod repair;
mod repeats;
mod sketch;
mod standalone;
mod state;
#[cfg(feature = "service")]
mod stored;
mod supply;
#[cfg(test)]
mod tests;
mod what_if;

#[cfg(feature = "service")]
pub use apply::{Halt, TimeLimits};
pub use failures::{Exposure, Failure};
#[cfg(feature = "service")]
pub use links::Links;
pub use log::Log;
#[cfg(feature = "service")]
pub use log::{Actions, Repairs};
#[cfg(feature = "service")]
pub use policy::RepairPolicy;
pub use repeats::RepeatedBridges;
pub use sketch::{Action, ArticulationPoint, Bridge, Impact, NodeFacts, Pair, Sketch};
#[cfg(feature = "service")]
pub use sketch::{Builder, Effect};
pub use standalone::Standalone;
pub use state::Connectivity;

pub use crate::figures::{Counts, SupplySummary};

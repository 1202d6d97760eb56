//! Answers in users' terms: with ids and keys, and in an order that those alone decide.
//!
//! A [`Ranked`] list sorts only as far as it is read. [`FailureRow`], [`WhatIf`], [`Mend`] and
//! [`DominatorRow`] are what the service, the commands and the library all hand out.

mod dominators;
mod failures;
mod mend;
mod ranked;
mod what_if;

pub use dominators::{Dominator, DominatorRow};
pub use failures::{ArticulationPointRow, BridgeRow, FailureRow, KeysOf, SupplyPath};
pub use mend::{Mend, mend};
pub use ranked::{Rank, Ranked, prefix};
pub use what_if::{Scenario, TooManyItems, Trial, Unknown, WhatIf, smallest};

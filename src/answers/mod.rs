//! The one way out. A [`View`] is the whole network at one `as_of`, and each question is a method of it.
//!
//! The routes, the commands, the tables and the library all take a view and call the same method.
//! Answers are in users' terms: with ids and keys, and in an order that those alone decide. A
//! [`Ranked`] list sorts only as far as it is read.

mod dominators;
mod failures;
mod mend;
mod nodes;
mod ranked;
mod scenario;
mod view;
mod what_if;

#[cfg(feature = "service")]
pub use dominators::Dominator;
pub use dominators::DominatorRow;
#[cfg(feature = "service")]
pub use failures::KeysOf;
pub use failures::{ArticulationPointRow, BridgeRow, FailureRow, SupplyPath};
pub use mend::Mend;
pub use nodes::{NetworkPair, NodeLink};
#[cfg(feature = "service")]
pub use nodes::{NodeRow, PairRow};
pub use ranked::ALL;
#[cfg(feature = "service")]
pub use ranked::{Paged, Rank, prefix, smallest};
pub use scenario::Scenario;
#[cfg(feature = "service")]
pub use scenario::TooManyItems;
#[cfg(feature = "service")]
pub use view::Derived;
pub use view::{Unknown, View};
#[cfg(feature = "service")]
pub use what_if::Trial;
pub use what_if::WhatIf;

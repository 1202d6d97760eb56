//! The At-First-Look sketch: bridges, articulation points and blocks of a growing graph.
//!
//! The sketch is a forest over all nodes with one tree for each component. Every block has a
//! *head*, its member nearest the root, and its other members hang from that head. A new link
//! does one of three things. It **joins** two trees: the smaller is re-rooted and hung from the
//! other by a bridge. It lies inside one block and is **dropped**. Or it closes a cycle, and the
//! blocks on the tree path between its ends **merge**.
//!
//! [`Sketch`] does those three in `insert`, on the records and walks of `forest`. `query` and
//! `impact` answer from it. `bulk` builds the same sketch faster when the links are there all at once.
//!
//! m links over n nodes take O(m α(m, n) + n log n) time and 16 to 22 bytes a node.
//!
//! Source: G. Ausiello, D. Firmani and L. Laura, *Datastream computation of graph
//! biconnectivity: articulation points, bridges, and biconnected components*, 2010.

mod bulk;
#[cfg(feature = "service")]
mod check;
mod effect;
pub(super) mod forest;
#[cfg(feature = "service")]
mod image;
mod impact;
mod insert;
mod query;
mod sizes;
mod stream;
mod table;

pub use self::bulk::Builder;
pub use self::effect::Effect;
pub use self::impact::{ArticulationPoint, Bridge, Impact};
pub use self::insert::{Action, Sketch};
pub use self::query::{NodeFacts, Pair};
pub(super) use self::sizes::Sizes;

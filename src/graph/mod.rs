//! The types that every other module shares.
//!
//! A user's record is an [`Event`] in a [`Batch`], and its ids are [`Key`]s. The [`IdTable`] turns
//! those into [`NodeId`]s, and [`Names`] turns them back.
//! The model gives events their effect as an [`Update`],
//! a list of [`Change`]s. A whole graph is an [`EdgeScan`] together with its [`Attributes`].

mod attributes;
mod batch;
mod edge;
#[cfg(feature = "service")]
mod edge_op;
mod event;
mod hash_index;
mod ids;
mod key;
mod lists;
mod mode;
mod names;
mod scan;
mod shared_vec;
mod update;
mod weight;

pub use attributes::{Attributes, LiveEdges};
pub use batch::Batch;
#[cfg(feature = "formats")]
pub use batch::{Reason, Rejection};
pub use edge::{Edge, MAX_NODES, NodeId};
#[cfg(feature = "service")]
pub use edge_op::EdgeOp;
pub use event::{Event, EventKind, NodeMarks, Op, PackedEvent, copies_for};
pub use hash_index::HashIndex;
pub use ids::IdTable;
pub use key::{Key, MAX_ID_BYTES, Name, Texts};
pub use lists::Lists;
pub use mode::{Directions, Mode};
pub use names::Names;
pub use scan::{EdgeList, EdgeScan, IdList, IdScan, NumberIds};
pub use shared_vec::SharedVec;
pub use update::{Change, Expansion, Trigger, Unmatched, Update};
pub use weight::Weight;

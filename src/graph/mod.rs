//! The types that every other module shares.
//!
//! A user's record is an [`Event`], whose ids are [`Key`]s. The [`IdTable`] turns those into
//! [`NodeId`]s, and [`Names`] turns them back. The model gives events their effect as an [`Update`],
//! a list of [`Change`]s. A whole graph is an [`EdgeScan`] together with its [`Attributes`].

mod attributes;
mod edge;
mod event;
mod hash_index;
mod ids;
mod key;
mod lists;
mod names;
mod scan;
mod shared_vec;
mod update;
mod weight;

pub use attributes::{Attributes, EdgeRecords, LiveEdges};
pub use edge::{Edge, EdgeOp, MAX_NODES, NodeId};
pub use event::{Details, Directions, Event, Mode, Op};
pub use hash_index::HashIndex;
pub use ids::IdTable;
pub use key::{Key, MAX_ID_BYTES, Name, Texts};
pub use lists::Lists;
pub use names::Names;
pub use scan::{EdgeList, EdgeScan, IdList, IdScan, NumberIds, Record, RecordScan};
pub use shared_vec::SharedVec;
pub use update::{Change, Expansion, Update};
pub use weight::Weight;

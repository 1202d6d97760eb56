//! Removing a link from the sketch in place.
//!
//! A [`Repairer`] first searches the links around the one that went, and changes nothing but marks.
//! It can give up there, when its [`Budget`] has run out. Then it rewrites the records of the
//! smaller pieces, so that a removal costs about as much as what it breaks off.
//!
//! | the link was | the search | see |
//! | --- | --- | --- |
//! | a block by itself | from both ends, until one side has no more nodes | `trees` |
//! | inside a larger block | for one path between its ends, and then along that path | `blocks` |
//!
//! There is no bound below O(m): a ring falls into as many bridges as it had links.

mod blocks;
mod search;
mod trees;

pub use self::search::{Budget, OutOfTime, Repairer};

//! Bridges, articulation points and blocks.

pub mod sketch;

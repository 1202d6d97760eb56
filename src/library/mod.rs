//! The public API, which `lib.rs` exports under its released paths.

pub mod analyses;

//! The `cutwatch` binary.

fn main() {}

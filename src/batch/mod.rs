//! The commands that read an input once and end: loading it within the memory budget, and the
//! analyses of `analyze`.

mod ids;
mod load;
mod numbering;
mod operations;
mod report;
mod side_file;
mod spelling;
#[cfg(test)]
mod tests;

pub use ids::Ids;
pub use load::{Graph, Needs, reserve_sketch};
pub use operations::Operations;
pub use report::{Analysis, Findings, Report};
pub use side_file::{Row, SideFile};

//! The graph as tables. An [`Exporter`] writes each [`Table`] of a graph in a [`Style`].
//!
//! Every table is in an order that ids alone decide, so one graph always gives the same bytes.

mod cell;
mod drawing;
mod graph;
mod kinds;
mod order;
mod overview;
mod parquet;
mod picture;
mod rows;
mod tables;
#[cfg(test)]
mod tests;

pub use self::graph::{Analysed, Exporter, NO_VALUE};
pub use self::kinds::{Format, Style, Table};
pub use self::overview::Overview;
pub use self::picture::Drawing;
pub use self::rows::csv_field;

//! File formats with a structure of their own. Each parser streams its file into an `Output`.

pub mod dimacs;
pub mod gml;
pub mod json_graph;
mod json_items;
mod labels;
pub mod matrix_market;
pub mod metis;
mod numbered;
pub mod pajek;
pub mod parquet;
mod pending;
pub mod xml;

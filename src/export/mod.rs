//! The graph as tables, and the formats that they are written in.
//!
//! Every table is in an order that ids alone decide, so one graph always gives the same bytes.

mod drawing;
mod order;
mod overview;
mod parquet;
mod ranking;
mod rows;
mod tables;
#[cfg(test)]
mod tests;

use std::fmt;
use std::io::{BufWriter, Write};
use std::sync::OnceLock;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;

use self::order::Order;
pub use self::overview::Overview;
pub use self::ranking::Ranking;
use self::rows::Rows;
pub use self::rows::csv_field;
pub use self::tables::NodeValues;
use crate::connectivity::sketch::Sketch;
use crate::extmem::Workspace;
use crate::graph::{EdgeScan, Names};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Table {
    Nodes,
    Edges,
    Bridges,
    #[value(alias = "articulation-points")]
    ArticulationPoints,
    Blocks,
    Anf,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Csv,
    Jsonl,
    Parquet,
    Graphml,
    Dot,
}

fn show(value: &impl ValueEnum, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    out.pad(value.to_possible_value().ok_or(fmt::Error)?.get_name())
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(self, out)
    }
}

/// A format's name is also its file extension.
impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(self, out)
    }
}

impl Format {
    /// Whether it holds the graph itself, and so only the `edges` table.
    pub fn is_drawing(self) -> bool {
        matches!(self, Format::Graphml | Format::Dot)
    }

    pub fn check_holds(self, table: Table) -> Result<()> {
        if self.is_drawing() && table != Table::Edges {
            bail!(
                "only the table edges can be written as {self}; {table} comes as csv, jsonl or parquet"
            );
        }
        Ok(())
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Format::Csv => "text/csv; charset=utf-8",
            Format::Jsonl => "application/x-ndjson",
            Format::Parquet => "application/vnd.apache.parquet",
            Format::Graphml => "application/graphml+xml",
            Format::Dot => "text/vnd.graphviz; charset=utf-8",
        }
    }
}

/// How a table is written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub format: Format,
    /// In CSV, leave alone the ids that a spreadsheet would run as a formula.
    pub raw: bool,
}

/// What is known of a graph. A table that needs a missing part fails.
pub struct Graph<'a> {
    /// The ids of at least `nodes` nodes.
    pub names: &'a Names,
    pub nodes: usize,
    /// Each link is then one row of `edges`, not two.
    pub undirected: bool,
    pub sketch: Option<&'a Sketch>,
    pub edges: Option<&'a dyn EdgeScan>,
    pub values: NodeValues<'a>,
    /// The neighbourhood function, by hop.
    pub pairs_within: Option<&'a [u64]>,
    /// For sorting the edges.
    pub workspace: &'a Workspace,
}

/// Writes the tables of one graph.
pub struct Exporter<'a> {
    graph: Graph<'a>,
    order: OnceLock<Order>,
}

impl<'a> Exporter<'a> {
    pub fn new(graph: Graph<'a>) -> Exporter<'a> {
        Exporter { graph, order: OnceLock::new() }
    }

    /// Whether the graph has the parts that `table` needs.
    pub fn can_write(&self, table: Table) -> bool {
        match table {
            Table::Nodes => true,
            Table::Edges => self.graph.edges.is_some(),
            Table::Bridges | Table::ArticulationPoints | Table::Blocks => {
                self.graph.sketch.is_some()
            }
            Table::Anf => self.graph.pairs_within.is_some(),
        }
    }

    pub fn write(&self, table: Table, style: Style, out: &mut (dyn Write + Send)) -> Result<()> {
        style.format.check_holds(table)?;
        let mut out = BufWriter::with_capacity(1 << 16, out);
        if style.format.is_drawing() {
            self.draw(style.format, &mut out)?;
        } else {
            let undirected = table == Table::Edges && self.graph.undirected;
            let mut rows = Rows::new(table.columns(), style, undirected, &mut out)?;
            self.fill(table, &mut rows)?;
            rows.finish()?;
        }
        Ok(out.flush()?)
    }

    fn order(&self) -> &Order {
        self.order.get_or_init(|| Order::of(self.graph.names, self.graph.nodes))
    }

    fn sketch(&self) -> Result<&'a Sketch> {
        self.graph.sketch.context("this table needs the connectivity analysis")
    }
}

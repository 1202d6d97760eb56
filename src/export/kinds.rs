//! The tables, and the formats that they are written in.

use std::fmt;

use anyhow::{Result, bail};
use clap::ValueEnum;

use crate::analysis::{Analysis, dominators, pipeline};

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
    Failures,
    Dominators,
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

impl Table {
    pub fn needs_connectivity(self, format: Format) -> bool {
        format.is_drawing() || !matches!(self, Table::Edges | Table::Anf | Table::Dominators)
    }

    /// The analyses whose results it shows.
    pub fn analyses(self) -> &'static [&'static Analysis] {
        match self {
            Table::Nodes => &[&pipeline::SCC, &pipeline::DAG, &pipeline::ANF],
            Table::Anf => &[&pipeline::ANF],
            Table::Dominators => &[&dominators::ANALYSIS],
            _ => &[],
        }
    }
}

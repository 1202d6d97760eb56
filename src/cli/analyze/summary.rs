//! The report of `analyze`, for people. Each section is printed as soon as it is known.

use std::fmt::Write;

use anyhow::Result;
use indicatif::HumanCount;
use serde::Serialize;
use serde_json::{Value, json};

use crate::answers::{FailureRow, Paged, View};
use crate::batch::BatchFindings;
use crate::cli::figures;
use crate::cli::output::{print, shown};
use crate::figures::{Figures, SccMethod, WccMethod};

const WORST_FAILURES: usize = 10;

/// Knows what has been printed so far.
#[derive(Default)]
pub struct SummaryPrinter {
    sections: usize,
    has_counts: bool,
    has_edges: bool,
    outputs: usize,
}

impl SummaryPrinter {
    pub fn print_failures(&mut self, view: &View<'_>) -> Result<()> {
        let Paged { total, items: rows } = view.failures(0..WORST_FAILURES);
        let has_roots = view.connectivity().attributes().roots() > 0;
        if total == 0 {
            let harm = if has_roots { "strands a node" } else { "cuts a node off" };
            return self.print(format!("No single failure {harm}."));
        }
        let what = |FailureRow { kind, a, b, key, .. }: &FailureRow| {
            let other = b.as_ref().map_or(String::new(), |b| format!(" - {b}"));
            shown(&format!(
                "{kind} {a}{other}{}",
                key.as_ref().map_or(String::new(), |key| format!(" ({key})"))
            ))
        };
        let width = rows.iter().map(|row| what(row).chars().count()).max().unwrap_or(0).min(60);
        let mut text = "Worst single failures".to_owned();
        for row in &rows {
            let verb = if has_roots { "strands" } else { "cuts off" };
            let noun = if row.stranded == 1 { "node" } else { "nodes" };
            let weight = row
                .weight
                .filter(|&weight| weight != 0.0)
                .map_or(String::new(), |weight| format!(" of weight {weight}"));
            write!(
                text,
                "\n  {:<width$}  {verb} {} {noun}{weight}",
                what(row),
                HumanCount(row.stranded.into())
            )?;
        }
        if total > rows.len() {
            write!(
                text,
                "\n  and {} more: --out DIR writes them all to failures.csv",
                HumanCount((total - rows.len()) as u64)
            )?;
        }
        self.print(text)
    }

    /// Prints what `findings` have gained since the last call.
    pub fn print_news(&mut self, BatchFindings { report, outputs }: &BatchFindings) -> Result<()> {
        if !self.has_counts {
            self.has_counts = true;
            let sizes = json!({
                "events": report.events, "rejected": report.rejected, "filtered": report.filtered, "expired": report.expired,
                "nodes": report.nodes, "down_nodes": report.down_nodes, "parallel_links": report.parallel_links,
            });
            self.section(
                if report.undirected { "Undirected graph" } else { "Directed graph" },
                rows(sizes)?,
            )?;
            self.section("Connectivity", rows(report.connectivity)?)?;
            self.section("Supply", rows(report.supply)?)?;
        }
        if let Some(edges) = report.edges
            && !self.has_edges
        {
            self.has_edges = true;
            self.section("Without repeats", vec![("edges", HumanCount(edges).to_string())])?;
        }
        for (analysis, output) in &outputs[self.outputs..] {
            match &output.figures {
                Figures::Anf(anf) => self.section(&figures::heading(anf), figures::of(anf))?,
                other => {
                    let method = method(other).map_or(String::new(), |text| format!(" ({text})"));
                    self.section(&format!("{}{method}", analysis.title), rows(other)?)?;
                }
            }
        }
        self.outputs = outputs.len();
        Ok(())
    }

    fn section(&mut self, heading: &str, rows: Vec<(impl AsRef<str>, String)>) -> Result<()> {
        let lines: String = rows
            .iter()
            .map(|(name, figure)| format!("\n  {:<21}{figure:>13}", name.as_ref()))
            .collect();
        if rows.is_empty() { Ok(()) } else { self.print(format!("{heading}{lines}")) }
    }

    fn print(&mut self, section: String) -> Result<()> {
        self.sections += 1;
        print(format_args!("{}{section}", if self.sections == 1 { "" } else { "\n" }))
    }
}

/// How the figures were found, unless that was in memory.
fn method(figures: &Figures) -> Option<String> {
    match figures {
        Figures::Wcc(wcc) => match wcc.method {
            WccMethod::InMemory => None,
            WccMethod::External => Some("external".to_owned()),
            WccMethod::Distributed => Some("distributed".to_owned()),
        },
        Figures::Scc(scc) => {
            let method = match scc.method {
                SccMethod::InMemory => return None,
                SccMethod::SemiExternal => "semi-external",
                SccMethod::External => "external",
                SccMethod::Distributed => "distributed",
            };
            let noun = if scc.rounds == 1 { "round" } else { "rounds" };
            Some(format!("{method}, {} {noun}", scc.rounds))
        }
        _ => None,
    }
}

/// The numbers among some figures, with their names.
fn rows(figures: impl Serialize) -> Result<Vec<(String, String)>> {
    let Value::Object(fields) = serde_json::to_value(figures)? else { return Ok(Vec::new()) };
    let spell = |value: &Value| {
        value.as_u64().map_or_else(|| value.to_string(), |count| HumanCount(count).to_string())
    };
    let numbers = fields.iter().filter(|(name, value)| value.is_number() && *name != "rounds");
    Ok(numbers.map(|(name, value)| (name.replace('_', " "), spell(value))).collect())
}

//! The report of `analyze`, for people.

use std::fmt;

use indicatif::HumanCount;

use crate::analysis::scc::SccMethod;
use crate::analysis::wcc::WccMethod;
use crate::batch::Report;
use crate::cli::figures;

pub struct Summary<'a>(pub &'a Report);

/// A heading, and figures with their names.
type Section = (String, Vec<(&'static str, String)>);

fn section<N: Into<u64>>(
    heading: impl Into<String>,
    counts: impl IntoIterator<Item = (&'static str, N)>,
) -> Section {
    let row = |(name, count): (_, N)| (name, HumanCount(count.into()).to_string());
    (heading.into(), counts.into_iter().map(row).collect())
}

impl Summary<'_> {
    fn sections(&self) -> Vec<Section> {
        let report = self.0;
        let sizes =
            [("events", report.events), ("rejected", report.rejected), ("nodes", report.nodes)];
        let sizes = sizes.into_iter().chain(report.edges.map(|edges| ("edges", edges)));
        let kind = if report.undirected { "Undirected graph" } else { "Directed graph" };
        let mut sections = vec![section(kind, sizes)];
        sections.extend(report.connectivity.map(|counts| {
            let rows = [
                ("components", counts.components),
                ("isolated nodes", counts.isolated_nodes),
                ("largest component", counts.largest_component),
                ("bridges", counts.bridges),
                ("articulation points", counts.articulation_points),
                ("blocks", counts.blocks),
                ("largest block", counts.largest_block),
            ];
            section("Connectivity", rows)
        }));
        sections.extend(report.wcc.as_ref().map(|wcc| {
            let heading = match wcc.method {
                WccMethod::InMemory => "Weak components",
                WccMethod::External => "Weak components (external)",
                WccMethod::Distributed => "Weak components (distributed)",
            };
            section(heading, [("components", wcc.components), ("largest", wcc.largest)])
        }));
        sections.extend(report.scc.as_ref().map(|scc| {
            let rounds = format!("{} round{}", scc.rounds, if scc.rounds == 1 { "" } else { "s" });
            let heading = match scc.method {
                SccMethod::InMemory => "Strong components".to_owned(),
                SccMethod::SemiExternal => format!("Strong components (semi-external, {rounds})"),
                SccMethod::External => format!("Strong components (external, {rounds})"),
                SccMethod::Distributed => format!("Strong components (distributed, {rounds})"),
            };
            section(heading, [("components", scc.components), ("largest", scc.largest)])
        }));
        sections.extend(report.dag.as_ref().map(|dag| {
            section("DAG of the strong components", [("edges", dag.edges), ("depth", dag.depth)])
        }));
        sections.extend(report.anf.as_ref().map(|anf| (figures::heading(anf), figures::of(anf))));
        sections
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sections = self.sections();
        let figures = sections.iter().flat_map(|(_, rows)| rows);
        let width = figures.map(|(_, figure)| figure.len()).max().unwrap_or(0);
        for (at, (heading, rows)) in sections.iter().enumerate() {
            write!(out, "{}{heading}", if at == 0 { "" } else { "\n\n" })?;
            rows.iter()
                .try_for_each(|(name, figure)| write!(out, "\n  {name:<21}{figure:>width$}"))?;
        }
        Ok(())
    }
}

//! Running the analyses that `analyze` is asked for, and what it reports.

use anyhow::Result;
use serde::Serialize;

use super::graph::{LoadedGraph, Needs};
use crate::analysis::{
    Analysis, AnalysisOutput, AnalysisRun, AnalysisSettings, Context, When, pipeline,
};
use crate::answers::View;
use crate::extmem::OverBudget;
use crate::figures::{ByAnalysis, Counts, Figures, SupplySummary};
use crate::graph::Mode;

pub const CONNECTIVITY: &str = "connectivity";

/// What `--only` has chosen, by name. An empty list stands for the default.
#[derive(Clone, Debug, Default)]
pub struct Chosen(pub Vec<String>);

impl Chosen {
    pub fn has_connectivity(&self) -> bool {
        self.0.is_empty() || self.0.iter().any(|name| name == CONNECTIVITY)
    }

    /// The analyses that may run. Which of the default ones do depends on the graph.
    pub fn analyses(&self) -> Vec<&'static Analysis> {
        pipeline::choose(|analysis| match &self.0[..] {
            [] => matches!(analysis.in_analyze, When::Always | When::Rooted),
            names => names.iter().any(|name| name == analysis.name),
        })
    }

    pub fn has(&self, wanted: &Analysis) -> bool {
        self.analyses().iter().any(|analysis| analysis.name == wanted.name)
    }

    /// What must be loaded for them, and for the tables if those are wanted.
    pub fn needs(&self, tables: bool) -> Needs {
        let analyses = self.analyses();
        // The connectivity also gives the nodes table its weak components.
        let connectivity = self.has_connectivity() || (tables && self.has(&pipeline::WCC));
        let ids = tables || analyses.iter().any(|analysis| analysis.needs_ids);
        Needs { connectivity, edges: tables || !analyses.is_empty(), ids, records: tables }
    }
}

/// The output of `analyze --json`. A section is there if its analysis ran.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub events: u64,
    pub rejected: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filtered: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expired: Option<u64>,
    pub nodes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub down_nodes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parallel_links: Option<u64>,
    pub undirected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connectivity: Option<Counts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub supply: Option<SupplySummary>,
    #[serde(flatten)]
    pub sections: ByAnalysis<Figures>,
}

/// The report, and what the tables take from the analyses.
#[derive(Default)]
pub struct BatchFindings {
    pub report: Report,
    pub outputs: Vec<(&'static Analysis, AnalysisOutput)>,
}

impl BatchFindings {
    /// What is known as soon as the graph is loaded. `view` is its view, if it has one.
    pub fn of(graph: &LoadedGraph, chosen: &Chosen, view: Option<&View<'_>>) -> BatchFindings {
        let unless_zero = |count: u64| (count > 0).then_some(count);
        let report = Report {
            events: graph.tally.events,
            rejected: graph.tally.rejected,
            filtered: unless_zero(graph.filtered),
            expired: unless_zero(graph.expired),
            nodes: graph.nodes as u64,
            down_nodes: unless_zero(graph.attributes.down_nodes().into()),
            parallel_links: (graph.mode != Mode::Set).then(|| graph.attributes.parallel_links()),
            undirected: graph.undirected,
            connectivity: match &graph.connectivity {
                Some((connectivity, _)) if chosen.has_connectivity() => Some(connectivity.counts()),
                _ => None,
            },
            supply: if chosen.has_connectivity() { view.and_then(View::supply) } else { None },
            ..Report::default()
        };
        BatchFindings { report, outputs: Vec::new() }
    }

    /// Runs `chosen` on a graph that was loaded with their needs. Calls `each` after each one.
    pub fn analyse(
        &mut self,
        graph: &LoadedGraph,
        chosen: &Chosen,
        settings: AnalysisSettings,
        context: &Context,
        each: &mut dyn FnMut(&BatchFindings) -> Result<()>,
    ) -> Result<()> {
        let analyses = chosen.analyses();
        if analyses.is_empty() {
            return Ok(());
        }
        let mut run = AnalysisRun::new(graph.subject(), settings);
        for analysis in analyses {
            if !chosen.0.is_empty() || analysis.in_analyze.is_default(&run.subject) {
                let output = run.analyse(analysis, context).map_err(|error| {
                    if chosen.0.is_empty() && error.is::<OverBudget>() {
                        error.context(format!(
                            "`{}` failed, and --only can leave it out",
                            analysis.name
                        ))
                    } else {
                        error
                    }
                })?;
                self.add(analysis, output);
                each(self)?;
            }
        }
        Ok(())
    }

    pub fn add(&mut self, analysis: &'static Analysis, output: AnalysisOutput) {
        let report = &mut self.report;
        report.edges = output.edges.map(|edges| edges.edges(report.undirected)).or(report.edges);
        report.sections.0.push((analysis.name, output.figures.clone()));
        self.outputs.push((analysis, output));
    }
}

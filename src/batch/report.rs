//! Running the analyses that `analyze` is asked for, and what it reports.

use anyhow::Result;
use serde::Serialize;

use super::{Graph, Needs};
use crate::analysis::Context;
use crate::analysis::anf::{self, AnfSettings, AnfSummary, NodeColumns, Question};
use crate::analysis::dag::{self, DagSummary};
use crate::analysis::scc::{self, SccMethod, SccSummary};
use crate::analysis::wcc::{self, WccSummary};
use crate::connectivity::sketch::Counts;
use crate::extmem::Tape;

/// One of the analyses that `--only` chooses from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Analysis {
    /// Components, bridges, articulation points and blocks
    Connectivity,
    /// Weak components, also when the nodes do not fit in memory
    Wcc,
    /// Strong components
    Scc,
    /// The edges and the depth of the graph of strong components; includes scc
    Dag,
    /// The neighbourhood function: how far apart the nodes are
    Anf,
}

impl Analysis {
    pub const DEFAULT: &[Analysis] =
        &[Analysis::Connectivity, Analysis::Scc, Analysis::Dag, Analysis::Anf];

    /// What must be loaded for `chosen`, and for the tables if those are wanted.
    pub fn needs(chosen: &[Analysis], tables: bool) -> Needs {
        let edges = tables || chosen.iter().any(|&analysis| analysis != Analysis::Connectivity);
        // The sketch also gives the nodes table its weak components.
        let labels = tables && chosen.contains(&Analysis::Wcc);
        let ids = tables || chosen.contains(&Analysis::Anf);
        Needs { sketch: labels || chosen.contains(&Analysis::Connectivity), edges, ids }
    }
}

/// The output of `analyze --json`. A section is there if its analysis ran.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Report {
    pub events: u64,
    pub rejected: u64,
    pub nodes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<u64>,
    pub undirected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub connectivity: Option<Counts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wcc: Option<WccSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scc: Option<SccSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dag: Option<DagSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub anf: Option<AnfSummary>,
}

/// The report, and the columns of the nodes table if the tables are wanted.
#[derive(Default)]
pub struct Findings {
    pub report: Report,
    pub scc: Option<Tape<u32>>,
    pub depth: Option<Tape<u32>>,
    pub anf: Option<NodeColumns>,
}

impl Findings {
    /// Runs `chosen` on a graph that was loaded with their [`needs`](Analysis::needs).
    pub fn of(
        graph: &mut Graph,
        chosen: &[Analysis],
        method: Option<SccMethod>,
        settings: AnfSettings,
        tables: bool,
        context: &Context,
    ) -> Result<Findings> {
        let mut findings = Findings::default();
        let report = &mut findings.report;
        (report.events, report.rejected) = (graph.tally.events, graph.tally.rejected);
        (report.nodes, report.undirected) = (graph.nodes as u64, graph.undirected);
        if chosen.contains(&Analysis::Connectivity) {
            report.connectivity = graph.sketch.as_ref().map(|(sketch, _)| sketch.counts());
        }
        graph.sketch.take_if(|_| !tables);
        if chosen.contains(&Analysis::Wcc) {
            report.wcc = Some(wcc::find(graph.edges(), context)?);
        }
        if chosen.contains(&Analysis::Scc) || chosen.contains(&Analysis::Dag) {
            let strong = scc::find(graph.edges(), method, context)?;
            report.edges = Some(strong.edges.edges(graph.undirected));
            if chosen.contains(&Analysis::Dag) {
                let depths =
                    dag::depths(&dag::condense(graph.edges(), &strong, context)?, context)?;
                findings.depth = tables.then(|| depths.by_node(&strong, context)).transpose()?;
                report.dag = Some(depths.summary);
            }
            report.scc = Some(strong.summary);
            findings.scc = Some(strong.component).filter(|_| tables);
        }
        if chosen.contains(&Analysis::Anf) {
            let question = Question::new(graph.edges(), graph.ids(), settings);
            let found = anf::find(Question { by_node: tables, ..question }, context)?;
            report.edges = Some(found.edges.edges(graph.undirected));
            (report.anf, findings.anf) = (Some(found.summary), found.nodes);
        }
        Ok(findings)
    }
}

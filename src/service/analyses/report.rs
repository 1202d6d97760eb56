//! The latest results as one answer.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::findings::Findings;
use crate::analysis::pipeline;
use crate::figures::{
    AnfSummary, ByAnalysis, DagSummary, DominatorSummary, Figures, ReachSummary, SccSummary,
};

/// The latest background results. Each section is published as it finishes, so during a run
/// the later sections have an older `as_of` of their own.
#[derive(Serialize, ToSchema)]
pub struct AnalysisReport {
    epoch: u64,
    as_of: u64,
    nodes: usize,
    edges: u64,
    #[serde(flatten)]
    #[schema(value_type = Sections)]
    sections: ByAnalysis<Timed<Figures>>,
    /// The analysis under way.
    running: Option<&'static str>,
    /// For each analysis whose latest run failed, the cause.
    errors: BTreeMap<&'static str, String>,
}

/// Describes the sections for the API's document.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only its schema is used")]
struct Sections {
    scc: Timed<SccSummary>,
    dag: Option<Timed<DagSummary>>,
    reach: Option<Timed<ReachSummary>>,
    dominators: Option<Timed<DominatorSummary>>,
    anf: Option<Timed<AnfSummary>>,
}

/// An analysis's figures, with the events that they are exact for.
#[derive(Serialize, ToSchema)]
struct Timed<T> {
    as_of: u64,
    duration_seconds: f64,
    #[serde(flatten)]
    figures: T,
}

impl AnalysisReport {
    /// `None` before the first result.
    pub fn of(findings: &Findings, epoch: u64) -> Option<AnalysisReport> {
        let first = &findings.get(&pipeline::SCC)?.result;
        let edges = first.summary.edges?;
        let mut sections = ByAnalysis::default();
        let mut errors = BTreeMap::new();
        for analysis in pipeline::ALL {
            if let Some(found) = findings.get(analysis) {
                let summary = &found.result.summary;
                let section = Timed {
                    as_of: summary.as_of,
                    duration_seconds: summary.duration_seconds,
                    figures: summary.figures.clone(),
                };
                sections.0.push((analysis.name, section));
            }
            if let Some(cause) = findings.error(analysis) {
                errors.insert(analysis.name, cause.to_owned());
            }
        }
        Some(AnalysisReport {
            epoch,
            as_of: first.as_of,
            nodes: first.nodes,
            edges,
            sections,
            running: findings.running,
            errors,
        })
    }
}

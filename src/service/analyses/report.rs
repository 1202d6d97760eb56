//! The latest results as one answer.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::findings::Findings;
use crate::analysis::anf::AnfSummary;
use crate::analysis::dag::DagSummary;
use crate::analysis::dominators::DominatorSummary;
use crate::analysis::pipeline;
use crate::analysis::reach::ReachSummary;
use crate::analysis::scc::SccSummary;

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
    sections: Map<String, Value>,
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
        let mut sections = Map::new();
        let mut errors = BTreeMap::new();
        for analysis in pipeline::ALL {
            sections.extend(
                findings
                    .get(analysis)
                    .map(|found| (analysis.name.to_owned(), Value::clone(&found.result.summary))),
            );
            errors.extend(findings.error(analysis).map(|cause| (analysis.name, cause.to_owned())));
        }
        // The count of the graph's edges is stored with the analyses that find it on their way.
        for name in [pipeline::SCC.name, pipeline::ANF.name] {
            sections
                .get_mut(name)
                .and_then(Value::as_object_mut)
                .map(|section| section.shift_remove("edges"));
        }
        let edges = first.summary["edges"].as_u64()?;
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

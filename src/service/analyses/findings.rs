//! The latest result of each analysis, and the forms in which users get them.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytemuck::Pod;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::analysis::anf::AnfSummary;
use crate::analysis::dag::DagSummary;
use crate::analysis::reach::{ReachIndex, ReachSummary};
use crate::analysis::scc::SccSummary;
use crate::export::{NodeValues, Table};
use crate::store::{Results, StoredResult};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Analysis {
    Scc,
    Dag,
    Reach,
    Anf,
}

impl Analysis {
    /// In the order of a run.
    pub const ALL: [Analysis; 4] = [Analysis::Scc, Analysis::Dag, Analysis::Reach, Analysis::Anf];

    pub fn name(self) -> &'static str {
        ["scc", "dag", "reach", "anf"][self as usize]
    }

    /// Whether it is dropped when somebody waits for a fresh result of another.
    pub(super) fn gives_way(self) -> bool {
        self > Analysis::Reach
    }

    fn shows_in(self, table: Table) -> bool {
        matches!(
            (table, self),
            (Table::Nodes, Analysis::Scc | Analysis::Dag)
                | (Table::Nodes | Table::Anf, Analysis::Anf)
        )
    }
}

/// An analysis's figures, with the events that they are exact for.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Timed<T> {
    pub(super) as_of: u64,
    pub(super) duration_seconds: f64,
    #[serde(flatten)]
    pub(super) figures: T,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SccFinding {
    pub edges: u64,
    #[serde(flatten)]
    pub summary: SccSummary,
}

/// The latest background results. Each section is published as it finishes, so during a run
/// the later sections have an older `as_of` of their own.
#[derive(Serialize, ToSchema)]
pub struct AnalysisReport {
    epoch: u64,
    as_of: u64,
    nodes: usize,
    edges: u64,
    scc: Timed<SccSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dag: Option<Timed<DagSummary>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reach: Option<Timed<ReachSummary>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    anf: Option<Timed<AnfSummary>>,
    /// The analysis under way.
    running: Option<&'static str>,
    /// For each analysis whose latest run failed, the cause.
    errors: BTreeMap<&'static str, String>,
}

#[derive(Clone, Default)]
struct Finding {
    result: Option<StoredResult>,
    failures: u64,
    /// The events and the cause, if the latest run failed.
    error: Option<(u64, String)>,
}

#[derive(Clone, Default)]
pub struct Findings {
    each: [Finding; Analysis::ALL.len()],
    index: Option<Arc<ReachIndex>>,
    pub(super) running: Option<Analysis>,
}

impl Findings {
    /// The stored results that show in `table`, of a graph that now has `events`.
    pub fn read(dir: &Path, table: Table, events: u64) -> Result<Findings> {
        let mut findings = Findings::default();
        for analysis in Analysis::ALL.into_iter().filter(|analysis| analysis.shows_in(table)) {
            let result = Results::of(dir).get(analysis.name())?;
            findings.each[analysis as usize].result =
                result.filter(|result| result.as_of <= events);
        }
        Ok(findings)
    }

    /// For the directory's writer. A result that cannot be used is set aside, to be computed again.
    pub(super) fn restore(dir: &Path, events: u64) -> Result<Findings> {
        let (mut findings, results) = (Findings::default(), Results::of(dir));
        for analysis in Analysis::ALL {
            let mut restore = || {
                let Some(result) = results.get(analysis.name())? else { return Ok(()) };
                ensure!(result.as_of <= events, "it is of a later graph than the one recovered");
                let index = (analysis == Analysis::Reach)
                    .then(|| ReachIndex::read_from(&mut result.bytes()))
                    .transpose()?;
                findings.succeed(analysis, result, index.map(Arc::new));
                Ok(())
            };
            if let Err(error) = restore() {
                tracing::warn!(
                    "the stored result of {} cannot be used: {error:#}",
                    analysis.name()
                );
                results.set_aside(analysis.name())?;
            }
        }
        Ok(findings)
    }

    pub(super) fn succeed(
        &mut self,
        analysis: Analysis,
        result: StoredResult,
        index: Option<Arc<ReachIndex>>,
    ) {
        let finding = &mut self.each[analysis as usize];
        (finding.result, finding.error) = (Some(result), None);
        self.index = index.or(self.index.take());
        self.running = None;
    }

    pub(super) fn fail(&mut self, analysis: Analysis, as_of: u64, cause: String) {
        let finding = &mut self.each[analysis as usize];
        (finding.failures, finding.error) = (finding.failures + 1, Some((as_of, cause)));
    }

    pub fn result(&self, analysis: Analysis) -> Option<&StoredResult> {
        self.each[analysis as usize].result.as_ref()
    }

    pub fn error(&self, analysis: Analysis) -> Option<&str> {
        self.each[analysis as usize].error.as_ref().map(|(_, cause)| cause.as_str())
    }

    pub(in crate::service) fn failures(&self, analysis: Analysis) -> u64 {
        self.each[analysis as usize].failures
    }

    pub(super) fn failed_at(&self, analysis: Analysis) -> u64 {
        self.each[analysis as usize].error.as_ref().map_or(0, |&(as_of, _)| as_of)
    }

    /// The reachability index and its `as_of`.
    pub fn index(&self) -> Option<(u64, Arc<ReachIndex>)> {
        Some((self.result(Analysis::Reach)?.as_of, self.index.clone()?))
    }

    /// `None` before the first result.
    pub fn report(&self, epoch: u64) -> Result<Option<AnalysisReport>> {
        let (Some(first), Some(scc)) =
            (self.result(Analysis::Scc), self.figures::<SccFinding>(Analysis::Scc)?)
        else {
            return Ok(None);
        };
        let errors = Analysis::ALL
            .into_iter()
            .filter_map(|analysis| Some((analysis.name(), self.error(analysis)?.to_owned())));
        Ok(Some(AnalysisReport {
            epoch,
            as_of: first.as_of,
            nodes: first.nodes,
            edges: scc.figures.edges,
            scc: Timed {
                as_of: scc.as_of,
                duration_seconds: scc.duration_seconds,
                figures: scc.figures.summary,
            },
            dag: self.figures(Analysis::Dag)?,
            reach: self.figures(Analysis::Reach)?,
            anf: self.figures(Analysis::Anf)?,
            running: self.running.map(Analysis::name),
            errors: errors.collect(),
        }))
    }

    fn figures<T: DeserializeOwned>(&self, analysis: Analysis) -> Result<Option<Timed<T>>> {
        let read =
            self.result(analysis).map(|result| Timed::deserialize(&result.summary)).transpose();
        read.with_context(|| format!("the stored result of {} cannot be read", analysis.name()))
    }

    /// The oldest `as_of` of the results that show in `table`.
    pub fn as_of_in(&self, table: Table) -> Option<u64> {
        let shown = Analysis::ALL.into_iter().filter(|analysis| analysis.shows_in(table));
        shown.filter_map(|analysis| Some(self.result(analysis)?.as_of)).min()
    }

    /// Loads what `table` shows.
    pub(in crate::service) fn columns(&self, table: Table) -> Result<Columns> {
        let mut columns = Columns::default();
        if table == Table::Nodes {
            columns.scc = self.column(Analysis::Scc, 0)?;
            columns.depth = self.column(Analysis::Dag, 0)?;
            columns.reaches = self.column(Analysis::Anf, 0)?;
            columns.importance = self.column(Analysis::Anf, 1)?;
        } else if table == Table::Anf {
            let anf = self.figures::<AnfSummary>(Analysis::Anf)?;
            columns.pairs_within = anf.map(|anf| anf.figures.pairs_within);
        }
        Ok(columns)
    }

    /// A result's bytes are its columns, one after the other, with four bytes for each node.
    fn column<T: Pod>(&self, analysis: Analysis, which: u64) -> Result<Vec<T>> {
        let Some(result) = self.result(analysis) else { return Ok(Vec::new()) };
        let (mut column, mut bytes) = (vec![T::zeroed(); result.nodes], result.bytes());
        std::io::copy(
            &mut bytes.by_ref().take(which * 4 * result.nodes as u64),
            &mut std::io::sink(),
        )?;
        bytes.read_exact(bytemuck::cast_slice_mut(&mut column))?;
        Ok(column)
    }
}

#[derive(Default)]
pub(in crate::service) struct Columns {
    scc: Vec<u32>,
    depth: Vec<u32>,
    reaches: Vec<u32>,
    importance: Vec<f32>,
    pub pairs_within: Option<Vec<u64>>,
}

impl Columns {
    pub fn values(&self) -> NodeValues<'_> {
        let Columns { scc, depth, reaches, importance, .. } = self;
        NodeValues { scc, depth, reaches, importance }
    }
}

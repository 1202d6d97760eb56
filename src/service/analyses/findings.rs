//! The latest result of each analysis, and the ids that it is about.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};

use crate::analysis::reach::ReachIndex;
use crate::analysis::{Analysis, pipeline};
use crate::answers::View;
use crate::export::{Analysed, Exporter, NO_VALUE, Style, Table};
use crate::extmem::Workspace;
use crate::graph::{IdTable, Name, Names, NodeId};
use crate::model::Contents;
use crate::store::{Results, StoredResult, Totals};

/// The ids of a graph that was analysed. Once a node has been removed, they have other numbers
/// than the live graph's.
pub struct AnalysedIds {
    pub names: Names,
    table: OnceLock<IdTable>,
}

impl AnalysedIds {
    pub(super) fn new(names: Names) -> Arc<AnalysedIds> {
        Arc::new(AnalysedIds { names, table: OnceLock::new() })
    }

    /// Whether each node of a graph still has the number that it has always had in the analyses.
    pub(super) fn are_stable(totals: Totals, contents: &Contents) -> bool {
        totals.model.reused == 0 && contents.attributes.removed_nodes() == 0
    }

    /// The number that `name` had in the analysed graph. `node`, its live number, is tried first.
    fn find(&self, name: Name<'_>, node: NodeId, has_moved: bool) -> Option<NodeId> {
        if node.index() < self.names.len() && self.names.get(node) == name {
            return Some(node);
        }
        let index = || IdTable::of(self.names.clone(), |_| true).unwrap_or_default();
        has_moved.then(|| self.table.get_or_init(index).find_name(name))?
    }
}

#[derive(Clone)]
pub struct Finding {
    pub result: StoredResult,
    pub ids: Arc<AnalysedIds>,
    pub index: Option<Arc<ReachIndex>>,
}

impl Finding {
    /// The number that the live `node`, whose id is `name`, has in this result.
    pub fn node(&self, name: Name<'_>, node: NodeId, has_moved: bool) -> Option<NodeId> {
        self.ids.find(name, node, has_moved).filter(|node| node.index() < self.result.nodes)
    }

    /// A result's bytes start with its columns, one after the other, with four bytes for each node.
    pub fn columns(&self, analysis: &Analysis) -> Result<Vec<Vec<u32>>> {
        let mut columns = vec![vec![0; self.result.nodes]; analysis.columns.len()];
        let mut bytes = self.result.bytes();
        for column in &mut columns {
            bytes.read_exact(bytemuck::cast_slice_mut(column))?;
        }
        Ok(columns)
    }

    /// Puts its `columns` in the order of `names`, which are the ids of a later graph.
    fn renumber(&self, columns: &mut [Vec<u32>], names: &Names) {
        let nodes = self.result.nodes;
        if self.ids.names.iter().take(nodes).eq(names.iter().take(nodes)) {
            return;
        }
        for column in columns {
            let value = |(node, name)| {
                self.node(name, NodeId(node), true).map_or(NO_VALUE, |then| column[then.index()])
            };
            *column = (0..).zip(names.iter()).map(value).collect();
        }
    }
}

#[derive(Clone, Default)]
struct AnalysisState {
    finding: Option<Finding>,
    /// The events of the latest graph that it does not apply to.
    skipped: Option<u64>,
    failures: u64,
    /// The events and the cause, if the latest run failed.
    error: Option<(u64, String)>,
}

#[derive(Clone, Default)]
pub struct Findings {
    each: BTreeMap<&'static str, AnalysisState>,
    pub(super) running: Option<&'static str>,
}

impl Findings {
    /// The stored results that show in `table`, of a graph that now has `totals` and `contents`.
    pub fn read(dir: &Path, table: Table, totals: Totals, contents: &Contents) -> Result<Findings> {
        let mut findings = Findings::default();
        let results = Results::of(dir);
        let stored = StoredIds::read(&results, totals, contents);
        for analysis in table.analyses() {
            let result = results.get(analysis.name)?.filter(|result| result.as_of <= totals.events);
            findings.entry(analysis).finding =
                result.and_then(|result| stored.finding(result, None));
        }
        Ok(findings)
    }

    /// For the directory's writer. A result that cannot be used is set aside, to be computed again.
    pub(super) fn restore(dir: &Path, totals: Totals, contents: &Contents) -> Result<Findings> {
        let mut findings = Findings::default();
        let results = Results::of(dir);
        let stored = StoredIds::read(&results, totals, contents);
        for analysis in pipeline::ALL {
            let restore = || {
                let Some(result) = results.get(analysis.name)? else { return Ok(None) };
                ensure!(
                    result.as_of <= totals.events,
                    "it is of a later graph than the one recovered"
                );
                let index = (analysis.name == pipeline::REACH.name)
                    .then(|| ReachIndex::read_from(&mut result.bytes()));
                Ok(stored.finding(result, index.transpose()?.map(Arc::new)))
            };
            match restore() {
                Ok(finding) => findings.entry(analysis).finding = finding,
                Err(error) => {
                    tracing::warn!(
                        "the stored result of {} cannot be used: {error:#}",
                        analysis.name
                    );
                    results.set_aside(analysis.name)?;
                }
            }
        }
        Ok(findings)
    }

    fn entry(&mut self, analysis: &Analysis) -> &mut AnalysisState {
        self.each.entry(analysis.name).or_default()
    }

    pub(super) fn succeed(&mut self, analysis: &Analysis, finding: Finding) {
        let entry = self.entry(analysis);
        entry.finding = Some(finding);
        entry.error = None;
        self.running = None;
    }

    pub(super) fn skip(&mut self, analysis: &Analysis, as_of: u64) {
        let entry = self.entry(analysis);
        entry.finding = None;
        entry.error = None;
        entry.skipped = Some(as_of);
    }

    pub(super) fn fail(&mut self, analysis: &Analysis, as_of: u64, cause: String) {
        let entry = self.entry(analysis);
        entry.failures += 1;
        entry.error = Some((as_of, cause));
    }

    pub fn get(&self, analysis: &Analysis) -> Option<&Finding> {
        self.each.get(analysis.name)?.finding.as_ref()
    }

    /// Whether it has been passed over because it does not apply to the graph.
    pub fn is_skipped(&self, analysis: &Analysis) -> bool {
        self.each
            .get(analysis.name)
            .is_some_and(|entry| entry.finding.is_none() && entry.skipped.is_some())
    }

    /// Whether it has a result for at least `events`, or does not apply to such a graph.
    pub(super) fn covers(&self, analysis: &Analysis, events: u64) -> bool {
        let as_of = |entry: &AnalysisState| {
            entry.finding.as_ref().map(|found| found.result.as_of).max(entry.skipped)
        };
        self.each.get(analysis.name).and_then(as_of) >= Some(events)
    }

    pub fn error(&self, analysis: &Analysis) -> Option<&str> {
        Some(&self.each.get(analysis.name)?.error.as_ref()?.1)
    }

    pub(in crate::service) fn failures(&self, analysis: &Analysis) -> u64 {
        self.each.get(analysis.name).map_or(0, |entry| entry.failures)
    }

    pub(super) fn failed_at(&self, analysis: &Analysis) -> u64 {
        self.each
            .get(analysis.name)
            .and_then(|entry| entry.error.as_ref())
            .map_or(0, |&(as_of, _)| as_of)
    }

    pub(super) fn index_bytes(&self) -> usize {
        let index = self.get(&pipeline::REACH).and_then(|found| found.index.as_ref());
        index.map_or(0, |index| index.summary().index_bytes as usize)
    }

    /// The oldest `as_of` of the results that show in `table`.
    pub fn as_of_in(&self, table: Table) -> Option<u64> {
        table.analyses().iter().filter_map(|analysis| Some(self.get(analysis)?.result.as_of)).min()
    }

    /// Writes `table`, with the results that show in it. `view` is that of `contents`, if the table needs one.
    pub fn export(
        &self,
        table: Table,
        style: Style,
        mut contents: Contents,
        view: Option<View<'_>>,
        workspace: &Workspace,
        out: &mut (dyn Write + Send),
    ) -> Result<()> {
        let mut analysed = Analysed::default();
        for analysis in table.analyses() {
            let Some(found) = self.get(analysis) else { continue };
            let mut columns =
                if table == Table::Anf { Vec::new() } else { found.columns(analysis)? };
            if table == Table::Nodes {
                found.renumber(&mut columns, &contents.names);
            } else {
                // A table of one analysis alone is about that one's ids.
                contents = Contents { names: found.ids.names.clone(), ..Contents::default() };
            }
            analysed.add(analysis, &found.result.summary.figures, columns);
        }
        Exporter::new(&contents, view.as_ref(), &analysed, workspace).write(table, style, out)
    }
}

/// The ids that stored results can be about.
struct StoredIds {
    /// Those of the live graph, if they serve for all results.
    live: Option<Arc<AnalysedIds>>,
    /// Those of the latest run, with its `as_of`.
    latest: Option<(u64, Arc<AnalysedIds>)>,
}

impl StoredIds {
    /// Ids that cannot be read only make their results unusable.
    fn read(results: &Results, totals: Totals, contents: &Contents) -> StoredIds {
        let live = AnalysedIds::are_stable(totals, contents)
            .then(|| AnalysedIds::new(contents.names.clone()));
        let latest =
            results.ids().ok().flatten().map(|(as_of, names)| (as_of, AnalysedIds::new(names)));
        StoredIds { live, latest }
    }

    fn finding(&self, result: StoredResult, index: Option<Arc<ReachIndex>>) -> Option<Finding> {
        let latest =
            self.latest.as_ref().filter(|(as_of, _)| *as_of == result.as_of).map(|(_, ids)| ids);
        Some(Finding { ids: self.live.as_ref().or(latest)?.clone(), result, index })
    }
}

//! The pipeline's description of an analysis, and the steps that several of them share.

use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::anf::AnfSettings;
use super::context::Context;
use super::dag;
use super::edges::{EdgeCount, EdgeTape};
use super::reach::{DEFAULT_EPSILON, ReachIndex};
use super::scc::{self, Strong};
use crate::extmem::Tape;
use crate::figures::{Figures, SccMethod};
use crate::graph::{EdgeScan, IdScan, NodeId};

/// One row of the pipeline's table.
#[derive(Debug)]
pub struct Analysis {
    /// Its word in `--only`, in reports, in metrics and in its file's name.
    pub name: &'static str,
    /// The heading of its figures, and its line in `--help`.
    pub title: &'static str,
    /// The names of the values that it has for each node.
    pub columns: &'static [&'static str],
    pub in_analyze: When,
    pub in_service: When,
    /// Whether it builds on the strong components, which are then reported too.
    pub needs_components: bool,
    pub needs_ids: bool,
    /// Whether the service drops it when somebody waits for a fresh result of another.
    pub gives_way: bool,
    pub run: fn(&mut AnalysisRun<'_>, &Context) -> Result<AnalysisOutput>,
}

impl Analysis {
    /// An analysis that runs only when `--only` names it.
    pub const fn new(
        name: &'static str,
        title: &'static str,
        run: fn(&mut AnalysisRun<'_>, &Context) -> Result<AnalysisOutput>,
    ) -> Analysis {
        Analysis {
            name,
            title,
            columns: &[],
            in_analyze: When::OnRequest,
            in_service: When::Never,
            needs_components: false,
            needs_ids: false,
            gives_way: false,
            run,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    Always,
    /// By default if the graph is directed and has roots.
    Rooted,
    OnRequest,
    Never,
}

impl When {
    pub fn is_default(self, subject: &AnalysisInput<'_>) -> bool {
        self == When::Always
            || (self == When::Rooted && !subject.undirected && subject.roots.is_some())
    }
}

/// The graph that is analysed. Its numbers have no gaps.
pub struct AnalysisInput<'a> {
    pub edges: &'a dyn EdgeScan,
    pub ids: Option<&'a dyn IdScan>,
    pub undirected: bool,
    /// The roots that are up, if the graph has any root at all.
    pub roots: Option<Vec<NodeId>>,
}

#[derive(Clone, Copy, Debug)]
pub struct AnalysisSettings {
    /// `None` is the fastest that fits in memory.
    pub scc_method: Option<SccMethod>,
    pub anf: AnfSettings,
    pub epsilon: u8,
    /// Whether the columns are wanted.
    pub by_node: bool,
}

impl Default for AnalysisSettings {
    fn default() -> AnalysisSettings {
        AnalysisSettings {
            scc_method: None,
            anf: AnfSettings::default(),
            epsilon: DEFAULT_EPSILON,
            by_node: true,
        }
    }
}

/// What an analysis has found.
pub struct AnalysisOutput {
    pub figures: Figures,
    /// Those of [`Analysis::columns`], if they are wanted.
    pub columns: Vec<Tape<u32>>,
    /// Where it has counted the distinct edges on its way.
    pub edges: Option<EdgeCount>,
    pub index: Option<Arc<ReachIndex>>,
}

impl AnalysisOutput {
    pub fn new(figures: Figures, columns: impl IntoIterator<Item = Tape<u32>>) -> AnalysisOutput {
        AnalysisOutput { figures, columns: columns.into_iter().collect(), edges: None, index: None }
    }
}

/// Some analyses of one graph. What several of them need is computed once.
pub struct AnalysisRun<'a> {
    pub subject: AnalysisInput<'a>,
    pub settings: AnalysisSettings,
    strong: Option<Strong>,
    dag: Option<EdgeTape>,
}

impl<'a> AnalysisRun<'a> {
    pub fn new(subject: AnalysisInput<'a>, settings: AnalysisSettings) -> AnalysisRun<'a> {
        AnalysisRun { subject, settings, strong: None, dag: None }
    }

    pub fn strong(&mut self, context: &Context) -> Result<&Strong> {
        let found = self
            .strong
            .take()
            .map_or_else(|| scc::find(self.subject.edges, self.settings.scc_method, context), Ok);
        Ok(self.strong.insert(found?))
    }

    /// The strong components, and the graph in which each of them is one node.
    pub fn condensed(&mut self, context: &Context) -> Result<(&Strong, &EdgeTape)> {
        let edges = self.subject.edges;
        let dag = self.dag.take();
        let dag = dag.map_or_else(|| dag::condense(edges, self.strong(context)?, context), Ok)?;
        Ok((self.strong.as_ref().context("the components are gone")?, self.dag.insert(dag)))
    }

    pub fn reach_index(&mut self, context: &Context) -> Result<ReachIndex> {
        let epsilon = self.settings.epsilon;
        let (strong, dag) = self.condensed(context)?;
        ReachIndex::build(strong, dag, epsilon, context)
    }

    /// Runs `analysis`, after freeing what it does not need.
    pub fn analyse(&mut self, analysis: &Analysis, context: &Context) -> Result<AnalysisOutput> {
        context.check()?;
        if !analysis.needs_components {
            self.strong = None;
            self.dag = None;
        }
        let mut output = (analysis.run)(self, context)?;
        if !self.settings.by_node {
            output.columns.clear();
        }
        Ok(output)
    }
}

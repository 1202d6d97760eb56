//! The steps that several analyses of one graph share.

use anyhow::{Context as _, Result};

use super::anf::AnfSettings;
use super::context::Context;
use super::dag;
use super::edges::EdgeTape;
use super::reach::{DEFAULT_EPSILON, ReachIndex};
use super::scc::{self, Strong};
use crate::figures::SccMethod;
use crate::graph::{EdgeScan, IdScan, NodeId};

/// The graph that is analysed. Its numbers have no gaps.
#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub struct AnalysisInput<'a> {
    pub edges: &'a dyn EdgeScan,
    pub ids: Option<&'a dyn IdScan>,
    pub undirected: bool,
    /// The roots that are up, if the graph has any root at all.
    pub roots: Option<Vec<NodeId>>,
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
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

/// Some analyses of one graph. What several of them need is computed once.
pub struct AnalysisRun<'a> {
    pub subject: AnalysisInput<'a>,
    pub settings: AnalysisSettings,
    pub(super) strong: Option<Strong>,
    pub(super) dag: Option<EdgeTape>,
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
}

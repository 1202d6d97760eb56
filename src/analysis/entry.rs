//! How the pipeline describes an analysis, and what one returns.

use std::sync::Arc;

use anyhow::Result;

use super::context::Context;
use super::edges::EdgeCount;
use super::reach::ReachIndex;
use super::run::{AnalysisInput, AnalysisRun};
use crate::extmem::Tape;
use crate::figures::Figures;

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

impl AnalysisRun<'_> {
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

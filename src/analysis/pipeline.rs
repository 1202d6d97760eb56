//! The table of analyses, in the order in which they run.

use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::anf::{self, Question};
use super::context::Context;
use super::{Analysis, AnalysisOutput, AnalysisRun, When};
use super::{dag, dominators, wcc};
use crate::figures::Figures;

pub const ALL: &[&Analysis] = &[&WCC, &SCC, &DAG, &REACH, &dominators::ANALYSIS, &ANF];

pub const WCC: Analysis = Analysis::new("wcc", "Weak components", weak_components);

pub const SCC: Analysis = Analysis {
    columns: &["scc"],
    in_analyze: When::Always,
    in_service: When::Always,
    needs_components: true,
    ..Analysis::new("scc", "Strong components", strong_components)
};

pub const DAG: Analysis = Analysis {
    name: "dag",
    title: "DAG of the strong components",
    columns: &["depth"],
    run: depths,
    ..SCC
};

pub const REACH: Analysis = Analysis {
    name: "reach",
    title: "Reachability index",
    columns: &[],
    in_analyze: When::Never,
    run: reach_index,
    ..SCC
};

pub const ANF: Analysis = Analysis {
    columns: &["reaches", "importance"],
    in_analyze: When::Always,
    in_service: When::Always,
    needs_ids: true,
    gives_way: true,
    ..Analysis::new("anf", "Neighbourhood function", neighbourhood)
};

/// The analyses that `wanted` accepts, and those that they include.
pub fn choose(wanted: impl Fn(&Analysis) -> bool) -> Vec<&'static Analysis> {
    let components = ALL.iter().any(|analysis| analysis.needs_components && wanted(analysis));
    ALL.iter()
        .copied()
        .filter(|analysis| wanted(analysis) || (components && analysis.name == SCC.name))
        .collect()
}

fn weak_components(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let summary = wcc::find(run.subject.edges, context)?;
    Ok(AnalysisOutput::new(Figures::Wcc(summary), []))
}

fn strong_components(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let strong = run.strong(context)?;
    let output =
        AnalysisOutput::new(Figures::Scc(strong.summary.clone()), [strong.component.clone()]);
    Ok(AnalysisOutput { edges: Some(strong.edges), ..output })
}

fn depths(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let by_node = run.settings.by_node;
    let (strong, condensed) = run.condensed(context)?;
    let depths = dag::depths(condensed, context)?;
    let column = by_node.then(|| depths.by_node(strong, context)).transpose()?;
    Ok(AnalysisOutput::new(Figures::Dag(depths.summary), column))
}

fn reach_index(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let index = run.reach_index(context)?;
    let output = AnalysisOutput::new(Figures::Reach(index.summary()), []);
    Ok(AnalysisOutput { index: Some(Arc::new(index)), ..output })
}

fn neighbourhood(run: &mut AnalysisRun<'_>, context: &Context) -> Result<AnalysisOutput> {
    let ids = run.subject.ids.context("the ids were not loaded")?;
    let question = Question::new(run.subject.edges, ids, run.settings.anf);
    Ok(anf::find(Question { by_node: run.settings.by_node, ..question }, context)?.into())
}

impl From<anf::AnfResult> for AnalysisOutput {
    fn from(found: anf::AnfResult) -> AnalysisOutput {
        let columns = found.nodes.into_iter().flat_map(|nodes| [nodes.reaches, nodes.importance]);
        AnalysisOutput {
            edges: Some(found.edges),
            ..AnalysisOutput::new(Figures::Anf(found.summary), columns)
        }
    }
}

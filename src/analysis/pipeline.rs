//! The table of analyses, in the order in which they run.

use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::anf::{self, Question};
use super::context::Context;
use super::run::{Analysis, Output, Run, When};
use super::{dag, dominators, wcc};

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

fn weak_components(run: &mut Run<'_>, context: &Context) -> Result<Output> {
    Output::of(wcc::find(run.subject.edges, context)?, [])
}

fn strong_components(run: &mut Run<'_>, context: &Context) -> Result<Output> {
    let strong = run.strong(context)?;
    Ok(Output {
        edges: Some(strong.edges),
        ..Output::of(&strong.summary, [strong.component.clone()])?
    })
}

fn depths(run: &mut Run<'_>, context: &Context) -> Result<Output> {
    let by_node = run.settings.by_node;
    let (strong, condensed) = run.condensed(context)?;
    let depths = dag::depths(condensed, context)?;
    Output::of(&depths.summary, by_node.then(|| depths.by_node(strong, context)).transpose()?)
}

fn reach_index(run: &mut Run<'_>, context: &Context) -> Result<Output> {
    let index = Arc::new(run.reach_index(context)?);
    Ok(Output { index: Some(index.clone()), ..Output::of(index.summary(), [])? })
}

fn neighbourhood(run: &mut Run<'_>, context: &Context) -> Result<Output> {
    let ids = run.subject.ids.context("the ids were not loaded")?;
    let question = Question::new(run.subject.edges, ids, run.settings.anf);
    anf::find(Question { by_node: run.settings.by_node, ..question }, context)?.try_into()
}

impl TryFrom<anf::Neighbourhood> for Output {
    type Error = anyhow::Error;

    fn try_from(found: anf::Neighbourhood) -> Result<Output> {
        let columns = found.nodes.into_iter().flat_map(|nodes| [nodes.reaches, nodes.importance]);
        Ok(Output { edges: Some(found.edges), ..Output::of(found.summary, columns)? })
    }
}

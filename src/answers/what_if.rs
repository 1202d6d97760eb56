//! A [`Scenario`] in ids and keys becomes a [`Trial`] in numbers, whose answer is a [`WhatIf`].

use anyhow::Result;
use serde::Serialize;

use super::ranked::smallest;
use super::scenario::Scenario;
use super::view::{Unknown, View};
use crate::figures::{Counts, SupplySummary};
use crate::graph::{Change, Edge, NodeId};

/// What a scenario would do. Its lists are in byte order.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct WhatIf {
    /// That of the scenario.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The counts as they would then be.
    pub connectivity: Counts,
    /// The supply as it would then be, if the graph has roots.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub supply: Option<SupplySummary>,
    /// The nodes that stay up, and are not in the piece that holds most of their component.
    pub cut_off: usize,
    /// With roots, the nodes that stay up and lose their supply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stranded: Option<usize>,
    /// With roots, the weight of those nodes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// The nodes that are stranded or, with no root, cut off.
    pub nodes: Vec<String>,
    /// The links that would become bridges.
    pub new_bridges: Vec<[String; 2]>,
    /// The nodes that would become articulation points.
    pub new_articulation_points: Vec<String>,
    /// The length of `nodes` without a limit.
    pub total_nodes: usize,
    /// The length of `new_bridges` without a limit.
    pub total_new_bridges: usize,
    /// The length of `new_articulation_points` without a limit.
    pub total_new_articulation_points: usize,
}

/// A scenario in the numbers of one view.
pub struct Trial {
    pub name: Option<String>,
    pub failures: Vec<Change>,
    pub added: Vec<Edge>,
}

/// The links must be in memory for all of these.
impl View<'_> {
    /// What `scenario` would do, with the lists cut at `limit`.
    pub fn what_if(&self, scenario: &Scenario, limit: usize) -> Result<WhatIf> {
        Ok(self.run_trial(&self.trial(scenario)?, limit))
    }

    /// Fails with an [`Unknown`] if `scenario` names something that the view lacks.
    pub fn trial(&self, scenario: &Scenario) -> Result<Trial> {
        let Scenario { name, fail_nodes, fail_links, fail_keys, add_links } = scenario;
        scenario.check_size()?;

        let mut keys = fail_keys.clone();
        keys.sort_unstable();
        keys.dedup();
        let records = self.records_around(&keys)?;
        let record = |key: String| records.of_key(&key).ok_or(Unknown::Key(key));
        let lost = keys.into_iter().map(record).collect::<Result<Vec<_>, _>>()?;
        let mut failures = records.changes_without(&lost);

        let nodes = self.find_all(fail_links.iter().chain(add_links).flatten().chain(fail_nodes));
        for [a, b] in fail_links {
            let edge = Edge { src: nodes.get(a)?, dst: nodes.get(b)? };
            if !self.connectivity().links().is_some_and(|links| links.has_link(edge)) {
                return Err(Unknown::Link(a.clone(), b.clone()).into());
            }
            failures.extend([Change::Wide(edge, false), Change::RemoveEdge { edge, both: true }]);
        }
        for id in fail_nodes {
            failures.push(Change::Down(nodes.get(id)?, true));
        }
        let mut added = Vec::new();
        for [a, b] in add_links {
            added.push(Edge { src: nodes.get(a)?, dst: nodes.get(b)? });
        }
        Ok(Trial { name: name.clone(), failures, added })
    }

    pub fn run_trial(&self, trial: &Trial, limit: usize) -> WhatIf {
        let graph = self.connectivity();
        let names = self.names();
        let outcome = graph.what_if(&trial.failures, &trial.added);
        let has_roots = graph.attributes().roots() > 0;
        let lost = if has_roots { &outcome.stranded } else { &outcome.cut_off };
        let ids = |nodes: &[NodeId]| {
            smallest(nodes.iter().map(|&node| names.get(node)).collect(), limit)
                .map(|id| id.to_string())
                .collect()
        };
        let bridges = outcome
            .new_bridges
            .iter()
            .map(|&(a, b)| [names.get(a).min(names.get(b)), names.get(a).max(names.get(b))]);
        WhatIf {
            name: trial.name.clone(),
            connectivity: outcome.then.counts(),
            supply: if has_roots { outcome.then.exposure().summary } else { None },
            cut_off: outcome.cut_off.len(),
            stranded: has_roots.then_some(lost.len()),
            weight: has_roots.then(|| outcome.stranded_weight.to_f64()),
            nodes: ids(lost),
            new_bridges: smallest(bridges.collect(), limit)
                .map(|ends| ends.map(|id| id.to_string()))
                .collect(),
            new_articulation_points: ids(&outcome.new_articulation_points),
            total_nodes: lost.len(),
            total_new_bridges: outcome.new_bridges.len(),
            total_new_articulation_points: outcome.new_articulation_points.len(),
        }
    }
}

//! A [`Scenario`] in ids and keys becomes a [`Trial`] in numbers, whose answer is a [`WhatIf`].

use std::fmt;

use anyhow::{Result, ensure};
use serde::de::{Deserializer, Error as _};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::connectivity::{Connectivity, Counts, SupplySummary};
use crate::graph::{Change, Edge, Names, NodeId};
use crate::model::{Model, Row};

/// The most nodes, links and keys in one scenario.
const MAX_ITEMS: usize = 100_000;

/// Failures and new links to try together.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// Comes back in the answer.
    #[serde(deserialize_with = "texts")]
    pub name: Option<String>,
    /// Each is down.
    #[serde(deserialize_with = "texts")]
    pub fail_nodes: Vec<String>,
    /// Each loses all its edges.
    #[serde(deserialize_with = "texts")]
    pub fail_links: Vec<[String; 2]>,
    /// Each loses its own edge.
    #[serde(deserialize_with = "texts")]
    pub fail_keys: Vec<String>,
    /// Each is one more cable.
    #[serde(deserialize_with = "texts")]
    pub add_links: Vec<[String; 2]>,
}

impl Scenario {
    /// Reading takes up to 100 bytes for each value, so too many are refused unread.
    pub(crate) fn from_json(text: &[u8]) -> Result<Scenario> {
        let mut values = 0;
        let mut in_string = false;
        let mut escaped = false;
        for &byte in text {
            values += usize::from(!in_string && matches!(byte, b',' | b'[' | b'{'));
            in_string ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
        }
        // A link is three values, and the fields are a few more.
        ensure!(values / 3 <= MAX_ITEMS + 3, TooManyItems);
        let scenario: Scenario = serde_json::from_slice(text)?;
        scenario.check_size().map(|()| scenario)
    }

    fn check_size(&self) -> Result<()> {
        let links = self.fail_links.len() + self.add_links.len();
        ensure!(self.fail_nodes.len() + self.fail_keys.len() + links <= MAX_ITEMS, TooManyItems);
        Ok(())
    }
}

/// The error for a scenario past its limit.
#[derive(Debug)]
pub struct TooManyItems;

impl fmt::Display for TooManyItems {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "a scenario names at most {MAX_ITEMS} nodes, links and keys")
    }
}

/// Takes a number for its text, as events do.
fn texts<'de, D: Deserializer<'de>, T: serde::de::DeserializeOwned>(
    input: D,
) -> Result<T, D::Error> {
    let text = |value: &mut Value| {
        if value.is_number() {
            *value = value.to_string().into();
        }
    };
    let mut value = Value::deserialize(input)?;
    text(&mut value);
    for item in value.as_array_mut().into_iter().flatten() {
        text(item);
        item.as_array_mut().into_iter().flatten().for_each(text);
    }
    T::deserialize(value).map_err(D::Error::custom)
}

/// The error for a node, a link or a key that the graph lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// An id.
    Node(String),
    /// Two nodes that no edge joins.
    Link(String, String),
    /// A key.
    Key(String),
}

impl fmt::Display for Unknown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unknown::Node(id) => write!(out, "there is no node {id:?}"),
            Unknown::Link(a, b) => write!(out, "there is no link between {a:?} and {b:?}"),
            Unknown::Key(key) => write!(out, "there is no edge with the key {key:?}"),
        }
    }
}

impl std::error::Error for Unknown {}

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

pub struct Trial {
    name: Option<String>,
    failures: Vec<Change>,
    added: Vec<Edge>,
}

impl Trial {
    /// `graph` has its links in memory, and the numbers of `model`.
    pub fn of(scenario: &Scenario, model: &Model, graph: &Connectivity) -> Result<Trial> {
        let Scenario { name, fail_nodes, fail_links, fail_keys, add_links } = scenario;
        scenario.check_size()?;
        let node = |id: &String| {
            model
                .ids()
                .find(id)
                .filter(|&node| graph.has_node(node))
                .ok_or_else(|| Unknown::Node(id.clone()))
        };
        let link = |[a, b]: &[String; 2]| Ok::<_, Unknown>(Edge { src: node(a)?, dst: node(b)? });
        let exists = |edge| graph.links().is_some_and(|links| links.has_link(edge));

        let mut keys: Vec<&String> = fail_keys.iter().collect();
        keys.sort_unstable();
        keys.dedup();
        let record = |key: &String| {
            model
                .record(key)
                .filter(|row| exists(row.edge))
                .ok_or_else(|| Unknown::Key(key.clone()))
        };
        let records = keys.into_iter().map(record).collect::<Result<Vec<_>, _>>()?;
        let mut trial = Trial::without(name.clone(), &records, model);
        for ends in fail_links {
            let edge = Some(link(ends)?).filter(|&edge| exists(edge));
            let edge = edge.ok_or_else(|| Unknown::Link(ends[0].clone(), ends[1].clone()))?;
            trial
                .failures
                .extend([Change::Wide(edge, false), Change::RemoveEdge { edge, both: true }]);
        }
        for id in fail_nodes {
            trial.failures.push(Change::Down(node(id)?, true));
        }
        trial.added = add_links.iter().map(link).collect::<Result<_, _>>()?;
        Ok(trial)
    }

    /// The failure of some of the model's records.
    pub fn without(name: Option<String>, records: &[Row], model: &Model) -> Trial {
        Trial { name, failures: model.changes_without(records), added: Vec::new() }
    }

    /// The lists of the answer are cut at `limit`.
    pub fn answer(&self, graph: &Connectivity, names: &Names, limit: usize) -> WhatIf {
        let outcome = graph.what_if(&self.failures, &self.added);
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
            name: self.name.clone(),
            connectivity: outcome.then.counts(),
            supply: has_roots.then(|| outcome.then.exposure().summary).flatten(),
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

/// The `count` smallest of `items`, in order.
pub fn smallest<T: Ord>(mut items: Vec<T>, count: usize) -> impl Iterator<Item = T> {
    if count < items.len() {
        items.select_nth_unstable(count);
        items.truncate(count);
    }
    items.sort_unstable();
    items.into_iter()
}

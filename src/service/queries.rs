//! Questions about single nodes. They block, so they belong on a blocking thread.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::analyses::Finding;
use super::engine::Engine;
use super::frozen::Frozen;
use super::live::Unavailable;
use super::writer::Control;
use crate::answers::{Scenario, SupplyPath, Trial, Unknown, WhatIf};
use crate::connectivity::{Connectivity, NodeFacts, Pair};
use crate::graph::{Name, Names, NodeId};
use crate::model::Model;

/// A pair query that takes more steps than this leaves the lock and goes on with a frozen graph.
const STEPS_UNDER_LOCK: usize = 4096;
const LINKS_PATIENCE: Duration = Duration::from_secs(60);

pub struct NodeState {
    pub facts: NodeFacts,
    pub down: bool,
    pub root: bool,
    pub weight: f64,
    /// `None` without roots.
    pub supplied: Option<bool>,
}

/// The error for a node that has come since `as_of`.
fn too_new(id: &str, as_of: u64) -> anyhow::Error {
    Unavailable(format!(
        "node {id:?} is newer than this answer, which is for {as_of} events; ask with fresh=true"
    ))
    .into()
}

fn find(id: &str, model: &Model, graph: &Connectivity, as_of: u64) -> Result<NodeId> {
    let node = model.ids().find(id).ok_or_else(|| Unknown::Node(id.to_owned()))?;
    if graph.has_node(node) { Ok(node) } else { Err(too_new(id, as_of)) }
}

impl Frozen {
    /// The node of `id`, for use within [`freeze_and`](super::frozen::Freezer::freeze_and).
    pub fn find(&self, id: &str, model: &Model) -> Result<NodeId> {
        find(id, model, &self.graph, self.as_of)
    }
}

impl Engine {
    pub fn node(&self, id: &str) -> Result<(u64, NodeState)> {
        let model = self.live.model.read();
        let live = self.live.published.read();
        let node = find(id, &model, &live.graph, live.as_of)?;
        let attributes = live.graph.attributes();
        let state = NodeState {
            facts: live.graph.sketch().node(node).context("a node has left the sketch")?,
            down: attributes.is_down(node),
            root: attributes.is_root(node),
            weight: attributes.weight(node).to_f64(),
            supplied: (attributes.roots() > 0).then(|| live.graph.is_supplied(node)),
        };
        Ok((live.as_of, state))
    }

    /// Calls `spell` on the `as_of`, on what lies between `a` and `b`, and on the ids of its nodes.
    pub fn pair<T>(
        &self,
        a: &str,
        b: &str,
        spell: impl FnOnce(u64, Pair, &Names) -> T,
    ) -> Result<T> {
        let model = self.live.model.read();
        let live = self.live.published.read();
        let as_of = live.as_of;
        let node = |id| find(id, &model, &live.graph, live.as_of);
        let near = live.graph.sketch().pair_within(node(a)?, node(b)?, STEPS_UNDER_LOCK);
        drop(live);
        if let Some(pair) = near {
            return Ok(spell(as_of, pair, model.ids().names()));
        }
        drop(model);
        let (frozen, ends) =
            self.freezer.freeze_and(|model, frozen| [a, b].map(|id| frozen.find(id, model)));
        let [a, b] = ends;
        let pair = frozen.graph.sketch().pair(a?, b?).context("a node has left the sketch")?;
        Ok(spell(frozen.as_of, pair, &frozen.contents.names))
    }

    pub fn supply(&self, id: &str, limit: usize) -> Result<(u64, SupplyPath)> {
        let (frozen, node) = self.freezer.freeze_and(|model, frozen| frozen.find(id, model));
        Ok((
            frozen.as_of,
            SupplyPath::of(node?, &frozen.graph, frozen.exposure(), &frozen.contents.names, limit),
        ))
    }

    pub fn what_if(&self, scenario: &Scenario, limit: usize) -> Result<(u64, WhatIf)> {
        let (frozen, trial) =
            self.freeze_with_links(|model, frozen| Trial::of(scenario, model, &frozen.graph))?;
        Ok((frozen.as_of, trial?.answer(&frozen.graph, &frozen.contents.names, limit)))
    }

    /// As [`freeze_and`](super::frozen::Freezer::freeze_and), once the links are in memory.
    pub fn freeze_with_links<T>(&self, look: impl Fn(&Model, &Frozen) -> T) -> Result<(Frozen, T)> {
        let began = Instant::now();
        let mut asked = false;
        loop {
            let live = self.live.published.read();
            let has_links = live.graph.links().is_some();
            let too_large = live.links_too_large;
            drop(live);
            let linked =
                |model: &Model, frozen: &Frozen| frozen.graph.links().map(|_| look(model, frozen));
            if has_links && let (frozen, Some(seen)) = self.freezer.freeze_and(linked) {
                return Ok((frozen, seen));
            }
            if too_large || began.elapsed() > LINKS_PATIENCE {
                let why = if too_large {
                    "they do not fit in three eighths of --memory: raise it"
                } else {
                    "they are still being loaded: ask again"
                };
                return Err(
                    Unavailable(format!("this needs the links in memory, and {why}")).into()
                );
            }
            if !std::mem::replace(&mut asked, true) {
                self.control.send(Control::LoadLinks).map_err(|_| self.live.stopped())?;
            }
            std::thread::sleep(Duration::from_millis(1) + began.elapsed() / 8);
        }
    }

    /// The number that the node `id` has in `finding`.
    pub fn find_in(&self, finding: &Finding, id: &str) -> Result<NodeId> {
        let model = self.live.model.read();
        let node = model.ids().find(id).ok_or_else(|| Unknown::Node(id.to_owned()))?;
        let has_moved = model.summary().reused > 0 || model.attributes().removed_nodes() > 0;
        drop(model);
        finding
            .node(Name::new(id.as_bytes()), node, has_moved)
            .ok_or_else(|| too_new(id, finding.result.as_of))
    }
}

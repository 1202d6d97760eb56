//! What a [`Network`] answers about its links. `directed` has what depends on direction.

use anyhow::{Result, ensure};

use super::id::Id;
use super::network::Network;
use crate::answers::{
    ALL, ArticulationPointRow, BridgeRow, FailureRow, Mend, NetworkPair, NodeLink, Scenario,
    SupplyPath, Unknown, View, WhatIf,
};
use crate::connectivity::mend::Candidate;
use crate::figures::{Counts, SupplySummary};
use crate::graph::{Edge, NodeId};

impl Network {
    pub(crate) fn view(&self) -> View<'_> {
        View::of_model(&self.core.model, self.core.graph.graph(), self.core.model.as_of())
    }

    /// The view with the links in memory.
    pub(crate) fn linked_view(&self) -> View<'_> {
        View::of_model(&self.core.model, self.core.graph.linked(), self.core.model.as_of())
    }

    /// The number of nodes, those that are down included.
    pub fn nodes(&self) -> usize {
        self.core.graph.graph().nodes()
    }

    /// The ids of the nodes, those that are down included.
    pub fn ids(&self) -> Vec<String> {
        let view = self.view();
        view.nodes().map(|node| view.names().spell(node)).collect()
    }

    /// The current counts, in O(1).
    pub fn connectivity(&self) -> Counts {
        self.core.graph.graph().counts()
    }

    /// The links of width two or more, in O(1).
    pub fn parallel_links(&self) -> u64 {
        self.core.model.attributes().parallel_links()
    }

    /// The nodes that are up and joined to no root that is up, in O(1). It is 0 without roots.
    pub fn stranded(&self) -> u32 {
        self.core.graph.graph().stranded()
    }

    /// How well the roots supply the network, or `None` if it has none. O(n).
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// grid.down("b")?;
    /// let supply = grid.supply().unwrap();
    /// assert_eq!((supply.stranded, supply.exposed), (1, 1));
    /// # anyhow::Ok(())
    /// ```
    pub fn supply(&self) -> Option<SupplySummary> {
        self.view().supply()
    }

    /// The failures that would strand `node`. O(n).
    ///
    /// # Errors
    /// With an [`Unknown`] if there is no such node, here and below.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// let farm = grid.supply_of("farm")?;
    /// assert_eq!(farm.bridges, [["farm", "b"]]);
    /// assert_eq!(farm.nodes, ["b", "plant"]);
    /// # anyhow::Ok(())
    /// ```
    pub fn supply_of(&self, node: impl Id) -> Result<SupplyPath> {
        Ok(node.with_text(|id| self.view().supply_of(id, usize::MAX))?)
    }

    /// The links of `node`, in the byte order of their other ends. Those of a node that is down are
    /// among them.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Parallel);
    /// grid.add_all([("hub", "plant"), ("hub", "plant"), ("farm", "hub")])?;
    /// let links = grid.links_of("hub")?;
    /// assert_eq!((links[0].other.as_str(), links[0].bridge), ("farm", true));
    /// assert_eq!((links[1].other.as_str(), links[1].parallel), ("plant", true));
    /// # anyhow::Ok(())
    /// ```
    pub fn links_of(&self, node: impl Id) -> Result<Vec<NodeLink>> {
        node.with_text(|id| self.linked_view().links_of(id))
    }

    /// The single points of failure between `a` and `b`. O(log n) for each block on the way.
    pub fn pair(&self, a: impl Id, b: impl Id) -> Result<NetworkPair> {
        Ok(a.with_text(|a| b.with_text(|b| self.view().pair(a, b, usize::MAX)))?.way)
    }

    /// The bridges, those that would cut off most first.
    pub fn bridges(&self) -> Vec<BridgeRow> {
        self.view().bridges(ALL).items
    }

    /// The articulation points, those that would cut off most first.
    pub fn articulation_points(&self) -> Vec<ArticulationPointRow> {
        self.view().articulation_points(ALL).items
    }

    /// Every single failure that strands a node, the worst first. Without roots they are the bridges
    /// and the articulation points.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// grid.set_weight("farm", 2.5)?;
    /// let link = grid.failures().into_iter().find(|row| row.kind == "link").unwrap();
    /// assert_eq!((link.b.as_deref(), link.stranded, link.weight), (Some("farm"), 1, Some(2.5)));
    /// # anyhow::Ok(())
    /// ```
    pub fn failures(&self) -> Vec<FailureRow> {
        self.view().failures(ALL).items
    }

    /// What `scenario` would do, with the lists cut at `limit`. The network stays as it is.
    ///
    /// # Errors
    /// With an [`Unknown`] for a node, a link or a key that does not exist.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// let works = cutwatch::Scenario::new().fail_link("a", "b");
    /// let outcome = grid.what_if(&works, 10)?;
    /// assert_eq!(outcome.stranded, Some(0));
    /// assert_eq!(outcome.new_bridges, [["a", "plant"], ["b", "plant"]]);
    /// # anyhow::Ok(())
    /// ```
    pub fn what_if(&self, scenario: &Scenario, limit: usize) -> Result<WhatIf> {
        self.linked_view().what_if(scenario, limit)
    }

    /// The fewest new links that leave no link among the [`failures`](Self::failures), or the best
    /// `count`, each chosen after those before it.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// for link in grid.mend(None) {
    ///     grid.add(&link.a, &link.b)?;
    /// }
    /// assert_eq!(grid.connectivity().bridges, 0);
    /// # anyhow::Ok(())
    /// ```
    pub fn mend(&self, count: Option<usize>) -> Vec<Mend> {
        self.view().mend(count, None, &self.cancel)
    }

    /// As [`mend`](Self::mend), from links that come with their cost, by gain for cost.
    ///
    /// # Errors
    /// Also if a cost is not above zero.
    ///
    /// ```
    /// let mut grid = cutwatch::Network::undirected(cutwatch::Mode::Set);
    /// grid.add_all([("plant", "a"), ("a", "b"), ("b", "plant"), ("b", "farm")])?;
    /// grid.set_root("plant", true)?;
    /// let best = grid.mend_from([("farm", "plant", 9.0), ("farm", "a", 2.0)], Some(1))?;
    /// assert_eq!((best[0].a.as_str(), best[0].protects), ("a", 1));
    /// # anyhow::Ok(())
    /// ```
    pub fn mend_from(
        &self,
        candidates: impl IntoIterator<Item = (impl Id, impl Id, f64)>,
        count: Option<usize>,
    ) -> Result<Vec<Mend>> {
        let mut known = Vec::new();
        for (a, b, cost) in candidates {
            ensure!(
                cost > 0.0 && cost.is_finite(),
                "a cost is a number above zero, and this is {cost}"
            );
            known.push(Candidate { link: Edge { src: self.find(a)?, dst: self.find(b)? }, cost });
        }
        Ok(self.view().mend(count, Some(&known), &self.cancel))
    }

    pub(super) fn find(&self, id: impl Id) -> Result<NodeId, Unknown> {
        id.with_text(|id| self.view().find(id))
    }
}

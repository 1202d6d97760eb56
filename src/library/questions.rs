//! What a [`Network`] answers about its links. `directed` has what depends on direction.

use anyhow::{Result, ensure};
use serde::Serialize;

use super::id::Id;
use super::network::Network;
use crate::answers::{
    ArticulationPointRow, BridgeRow, FailureRow, Mend, Ranked, Scenario, SupplyPath, Trial,
    Unknown, WhatIf, mend,
};
use crate::connectivity::mend::Candidate;
use crate::connectivity::{Counts, SupplySummary};
use crate::graph::{Edge, Names, NodeId};

/// What every path from one node to another must pass, in order from the first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NetworkPair {
    /// Whether there is a path at all.
    pub connected: bool,
    /// Whether some block holds both nodes.
    pub same_block: bool,
    /// The bridges on the way, each with its nearer end first.
    pub bridges: Vec<[String; 2]>,
    /// The articulation points on the way, never the two nodes themselves.
    pub articulation_points: Vec<String>,
    /// The size of each block on the way.
    pub block_sizes: Vec<u32>,
}

impl Network {
    /// The number of nodes, those that are down included.
    pub fn nodes(&self) -> usize {
        self.graph.graph().nodes()
    }

    /// The ids of the nodes, those that are down included.
    pub fn ids(&self) -> Vec<String> {
        let nodes = (0..self.names().len() as u32).map(NodeId);
        nodes
            .filter(|&node| self.graph.graph().has_node(node))
            .map(|node| self.names().spell(node))
            .collect()
    }

    /// The current counts, in O(1).
    pub fn connectivity(&self) -> Counts {
        self.graph.graph().counts()
    }

    /// The links of width two or more, in O(1).
    pub fn parallel_links(&self) -> u64 {
        self.model.attributes().parallel_links()
    }

    /// The nodes that are up and joined to no root that is up, in O(1). It is 0 without roots.
    pub fn stranded(&self) -> u32 {
        self.graph.graph().stranded()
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
        (self.model.attributes().roots() > 0).then(|| self.graph.graph().exposure().summary)?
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
        let graph = self.graph.graph();
        Ok(SupplyPath::of(self.find(node)?, graph, &graph.exposure(), self.names(), usize::MAX))
    }

    /// The single points of failure between `a` and `b`. O(log n) for each block on the way.
    pub fn pair(&self, a: impl Id, b: impl Id) -> Result<NetworkPair> {
        let pair =
            self.graph.graph().sketch().pair(self.find(a)?, self.find(b)?).unwrap_or_default();
        let names = self.names();
        Ok(NetworkPair {
            connected: pair.connected,
            same_block: pair.same_block,
            bridges: pair
                .bridges
                .iter()
                .map(|&(near, far)| [names.spell(near), names.spell(far)])
                .collect(),
            articulation_points: pair
                .articulation_points
                .iter()
                .map(|&node| names.spell(node))
                .collect(),
            block_sizes: pair.block_sizes,
        })
    }

    /// The bridges, those that would cut off most first.
    pub fn bridges(&self) -> Vec<BridgeRow> {
        let mut ranked = Ranked::new(self.graph.graph().sketch().impact().bridges);
        ranked.all(self.names()).iter().map(|link| BridgeRow::of(link, self.names())).collect()
    }

    /// The articulation points, those that would cut off most first.
    pub fn articulation_points(&self) -> Vec<ArticulationPointRow> {
        let mut ranked = Ranked::new(self.graph.graph().sketch().impact().articulation_points);
        ranked
            .all(self.names())
            .iter()
            .map(|point| ArticulationPointRow::of(point, self.names()))
            .collect()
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
        FailureRow::of_all(
            Ranked::new(self.graph.graph().exposure().failures).all(self.names()),
            &self.model.contents(),
        )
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
    /// let mut works = cutwatch::Scenario::default();
    /// works.fail_links.push(["a".into(), "b".into()]);
    /// let outcome = grid.what_if(&works, 10)?;
    /// assert_eq!(outcome.stranded, Some(0));
    /// assert_eq!(outcome.new_bridges, [["a", "plant"], ["b", "plant"]]);
    /// # anyhow::Ok(())
    /// ```
    pub fn what_if(&mut self, scenario: &Scenario, limit: usize) -> Result<WhatIf> {
        let graph = self.graph.linked();
        Ok(Trial::of(scenario, &self.model, graph)?.answer(graph, self.model.ids().names(), limit))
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
        let graph = self.graph.graph();
        mend(graph, &graph.exposure().failures, self.names(), count, None, &self.cancel)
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
        let graph = self.graph.graph();
        let mut known = Vec::new();
        for (a, b, cost) in candidates {
            ensure!(
                cost > 0.0 && cost.is_finite(),
                "a cost is a number above zero, and this is {cost}"
            );
            known.push(Candidate { link: Edge { src: self.find(a)?, dst: self.find(b)? }, cost });
        }
        Ok(mend(graph, &graph.exposure().failures, self.names(), count, Some(&known), &self.cancel))
    }

    fn names(&self) -> &Names {
        self.model.ids().names()
    }

    pub(super) fn find(&self, id: impl Id) -> Result<NodeId, Unknown> {
        id.with_text(|id| self.model.ids().find(id).ok_or_else(|| Unknown::Node(id.to_owned())))
    }
}

//! What a [`Network`] answers by following the direction of its edges.

use anyhow::{Context as _, Result};

use super::analyses::{AnfSettings, Graph, Neighbourhood, Scratch, StrongComponents};
use super::id::Id;
use super::network::Network;
use crate::answers::{ALL, DominatorRow};
use crate::graph::{Edge, EdgeScan, IdList};
use crate::model::Contents;

impl Network {
    /// For each node that the roots reach, following direction, the nearest node that every path to
    /// it passes. Those that dominate most come first.
    ///
    /// # Errors
    /// If the network has no root.
    ///
    /// ```
    /// let mut calls = cutwatch::Network::default();
    /// calls.add_all([("web", "auth"), ("auth", "users"), ("auth", "tokens"), ("web", "tokens")])?;
    /// calls.set_root("web", true)?;
    /// let users = calls.dominators()?.into_iter().find(|row| row.id == "users").unwrap();
    /// assert_eq!(users.dominator.as_deref(), Some("auth"));
    /// # anyhow::Ok(())
    /// ```
    pub fn dominators(&mut self) -> Result<Vec<DominatorRow>> {
        let (Contents { names, attributes, .. }, edges) = self.without_gaps()?;
        let roots = attributes
            .live_roots()
            .context("dominators start from the roots, and the network has none")?;
        let found = self.analysed(names.len(), &edges)?.find_dominators(&roots)?;
        Ok(DominatorRow::page([&found.dominator, &found.dominates], &names, ALL).items)
    }

    /// The sets of nodes that all reach each other, in the order of [`ids`](Self::ids).
    pub fn strong_components(&mut self) -> Result<StrongComponents> {
        let (Contents { names, .. }, edges) = self.without_gaps()?;
        self.analysed(names.len(), &edges)?.strong_components()
    }

    /// How many pairs of nodes are within 0, 1, 2, ... hops, and each node's figures in the order
    /// of [`ids`](Self::ids). See [`Graph::neighbourhood`].
    pub fn neighbourhood(&mut self, settings: AnfSettings) -> Result<Neighbourhood> {
        let (Contents { names, .. }, edges) = self.without_gaps()?;
        let ids = IdList { nodes: names.len(), names: &names };
        self.analysed(names.len(), &edges)?.neighbourhood_of(&ids, settings)
    }

    /// Whether a path leads from `src` to `dst`. The first call after a change builds an index, in
    /// about O(n + m), and the others mostly take O(1).
    ///
    /// ```
    /// let mut calls = cutwatch::Network::default();
    /// calls.add_all([("web", "auth"), ("auth", "users")])?;
    /// assert!(calls.reaches("web", "users")? && !calls.reaches("users", "web")?);
    /// calls.down("auth")?;
    /// assert!(!calls.reaches("web", "users")?);
    /// # anyhow::Ok(())
    /// ```
    pub fn reaches(&mut self, src: impl Id, dst: impl Id) -> Result<bool> {
        let src = self.find(src)?;
        let dst = self.find(dst)?;
        let (index, scratch) = match &mut self.reach {
            Some(reach) => reach,
            None => {
                let edges = listed(self.contents()?.all_edges()?)?;
                let index = self.analysed(self.core.model.ids().len(), &edges)?.reachability()?;
                self.reach.insert((index.into(), Scratch::default()))
            }
        };
        Ok(index.reaches(src, dst, scratch))
    }

    /// Whether [`reaches`](Self::reaches) has its index, and so answers at once.
    pub fn has_reach_index(&self) -> bool {
        self.reach.is_some()
    }

    /// The ids of the nodes, and the edges between those that are up, by their places among the
    /// ids. That is what [`analyses::Graph`](Graph) takes. An undirected edge comes both ways.
    pub fn to_numbered(&mut self) -> Result<(Vec<String>, Vec<Edge>)> {
        let (contents, edges) = self.without_gaps()?;
        Ok((contents.names.iter().map(|name| name.to_string()).collect(), edges))
    }

    fn analysed<'a>(&self, nodes: usize, edges: &'a [Edge]) -> Result<Graph<'a>> {
        Ok(Graph::new(nodes, edges)?.with_cancel(self.cancel.clone()))
    }

    /// Its edges are those between nodes that are up.
    fn contents(&mut self) -> Result<Contents> {
        self.core.graph.keep_links();
        let links = self.core.graph.graph().links().context("the links are not in memory")?;
        let contents = Contents { records: None, ..self.core.model.contents() };
        Ok(contents.with_edges(links.each_edge(self.core.model.ids().len())))
    }

    fn without_gaps(&mut self) -> Result<(Contents, Vec<Edge>)> {
        let contents = self.contents()?.without_gaps();
        let edges = listed(contents.all_edges()?)?;
        Ok((contents, edges))
    }
}

fn listed(scan: &dyn EdgeScan) -> Result<Vec<Edge>> {
    let mut edges = Vec::new();
    scan.scan(&mut |block| {
        edges.extend_from_slice(block);
        Ok(())
    })?;
    Ok(edges)
}

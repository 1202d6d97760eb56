//! A whole graph at one moment, and writing its tables.

use std::io::Write;

use anyhow::{Context, Result};

use super::analyses::Findings;
use crate::connectivity::Connectivity;
use crate::export::{Exporter, Graph, Style, Table};
use crate::extmem::Workspace;
use crate::graph::LiveEdges;
use crate::model::Contents;
use crate::store::Edges;

pub struct PinnedGraph {
    pub as_of: u64,
    pub undirected: bool,
    pub contents: Contents,
    /// `None` where only the connectivity was asked for.
    pub edges: Option<Edges>,
    /// `None` while a rebuild is pending, or where it is not needed.
    pub connectivity: Option<Connectivity>,
}

impl PinnedGraph {
    /// The connectivity, built here if need be, and all edges.
    pub fn whole(&self) -> Result<(Connectivity, &Edges)> {
        let edges = self.edges.as_ref().context("the edges were not pinned")?;
        let graph = self
            .connectivity
            .clone()
            .map_or_else(|| Connectivity::build(edges, &self.contents.attributes), Ok);
        Ok((graph?, edges))
    }

    pub fn export(
        mut self,
        table: Table,
        style: Style,
        findings: &Findings,
        workspace: &Workspace,
        out: &mut (dyn Write + Send),
    ) -> Result<()> {
        self.connectivity.take_if(|_| !table.needs_connectivity(style.format));
        if self.connectivity.is_none() && table.needs_connectivity(style.format) {
            self.connectivity = Some(self.whole()?.0);
        }
        let analysed = findings.analysed(table, &mut self.contents)?;
        let edges =
            self.edges.map(|all| LiveEdges { all, attributes: self.contents.attributes.clone() });
        let graph = Graph {
            contents: &self.contents,
            undirected: self.undirected,
            connectivity: self.connectivity.as_ref(),
            edges: edges.as_ref().map(|edges| edges as _),
            analysed: &analysed,
            workspace,
        };
        Exporter::new(graph).write(table, style, out)
    }
}

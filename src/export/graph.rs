//! What the tables are made from.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::{Context, Result};

use super::order::Order;
use crate::analysis::Analysis;
use crate::connectivity::Connectivity;
use crate::extmem::{Blocks, Sorter, Workspace};
use crate::figures::Figures;
use crate::graph::{Edge, EdgeScan, Name};
use crate::model::Contents;

/// In a column, for a node that its analysis did not see. As a float it is NaN.
pub const NO_VALUE: u32 = u32::MAX;

/// What the analyses have found.
#[derive(Default)]
pub struct Analysed {
    /// A column ends early if its analysis saw fewer nodes.
    columns: BTreeMap<&'static str, Vec<u32>>,
    /// The neighbourhood function, by hop.
    pub(super) pairs_within: Option<Vec<u64>>,
}

impl Analysed {
    pub fn add(&mut self, analysis: &Analysis, figures: &Figures, columns: Vec<Vec<u32>>) {
        self.columns.extend(analysis.columns.iter().copied().zip(columns));
        if let Figures::Anf(anf) = figures {
            self.pairs_within = Some(anf.pairs_within.clone());
        }
    }

    pub(super) fn column(&self, name: &str) -> Option<&[u32]> {
        self.columns.get(name).map(Vec::as_slice)
    }
}

/// What is known of a graph. A table that needs a missing part fails.
pub struct Graph<'a> {
    /// Its ids may run ahead of `connectivity`.
    pub contents: &'a Contents,
    /// Each link is then one row of `edges`, not two.
    pub undirected: bool,
    pub connectivity: Option<&'a Connectivity>,
    /// Those between nodes that are up.
    pub edges: Option<&'a dyn EdgeScan>,
    pub analysed: &'a Analysed,
    /// For sorting the edges.
    pub workspace: &'a Workspace,
}

/// A row of the table `edges`.
pub(super) struct EdgeRow<'a> {
    pub edge: Edge,
    /// In the modes that count them.
    pub copies: Option<u32>,
    pub key: Option<Name<'a>>,
}

/// Writes the tables of one graph.
pub struct Exporter<'a> {
    pub(super) graph: Graph<'a>,
    order: OnceLock<Order>,
}

impl<'a> Exporter<'a> {
    pub fn new(graph: Graph<'a>) -> Exporter<'a> {
        Exporter { graph, order: OnceLock::new() }
    }

    pub(super) fn order(&self) -> &Order {
        let Graph { contents, connectivity, .. } = self.graph;
        let nodes = connectivity.map_or(contents.names.len(), |graph| graph.sketch().nodes());
        self.order.get_or_init(|| {
            Order::of(&contents.names, nodes, |node| !contents.attributes.is_removed(node))
        })
    }

    pub(super) fn connectivity(&self) -> Result<&'a Connectivity> {
        self.graph.connectivity.context("this table needs the connectivity analysis")
    }

    /// Hands `each` the records, or in a set the distinct edges, by their ids and then their keys.
    pub(super) fn edges_in_order(
        &self,
        each: &mut dyn FnMut(EdgeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let order = self.order();
        let Graph { contents, workspace, undirected, .. } = &self.graph;
        let rank =
            |edge: &Edge| Edge::new(order.ranks[edge.src.index()], order.ranks[edge.dst.index()]);
        let unrank = |edge: Edge| Edge {
            src: order.nodes[edge.src.index()],
            dst: order.nodes[edge.dst.index()],
        };
        let is_listed = |edge: &Edge| !undirected || edge.src <= edge.dst;
        if let Some(records) = contents.counted_records() {
            let mut rows = Vec::new();
            for (row, key) in
                records.iter().filter(|(row, _)| contents.attributes.is_live(row.edge))
            {
                let edge = rank(&row.edge);
                let opposite =
                    Some(edge.reversed()).filter(|&opposite| row.undirected && opposite != edge);
                rows.extend(
                    [edge]
                        .into_iter()
                        .chain(opposite)
                        .filter(is_listed)
                        .map(|edge| (edge, key, row.copies)),
                );
            }
            rows.sort_unstable();
            return rows.into_iter().try_for_each(|(edge, key, copies)| {
                each(EdgeRow { edge: unrank(edge), copies: Some(copies), key })
            });
        }
        let mut sorter = Sorter::new(workspace, workspace.available() / 2);
        let edges = self.graph.edges.context("this table needs the edges")?;
        edges.scan(&mut |edges| {
            edges.iter().map(rank).filter(is_listed).try_for_each(|edge| sorter.push(edge))
        })?;
        let mut previous = None;
        sorter.finish()?.for_each(|edge: Edge| match previous.replace(edge) {
            Some(same) if same == edge => Ok(()),
            _ => each(EdgeRow { edge: unrank(edge), copies: None, key: None }),
        })
    }
}

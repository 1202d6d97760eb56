//! What the tables are made from.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::{Context, Result};

use super::order::Order;
use crate::analysis::Analysis;
use crate::answers::View;
use crate::connectivity::Sketch;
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

/// A row of the table `edges`.
pub(super) struct EdgeRow<'a> {
    pub edge: Edge,
    /// In the modes that count them.
    pub copies: Option<u32>,
    pub key: Option<Name<'a>>,
}

/// Writes the tables of one graph. A table that needs a missing part fails.
pub struct Exporter<'a> {
    pub(super) contents: &'a Contents,
    /// The view of `contents`, unless no table that is wanted needs the sketch.
    pub(super) view: Option<&'a View<'a>>,
    pub(super) analysed: &'a Analysed,
    /// For sorting the edges.
    workspace: &'a Workspace,
    order: OnceLock<Order>,
}

impl<'a> Exporter<'a> {
    pub fn new(
        contents: &'a Contents,
        view: Option<&'a View<'a>>,
        analysed: &'a Analysed,
        workspace: &'a Workspace,
    ) -> Exporter<'a> {
        Exporter { contents, view, analysed, workspace, order: OnceLock::new() }
    }

    pub(super) fn order(&self) -> &Order {
        let Contents { names, attributes, .. } = self.contents;
        let nodes = self.view.map_or(names.len(), |view| view.connectivity().sketch().nodes());
        self.order.get_or_init(|| Order::of(names, nodes, |node| !attributes.is_removed(node)))
    }

    pub(super) fn view(&self) -> Result<&'a View<'a>> {
        self.view.context("this table needs the connectivity analysis")
    }

    pub(super) fn sketch(&self) -> Result<&'a Sketch> {
        Ok(self.view()?.connectivity().sketch())
    }

    /// Hands `each` the records, or in a set the distinct edges, by their ids and then their keys.
    pub(super) fn edges_in_order(
        &self,
        each: &mut dyn FnMut(EdgeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let order = self.order();
        let contents = self.contents;
        let rank =
            |edge: &Edge| Edge::new(order.ranks[edge.src.index()], order.ranks[edge.dst.index()]);
        let unrank = |edge: Edge| Edge {
            src: order.nodes[edge.src.index()],
            dst: order.nodes[edge.dst.index()],
        };
        // In an undirected graph each link is one row, not two.
        let is_listed = |edge: &Edge| !contents.undirected || edge.src <= edge.dst;
        if let Some(records) = contents.counted_records() {
            let mut rows = Vec::new();
            for (record, key) in records.iter() {
                if contents.attributes.is_live(record.edge) {
                    let edge = rank(&record.edge);
                    let ways = if record.undirected && edge.src != edge.dst { 2 } else { 1 };
                    let edges = [edge, edge.reversed()].into_iter().take(ways).filter(is_listed);
                    rows.extend(edges.map(|edge| (edge, key, record.copies)));
                }
            }
            rows.sort_unstable();
            for (edge, key, copies) in rows {
                each(EdgeRow { edge: unrank(edge), copies: Some(copies), key })?;
            }
            return Ok(());
        }
        let mut sorter = Sorter::new(self.workspace, self.workspace.available() / 2);
        contents.live_edges()?.scan(&mut |edges| {
            for edge in edges.iter().map(rank).filter(is_listed) {
                sorter.push(edge)?;
            }
            Ok(())
        })?;
        let mut previous = None;
        sorter.finish()?.for_each(|edge: Edge| match previous.replace(edge) {
            Some(same) if same == edge => Ok(()),
            _ => each(EdgeRow { edge: unrank(edge), copies: None, key: None }),
        })
    }
}

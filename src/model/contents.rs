//! A graph at one moment, apart from its sketch.

use std::sync::Arc;

use anyhow::{Context, Result};

#[cfg(feature = "service")]
use super::records::EdgeRecord;
use super::records::RecordList;
#[cfg(feature = "service")]
use crate::graph::Name;
use crate::graph::{Attributes, Change, Edge, EdgeScan, LiveEdges, Mode, Names, NodeId};

/// The ids, marks and records after `as_of` events. It shares its memory with the model, so it is
/// cheap to take and to clone.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub struct Contents {
    pub as_of: u64,
    pub mode: Mode,
    /// Whether every event about an edge has concerned both directions.
    pub undirected: bool,
    pub names: Names,
    pub attributes: Attributes,
    pub records: Option<RecordList>,
    /// All edges, those of nodes that are down or removed included. The model does not hold them, so
    /// they are here only if whoever does has added them.
    pub edges: Option<Arc<dyn EdgeScan>>,
}

impl Contents {
    pub fn with_edges(self, edges: impl EdgeScan + 'static) -> Contents {
        Contents { edges: Some(Arc::new(edges)), ..self }
    }

    pub fn all_edges(&self) -> Result<&Arc<dyn EdgeScan>> {
        self.edges.as_ref().context("this needs the edges, which were not kept")
    }

    /// The edges between nodes that are up.
    #[cfg(feature = "service")]
    pub fn live_edges(&self) -> Result<impl EdgeScan + use<>> {
        Ok(LiveEdges { all: self.all_edges()?.clone(), attributes: self.attributes.clone() })
    }

    /// The records, in the modes in which users count them.
    #[cfg(feature = "service")]
    pub fn counted_records(&self) -> Option<&RecordList> {
        if self.mode == Mode::Set { None } else { self.records.as_ref() }
    }

    /// Hands `each` every record with its key. Where no records are held, the edges stand for them.
    #[cfg(feature = "service")]
    pub fn scan_records(
        &self,
        mut each: impl FnMut(EdgeRecord, Option<Name<'_>>) -> Result<()>,
    ) -> Result<()> {
        if let Some(records) = &self.records {
            for (record, key) in records.iter() {
                each(record, key)?;
            }
            return Ok(());
        }
        let undirected = self.undirected;
        let exists = |node| !self.attributes.is_removed(node);
        self.all_edges()?.scan(&mut |edges| {
            for &edge in edges {
                if exists(edge.src) && exists(edge.dst) && (!undirected || edge.src <= edge.dst) {
                    each(EdgeRecord { edge, undirected, copies: 1, time: None }, None)?;
                }
            }
            Ok(())
        })
    }

    /// The same graph with no gaps in its numbers.
    pub fn without_gaps(mut self) -> Contents {
        if self.attributes.removed_nodes() == 0 {
            return self;
        }
        let old_names = std::mem::take(&mut self.names);
        let old = std::mem::take(&mut self.attributes);
        let mut gaps = Attributes::default();
        let mut numbers = vec![NodeId(0); old_names.len()];
        for (node, name) in (0..).map(NodeId).zip(old_names.iter()) {
            if old.is_removed(node) {
                gaps.apply(Change::RemoveNode(node));
                continue;
            }
            numbers[node.index()] = self.names.push(name);
            for change in old.marks(node, numbers[node.index()]) {
                self.attributes.apply(change);
            }
        }
        for link in old.wide_links(old_names.len()) {
            self.attributes.apply(Change::Wide(renumber(link, &numbers), true));
        }
        if let Some(records) = &mut self.records {
            records.renumber(|edge| renumber(edge, &numbers));
        }
        let Some(all) = self.edges.take() else { return self };
        let nodes = self.names.len();
        self.with_edges(Renumbered { edges: LiveEdges { all, attributes: gaps }, numbers, nodes })
    }
}

fn renumber(edge: Edge, numbers: &[NodeId]) -> Edge {
    Edge { src: numbers[edge.src.index()], dst: numbers[edge.dst.index()] }
}

/// Edges under new numbers, which are in the order of the old ones.
struct Renumbered {
    edges: LiveEdges<Arc<dyn EdgeScan>>,
    numbers: Vec<NodeId>,
    nodes: usize,
}

impl EdgeScan for Renumbered {
    fn nodes(&self) -> usize {
        self.nodes
    }

    fn edge_bound(&self) -> u64 {
        self.edges.edge_bound()
    }

    fn is_sorted_set(&self) -> bool {
        self.edges.is_sorted_set()
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        self.edges.scan(&mut |edges| {
            each(&edges.iter().map(|&edge| renumber(edge, &self.numbers)).collect::<Vec<_>>())
        })
    }
}

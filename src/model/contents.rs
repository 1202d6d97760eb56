//! A graph at one moment, apart from its sketch.

use std::io::Write;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::edit::Edit;
use super::records::{EdgeRecord, RecordList};
use crate::graph::{Attributes, Change, Edge, EdgeScan, LiveEdges, Mode, Name, Names, NodeId};

/// The ids, marks and records after `as_of` events. It shares its memory with the model, so it is
/// cheap to take and to clone.
#[derive(Clone, Default)]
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
    pub fn live_edges(&self) -> Result<impl EdgeScan + use<>> {
        Ok(LiveEdges { all: self.all_edges()?.clone(), attributes: self.attributes.clone() })
    }

    /// The records, in the modes in which users count them.
    pub fn counted_records(&self) -> Option<&RecordList> {
        if self.mode == Mode::Set { None } else { self.records.as_ref() }
    }

    /// Hands `each` every record with its key. Where no records are held, the edges stand for them.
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

    /// Whether there is anything to store besides the ids and the edges.
    pub fn has_edits(&self) -> bool {
        self.records.is_some() || !self.attributes.is_empty()
    }

    /// Writes the edits that make this state from its ids.
    pub fn write_edits(&self, out: &mut dyn Write) -> Result<()> {
        let mut bytes = Vec::new();
        let mut write = |edit: Edit<'_>| {
            bytes.clear();
            edit.write(&mut bytes);
            out.write_all(&bytes)
        };
        for node in self.attributes.special_nodes() {
            if self.attributes.is_removed(node) {
                write(Edit::Change(Change::RemoveNode(node)))?;
                continue;
            }
            for change in self.attributes.marks(node, node) {
                write(Edit::Change(change))?;
            }
        }
        for link in self.attributes.wide_links(self.names.len()) {
            write(Edit::Change(Change::Wide(link, true)))?;
        }
        if let Some(records) = &self.records {
            write(Edit::KeepRecords(true))?;
            for (record, key) in records.iter() {
                write(Edit::Put(record, key))?;
            }
        }
        Ok(())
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

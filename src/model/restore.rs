//! Taking a model's state out as [`Contents`], and making it again from edits.

use std::io::Write;

use anyhow::{Context, Result};

use super::edit::Edit;
use super::records::{RecordList, Records};
use crate::graph::{Attributes, Change, Edge, EdgeScan, LiveEdges, Mode, Names, NodeId};

/// All of a graph at one moment, but for its edges. It is cheap to take and to clone.
#[derive(Clone, Default)]
pub struct Contents {
    pub mode: Mode,
    pub names: Names,
    pub attributes: Attributes,
    pub records: Option<RecordList>,
}

impl Contents {
    /// The records, in the modes in which users count them.
    pub fn counted_records(&self) -> Option<&RecordList> {
        self.records.as_ref().filter(|_| self.mode != Mode::Set)
    }

    /// Whether there is anything to store besides the ids.
    pub fn has_edits(&self) -> bool {
        self.records.is_some() || !self.attributes.is_plain()
    }

    /// Writes the edits that make this state from its ids.
    pub fn write_edits(&self, out: &mut dyn Write) -> Result<()> {
        let attributes = &self.attributes;
        let of_node = |node| {
            let removal = attributes.is_removed(node).then_some(Change::RemoveNode(node));
            attributes
                .marks(node, node)
                .into_iter()
                .filter(move |_| removal.is_none())
                .chain(removal)
        };
        let wide = attributes.wide_links(self.names.len()).map(|link| Change::Wide(link, true));
        let changes = attributes.special_nodes().into_iter().flat_map(of_node).chain(wide);
        let puts = self.records.iter().flat_map(|records| {
            [Edit::KeepRecords(true)]
                .into_iter()
                .chain(records.iter().map(|(row, key)| Edit::Put(row, key)))
        });
        let mut bytes = Vec::new();
        for edit in changes.map(Edit::Change).chain(puts) {
            bytes.clear();
            edit.write(&mut bytes);
            out.write_all(&bytes)?;
        }
        Ok(())
    }

    /// The same graph with no gaps in its numbers, where `all` are its edges.
    pub fn without_gaps(self, all: Box<dyn EdgeScan>) -> (Contents, Box<dyn EdgeScan>) {
        let Contents { mode, names: old_names, attributes: old, mut records } = self;
        if old.removed_nodes() == 0 {
            return (Contents { mode, names: old_names, attributes: old, records }, all);
        }
        let mut names = Names::default();
        let mut attributes = Attributes::default();
        let mut gaps = Attributes::default();
        let mut numbers = vec![NodeId(0); old_names.len()];
        for (node, name) in (0..).map(NodeId).zip(old_names.iter()) {
            if old.is_removed(node) {
                gaps.apply(Change::RemoveNode(node));
                continue;
            }
            numbers[node.index()] = names.push(name);
            for change in old.marks(node, numbers[node.index()]) {
                attributes.apply(change);
            }
        }
        let edges =
            Renumbered { edges: LiveEdges { all, attributes: gaps }, numbers, nodes: names.len() };
        for link in old.wide_links(old_names.len()) {
            attributes.apply(Change::Wide(edges.renumber(link), true));
        }
        if let Some(records) = &mut records {
            records.renumber(|edge| edges.renumber(edge));
        }
        (Contents { mode, names, attributes, records }, Box::new(edges))
    }
}

/// Edges under new numbers, which are in the order of the old ones.
struct Renumbered {
    edges: LiveEdges<Box<dyn EdgeScan>>,
    numbers: Vec<NodeId>,
    nodes: usize,
}

impl Renumbered {
    fn renumber(&self, edge: Edge) -> Edge {
        Edge { src: self.numbers[edge.src.index()], dst: self.numbers[edge.dst.index()] }
    }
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
            each(&edges.iter().map(|&edge| self.renumber(edge)).collect::<Vec<_>>())
        })
    }
}

/// A model's state, while stored ids and edits are being read.
#[derive(Default)]
pub struct Restorer {
    pub names: Names,
    pub attributes: Attributes,
    pub(super) records: Option<Records>,
}

impl Restorer {
    pub fn redo(&mut self, edit: Edit<'_>) -> Result<()> {
        match edit {
            Edit::Rename(node, name) => {
                self.names.replace(node, name);
                self.attributes.apply(Change::AddNode(node));
            }
            Edit::Change(change) => self.attributes.apply(change),
            Edit::KeepRecords(keep) => self.records = keep.then(Records::default),
            Edit::Put(row, key) => {
                let records = self.records.as_mut().context("a record is stored out of place")?;
                let slot = match key {
                    Some(key) => records.keys.intern(key)?.0,
                    None => records.slot_for(&row),
                };
                records.set(slot, row);
                records.free_slots();
            }
        }
        Ok(())
    }

    pub fn into_contents(self, mode: Mode) -> Contents {
        let records = self.records.as_ref().map(Records::list_all);
        Contents { mode, names: self.names, attributes: self.attributes, records }
    }
}

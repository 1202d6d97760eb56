//! The scenarios of `what-if --each`: the records that share a value in one field fail together.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};

use crate::answers::Trial;
use crate::graph::{Batch, Change, Edge, EventKind};
use crate::model::{EdgeRecord, Model};

/// The two ids of an edge, and whether it is undirected.
type NamedEdge = ([String; 2], bool);

/// The value that each record has in that field.
#[derive(Default)]
pub struct Groups {
    by_key: HashMap<String, Option<String>>,
    /// Without keys: for each value, the copies of each edge.
    by_edge: BTreeMap<String, HashMap<NamedEdge, u32>>,
}

impl Groups {
    pub fn note(&mut self, batch: &Batch) {
        if batch.events.as_plain().is_some() {
            return;
        }
        for event in batch.events.iter() {
            match event.kind.map(|id| batch.texts.name(id).to_string()) {
                EventKind::Add { key: Some(key), group, .. } => {
                    self.by_key.insert(key, group);
                }
                EventKind::Add { ends, copies, group: Some(group), .. } => {
                    let known = self.copies(group, ends, event.undirected);
                    *known = known.saturating_add(copies);
                }
                EventKind::Remove { ends, copies, group: Some(group) } => {
                    let known = self.copies(group, ends, event.undirected);
                    *known = known.saturating_sub(copies);
                }
                _ => {}
            }
        }
    }

    fn copies(&mut self, group: String, mut ends: [String; 2], undirected: bool) -> &mut u32 {
        if undirected {
            ends.sort();
        }
        self.by_edge.entry(group).or_default().entry((ends, undirected)).or_default()
    }

    /// In the byte order of the values.
    pub fn trials(self, model: &Model) -> Result<Vec<Trial>> {
        let mut lost: BTreeMap<String, Vec<EdgeRecord>> = BTreeMap::new();
        for (key, group) in self.by_key {
            let record = model.records().and_then(|records| records.of_key(&key));
            if let (Some(group), Some(record)) = (group, record) {
                lost.entry(group).or_default().push(record);
            }
        }
        for (group, edges) in self.by_edge {
            let record = |(([src, dst], undirected), copies): (NamedEdge, u32)| {
                let edge = Edge { src: model.ids().find(&src)?, dst: model.ids().find(&dst)? };
                (copies > 0).then_some(EdgeRecord { edge, undirected, copies, time: None })
            };
            lost.entry(group).or_default().extend(edges.into_iter().filter_map(record));
        }
        ensure!(!lost.is_empty(), "no edge has a value in the field of --each");

        let removal =
            |record: &EdgeRecord| Change::RemoveEdge { edge: record.edge, both: record.undirected };
        let trial = |(name, lost): (String, Vec<EdgeRecord>)| {
            let failures = match model.records() {
                Some(records) => records.changes_without(&lost),
                None => lost.iter().map(removal).collect(),
            };
            Trial { name: Some(name), failures, added: Vec::new() }
        };
        Ok(lost.into_iter().map(trial).collect())
    }
}

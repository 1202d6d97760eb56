//! Storing a model's state as edits, making it again from those, and going on under new settings.

use std::io::Write;

use anyhow::{Context, Result};

use super::contents::Contents;
use super::edit::Edit;
use super::records::{EdgeRecord, Records};
use super::refusal::Refusal;
use super::settings::{ModelSettings, ModelSummary};
use super::state::Model;
use super::step::{Applied, Step};
use crate::graph::{Attributes, Change, Directions, IdTable, Mode, Names};

/// A model's state, while stored ids and edits are being read.
#[derive(Default)]
pub struct Restorer {
    pub names: Names,
    pub attributes: Attributes,
    pub records: Option<Records>,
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
            Edit::Put(record, key) => {
                let records = self.records.as_mut().context("a record is stored out of place")?;
                let slot = match key {
                    Some(key) => records.keys.intern(key)?.0,
                    None => records.slot_for(&record),
                };
                records.set(slot, record);
                records.free_slots();
            }
        }
        Ok(())
    }
}

impl Contents {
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
}

impl Model {
    /// The model that was stored after `as_of` events. [`resume`](Self::resume) gives it its settings.
    pub fn restored(
        stored: Restorer,
        as_of: u64,
        directions: Directions,
        summary: ModelSummary,
    ) -> Result<Model> {
        let Restorer { names, attributes, records } = stored;
        let ids = IdTable::of(names, |node| !attributes.is_removed(node))?;
        let mut removed = attributes.special_nodes();
        removed.retain(|&node| attributes.is_removed(node));
        Ok(Model {
            summary,
            as_of,
            directions,
            ids,
            attributes,
            records,
            removed,
            ..Model::default()
        })
    }

    /// Fails if the graph cannot go on under `settings`. An empty one can go on under any.
    pub fn admit(&self, settings: ModelSettings) -> Result<(), Refusal> {
        if self.ids.len() == 0 {
            return settings.check();
        }
        let ModelSummary { mode, declared, .. } = self.summary;
        if settings.mode != mode && !(declared && settings.mode == Mode::Set) {
            return Err(Refusal::ModeChange { stored: mode, asked: settings.mode });
        }
        ModelSettings { mode, ..settings }.check()
    }

    /// Goes on under `settings`. `stored` is this graph with its edges. Records that have had no time
    /// so far were added `now`.
    pub fn resume(
        &mut self,
        settings: ModelSettings,
        stored: &Contents,
        now: i64,
    ) -> Result<Applied> {
        self.admit(settings)?;
        self.has_edges = stored.all_edges()?.edge_bound() > 0;
        if self.ids.len() == 0 {
            self.summary = ModelSummary { mode: settings.mode, ..ModelSummary::default() };
        }
        self.settings = settings;
        let keep = ModelSettings { mode: self.summary.mode, ..settings }.needs_records();
        let time = settings.expire_after.map(|_| now);
        let mut step = Step::new(self);
        if keep != step.model.records.is_some() {
            step.keep_records(keep);
            if keep {
                stored.scan_records(|record, _| {
                    let slot = step.records().slot_for(&record);
                    step.store(slot, EdgeRecord { time, ..record });
                    Ok(())
                })?;
            }
        }
        if time.is_some() {
            let untimed: Vec<_> =
                step.records().iter().filter(|(_, record)| record.time.is_none()).collect();
            for (slot, record) in untimed {
                step.store(slot, EdgeRecord { time, ..record });
            }
        }
        if settings.drop_isolated {
            step.drop_isolated_nodes();
        }
        Ok(step.finish())
    }
}

//! Making a model's state again from its stored ids and edits.

use anyhow::{Context, Result};

use super::edit::Edit;
use super::records::Records;
use crate::graph::{Attributes, Change, Names};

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

//! What is stored with each batch, besides the graph itself.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::graph::Directions;
use crate::model::{Model, ModelSummary, Restorer};

/// The figures of a graph since its directory's birth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub events: u64,
    pub rejected: u64,
    /// The numbers given out, those of removed nodes included.
    pub nodes: usize,
    #[serde(flatten)]
    pub directions: Directions,
    #[serde(default, skip_serializing_if = "ModelSummary::is_default")]
    pub model: ModelSummary,
}

impl Totals {
    pub(super) fn model_of(&self, stored: Restorer) -> Result<Model> {
        Model::restored(stored, self.events, self.directions, self.model)
    }

    pub fn undirected(&self) -> bool {
        self.directions.is_undirected()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredState {
    pub totals: Totals,
    /// How far each source has been read. The store does not look inside.
    pub positions: BTreeMap<String, serde_json::Value>,
}

impl StoredState {
    /// Moves on to `later`, which holds only the positions that differ, `null` for one that is gone.
    pub fn update(&mut self, later: &StoredState) {
        self.totals = later.totals;
        for (key, position) in &later.positions {
            if position.is_null() {
                self.positions.remove(key);
            } else {
                self.positions.insert(key.clone(), position.clone());
            }
        }
    }
}

//! What is stored with each batch, besides the graph itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::graph::Directions;
use crate::model::Summary;

/// The figures of a graph since its directory's birth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub events: u64,
    pub rejected: u64,
    /// The numbers given out, those of removed nodes included.
    pub nodes: usize,
    #[serde(flatten)]
    pub directions: Directions,
    #[serde(default, skip_serializing_if = "Summary::is_default")]
    pub model: Summary,
}

impl Totals {
    pub fn undirected(&self) -> bool {
        self.directions.is_undirected()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub totals: Totals,
    /// How far each source has been read. The store does not look inside.
    pub positions: BTreeMap<String, serde_json::Value>,
}

impl State {
    /// Moves on to `later`, which holds only the positions that differ, `null` for one that is gone.
    pub fn update(&mut self, later: &State) {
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

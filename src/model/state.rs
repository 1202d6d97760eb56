//! What a model holds. `rules` has how events change it.

use super::contents::Contents;
use super::past::Past;
use super::records::Records;
use super::refusal::Refusal;
use super::settings::{ModelSettings, ModelSummary};
use crate::graph::{Attributes, Directions, IdTable, NodeId};

/// The ids, the attributes and perhaps the records of a graph.
#[derive(Clone, Default)]
pub struct Model {
    pub(super) settings: ModelSettings,
    pub(super) summary: ModelSummary,
    /// The events so far, expiries included.
    pub(super) as_of: u64,
    pub(super) directions: Directions,
    pub(super) ids: IdTable,
    pub(super) attributes: Attributes,
    pub(super) records: Option<Records>,
    /// Kept only for a sketch that can fall behind.
    pub(super) past: Option<Past>,
    /// Removed nodes whose numbers may not be used again yet.
    pub(super) removed: Vec<NodeId>,
    /// The links that have directed records both ways.
    pub(super) paired: u64,
    /// Whether an edge has ever been added, after which the mode cannot change.
    pub(super) has_edges: bool,
}

impl Model {
    pub fn new(settings: ModelSettings) -> Result<Model, Refusal> {
        settings.check()?;
        let summary = ModelSummary { mode: settings.mode, ..ModelSummary::default() };
        let records = settings.needs_records().then(Records::default);
        Ok(Model { settings, summary, records, ..Model::default() })
    }

    /// Whether an edge has expired at `clock`. Never where the events' own times are the clock.
    #[cfg(feature = "formats")]
    pub fn has_expired(&self, clock: i64) -> bool {
        !self.settings.event_time && self.oldest_expired(clock).is_some()
    }

    /// The slot of the oldest record, if that has expired at `clock`.
    pub(super) fn oldest_expired(&self, clock: i64) -> Option<u32> {
        let lifetime = self.settings.expire_after?.as_micros().div_ceil(1000) as i64;
        self.records()?.oldest_until(clock.saturating_sub(lifetime))
    }

    pub fn as_of(&self) -> u64 {
        self.as_of
    }

    pub fn directions(&self) -> Directions {
        self.directions
    }

    pub fn summary(&self) -> ModelSummary {
        self.summary
    }

    pub fn ids(&self) -> &IdTable {
        &self.ids
    }

    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    pub fn records(&self) -> Option<&Records> {
        self.records.as_ref()
    }

    /// Keeps later files from changing the mode, for a caller that applies the edges elsewhere.
    #[cfg(feature = "service")]
    pub fn fix_mode(&mut self) {
        self.has_edges = true;
    }

    #[cfg(feature = "service")]
    pub fn holds_only_ids(&self) -> bool {
        self.records.is_none() && self.attributes.is_empty()
    }

    /// Takes the ids out of a model that holds nothing else, for a caller that goes on without it.
    #[cfg(feature = "service")]
    pub fn take_ids(&mut self) -> IdTable {
        std::mem::take(&mut self.ids)
    }

    /// The memory in use, without the fixed part that even a few ids can take.
    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.ids.earned_bytes() + self.attributes.bytes() + self.records().map_or(0, Records::bytes)
    }

    pub fn contents(&self) -> Contents {
        self.contents_at(self.as_of, &self.attributes)
    }

    /// The graph at a moment that [`keep_past`](Self::keep_past) has kept, where it had `attributes`.
    /// The ids of nodes that have come since are among the names.
    pub fn contents_at(&self, as_of: u64, attributes: &Attributes) -> Contents {
        let records = self.records().map(|records| match &self.past {
            Some(past) => past.records_at(as_of, records),
            None => records.list(),
        });
        Contents {
            as_of,
            mode: self.summary.mode,
            undirected: self.directions.is_undirected(),
            names: self.ids.names().clone(),
            attributes: attributes.clone(),
            records,
            edges: None,
        }
    }

    /// From now on it can give its contents at each of `moments`, and at every moment from `start` on.
    #[cfg(feature = "service")]
    pub fn keep_past(&mut self, moments: &[u64], start: u64) {
        let past = self.past.get_or_insert_default();
        if let Some(records) = &self.records {
            past.keep(moments, start, records);
        }
    }

    /// The links that have directed records both ways.
    pub fn paired(&self) -> u64 {
        self.paired
    }

    /// The removed nodes whose numbers are not free yet.
    pub fn removed(&self) -> &[NodeId] {
        &self.removed
    }

    /// Frees those numbers. No edge of theirs may be left anywhere, and no sketch may be behind.
    pub fn release_removed(&mut self) {
        for node in self.removed.drain(..) {
            self.ids.release(node);
        }
    }
}

//! The model as its callers see it: batches in, changes out.

use anyhow::{Context, Result};

use super::contents::Contents;
use super::past::Past;
use super::records::{EdgeRecord, Records};
use super::refusal::Refusal;
use super::restore::Restorer;
use super::settings::{ModelSettings, ModelSummary};
use super::step::{Applied, Step};
use crate::graph::{
    Attributes, Batch, Directions, Event, EventKind, IdTable, Key, Mode, NodeId, Op, PackedEvent,
    Texts, Unmatched, Update,
};

/// The most expiries in one update, unless events bring them about.
const MAX_EXPIRIES: usize = 1 << 13;
/// How many events ahead the search for a link's records is started.
const AHEAD: usize = 8;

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

    /// The mode that the graph would have after an input that asks for `declared`. The input has its
    /// way unless a flag has chosen a mode that holds more, or edges have come already.
    pub fn mode_for(&self, declared: Mode) -> Mode {
        if self.has_edges { self.summary.mode } else { self.summary.mode.max(declared) }
    }

    /// Fails unless [`interpret`](Self::interpret) can take `batch`.
    pub fn check(&self, batch: &Batch) -> Result<(), Refusal> {
        let mode = self.mode_for(batch.declared_mode);
        ModelSettings { mode, ..self.settings }.check()?;
        if mode == Mode::Keyed && batch.events.iter().any(|event| event.kind.lacks_key()) {
            return Err(Refusal::EdgeWithoutKey);
        }
        Ok(())
    }

    /// Applies a batch that has passed [`check`](Self::check). An event that can expire and has no
    /// time of its own happens `now`.
    pub fn interpret(&mut self, batch: &Batch, now: i64) -> Result<Applied> {
        let mode = self.mode_for(batch.declared_mode);
        if let Some(events) = batch.events.as_plain()
            && mode == Mode::Set
            && self.records.is_none()
            && !self.ids.has_free_numbers()
        {
            return self.number(events, &batch.texts);
        }
        let mut step = Step::new(self);
        if mode != step.model.summary.mode {
            step.model.summary.mode = mode;
            step.model.summary.declared = true;
            step.keep_records(true);
        }
        let events: Vec<_> = batch.events.iter().collect();
        let mut slots = step.model.slots(&events, &batch.texts)?.into_iter();
        step.begin(batch);
        // An id that is removed may come again, and is then a new node. So those are numbered one by one.
        let removes_nodes = step.model.settings.drop_isolated
            || events.iter().any(|event| matches!(event.kind, EventKind::RemoveNode(_)));
        for events in events.chunks(if removes_nodes { 1 } else { usize::MAX }) {
            step.expire_before(&events[0]);
            let nodes = step.model.nodes(events, &batch.texts)?;
            for (index, event) in events.iter().enumerate() {
                if let Some(&Some(ends)) = nodes.get(index + AHEAD) {
                    step.prefetch(ends);
                }
                step.expire_before(event);
                let slot = event.kind.key().and_then(|_| slots.next());
                step.event(event, nodes[index], slot, now);
            }
        }
        step.expire_by_event_time();
        Ok(step.finish())
    }

    /// The fast path, on which each event is its own change.
    fn number(&mut self, events: &[PackedEvent<Key>], texts: &Texts) -> Result<Applied> {
        let numbered = self.ids.number_packed(events, texts)?;
        self.as_of += events.len() as u64;
        self.directions.note_packed(&numbered);
        self.has_edges = self.has_edges || events.iter().any(|event| event.op == Op::Add);
        let is_unmatched = |(read, numbered): (&PackedEvent<Key>, &PackedEvent<NodeId>)| {
            u64::from(read.op != numbered.op)
        };
        let count = events.iter().zip(&numbered).map(is_unmatched).sum();
        let unmatched = Unmatched { count, only_opposite: None };
        Ok(Applied { update: Update::Packed(numbered), edits: Vec::new(), unmatched })
    }

    /// For each event, the nodes that it names, unless it names none or an unknown one.
    fn nodes(&mut self, events: &[Event<Key>], texts: &Texts) -> Result<Vec<Option<[NodeId; 2]>>> {
        self.ids.number(
            events,
            texts,
            |event| match event.kind.nodes() {
                Some(ids) => (ids, event.kind.creates_nodes()),
                None => (Default::default(), false),
            },
            |event, nodes| event.kind.nodes().and(nodes),
        )
    }

    /// The slot of each key among the events, if the graph has keys.
    fn slots(&mut self, events: &[Event<Key>], texts: &Texts) -> Result<Vec<u32>> {
        let (Mode::Keyed, Some(records)) = (self.summary.mode, &mut self.records) else {
            return Ok(Vec::new());
        };
        let keys: Vec<Key> = events.iter().filter_map(|event| event.kind.key()).collect();
        let slot = |_: &Key, slot: Option<[NodeId; 1]>| slot.unwrap_or_default()[0].0;
        records.keys.number(&keys, texts, |&key| ([key], true), slot).context("too many keys")
    }

    /// Whether an edge has expired at `clock`. Never where the events' own times are the clock.
    pub fn has_expired(&self, clock: i64) -> bool {
        !self.settings.event_time && self.oldest_expired(clock).is_some()
    }

    /// The slot of the oldest record, if that has expired at `clock`.
    pub(super) fn oldest_expired(&self, clock: i64) -> Option<u32> {
        let lifetime = self.settings.expire_after?.as_micros().div_ceil(1000) as i64;
        self.records()?.oldest_until(clock.saturating_sub(lifetime))
    }

    /// Removes some thousands of the edges that have expired at `clock`.
    pub fn remove_expired(&mut self, clock: i64) -> Applied {
        let mut step = Step::new(self);
        step.expire(clock, MAX_EXPIRIES);
        step.finish()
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
    pub fn fix_mode(&mut self) {
        self.has_edges = true;
    }

    pub fn holds_only_ids(&self) -> bool {
        self.records.is_none() && self.attributes.is_empty()
    }

    /// Takes the ids out of a model that holds nothing else, for a caller that goes on without it.
    pub fn take_ids(&mut self) -> IdTable {
        std::mem::take(&mut self.ids)
    }

    /// The memory in use, without the fixed part that even a few ids can take.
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

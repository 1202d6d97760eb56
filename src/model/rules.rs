//! How a batch changes the model: events in, changes out.

use anyhow::{Context, Result};

use super::refusal::Refusal;
use super::settings::ModelSettings;
use super::state::Model;
use super::step::{Applied, Step};
use crate::graph::{
    Batch, Event, EventKind, Key, Mode, NodeId, Op, PackedEvent, Texts, Unmatched, Update,
};

/// The most expiries in one update, unless events bring them about.
#[cfg(feature = "formats")]
const MAX_EXPIRIES: usize = 1 << 13;
/// How many events ahead the search for a link's records is started.
const AHEAD: usize = 8;

impl Model {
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
        let (numbered, count) = self.ids.number_packed(events, texts)?;
        self.as_of += events.len() as u64;
        self.directions.note_packed(&numbered);
        self.has_edges = self.has_edges || events.iter().any(|event| event.op == Op::Add);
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

    /// Removes some thousands of the edges that have expired at `clock`.
    #[cfg(feature = "formats")]
    pub fn remove_expired(&mut self, clock: i64) -> Applied {
        let mut step = Step::new(self);
        step.expire(clock, MAX_EXPIRIES);
        step.finish()
    }
}

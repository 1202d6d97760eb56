//! The model as its callers see it: batches in, changes out.

use anyhow::{Context, Result, bail};
use hashbrown::HashMap;

use super::edit::Edit;
use super::records::{Records, Row};
use super::restore::{Contents, Restorer};
use super::settings::{Settings, Summary};
use super::step::{Applied, State, Step};
use crate::graph::{
    Attributes, Change, Details, EdgeRecords, EdgeScan, Event, IdTable, Key, Mode, NodeId, Op,
    RecordScan, Texts, Update,
};

/// The most expiries in one update, unless events bring them about.
const MAX_EXPIRIES: usize = 1 << 13;

/// A batch of events as they were read.
#[derive(Clone, Copy)]
pub struct Events<'a> {
    pub events: &'a [Event<Key>],
    /// Events past its end have none.
    pub details: &'a [Details],
    pub texts: &'a Texts,
}

impl Events<'_> {
    pub fn details_of(&self, index: usize) -> Details {
        self.details.get(index).copied().unwrap_or(Details::NONE)
    }

    /// Whether the event is about an edge, and does not name it by a key.
    pub fn lacks_key(&self, index: usize) -> bool {
        matches!(self.events[index].op, Op::Add | Op::Remove)
            && self.details_of(index).key.is_none()
    }

    /// A bit for each kind of operation among them.
    fn ops(&self) -> u32 {
        self.events.iter().fold(0, |ops, event| ops | bit(event.op))
    }

    /// Whether each event is its own change, in a graph that is a set.
    pub fn are_plain(&self) -> bool {
        self.details.is_empty() && self.ops() & NODE_STATES == 0
    }
}

const fn bit(op: Op) -> u32 {
    1 << op as u32
}

const NODE_STATES: u32 = bit(Op::Down) | bit(Op::Up) | bit(Op::RemoveNode);

/// The ids, the attributes and perhaps the records of a graph.
#[derive(Default)]
pub struct Model(State);

impl Model {
    pub fn new(settings: Settings) -> Result<Model> {
        settings.check()?;
        let summary = Summary { mode: settings.mode, ..Summary::default() };
        let records =
            (settings.mode != Mode::Set || settings.needs_records()).then(Records::default);
        Ok(Model(State { settings, summary, records, ..State::default() }))
    }

    /// The model that was stored with `summary`. [`resume`](Self::resume) gives it its settings.
    pub fn restored(stored: Restorer, summary: Summary) -> Result<Model> {
        let Restorer { names, attributes, records } = stored;
        let ids = IdTable::of(names, |node| !attributes.is_removed(node))?;
        let mut removed = attributes.special_nodes();
        removed.retain(|&node| attributes.is_removed(node));
        Ok(Model(State { summary, ids, attributes, records, removed, ..State::default() }))
    }

    /// Fails if the graph cannot go on under `settings`. An empty one can go on under any.
    pub fn admit(&self, settings: Settings) -> Result<()> {
        if self.0.ids.len() == 0 {
            return settings.check();
        }
        self.0.summary.admit(settings.mode)?;
        Settings { mode: self.0.summary.mode, ..settings }.check()
    }

    /// Goes on under `settings`. `edges` are all that the graph has, and `undirected` says whether
    /// they came so. Records that have had no time so far were added `now`.
    pub fn resume(
        &mut self,
        settings: Settings,
        edges: &dyn EdgeScan,
        undirected: bool,
        now: i64,
    ) -> Result<Applied> {
        self.admit(settings)?;
        let state = &mut self.0;
        state.has_edges = edges.edge_bound() > 0;
        if state.ids.len() == 0 {
            state.summary = Summary { mode: settings.mode, ..Summary::default() };
        }
        state.settings = settings;
        let keep = state.summary.mode != Mode::Set || settings.needs_records();
        let mut step = Step::new(state);
        let time = settings.expire_after.map(|_| now);
        if keep != step.state.records.is_some() {
            step.journal(Edit::KeepRecords(keep));
            step.state.records = keep.then(Records::default);
            if keep {
                let attributes = step.state.attributes.clone();
                EdgeRecords { edges, attributes: &attributes, undirected }.scan_records(
                    &mut |record| {
                        let row = Row { edge: record.edge, undirected, copies: 1, time };
                        let slot = step.records().slot_for(&row);
                        step.store(slot, row);
                        Ok(())
                    },
                )?;
            }
        }
        if time.is_some() {
            let untimed: Vec<_> =
                step.records().iter().filter(|(_, row)| row.time.is_none()).collect();
            for (slot, row) in untimed {
                step.store(slot, Row { time, ..row });
            }
        }
        for node in
            (0..step.state.ids.len() as u32).map(NodeId).take_while(|_| settings.drop_isolated)
        {
            if step.is_isolated(node) {
                let removal = Event { src: node, dst: node, op: Op::RemoveNode, undirected };
                step.event(removal, false, Details::NONE, None);
            }
        }
        Ok(step.finish())
    }

    /// Takes on the mode that a file asks for, unless a flag has chosen one that holds more, or
    /// edges have come already.
    pub fn declare(&mut self, mode: Mode) -> Result<Applied> {
        let mut step = Step::new(&mut self.0);
        if mode > step.state.summary.mode && !step.state.has_edges {
            Settings { mode, ..step.state.settings }.check()?;
            step.state.summary.mode = mode;
            step.state.summary.declared = true;
            step.journal(Edit::KeepRecords(true));
            step.state.records = Some(Records::default());
        }
        Ok(step.finish())
    }

    /// An event that can expire and has no time of its own happens `now`.
    pub fn apply(&mut self, batch: Events<'_>, now: i64) -> Result<Applied> {
        let state = &mut self.0;
        let ops = batch.ops();
        let mut numbered = Vec::new();
        state.has_edges |= ops & bit(Op::Add) != 0;
        let is_plain = batch.details.is_empty() && ops & NODE_STATES == 0;
        if is_plain && state.records.is_none() && !state.ids.has_free_numbers() {
            state.ids.number(batch.events, batch.texts, &mut numbered)?;
            let removals =
                batch.events.iter().zip(&numbered).take_while(|_| ops & bit(Op::Remove) != 0);
            let unmatched =
                removals.filter(|(read, now)| read.op == Op::Remove && now.op == Op::Nothing);
            return Ok(Applied {
                unmatched: unmatched.count() as u64,
                update: Update::plain(numbered),
                ..Applied::default()
            });
        }

        let mut slots = self.slots(batch)?.into_iter();
        let settings = self.0.settings;
        let mut step = Step::new(&mut self.0);
        let has_keys = step.state.summary.mode == Mode::Keyed;
        step.expansion.texts = batch.texts.clone();
        step.reserve(batch.events.len());
        // An id that is removed may come again, and is then a new node.
        let removes_nodes = settings.drop_isolated || ops & bit(Op::RemoveNode) != 0;
        for (index, read) in batch.events.iter().enumerate() {
            let mut details = batch.details_of(index);
            if settings.event_time {
                let clock = &mut step.state.summary.clock;
                *clock = details.time.max(*clock);
                details.time = details.time.or(*clock);
                step.expire_by_event_time();
            }
            if numbered.len() == index {
                let end = if removes_nodes { index + 1 } else { batch.events.len() };
                step.state.ids.number(&batch.events[index..end], batch.texts, &mut numbered)?;
            }
            if let Some((records, ahead)) = step.state.records.as_ref().zip(numbered.get(index + 8))
            {
                records.prefetch(ahead.edge().link());
            }
            details.time = details.time.or(Some(now));
            let slot =
                details.key.filter(|_| has_keys && names_edge(read.op)).and_then(|_| slots.next());
            step.event(numbered[index], read.op == Op::Remove, details, slot.map(|key| key.src.0));
        }
        if settings.event_time {
            step.expire_by_event_time();
        }
        Ok(step.finish())
    }

    /// The keys of a batch, numbered, each as both ends of an event.
    fn slots(&mut self, batch: Events<'_>) -> Result<Vec<Event<NodeId>>> {
        let mut slots = Vec::new();
        if let (Mode::Keyed, Some(records)) = (self.0.summary.mode, &mut self.0.records) {
            if (0..batch.events.len()).any(|index| batch.lacks_key(index)) {
                bail!("an edge has no key, and the graph names its edges by keys: give --key");
            }
            let events =
                batch.events.iter().zip(batch.details).filter(|(event, _)| names_edge(event.op));
            let keys = events.filter_map(|(_, details)| details.key);
            let keys: Vec<_> = keys
                .map(|key| Event { src: key, dst: key, op: Op::Node, undirected: false })
                .collect();
            records.keys.number(&keys, batch.texts, &mut slots).context("too many keys")?;
        }
        Ok(slots)
    }

    /// Removes some of the edges that have expired at `clock`, and none once all have gone.
    pub fn expire(&mut self, clock: i64) -> Applied {
        let mut step = Step::new(&mut self.0);
        if !step.state.settings.event_time {
            step.expire(clock, MAX_EXPIRIES);
        }
        step.finish()
    }

    pub fn summary(&self) -> Summary {
        self.0.summary
    }

    pub fn ids(&self) -> &IdTable {
        &self.0.ids
    }

    pub fn attributes(&self) -> &Attributes {
        &self.0.attributes
    }

    pub fn has_records(&self) -> bool {
        self.0.records.is_some()
    }

    /// Keeps later files from changing the mode, for a caller that applies the edges elsewhere.
    pub fn fix_mode(&mut self) {
        self.0.has_edges = true;
    }

    /// Whether it holds nothing but its ids.
    pub fn is_plain(&self) -> bool {
        self.0.records.is_none() && self.0.attributes.is_plain()
    }

    /// Takes the ids out of a model that [`is_plain`](Self::is_plain), for a caller that goes on without it.
    pub fn take_ids(&mut self) -> IdTable {
        std::mem::take(&mut self.0.ids)
    }

    /// The memory in use, without the fixed part that even a few ids can take.
    pub fn bytes(&self) -> usize {
        self.0.ids.earned_bytes()
            + self.0.attributes.bytes()
            + self.0.records.as_ref().map_or(0, Records::bytes)
    }

    pub fn contents(&self) -> Contents {
        let State { summary, ids, attributes, records, .. } = &self.0;
        let list = Records::list_all;
        let records = records.as_ref().map(list);
        Contents {
            mode: summary.mode,
            names: ids.names().clone(),
            attributes: attributes.clone(),
            records,
        }
    }

    /// What to tell a user whose file asked for `mode` too late.
    pub fn mode_note(&self, mode: Mode) -> Option<String> {
        (mode != Mode::Set && self.0.summary.mode == Mode::Set).then(|| {
            "a file has parallel edges, but the graph was begun as a set, so each of its links counts \
             as one cable; give --parallel from the start, or that file first"
                .to_owned()
        })
    }

    /// The links that have directed records both ways.
    pub fn paired(&self) -> u64 {
        self.0.paired
    }

    /// What to tell a user whose opposite edges count as one cable.
    pub fn pairing_note(paired: u64, mode: Mode) -> Option<String> {
        (paired > 0 && mode != Mode::Set).then(|| {
            format!(
                "{paired} links are listed in both directions, and each such pair counts as one cable; \
                 if every record is a cable of its own, give --undirected"
            )
        })
    }

    /// The removed nodes whose numbers are not free yet.
    pub fn removed(&self) -> &[NodeId] {
        &self.0.removed
    }

    /// Frees those numbers. No edge of theirs may be left anywhere.
    pub fn release_removed(&mut self) {
        for node in self.0.removed.drain(..) {
            self.0.ids.release(node);
        }
    }

    /// The record of `key`.
    pub fn record(&self, key: &str) -> Option<Row> {
        let records = self.0.records.as_ref()?;
        records.keys.find(key).map(|slot| records.get(slot.0))
    }

    /// The changes that losing these records would make. Nothing is changed.
    pub fn changes_without(&self, lost: &[Row]) -> Vec<Change> {
        let Some(records) = &self.0.records else {
            return lost
                .iter()
                .map(|row| Change::RemoveEdge { edge: row.edge, both: row.undirected })
                .collect();
        };
        let mut links = HashMap::new();
        let mut changes = Vec::new();
        for row in lost {
            let link = row.edge.link();
            let [_, after] =
                links.entry(link).or_insert_with(|| [records.copies(link, u64::MAX); 2]);
            *after.of(row) = after.of(row).saturating_sub(row.copies.into());
        }
        for (link, [before, after]) in links {
            before.changes(after, link, |change| changes.push(change));
        }
        changes
    }
}

/// Whether a key means something with this operation.
fn names_edge(op: Op) -> bool {
    matches!(op, Op::Add | Op::Remove | Op::NoEdge | Op::Nothing)
}

//! What each kind of event does, where it is not simply its own change.

use super::edit::Edit;
use super::records::{Copies, EdgeRecord, Records};
use super::state::Model;
use crate::graph::{
    Batch, Change, Edge, Event, EventKind, Expansion, Key, Mode, NodeId, NodeMarks, Trigger,
    Unmatched, Update, Weight,
};

/// What some events did.
pub struct Applied {
    pub update: Update,
    /// The bytes of the [`Edit`]s, if the settings ask for a journal.
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    pub edits: Vec<u8>,
    /// The removals that the model itself knows to have found no edge.
    pub unmatched: Unmatched,
}

/// One batch while it is applied.
pub(super) struct Step<'a> {
    pub model: &'a mut Model,
    expansion: Expansion,
    edits: Vec<u8>,
    unmatched: Unmatched,
    /// The numbers that changes have brought into the graph so far.
    nodes: usize,
    /// The nodes that the current event may have left isolated.
    touched: Vec<NodeId>,
}

impl<'a> Step<'a> {
    pub fn new(model: &'a mut Model) -> Step<'a> {
        Step {
            nodes: model.ids.len(),
            model,
            expansion: Expansion::default(),
            edits: Vec::new(),
            unmatched: Unmatched::default(),
            touched: Vec::new(),
        }
    }

    /// Comes before the events of `batch`.
    pub fn begin(&mut self, batch: &Batch) {
        self.expansion.texts = batch.texts.clone();
        self.expansion.events.reserve(batch.events.len());
        self.expansion.changes.reserve(batch.events.len());
    }

    pub fn finish(self) -> Applied {
        if let Some(records) = &mut self.model.records {
            records.free_slots();
        }
        let Step { expansion, edits, unmatched, .. } = self;
        Applied { update: Update::Expanded(expansion), edits, unmatched }
    }

    #[inline]
    pub fn prefetch(&self, [src, dst]: [NodeId; 2]) {
        if let Some(records) = &self.model.records {
            records.prefetch(Edge { src, dst }.link());
        }
    }

    /// `nodes` are those that the event names, if they exist. `slot` is that of its key, if the graph
    /// has keys.
    #[inline]
    pub fn event(
        &mut self,
        event: &Event<Key>,
        nodes: Option<[NodeId; 2]>,
        slot: Option<u32>,
        now: i64,
    ) {
        if let Some([src, dst]) = nodes
            && event.kind.creates_nodes()
        {
            self.meet(src);
            self.meet(dst);
        }
        let mut trigger = Trigger::Sent(event.kind);
        match (event.kind, nodes, slot) {
            (EventKind::Add { .. }, Some(ends), Some(slot)) => {
                let record = self.record_of(event, ends, now);
                self.put(slot, record);
            }
            (EventKind::Add { .. } | EventKind::Remove { .. }, Some(ends), _) => {
                let record = self.record_of(event, ends, now);
                self.count(record, matches!(event.kind, EventKind::Remove { .. }));
            }
            (EventKind::RemoveKey(_) | EventKind::NoEdge { .. }, _, Some(slot)) => {
                let old = self.records().get(slot);
                self.put(slot, EdgeRecord::default());
                if old.copies > 0 && nodes.is_none() {
                    trigger =
                        Trigger::Deleted { edge: old.edge, key: event.kind.key(), expired: false };
                } else if let EventKind::RemoveKey(_) = event.kind {
                    self.unmatched.count += 1;
                }
            }
            (EventKind::Remove { .. } | EventKind::RemoveKey(_), ..) => self.unmatched.count += 1,
            (EventKind::Node(_, marks), Some([node, _]), _) => self.mark(node, marks),
            (EventKind::RemoveNode(_), Some([node, _]), _) => self.remove_node(node),
            _ => {}
        }
        self.end_event(trigger);
    }

    /// The record that an addition or a removal is about.
    #[inline]
    fn record_of(&mut self, event: &Event<Key>, [src, dst]: [NodeId; 2], now: i64) -> EdgeRecord {
        let model = &mut *self.model;
        model.directions.note(event.undirected);
        model.has_edges |= event.kind.creates_nodes();
        let clock = if model.settings.event_time { model.summary.clock } else { None };
        EdgeRecord {
            edge: Edge { src, dst },
            undirected: event.undirected,
            copies: event.kind.copies(),
            time: model.settings.expire_after.map(|_| event.time.or(clock).unwrap_or(now)),
        }
    }

    fn mark(&mut self, node: NodeId, marks: NodeMarks) {
        if let Some(down) = marks.down {
            self.change(Change::Down(node, down));
        }
        if let Some(root) = marks.root {
            self.change(Change::Root(node, root));
        }
        if let Some(weight) = marks.weight.and_then(Weight::new) {
            self.change(Change::Weight(node, weight));
        }
    }

    /// Removes up to `most` records that have not been added for long enough before `clock`.
    pub fn expire(&mut self, clock: i64, most: usize) {
        for _ in 0..most {
            let Some(slot) = self.model.oldest_expired(clock) else { return };
            let Some(records) = &self.model.records else { return };
            let edge = records.get(slot).edge;
            let key = records.key(slot).map(|key| self.expansion.texts.copy(key));
            self.put(slot, EdgeRecord::default());
            self.model.summary.expired += 1;
            self.end_event(Trigger::Deleted { edge, key, expired: true });
        }
    }

    /// Where the events' own times are the clock, moves that on to `event`.
    #[inline]
    pub fn expire_before(&mut self, event: &Event<Key>) {
        if self.model.settings.event_time {
            self.model.summary.clock = event.time.max(self.model.summary.clock);
            self.expire_by_event_time();
        }
    }

    pub fn expire_by_event_time(&mut self) {
        if let (true, Some(clock)) = (self.model.settings.event_time, self.model.summary.clock) {
            self.expire(clock, usize::MAX);
        }
    }

    /// Removes each node that has no record and no mark, as an event of its own.
    #[cfg(feature = "service")]
    pub fn drop_isolated_nodes(&mut self) {
        for node in (0..self.model.ids.len() as u32).map(NodeId) {
            if self.is_isolated(node) {
                self.remove_node(node);
                self.end_event(Trigger::Isolated(node));
            }
        }
    }

    /// From here on records are kept, or all are dropped.
    pub fn keep_records(&mut self, keep: bool) {
        self.journal(Edit::KeepRecords(keep));
        self.model.records = keep.then(Records::default);
    }

    fn end_event(&mut self, trigger: Trigger) {
        while let Some(node) = self.touched.pop() {
            if self.is_isolated(node) {
                self.remove_node(node);
            }
        }
        self.expansion.events.push((trigger, self.expansion.changes.len() as u32));
        self.model.as_of += 1;
    }

    /// Whether `node` exists, with no record and no mark.
    fn is_isolated(&mut self, node: NodeId) -> bool {
        let attributes = &self.model.attributes;
        let nodes = self.model.ids.len();
        !attributes.is_removed(node)
            && !attributes.is_marked(node)
            && self.records().at(node, nodes).is_empty()
    }

    #[inline]
    fn touch(&mut self, node: NodeId) {
        if self.model.settings.drop_isolated {
            self.touched.push(node);
        }
    }

    /// Brings `node` into the graph if it is new.
    #[inline]
    fn meet(&mut self, node: NodeId) {
        if self.model.attributes.is_removed(node) {
            self.model.summary.reused += 1;
            if self.model.settings.journal {
                Edit::Rename(node, self.model.ids.names().get(node)).write(&mut self.edits);
            }
            self.change(Change::AddNode(node));
        } else if node.index() >= self.nodes {
            self.nodes = node.index() + 1;
            self.expansion.changes.push(Change::AddNode(node));
        }
        self.touch(node);
    }

    #[inline]
    fn change(&mut self, change: Change) {
        self.model.attributes.apply(change);
        self.expansion.changes.push(change);
        self.journal(Edit::Change(change));
    }

    #[inline]
    fn journal(&mut self, edit: Edit<'_>) {
        if self.model.settings.journal {
            edit.write(&mut self.edits);
        }
    }

    pub fn records(&mut self) -> &mut Records {
        self.model.records.get_or_insert_default()
    }

    /// The one change takes the node's links with it, so its records go without changes of their own.
    fn remove_node(&mut self, node: NodeId) {
        let nodes = self.model.ids.len();
        let slots =
            self.model.records.as_mut().map_or(Vec::new(), |all| all.at(node, nodes).to_vec());
        for slot in slots.into_iter().rev() {
            let link = self.records().get(slot).edge.link();
            let before = self.records().copies(link, 1);
            self.store(slot, EdgeRecord::default());
            let after = self.records().copies(link, 1);
            self.count_pairs(link, before, after);
        }
        self.change(Change::RemoveNode(node));
        self.model.ids.remove(node);
        self.model.removed.push(node);
    }

    /// Sets a record, and makes no change of it.
    #[inline]
    pub fn store(&mut self, slot: u32, record: EdgeRecord) {
        let records = self.model.records.get_or_insert_default();
        let old = records.get(slot);
        if old != record && (old.copies > 0 || record.copies > 0) {
            if let Some(past) = &mut self.model.past {
                past.note(self.model.as_of, records, slot, record);
            }
            if self.model.settings.journal {
                let deletion = EdgeRecord { copies: 0, time: None, ..old };
                let stored = if record.copies > 0 { record } else { deletion };
                Edit::Put(stored, records.key(slot)).write(&mut self.edits);
            }
        }
        records.set(slot, record);
    }

    /// Sets a record, which may move it to another link.
    #[inline]
    fn put(&mut self, slot: u32, record: EdgeRecord) {
        let old = self.records().get(slot);
        let record = EdgeRecord {
            time: record.time.map(|time| old.time.map_or(time, |old| time.max(old))),
            ..record
        };
        let link = |record: EdgeRecord| (record.copies > 0).then(|| record.edge.link());
        let links = [link(record), link(old).filter(|&old| Some(old) != link(record))];
        let before = links.map(|link| link.map(|link| (link, self.records().copies(link, 2))));
        self.store(slot, record);
        for (link, before) in before.into_iter().flatten() {
            self.compare(link, before);
        }
    }

    /// Without keys: adds the copies of `record` to those of its edge, or takes them away.
    fn count(&mut self, record: EdgeRecord, is_removal: bool) {
        if self.model.records.is_none() {
            let EdgeRecord { edge, undirected: both, .. } = record;
            let removal = Change::RemoveEdge { edge, both };
            return self.change(if is_removal { removal } else { Change::AddEdge { edge, both } });
        }
        let link = record.edge.link();
        let is_set = self.model.summary.mode == Mode::Set;
        let before = self.records().copies(link, 2);
        // A link has one undirected record, until a directed event makes two edges of it.
        let halves = |record: EdgeRecord| {
            let half = |edge| EdgeRecord { edge, undirected: false, ..record };
            [Some(half(record.edge)), (link.src != link.dst).then(|| half(record.edge.reversed()))]
        };
        if !record.undirected
            && let Some(slot) = self.records().find(&EdgeRecord { undirected: true, ..record })
        {
            let whole = self.records().get(slot);
            self.store(slot, EdgeRecord::default());
            for half in halves(whole).into_iter().flatten() {
                let slot = self.records().slot_for(&half);
                self.store(slot, half);
            }
        }
        let in_halves = record.undirected && before.has_directed();
        let mut found = false;
        let records = if in_halves { halves(record) } else { [Some(record), None] };
        for record in records.into_iter().flatten() {
            let slot = self.records().slot_for(&record);
            let old = self.records().get(slot);
            let (copies, time) = match is_removal {
                true => (old.copies.saturating_sub(record.copies), old.time),
                false => (old.copies.saturating_add(record.copies), old.time.max(record.time)),
            };
            found |= old.copies > 0;
            self.store(
                slot,
                EdgeRecord { copies: if is_set { copies.min(1) } else { copies }, time, ..record },
            );
        }
        if is_removal && !found {
            let only_opposite = before.has_directed().then_some(record.edge);
            self.unmatched += Unmatched { count: 1, only_opposite };
        }
        self.compare(link, before);
    }

    /// Makes the changes that `link` has had since it had the copies `before`.
    #[inline]
    fn compare(&mut self, link: Edge, before: Copies) {
        let after = self.records().copies(link, 2);
        before.changes(after, link, |change| self.change(change));
        self.count_pairs(link, before, after);
    }

    #[inline]
    fn count_pairs(&mut self, link: Edge, before: Copies, after: Copies) {
        let paired = self.model.paired + u64::from(after.is_paired());
        self.model.paired = paired.saturating_sub(before.is_paired().into());
        self.touch(link.src);
        self.touch(link.dst);
    }
}

//! What each kind of event does, where it is not simply its own change.

use super::edit::Edit;
use super::records::{Copies, Records, Row};
use super::settings::{Settings, Summary};
use crate::graph::{
    Attributes, Change, Details, Edge, Event, Expansion, IdTable, Mode, Names, NodeId, Op, Update,
    Weight,
};

/// What a model holds.
#[derive(Default)]
pub(super) struct State {
    pub settings: Settings,
    pub summary: Summary,
    pub ids: IdTable,
    pub attributes: Attributes,
    pub records: Option<Records>,
    /// Removed nodes whose numbers may not be used again yet.
    pub removed: Vec<NodeId>,
    /// The links that have directed records both ways.
    pub paired: u64,
    /// Whether an edge has ever been added, after which the mode cannot change.
    pub has_edges: bool,
}

/// What some events did.
#[derive(Default)]
pub struct Applied {
    pub update: Update,
    /// The bytes of the [`Edit`]s, if the settings ask for a journal.
    pub edits: Vec<u8>,
    /// Removals that the model itself knows to have found no edge.
    pub unmatched: u64,
    /// The first of those whose opposite edge exists.
    pub only_opposite: Option<Edge>,
}

impl Applied {
    /// What to tell a user whose removal of `edge` found only the opposite edge.
    pub fn opposite_note(edge: Edge, names: &Names) -> String {
        format!(
            "the removal of the edge from {:?} to {:?} found only the opposite edge, so the link is \
             still up; if direction means nothing in this graph, give --undirected",
            names.spell(edge.src),
            names.spell(edge.dst)
        )
    }
}

/// One batch while it is applied.
pub(super) struct Step<'a> {
    pub state: &'a mut State,
    applied: Applied,
    pub expansion: Expansion,
    /// The numbers that changes have brought into the graph so far.
    nodes: usize,
    /// The nodes that the current event may have left isolated.
    touched: Vec<NodeId>,
}

impl<'a> Step<'a> {
    pub fn new(state: &'a mut State) -> Step<'a> {
        let (applied, expansion, touched) = Default::default();
        Step { nodes: state.ids.len(), state, applied, expansion, touched }
    }

    /// Makes room for so many events, each with one change.
    pub fn reserve(&mut self, events: usize) {
        self.applied.update.events.reserve(events);
        self.expansion.changes.reserve(events);
        self.expansion.ends.reserve(events);
        self.expansion.details.reserve(events);
    }

    pub fn finish(self) -> Applied {
        if let Some(records) = &mut self.state.records {
            records.free_slots();
        }
        let Step { mut applied, expansion, .. } = self;
        applied.update.expansion = Some(expansion);
        applied
    }

    /// `slot` is that of the event's key. `is_removal` tells what the event was before it was numbered.
    #[inline]
    pub fn event(
        &mut self,
        mut event: Event<NodeId>,
        is_removal: bool,
        details: Details,
        slot: Option<u32>,
    ) {
        let edge = event.edge();
        let undirected = event.undirected;
        if event.op.creates_nodes() {
            self.meet(event.src);
            self.meet(event.dst);
        }
        let time = details.time.filter(|_| self.state.settings.expire_after.is_some());
        let copies = if matches!(event.op, Op::Add | Op::Remove) { details.copies } else { 0 };
        let row = Row { edge, undirected, copies, time };
        match (event.op, slot) {
            (Op::Down | Op::Up, _) => self.change(Change::Down(event.src, event.op == Op::Down)),
            (Op::RemoveNode, _) => self.remove_node(event.src),
            (Op::Node, _) => {}
            (Op::Add | Op::NoEdge, Some(slot)) => self.put(slot, row),
            (Op::Remove | Op::Nothing, Some(slot)) => {
                let old = self.records().get(slot);
                self.applied.unmatched += u64::from(is_removal && old.copies == 0);
                event =
                    if old.copies > 0 { removal(old) } else { Event { op: Op::Nothing, ..event } };
                self.put(slot, Row::default());
            }
            (Op::Add | Op::Remove, None) if self.state.records.is_some() => {
                self.count(row, is_removal)
            }
            (Op::Add | Op::Remove, None) if copies > 0 => {
                self.expansion.changes.extend(Change::of(&event))
            }
            _ => self.applied.unmatched += u64::from(is_removal),
        }
        if event.op.creates_nodes() {
            if let Some(root) = details.root {
                self.change(Change::Root(event.src, root));
            }
            if let Some(weight) = details.weight.and_then(Weight::new) {
                self.change(Change::Weight(event.src, weight));
            }
        }
        self.end_event(event, details);
    }

    /// Removes up to `most` records that have not been added for long enough before `clock`.
    pub fn expire(&mut self, clock: i64, most: usize) {
        let Some(after) = self.state.settings.expire_after else { return };
        let until = clock.saturating_sub(after.as_micros().div_ceil(1000) as i64);
        for _ in 0..most {
            let Some(records) = &self.state.records else { return };
            let Some(slot) = records.oldest_until(until) else { return };
            let old = records.get(slot);
            let key = records.key(slot).map(|key| self.expansion.texts.copy(key));
            self.put(slot, Row::default());
            self.state.summary.expired += 1;
            self.expansion.expiries.push(self.expansion.ends.len() as u32);
            self.end_event(removal(old), Details { key, ..Details::NONE });
        }
    }

    pub fn expire_by_event_time(&mut self) {
        if let Some(clock) = self.state.summary.clock {
            self.expire(clock, usize::MAX);
        }
    }

    fn end_event(&mut self, event: Event<NodeId>, details: Details) {
        while let Some(node) = self.touched.pop() {
            if self.is_isolated(node) {
                self.remove_node(node);
            }
        }
        self.applied.update.events.push(event);
        self.expansion.ends.push(self.expansion.changes.len() as u32);
        self.expansion.details.push(details);
    }

    /// Whether `node` exists, with no record and no mark.
    pub fn is_isolated(&mut self, node: NodeId) -> bool {
        let attributes = &self.state.attributes;
        let nodes = self.state.ids.len();
        !attributes.is_removed(node)
            && !attributes.is_marked(node)
            && self.records().at(node, nodes).is_empty()
    }

    #[inline]
    fn touch(&mut self, node: NodeId) {
        if self.state.settings.drop_isolated {
            self.touched.push(node);
        }
    }

    /// Brings `node` into the graph if it is new.
    #[inline]
    fn meet(&mut self, node: NodeId) {
        if self.state.attributes.is_removed(node) {
            self.state.summary.reused += 1;
            if self.state.settings.journal {
                Edit::Rename(node, self.state.ids.names().get(node)).write(&mut self.applied.edits);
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
        self.state.attributes.apply(change);
        self.expansion.changes.push(change);
        self.journal(Edit::Change(change));
    }

    #[inline]
    pub fn journal(&mut self, edit: Edit<'_>) {
        if self.state.settings.journal {
            edit.write(&mut self.applied.edits);
        }
    }

    pub fn records(&mut self) -> &mut Records {
        self.state.records.get_or_insert_default()
    }

    /// The one change takes the node's links with it, so its records go without changes of their own.
    fn remove_node(&mut self, node: NodeId) {
        let nodes = self.state.ids.len();
        let slots =
            self.state.records.as_mut().map_or(Vec::new(), |all| all.at(node, nodes).to_vec());
        for slot in slots.into_iter().rev() {
            let link = self.records().get(slot).edge.link();
            let before = self.records().copies(link, 1);
            self.store(slot, Row::default());
            let after = self.records().copies(link, 1);
            self.count_pairs(link, before, after);
        }
        self.change(Change::RemoveNode(node));
        self.state.ids.remove(node);
        self.state.removed.push(node);
    }

    /// Sets a record, and makes no change of it.
    #[inline]
    pub fn store(&mut self, slot: u32, row: Row) {
        let records = self.state.records.get_or_insert_default();
        let old = records.get(slot);
        if self.state.settings.journal && old != row && (old.copies > 0 || row.copies > 0) {
            let row = if row.copies > 0 { row } else { Row { copies: 0, time: None, ..old } };
            Edit::Put(row, records.key(slot)).write(&mut self.applied.edits);
        }
        records.set(slot, row);
    }

    /// Sets a record, which may move it to another link.
    #[inline]
    fn put(&mut self, slot: u32, row: Row) {
        let old = self.records().get(slot);
        let row =
            Row { time: row.time.map(|time| old.time.map_or(time, |old| time.max(old))), ..row };
        let link = |row: Row| (row.copies > 0).then(|| row.edge.link());
        let links = [link(row), link(old).filter(|&old| Some(old) != link(row))];
        let before = links.map(|link| link.map(|link| (link, self.records().copies(link, 2))));
        self.store(slot, row);
        for (link, before) in before.into_iter().flatten() {
            self.compare(link, before);
        }
    }

    /// Without keys: adds the copies of `row` to those of its edge, or takes them away.
    fn count(&mut self, row: Row, is_removal: bool) {
        let link = row.edge.link();
        let is_set = self.state.summary.mode == Mode::Set;
        let before = self.records().copies(link, 2);
        // A link has one undirected record, until a directed event makes two edges of it.
        let halves = |row: Row| {
            let edges =
                [row.edge, row.edge.reversed()].map(|edge| Row { edge, undirected: false, ..row });
            edges.into_iter().take(if link.src == link.dst { 1 } else { 2 })
        };
        if !row.undirected
            && let Some(slot) = self.records().find(&Row { undirected: true, ..row })
        {
            let whole = self.records().get(slot);
            self.store(slot, Row::default());
            for half in halves(whole) {
                let slot = self.records().slot_for(&half);
                self.store(slot, half);
            }
        }
        let in_halves = row.undirected && before.has_directed();
        let mut found = false;
        for row in halves(row).filter(|_| in_halves).chain((!in_halves).then_some(row)) {
            let slot = self.records().slot_for(&row);
            let old = self.records().get(slot);
            let (copies, time) = match is_removal {
                true => (old.copies.saturating_sub(row.copies), old.time),
                false => (old.copies.saturating_add(row.copies), old.time.max(row.time)),
            };
            found |= old.copies > 0;
            self.store(
                slot,
                Row { copies: if is_set { copies.min(1) } else { copies }, time, ..row },
            );
        }
        if is_removal && !found {
            self.applied.unmatched += 1;
            self.applied.only_opposite =
                self.applied.only_opposite.or(before.has_directed().then_some(row.edge));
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
        let paired = self.state.paired + u64::from(after.is_paired());
        self.state.paired = paired.saturating_sub(before.is_paired().into());
        self.touch(link.src);
        self.touch(link.dst);
    }
}

fn removal(Row { edge, undirected, .. }: Row) -> Event<NodeId> {
    Event { src: edge.src, dst: edge.dst, op: Op::Remove, undirected }
}

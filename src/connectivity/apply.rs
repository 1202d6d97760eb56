//! Applying events, one at a time and each one whole.
//!
//! An event first loses its links, which is the only step that can run out of time. If it does,
//! those links are added again, and the graph stands as it did before the event.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::diff::net_effects;
use super::log::{Log, Repairs};
use super::repair::{Budget, OutOfTime};
use super::sketch::{Action, Effect, Sketch};
use super::state::{Connectivity, Removals, nodes_for};
use super::supply::{Load, Supply};
use crate::graph::{Attributes, Change, Edge, NodeId, Op, PackedEvent, Unmatched, Update};

/// The clock is read once in this many events, and after each repair.
const EVENTS_PER_CLOCK_READ: usize = 256;
/// How many events ahead cache misses are started.
const AHEAD: usize = 12;
/// No link is taken away faster than this, so a hub can be known to be too large at once.
const MIN_NANOSECONDS_A_LINK: u32 = 200;

#[derive(Clone, Copy)]
pub struct TimeLimits {
    /// How long the repairs of one event may search.
    pub repair: Duration,
    /// No more events are begun after this.
    pub until: Option<Instant>,
}

impl TimeLimits {
    pub const NONE: TimeLimits = TimeLimits { repair: Duration::MAX, until: None };
}

/// Why [`Connectivity::apply`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Done,
    /// The time is up, and the next call can go on.
    Paused,
    /// The next event calls for a rebuild.
    NeedsRebuild,
}

impl Connectivity {
    /// Applies the events of `update` from index `from` on. `log.as_of` tells how far it got.
    pub fn apply(
        &mut self,
        update: &Update,
        from: usize,
        limits: TimeLimits,
        log: &mut Log,
    ) -> Halt {
        if let Update::Packed(events) = update
            && self.links().is_none()
            && self.attributes.is_empty()
        {
            return self.grow(&events[from..], log);
        }
        let mut work = Work::default();
        for index in from..update.events() {
            if index + AHEAD < update.events() {
                self.prefetch(&update.changes_of(index + AHEAD));
            }
            let repairs = log.repairs.count;
            if self.apply_event(&update.changes_of(index), limits.repair, &mut work, log).is_err() {
                return Halt::NeedsRebuild;
            }
            let looks = log.repairs.count > repairs || (index + 1) % EVENTS_PER_CLOCK_READ == 0;
            if looks && limits.until.is_some_and(|until| Instant::now() >= until) {
                return if index + 1 < update.events() { Halt::Paused } else { Halt::Done };
            }
        }
        Halt::Done
    }

    /// The fast path, for a graph that is a set of edges and mostly grows.
    fn grow(&mut self, events: &[PackedEvent<NodeId>], log: &mut Log) -> Halt {
        let sketch = Arc::make_mut(&mut self.sketch);
        let mut certificate = match &mut self.removals {
            Removals::Certificate(certificate) => Some(certificate),
            _ => None,
        };
        // Most events of a dense graph are plain drops, which are counted in a register.
        let before = sketch.counts();
        let mut plain_drops = 0;
        let applied = sketch.stream(
            events,
            PackedEvent::edge,
            #[inline(always)]
            |sketch, event| {
                if event.op == Op::Add && sketch.forest.plainly_share_block(event.src, event.dst) {
                    plain_drops += 1;
                    return Some(Action::Drop);
                }
                log.actions.drops += plain_drops;
                log.as_of += std::mem::take(&mut plain_drops);
                let from = sketch.counts.components;
                let as_of = log.as_of + 1;
                let mut action = Action::Drop;
                match event.op {
                    Op::Add => {
                        let changed = &mut |effect| log.record(as_of, effect);
                        action = sketch.add_link_with(event.src, event.dst, changed);
                        log.actions.count(action);
                        if action != Action::Drop
                            && let Some(certificate) = &mut certificate
                        {
                            certificate.push(event.edge());
                        }
                        if let Some(repeats) = &mut log.repeats {
                            repeats.note(event, action, sketch);
                        }
                    }
                    Op::Remove if certificate.as_mut()?.holds(event.edge(), event.undirected) => {
                        return None;
                    }
                    Op::Node | Op::NoEdge => sketch.grow_to(event.src.max(event.dst).index() + 1),
                    _ => {}
                }
                let to = sketch.counts.components;
                if from != to {
                    log.record(as_of, Effect::Components { from, to, parted: None });
                }
                log.as_of = as_of;
                Some(action)
            },
        );
        log.actions.drops += plain_drops;
        log.as_of += plain_drops;
        log.changed |= sketch.counts() != before || log.actions.merges > 0;
        if applied == events.len() { Halt::Done } else { Halt::NeedsRebuild }
    }

    #[inline]
    fn prefetch(&self, changes: &[Change]) {
        let [.., Change::AddEdge { edge, .. } | Change::RemoveEdge { edge, .. }] = changes else {
            return;
        };
        for node in [edge.src, edge.dst] {
            crate::hardware::prefetch(&self.sketch.forest.nodes, node.index());
            if let Some(links) = self.links() {
                links.prefetch(node);
            }
        }
    }

    fn apply_event(
        &mut self,
        changes: &[Change],
        allowed: Duration,
        work: &mut Work,
        log: &mut Log,
    ) -> Result<(), OutOfTime> {
        let counts = self.counts();
        let stranded = self.stranded();
        work.effects.clear();
        work.splits.clear();
        let Connectivity { sketch, attributes, supply, removals } = self;
        let mut edit = Editor { sketch: Arc::make_mut(sketch), attributes, supply, removals, work };
        edit.lose_links(changes, allowed, log)?;
        for &change in changes {
            edit.follow(change, log);
        }
        let Sketch { forest, counts: inner, .. } = edit.sketch;
        forest.collect_blocks((inner.blocks - inner.bridges) as usize);

        log.as_of += 1;
        log.splits += work.splits.len() as u64;
        log.changed |= !work.effects.is_empty() || self.counts() != counts;
        if log.effects.is_none() {
            return Ok(());
        }
        if changes.len() > 1 || work.links.len() > 1 {
            let stands = |a, b| self.links().is_none_or(|l| l.is_active(Edge { src: a, dst: b }));
            net_effects(&mut work.effects, stands);
        }
        let parted = work.splits.last().copied();
        work.effects.extend(self.count_effects(counts.components, stranded, parted));
        for &effect in &work.effects {
            log.record(log.as_of, effect);
        }
        Ok(())
    }
}

/// What one event has done so far.
#[derive(Default)]
struct Work {
    effects: Vec<Effect>,
    /// The links that it loses, and then those that it gains.
    links: Vec<Edge>,
    /// The lost links that split a component.
    splits: Vec<Edge>,
}

/// The parts of a [`Connectivity`], borrowed for one event.
struct Editor<'a> {
    sketch: &'a mut Sketch,
    attributes: &'a mut Attributes,
    supply: &'a mut Supply,
    removals: &'a mut Removals,
    work: &'a mut Work,
}

impl Editor<'_> {
    /// Takes out of the sketch every link that `changes` end or make idle, or none of them.
    fn lose_links(
        &mut self,
        changes: &[Change],
        allowed: Duration,
        log: &mut Log,
    ) -> Result<(), OutOfTime> {
        self.work.links.clear();
        let Removals::Repair(links, _) = self.removals else {
            return if changes.iter().any(|&change| self.needs_links(change)) {
                Err(OutOfTime)
            } else {
                Ok(())
            };
        };
        for &change in changes {
            links.losses(change, |link| self.work.links.push(link));
        }
        let count = self.work.links.len();
        if count == 0 {
            return Ok(());
        }
        if count > 8 && allowed.as_nanos() < count as u128 * u128::from(MIN_NANOSECONDS_A_LINK) {
            return Err(OutOfTime);
        }
        let began = Instant::now();
        let mut budget = Budget::new(allowed);
        for at in 0..count {
            if let Err(over) = self.lose_link(self.work.links[at], &mut budget) {
                // The last link is still in the sketch, and the others' searches may have to cross it.
                for lost in (0..=at).rev() {
                    let link = self.work.links[lost];
                    if let Removals::Repair(links, _) = self.removals {
                        links.set_active(link, true);
                    }
                    self.gain_link(link);
                }
                log.changed = true;
                return Err(over);
            }
        }
        let time = began.elapsed();
        log.repairs += Repairs { count: 1, time, longest: time };
        Ok(())
    }

    /// Whether `change` cannot be followed without the links.
    fn needs_links(&mut self, change: Change) -> bool {
        match (change, &mut *self.removals) {
            (Change::RemoveEdge { edge, both }, Removals::Certificate(kept)) => {
                kept.holds(edge, both)
            }
            (Change::RemoveEdge { .. }, _) => true,
            (Change::Down(node, false), _) => self.attributes.is_down(node),
            (Change::Down(node, true) | Change::RemoveNode(node), _) => {
                self.sketch.node(node).is_some_and(|facts| facts.blocks > 0)
            }
            _ => false,
        }
    }

    fn lose_link(&mut self, link: Edge, budget: &mut Budget) -> Result<(), OutOfTime> {
        let Removals::Repair(links, repairer) = self.removals else { return Err(OutOfTime) };
        // An event can lose a link twice: with its last edge, and with its end.
        if !links.is_active(link) {
            return Ok(());
        }
        links.set_active(link, false);
        let sketch = &mut *self.sketch;
        let effects = &mut self.work.effects;
        let changed = &mut |effect| effects.push(effect);
        let Some(block) = sketch.forest.block_of_two(link.src, link.dst) else {
            return repairer.split_block(sketch, (links, self.attributes), link, budget, changed);
        };
        let tree = sketch.forest.tree_of(link.src);
        let size = sketch.forest.tree_size(tree);
        let mut side = repairer.split_tree(sketch, links, block, budget, changed)?.peekable();
        self.work.splits.push(link);
        if !self.supply.is_empty()
            && let Some(&start) = side.peek()
        {
            let part =
                side.fold(Load::default(), |sum, node| sum + Load::of(node, self.attributes));
            let rest = self.supply.take(tree, size) - part;
            let other = if start == link.src { link.dst } else { link.src };
            self.supply.put(sketch.forest.tree_of(start), part);
            self.supply.put(sketch.forest.tree_of(other), rest);
        }
        Ok(())
    }

    #[inline]
    fn gain_link(&mut self, link: Edge) -> Action {
        let sketch = &mut *self.sketch;
        let effects = &mut self.work.effects;
        if sketch.forest.plainly_share_block(link.src, link.dst) {
            return Action::Drop;
        }
        let changed = &mut |effect| effects.push(effect);
        let trees = [link.src, link.dst].map(|end| sketch.forest.find_tree(end));
        let sizes = trees.map(|tree| sketch.forest.tree_size(tree));
        let action = sketch.add_link_with(link.src, link.dst, changed);
        if action == Action::Join {
            let tree = sketch.forest.tree_of(link.src);
            if self.attributes.is_wide(link) {
                sketch.set_wide(link.src, link.dst, true, changed);
            }
            if !self.supply.is_empty() {
                let load =
                    self.supply.take(trees[0], sizes[0]) + self.supply.take(trees[1], sizes[1]);
                self.supply.put(tree, load);
            }
            if let Removals::Repair(links, repairer) = self.removals {
                let small = usize::from(trees[0] == tree);
                repairer.flatten(&mut sketch.forest, links, trees[small], sizes[small]);
            }
        }
        if let (Removals::Certificate(kept), Action::Join | Action::Merge) =
            (&mut *self.removals, action)
        {
            kept.push(link);
        }
        action
    }

    /// Follows a change whose lost links are out of the sketch already.
    #[inline]
    fn follow(&mut self, change: Change, log: &mut Log) {
        self.sketch.grow_to(nodes_for(change));
        match change {
            Change::AddEdge { .. } => {}
            Change::RemoveEdge { edge, both } => self.check_match(edge, both, log),
            Change::AddNode(_) => self.attributes.apply(change),
            Change::Wide(link, wide) => {
                self.attributes.apply(change);
                let effects = &mut self.work.effects;
                self.sketch.set_wide(link.src, link.dst, wide, &mut |effect| effects.push(effect));
                log.changed = true;
            }
            Change::RemoveNode(node)
            | Change::Down(node, _)
            | Change::Root(node, _)
            | Change::Weight(node, _) => {
                let tree = self.sketch.forest.tree_of(node);
                let component = self.supply.take(tree, self.sketch.forest.tree_size(tree));
                let others = component - Load::of(node, self.attributes);
                self.attributes.apply(change);
                self.supply.put(tree, others + Load::of(node, self.attributes));
                log.changed = true;
            }
        }
        let first = self.work.links.len();
        match (change, &mut *self.removals) {
            (_, Removals::Repair(links, _)) => {
                links.apply(change, self.attributes, |link| self.work.links.push(link));
            }
            (Change::AddEdge { edge, .. }, _) if self.attributes.is_live(edge) => {
                self.work.links.push(edge);
            }
            _ => {}
        }
        let mut action = Action::Drop;
        for at in first..self.work.links.len() {
            action = self.gain_link(self.work.links[at]);
            log.changed |= action != Action::Drop;
        }
        if matches!(change, Change::AddEdge { .. }) {
            log.actions.count(action);
        }
    }

    /// Counts a removal that finds no edge, if the links are there to tell.
    fn check_match(&self, edge: Edge, both: bool, log: &mut Log) {
        let Removals::Repair(links, _) = &*self.removals else { return };
        if !(if both { links.has_link(edge) } else { links.has_edge(edge) }) {
            let only_opposite = links.has_link(edge).then_some(edge);
            log.unmatched += Unmatched { count: 1, only_opposite };
        }
    }
}

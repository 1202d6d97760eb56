//! Running the model over more records than fit in memory, one part at a time.
//!
//! What becomes of a record depends only on the events with its key, or without keys its link, on
//! the removals of nodes, and on the clock. So events are dealt into parts by their hash, those
//! last two go to every part, and a part that is still too large is dealt again. With keys, the
//! records that are left then go through a second round by link, which finds the widths.

use std::ops::ControlFlow;

use anyhow::{Context as _, Result, ensure};

use super::spool::{self, Spool};
use crate::analysis::Context;
use crate::extmem::Tape;
use crate::graph::{Event, EventKind, Mode, Name, NodeId, NodeMarks};
use crate::ingest::Ingest;
use crate::model::{Model, ModelSettings};

const PARTS: usize = 16;
const MAX_LEVELS: u64 = 6;

/// What is left of all events.
pub struct Settled {
    /// The nodes and the edges, as plain events.
    pub graph: Spool,
    /// An event about each node that has marks, and one that adds each wide link.
    pub attributes: Spool,
    pub expired: u64,
    pub paired: u64,
}

/// Edges that expire by the wall clock are gone if they are old `now`.
pub fn settle(
    events: Tape<u32>,
    settings: ModelSettings,
    now: i64,
    context: &Context,
) -> Result<Settled> {
    context.stage("reading the records on disk", 0);
    let spool = || Spool::new(context);
    let mut settled = Settled { graph: spool(), attributes: spool(), expired: 0, paired: 0 };
    let mut by_link = spool();
    let settings = ModelSettings { keep_records: true, ..settings };
    solve(events, settings, now, 0, context, &mut |model| {
        settled.add_nodes(model)?;
        if settings.mode == Mode::Keyed {
            add_records(model, &mut by_link, |copies| copies)
        } else {
            settled.add_links(model)
        }
    })?;
    let copies = ModelSettings { mode: Mode::Parallel, ..ModelSettings::default() };
    solve(by_link.finish()?, copies, now, 0, context, &mut |model| settled.add_links(model))?;
    Ok(settled)
}

impl Settled {
    fn add_nodes(&mut self, model: &Model) -> Result<()> {
        let attributes = model.attributes();
        for (node, name) in (0..).map(NodeId).zip(model.ids().names().iter()) {
            if attributes.is_removed(node) {
                continue;
            }
            self.graph.push(Event::new(EventKind::Node(name, NodeMarks::default()), false))?;
            if attributes.is_marked(node) {
                let marks = NodeMarks {
                    down: Some(attributes.is_down(node)),
                    root: Some(attributes.is_root(node)),
                    weight: Some(attributes.weight(node).to_f64()),
                };
                self.attributes.push(Event::new(EventKind::Node(name, marks), false))?;
            }
        }
        self.expired += model.summary().expired;
        Ok(())
    }

    /// `model` holds all records of its links.
    fn add_links(&mut self, model: &Model) -> Result<()> {
        add_records(model, &mut self.graph, |_| 1)?;
        let names = model.ids().names();
        for link in model.attributes().wide_links(names.len()) {
            let ends = [link.src, link.dst].map(|end| names.get(end));
            self.attributes.push(Event::new(EventKind::add(ends), true))?;
        }
        self.paired += model.paired();
        Ok(())
    }
}

/// Adds each record of `model` without its key, and with what `copies` makes of its copies.
fn add_records(model: &Model, spool: &mut Spool, copies: fn(u32) -> u32) -> Result<()> {
    for (_, record) in model.records().context("a part has no records")?.iter() {
        let ends = [record.edge.src, record.edge.dst].map(|end| model.ids().names().get(end));
        let kind = EventKind::Add { ends, key: None, copies: copies(record.copies), group: None };
        spool.push(Event::new(kind, record.undirected))?;
    }
    Ok(())
}

/// Hands `each` the model of every part of `events`.
fn solve(
    events: Tape<u32>,
    settings: ModelSettings,
    now: i64,
    level: u64,
    context: &Context,
    each: &mut dyn FnMut(&Model) -> Result<()>,
) -> Result<()> {
    let mut model = Model::new(settings)?;
    let mut lease = context.workspace.reserve_up_to(0);
    let read = spool::read(&events, |batch| {
        model.apply(batch, now)?.applied()?;
        // It holds all edges as records, so none of a removed node is left.
        model.release_removed();
        let fits = lease.grow_to(2 * model.bytes());
        Ok(if fits { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    if read.is_continue() {
        model.expire(now)?;
        return each(&model);
    }
    drop(model);
    drop(lease);
    ensure!(
        level < MAX_LEVELS,
        "the records cannot be split into parts that fit in --memory: give more"
    );
    for part in deal(events, settings, level, context)? {
        solve(part, settings, now, level + 1, context, each)?;
    }
    Ok(())
}

/// The events of one part, and the clock that it was last told.
struct Share {
    events: Spool,
    clock: Option<i64>,
}

impl Share {
    fn tell(&mut self, clock: Option<i64>) -> Result<()> {
        if self.clock != clock {
            self.clock = clock;
            self.events.push(Event { kind: EventKind::Tick, undirected: false, time: clock })?;
        }
        Ok(())
    }
}

fn deal(
    events: Tape<u32>,
    settings: ModelSettings,
    level: u64,
    context: &Context,
) -> Result<Vec<Tape<u32>>> {
    let mut shares = [(); PARTS].map(|()| Share { events: Spool::new(context), clock: None });
    let mut clock = None;
    spool::read_all(&events, |batch| {
        for event in batch.events.iter() {
            let event = event.map(|id| batch.texts.name(id));
            if settings.event_time {
                clock = clock.max(event.time);
            }
            let own = part_of(event.kind, settings.mode, level).map_or(0..PARTS, |at| at..at + 1);
            for share in &mut shares[own] {
                share.tell(clock)?;
                share.events.push(event)?;
            }
        }
        context.check()
    })?;
    let mut parts = Vec::new();
    for mut share in shares {
        share.tell(clock)?;
        parts.push(share.events.finish()?);
    }
    Ok(parts)
}

/// `None` for an event that every part needs.
fn part_of(event: EventKind<Name<'_>>, mode: Mode, level: u64) -> Option<usize> {
    let hash = match (event, event.key(), event.nodes()) {
        (EventKind::RemoveNode(_), ..) => return None,
        (_, Some(key), _) if mode == Mode::Keyed => key.hash_with(level),
        (_, _, Some([src, dst])) => src.hash_with(level).wrapping_add(dst.hash_with(level)) >> 8,
        (_, _, None) => 0,
    };
    Some(hash as usize % PARTS)
}

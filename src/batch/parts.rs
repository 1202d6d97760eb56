//! Running the model over more records than fit in memory, one part at a time.
//!
//! What becomes of a record depends only on the events with its key, or without keys its link, on
//! the removals of nodes, and on the clock. So events are dealt into parts by their hash, those
//! last two go to every part, and a part that is still too large is dealt again. With keys, the
//! records that are left then go through a second round by link, which finds the widths.

use anyhow::{Result, ensure};

use super::spool::{self, Spool};
use crate::analysis::Context;
use crate::extmem::Tape;
use crate::graph::{Details, Event, Mode, Name, NodeId, Op};
use crate::model::{Contents, Events, Model, Settings};

const PARTS: usize = 16;
const MAX_LEVELS: u64 = 6;

/// What is left of all events.
pub struct Settled {
    /// The nodes and the edges, as plain events.
    pub graph: Tape<u32>,
    /// An event about a node for its marks, and one that adds each wide link.
    pub attributes: Tape<u32>,
    pub expired: u64,
    pub paired: u64,
}

/// Edges that expire by the wall clock are gone if they are old `now`.
pub fn settle(
    events: Tape<u32>,
    settings: Settings,
    now: i64,
    context: &Context,
) -> Result<Settled> {
    context.stage("reading the records on disk", 0);
    let [mut graph, mut attributes, mut by_link] = [(); 3].map(|()| Spool::new(context));
    let mut expired = 0;
    let mut paired = 0;
    let mut take = |model: Model, by_link: Option<&mut Spool>| {
        let Contents { names, attributes: marks, records, .. } = model.contents();
        let event = |src, dst, op, undirected| Event {
            src: names.get(src),
            dst: names.get(dst),
            op,
            undirected,
        };
        for node in (0..names.len() as u32).map(NodeId).filter(|&node| !marks.is_removed(node)) {
            graph.push(event(node, node, Op::Node, false), Details::NONE, None)?;
            if marks.is_marked(node) {
                let details = Details {
                    root: Some(marks.is_root(node)),
                    weight: Some(marks.weight(node).to_f64()),
                    ..Details::NONE
                };
                attributes.push(
                    event(node, node, if marks.is_down(node) { Op::Down } else { Op::Up }, false),
                    details,
                    None,
                )?;
            }
        }
        expired += model.summary().expired;
        let is_final = by_link.is_none();
        let edges = by_link.unwrap_or(&mut graph);
        for (row, _) in records.iter().flat_map(|records| records.iter()) {
            let details =
                Details { copies: if is_final { 1 } else { row.copies }, ..Details::NONE };
            edges.push(
                event(row.edge.src, row.edge.dst, Op::Add, row.undirected),
                details,
                None,
            )?;
        }
        paired += model.paired() * u64::from(is_final);
        let mut wide = marks.wide_links(names.len()).filter(|_| is_final);
        wide.try_for_each(|link| {
            attributes.push(event(link.src, link.dst, Op::Add, true), Details::NONE, None)
        })
    };
    let has_keys = settings.mode == Mode::Keyed;
    let settings = Settings { keep_records: true, ..settings };
    solve(events, settings, now, 0, context, &mut |model| {
        take(model, has_keys.then_some(&mut by_link))
    })?;
    let copies = Settings { mode: Mode::Parallel, ..Settings::default() };
    solve(by_link.finish()?, copies, now, 0, context, &mut |model| take(model, None))?;
    Ok(Settled { graph: graph.finish()?, attributes: attributes.finish()?, expired, paired })
}

/// Hands `each` the model of every part of `events`.
fn solve(
    events: Tape<u32>,
    settings: Settings,
    now: i64,
    level: u64,
    context: &Context,
    each: &mut dyn FnMut(Model) -> Result<()>,
) -> Result<()> {
    let mut model = Model::new(settings)?;
    let mut lease = context.workspace.reserve_up_to(0);
    let fits = spool::read(&events, |batch| {
        model.apply(batch.as_events(), now)?;
        // It holds all edges as records, so none of a removed node is left.
        model.release_removed();
        Ok(lease.grow_to(2 * model.bytes()))
    })?;
    if fits {
        while !model.expire(now).update.events.is_empty() {}
        return each(model);
    }
    drop((model, lease));
    ensure!(
        level < MAX_LEVELS,
        "the records cannot be split into parts that fit in --memory: give more"
    );
    for part in deal(&{ events }, settings, level, context)? {
        solve(part, settings, now, level + 1, context, each)?;
    }
    Ok(())
}

fn deal(
    events: &Tape<u32>,
    settings: Settings,
    level: u64,
    context: &Context,
) -> Result<Vec<Tape<u32>>> {
    // Each part has the clock that it was last told.
    let mut parts: Vec<(Spool, Option<i64>)> =
        (0..PARTS).map(|_| (Spool::new(context), None)).collect();
    let mut clock = None;
    let tell = |(part, told): &mut (Spool, Option<i64>), time: Option<i64>| {
        let tick = Event {
            src: Name::Number(0),
            dst: Name::Number(0),
            op: Op::Nothing,
            undirected: false,
        };
        if std::mem::replace(told, time) == time {
            Ok(())
        } else {
            part.push(tick, Details { time, ..Details::NONE }, None)
        }
    };
    spool::read(events, |batch| {
        let batch = batch.as_events();
        for index in 0..batch.events.len() {
            clock = clock.max(batch.details_of(index).time.filter(|_| settings.event_time));
            let own =
                part_of(batch, index, settings.mode, level).map_or(0..PARTS, |part| part..part + 1);
            for part in &mut parts[own] {
                tell(part, clock)?;
                part.0.push_from(batch, index)?;
            }
        }
        context.check().map(|()| true)
    })?;
    parts
        .into_iter()
        .map(|mut part| tell(&mut part, clock).and_then(|()| part.0.finish()))
        .collect()
}

/// `None` for an event that every part needs.
fn part_of(batch: Events<'_>, index: usize, mode: Mode, level: u64) -> Option<usize> {
    let event = batch.events[index];
    let hash = |key| batch.texts.name(key).hash_with(level);
    let hash = match (event.op, batch.details_of(index).key) {
        (Op::RemoveNode, _) => return None,
        (Op::Add | Op::Remove | Op::NoEdge | Op::Nothing, Some(key)) if mode == Mode::Keyed => {
            hash(key)
        }
        _ => hash(event.src).wrapping_add(hash(event.dst)) >> 8,
    };
    Some(hash as usize % PARTS)
}

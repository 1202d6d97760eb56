//! One round of expansion, which carries the topological order along.
//!
//! A merged node takes the rank of the node it merged into. For a bypassed node, let `high` be the
//! highest rank of its predecessors and `low` the lowest of its successors; the shortcuts make
//! `high <= low`. If they are equal the node lies on a cycle with that component. If not, it is
//! alone and fits in just after `high`. Sources go before everything, and sinks after.

use anyhow::{Context as _, Result};

use super::contract::{Removed, SUCCESSOR, fate};
use super::level::Ranks;
use crate::analysis::Context;
use crate::extmem::{Blocks, Cursor, Merge, Sorted, Sorter, Tape};

/// A place in the new order. Nodes that share a [`within`] place are one component, and every
/// node in any other place is a component of its own.
mod place {
    pub const FIRST: u32 = 1;
    pub const AFTER_SOURCES: u32 = 3;
    pub const LAST: u32 = u32::MAX;

    pub fn within(rank: u32) -> u32 {
        2 * rank + 4
    }

    pub fn after(rank: u32) -> u32 {
        within(rank) + 1
    }

    pub fn is_shared(place: u32) -> bool {
        place.is_multiple_of(2)
    }
}

#[derive(Default)]
pub struct ComponentCounts {
    pub components: u32,
    pub largest: u32,
}

/// The ranks before a contraction, from the ranks after it.
pub fn round(
    ranks: &Ranks,
    removed: &Removed,
    context: &Context,
) -> Result<(Ranks, ComponentCounts)> {
    let mut merged = context.sorter();
    removed.fates.read().for_each(|[node, fate]| {
        if fate < fate::BYPASSED && fate != node { merged.push([fate, node]) } else { Ok(()) }
    })?;
    let merged = ask_ranks(merged, ranks, context, |node, rank| [node, rank])?;
    let known: Vec<Box<dyn Blocks<_>>> = vec![Box::new(ranks.read()), Box::new(merged)];
    let known = Tape::record(Merge::new(known), &context.workspace)?;

    let mut neighbours = context.sorter();
    removed.neighbours.read().for_each_block(|block| neighbours.extend(block))?;
    let answer = |node, rank| [node & !SUCCESSOR, rank << 1 | u32::from(node & SUCCESSOR != 0)];
    let mut around = Cursor::new(ask_ranks(neighbours, &known, context, answer)?);

    let mut known = known.cursor();
    let mut places = context.sorter();
    removed.fates.read().for_each(|[node, fate]| {
        let place = match fate {
            fate::SOURCE => place::FIRST,
            fate::SINK => place::LAST,
            fate::BYPASSED => place_between(node, &mut around)?,
            _ => place::within(known.take()?.context("a node has no rank")?[1]),
        };
        places.push([place, node])
    })?;
    drop(around);
    renumber(places.finish()?, context)
}

/// For pairs of a node and an asker, the sorted `answer`s. Nodes without a rank give none.
fn ask_ranks(
    questions: Sorter<[u32; 2]>,
    ranks: &Ranks,
    context: &Context,
    answer: impl Fn(u32, u32) -> [u32; 2],
) -> Result<Sorted<[u32; 2]>> {
    let questions = questions.finish()?;
    let mut ranks = ranks.cursor();
    let mut answers = context.sorter();
    questions.for_each(|[node, asker]| match ranks.skip_while(|&[at, _]| at < node)? {
        Some([at, rank]) if at == node => answers.push(answer(asker, rank)),
        _ => Ok(()),
    })?;
    answers.finish()
}

fn place_between(node: u32, around: &mut Cursor<[u32; 2], Sorted<[u32; 2]>>) -> Result<u32> {
    let mut high = None;
    let mut low = None;
    // Ranks arrive in ascending order.
    while let Some([_, answer]) = around.take_if(|&[asker, _]| asker == node)? {
        match answer & 1 {
            0 => high = Some(answer >> 1),
            _ => low = low.or(Some(answer >> 1)),
        }
    }
    Ok(match high {
        None => place::AFTER_SOURCES,
        Some(rank) if high == low => place::within(rank),
        Some(rank) => place::after(rank),
    })
}

/// Turns places into ranks without gaps.
fn renumber(places: Sorted<[u32; 2]>, context: &Context) -> Result<(Ranks, ComponentCounts)> {
    let mut ranks = context.sorter();
    let mut sizes = ComponentCounts::default();
    let mut last = None;
    let mut size = 0;
    places.for_each(|[place, node]| {
        if last.replace(place) != Some(place) || !place::is_shared(place) {
            sizes.components += 1;
            size = 0;
        }
        size += 1;
        sizes.largest = sizes.largest.max(size);
        ranks.push([node, sizes.components - 1])
    })?;
    Ok((Tape::record(ranks.finish()?, &context.workspace)?, sizes))
}

//! Events on a tape, with their ids as text.

use std::ops::ControlFlow;

use anyhow::{Context as _, Result};

use super::spelling;
use crate::analysis::Context;
use crate::extmem::{Tape, TapeWriter};
use crate::graph::{Batch, Event, EventKind, Name, NodeMarks};

/// A spool goes to disk early, since its memory is wanted for the model.
const HELD_BYTES: usize = 16 << 10;
const EVENTS_A_BATCH: usize = 512;

const ADD: u32 = 0;
const REMOVE: u32 = 1;
const REMOVE_KEY: u32 = 2;
const NO_EDGE: u32 = 3;
const NODE: u32 = 4;
const REMOVE_NODE: u32 = 5;
const TICK: u32 = 6;
const FLAGS: usize = 10;

/// Each event is a word with its kind and its flags, its copies, and then those that it has of its
/// time, its weight, its two ends and its key. Its group is not kept.
pub struct Spool(TapeWriter<u32>);

impl Spool {
    pub fn new(context: &Context) -> Spool {
        Spool(context.tape().holding_at_most(HELD_BYTES))
    }

    pub fn push(&mut self, event: Event<Name<'_>>) -> Result<()> {
        let unmarked = NodeMarks::default();
        let (kind, [src, dst], marks) = match event.kind {
            EventKind::Add { ends, .. } => (ADD, ends.map(Some), unmarked),
            EventKind::Remove { ends, .. } => (REMOVE, ends.map(Some), unmarked),
            EventKind::RemoveKey(_) => (REMOVE_KEY, [None, None], unmarked),
            EventKind::NoEdge { ends, .. } => (NO_EDGE, ends, unmarked),
            EventKind::Node(node, marks) => (NODE, [Some(node), None], marks),
            EventKind::RemoveNode(node) => (REMOVE_NODE, [Some(node), None], unmarked),
            EventKind::Tick => (TICK, [None, None], unmarked),
        };
        let key = event.kind.key();
        let flags: [bool; FLAGS] = [
            event.undirected,
            event.time.is_some(),
            marks.weight.is_some(),
            src.is_some(),
            dst.is_some(),
            key.is_some(),
            marks.down.is_some(),
            marks.down == Some(true),
            marks.root.is_some(),
            marks.root == Some(true),
        ];
        let head = flags.iter().rfold(kind, |word, &flag| word << 1 | u32::from(flag));
        self.0.extend(&[head, event.kind.copies()])?;
        let numbers = [event.time.map(i64::cast_unsigned), marks.weight.map(f64::to_bits)];
        for bits in numbers.into_iter().flatten() {
            self.0.extend(&[bits as u32, (bits >> 32) as u32])?;
        }
        for name in [src, dst, key].into_iter().flatten() {
            spelling::write(&mut self.0, name, true)?;
        }
        Ok(())
    }

    pub fn push_all(&mut self, batch: &Batch) -> Result<()> {
        for event in batch.events.iter() {
            self.push(event.map(|id| batch.texts.name(id)))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Tape<u32>> {
        self.0.finish()
    }
}

/// Hands `each` the events of a finished spool, until it breaks off.
pub fn read<B>(
    tape: &Tape<u32>,
    mut each: impl FnMut(&Batch) -> Result<ControlFlow<B>>,
) -> Result<ControlFlow<B>> {
    let mut words = tape.cursor();
    let mut batch = Batch::default();
    let mut text = [[0; 4]; _];
    while let Some(head) = words.take()? {
        let flags: [bool; FLAGS] = std::array::from_fn(|bit| head >> bit & 1 == 1);
        let [undirected, has_time, has_weight, has_src, has_dst, has_key, ..] = flags;
        let [.., has_down, down, has_root, root] = flags;
        let mut word = || words.take()?.context("an event is cut short");
        let copies = word()?;
        let mut number = || anyhow::Ok(u64::from(word()?) | u64::from(word()?) << 32);
        let time = has_time.then(&mut number).transpose()?.map(u64::cast_signed);
        let weight = has_weight.then(&mut number).transpose()?.map(f64::from_bits);
        let mut id = || {
            let (name, _) = spelling::take(&mut words, &mut text)?.context("an id is missing")?;
            anyhow::Ok(batch.texts.copy(name))
        };
        let src = has_src.then(&mut id).transpose()?;
        let dst = has_dst.then(&mut id).transpose()?;
        let key = has_key.then(&mut id).transpose()?;
        let ends = [src, dst].map(Option::unwrap_or_default);
        let marks =
            NodeMarks { down: has_down.then_some(down), root: has_root.then_some(root), weight };
        let kind = match head >> FLAGS {
            ADD => EventKind::Add { ends, key, copies, group: None },
            REMOVE => EventKind::Remove { ends, copies, group: None },
            REMOVE_KEY => EventKind::RemoveKey(key.unwrap_or_default()),
            NO_EDGE => EventKind::NoEdge { ends: [src, dst], key },
            NODE => EventKind::Node(ends[0], marks),
            REMOVE_NODE => EventKind::RemoveNode(ends[0]),
            _ => EventKind::Tick,
        };
        batch.events.push(Event { kind, undirected, time });
        if batch.events.len() == EVENTS_A_BATCH
            && let stop @ ControlFlow::Break(_) = each(&std::mem::take(&mut batch))?
        {
            return Ok(stop);
        }
    }
    each(&batch)
}

/// Hands `each` all events of a finished spool.
pub fn read_all(tape: &Tape<u32>, mut each: impl FnMut(&Batch) -> Result<()>) -> Result<()> {
    read::<std::convert::Infallible>(tape, |batch| each(batch).map(ControlFlow::Continue)).map(drop)
}

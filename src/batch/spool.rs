//! Events on a tape, with their ids as text.

use anyhow::{Context as _, Result};

use super::spelling;
use crate::analysis::Context;
use crate::decode::Batch;
use crate::extmem::{Tape, TapeWriter};
use crate::graph::{Details, Event, Name, Op};
use crate::model::Events;

const OPS: [Op; 8] =
    [Op::Add, Op::Remove, Op::NoEdge, Op::Node, Op::Down, Op::Up, Op::RemoveNode, Op::Nothing];
/// A spool goes to disk early, since its memory is wanted for the model.
const HELD_BYTES: usize = 16 << 10;
const EVENTS_A_BATCH: usize = 512;

/// Each event is a word of flags, its copies, its time and weight if it has them, and its ids.
pub struct Spool(TapeWriter<u32>);

impl Spool {
    pub fn new(context: &Context) -> Spool {
        Spool(context.tape().holding_at_most(HELD_BYTES))
    }

    /// `key` stands in place of that of `details`.
    pub fn push(
        &mut self,
        event: Event<Name<'_>>,
        details: Details,
        key: Option<Name<'_>>,
    ) -> Result<()> {
        let Details { copies, time, root, weight, .. } = details;
        let flags = [
            event.undirected,
            key.is_some(),
            time.is_some(),
            weight.is_some(),
            root.is_some(),
            root == Some(true),
        ];
        let op = OPS.iter().position(|&op| op == event.op).unwrap_or_default() as u32;
        self.0
            .extend(&[flags.iter().rfold(op, |word, &flag| word << 1 | u32::from(flag)), copies])?;
        for bits in [time.map(i64::cast_unsigned), weight.map(f64::to_bits)].into_iter().flatten() {
            self.0.extend(&[bits as u32, (bits >> 32) as u32])?;
        }
        [event.src, event.dst]
            .into_iter()
            .chain(key)
            .try_for_each(|name| spelling::write(&mut self.0, name, true))
    }

    pub fn push_from(&mut self, batch: Events<'_>, index: usize) -> Result<()> {
        let Event { src, dst, op, undirected } = batch.events[index];
        let details = batch.details_of(index);
        let event =
            Event { src: batch.texts.name(src), dst: batch.texts.name(dst), op, undirected };
        self.push(event, details, details.key.map(|key| batch.texts.name(key)))
    }

    pub fn finish(self) -> Result<Tape<u32>> {
        self.0.finish()
    }
}

/// Hands `each` the events of a finished spool, until it returns false. Returns whether it never did.
pub fn read(tape: &Tape<u32>, mut each: impl FnMut(&mut Batch) -> Result<bool>) -> Result<bool> {
    let mut words = tape.cursor();
    let mut batch = Batch::default();
    let mut text = [[0; 4]; _];
    while let Some(flags) = words.take()? {
        let [undirected, has_key, has_time, has_weight, has_root, root] =
            std::array::from_fn(|bit| flags >> bit & 1 == 1);
        let mut word = || words.take()?.context("an event is cut short");
        let copies = word()?;
        let mut bits = |is_there: bool| {
            is_there.then(|| anyhow::Ok(u64::from(word()?) | u64::from(word()?) << 32)).transpose()
        };
        let time = bits(has_time)?.map(u64::cast_signed);
        let weight = bits(has_weight)?.map(f64::from_bits);
        let mut id = || {
            anyhow::Ok(
                batch
                    .texts
                    .copy(spelling::take(&mut words, &mut text)?.context("an id is missing")?.0),
            )
        };
        let src = id()?;
        let dst = id()?;
        let key = has_key.then(&mut id).transpose()?;
        batch.events.push(Event { src, dst, op: OPS[flags as usize >> 6], undirected });
        let details =
            Details { key, copies, time, weight, root: has_root.then_some(root), ..Details::NONE };
        if details != Details::NONE {
            batch.set_details(details);
        }
        if batch.events.len() == EVENTS_A_BATCH && !each(&mut std::mem::take(&mut batch))? {
            return Ok(false);
        }
    }
    each(&mut batch)
}

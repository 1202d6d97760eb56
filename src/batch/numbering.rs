//! Numbering more ids than fit in memory, as a hybrid hash join does.
//!
//! Once the table is full it takes no new id. Mentions of other ids are dealt into buckets by
//! their hash, and a route notes for each mention its node or else its bucket. Each bucket is then
//! numbered in the same way, and the route puts the answers back in order. Nothing is sorted, and
//! n ids take log₃₂(n / table) levels. A bucket keeps its order, so a removal that comes before
//! an id's first addition finds no node, just as in memory.

use anyhow::{Context as _, Result};

use super::ids::{IdWriter, Ids};
use super::spelling;
use crate::analysis::Context;
use crate::extmem::{Blocks, Tape, TapeWriter};
use crate::graph::{IdTable, Key, Texts};

/// The number of a mention that found no node and may not create one.
pub const ABSENT: u32 = u32::MAX;

const BUCKETS: usize = 32;
/// Added to a bucket's index in the route.
const IN_BUCKET: u32 = 1 << 31;
const MENTIONS_A_BATCH: usize = 2048;

/// Whether `table` may take no more ids. It can triple at one step.
pub fn is_full(table: &IdTable, context: &Context) -> bool {
    table.earned_bytes() > context.workspace.memory() / 4
}

/// An id, and whether it creates a node if it is new.
pub type Mention = (Key, bool);

/// One level of the numbering.
pub struct Numbering {
    table: IdTable,
    /// The node of the table's first id.
    base: u32,
    level: u64,
    route: TapeWriter<u32>,
    /// Empty until the table is full.
    buckets: Vec<TapeWriter<u32>>,
}

impl Numbering {
    /// Goes on from `table`, whose ids keep their nodes.
    pub fn new(table: IdTable, context: &Context) -> Numbering {
        Numbering { table, base: 0, level: 0, route: context.tape(), buckets: Vec::new() }
    }

    pub fn add(&mut self, mentions: &[Mention], texts: &Texts, context: &Context) -> Result<()> {
        if self.buckets.is_empty() && is_full(&self.table, context) {
            self.buckets.resize_with(BUCKETS, || context.tape());
        }
        let open = self.buckets.is_empty();
        let id = |&(key, creates): &Mention| ([key], creates && open);
        let nodes = self.table.number(mentions, texts, id, |_, node| node)?;
        for (&(key, creates), found) in mentions.iter().zip(nodes) {
            let step = match found {
                Some([node]) => self.base + node.0,
                None if open => ABSENT,
                None => {
                    let name = texts.name(key);
                    let bucket = name.hash_with(self.level) as usize % BUCKETS;
                    spelling::write(&mut self.buckets[bucket], name, creates)?;
                    IN_BUCKET + bucket as u32
                }
            };
            self.route.push(step)?;
        }
        Ok(())
    }

    /// The node of each mention, or [`ABSENT`]; the number of nodes; and their ids.
    pub fn finish(self, context: &Context) -> Result<(Tape<u32>, usize, Ids)> {
        context.stage("numbering ids on disk", BUCKETS as u64);
        let mut settled = IdWriter::new(context);
        let numbers = self.settle(&mut settled, context)?;
        Ok((numbers, settled.nodes(), settled.finish()?))
    }

    fn settle(self, settled: &mut IdWriter, context: &Context) -> Result<Tape<u32>> {
        let Numbering { table, level, route, buckets, .. } = { self };
        for name in table.names().iter() {
            settled.push(name)?;
        }
        drop(table);
        let route = route.finish()?;
        if buckets.is_empty() {
            return Ok(route);
        }
        let mut answers = Vec::new();
        for bucket in buckets.into_iter().map(TapeWriter::finish).collect::<Result<Vec<_>>>()? {
            let below = Numbering::new(IdTable::default(), context);
            let mut below = Numbering { base: settled.nodes() as u32, level: level + 1, ..below };
            below.add_bucket(&bucket, context)?;
            answers.push(below.settle(settled, context)?.cursor());
            context.advance((level == 0).into())?;
        }
        let mut numbers = context.tape();
        route.read().for_each(|step| {
            match answers.get_mut(step.wrapping_sub(IN_BUCKET) as usize) {
                Some(bucket) => numbers.push(bucket.take()?.context("a bucket is cut short")?),
                None => numbers.push(step),
            }
        })?;
        numbers.finish()
    }

    fn add_bucket(&mut self, bucket: &Tape<u32>, context: &Context) -> Result<()> {
        let mut mentions = Vec::new();
        let mut texts = Texts::default();
        spelling::read(bucket, |name, creates| {
            mentions.push((texts.copy(name), creates));
            if mentions.len() == MENTIONS_A_BATCH {
                self.add(&mentions, &std::mem::take(&mut texts), context)?;
                mentions.clear();
            }
            Ok(())
        })?;
        self.add(&mentions, &texts, context)
    }
}

//! Plain events that came after the id table was full, waiting for their nodes.

use anyhow::{Context as _, Result};

use super::ids::Ids;
use super::numbering::{ABSENT, Numbering};
use super::operations::Operations;
use crate::analysis::Context;
use crate::extmem::{Blocks, TapeWriter};
use crate::graph::{IdTable, Key, NodeId, Op, PackedEvent, Texts, Update};

pub struct IdOverflow {
    numbering: Numbering,
    /// Stretches of like events: an index into [`KINDS`], and how many.
    kinds: TapeWriter<[u32; 2]>,
}

/// The first stands for every event that changes no edge.
const KINDS: [(Op, bool); 5] =
    [(Op::Node, false), (Op::Add, false), (Op::Add, true), (Op::Remove, false), (Op::Remove, true)];

impl IdOverflow {
    pub fn new(table: IdTable, context: &Context) -> IdOverflow {
        IdOverflow { numbering: Numbering::new(table, context), kinds: context.tape() }
    }

    pub fn take(
        &mut self,
        events: &[PackedEvent<Key>],
        texts: &Texts,
        context: &Context,
    ) -> Result<()> {
        for like in events.chunk_by(|a, b| (a.op, a.undirected) == (b.op, b.undirected)) {
            let kind = KINDS.iter().position(|&kind| kind == (like[0].op, like[0].undirected));
            self.kinds.push([kind.unwrap_or(0) as u32, like.len() as u32])?;
        }
        let ends =
            events.iter().flat_map(|e| [e.src, e.dst].map(|end| (end, e.op.creates_nodes())));
        self.numbering.add(&ends.collect::<Vec<_>>(), texts, context)
    }

    /// Returns the number of nodes, and their ids.
    pub fn finish(self, operations: &mut Operations, context: &Context) -> Result<(usize, Ids)> {
        let (numbers, nodes, ids) = self.numbering.finish(context)?;
        let mut numbers = numbers.cursor();
        let mut next = || anyhow::Ok(NodeId(numbers.take()?.context("an id has no number")?));
        self.kinds.finish()?.read().for_each(|[kind, count]| {
            let (op, undirected) = KINDS[kind as usize];
            let mut events = Vec::new();
            for _ in 0..count {
                let src = next()?;
                let dst = next()?;
                if src.0 != ABSENT && dst.0 != ABSENT {
                    events.push(PackedEvent { src, dst, op, undirected });
                }
            }
            operations.extend(&Update::Packed(events))
        })?;
        Ok((nodes, ids))
    }
}

//! What formats have in common whose header counts the nodes, which are numbered from 1.

use anyhow::{Result, ensure};

use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::bytes::integer;
use crate::decode::stream::output::{EventOutput, place};
use crate::graph::{Key, MAX_NODES, Op, PackedEvent};

/// How many nodes a header may declare beyond those that the rest of the file could mention.
const MAX_UNMENTIONED: u64 = 1 << 24;

/// The nodes from 1 to a header's count.
#[derive(Clone, Copy)]
pub struct Numbered(pub u32);

impl Numbered {
    pub fn new(count: u64, name: &str, line: u64) -> Result<Numbered> {
        ensure!(
            count <= MAX_NODES as u64,
            "{}: the header declares {count} nodes; the limit is {MAX_NODES}",
            place(name, line)
        );
        Ok(Numbered(count as u32))
    }

    /// The node that a word numbers.
    #[inline]
    pub fn node(self, word: Option<&[u8]>) -> Result<u32, Fault> {
        let word =
            word.ok_or_else(|| Fault::new(Reason::Field, "an edge needs two node numbers"))?;
        let number = integer(word).filter(|number| (1..=u64::from(self.0)).contains(number));
        number.map(|number| number as u32).ok_or_else(|| {
            Fault::new(
                Reason::Id,
                format!("{} is not a node's number, from 1 to {}", excerpt(word), self.0),
            )
        })
    }

    /// Adds the edge between the nodes that the next two words number.
    #[inline]
    pub fn push_edge<'a>(
        self,
        words: &mut impl Iterator<Item = &'a [u8]>,
        undirected: bool,
        out: &mut EventOutput,
    ) -> Result<(), Fault> {
        push_numbers(
            [self.node(words.next())?, self.node(words.next())?],
            Op::Add,
            undirected,
            out,
        );
        Ok(())
    }

    /// Fails if the count is out of all proportion to the records read.
    pub fn check_proportion(self, records: u64, name: &str) -> Result<()> {
        ensure!(
            u64::from(self.0) <= MAX_UNMENTIONED + 2 * records,
            "{name}: the header declares {} nodes for {records} edges; the limit is {MAX_UNMENTIONED} nodes more than twice the edges. Correct the header",
            self.0
        );
        Ok(())
    }

    /// Declares all nodes. This comes last, so that the count can be checked against the edges first.
    pub fn declare(self, undirected: bool, out: &mut EventOutput) -> Result<()> {
        self.check_proportion(out.count(), out.name)?;
        for node in 1..=self.0 {
            push_numbers([node; 2], Op::Node, undirected, out);
            out.pass_if_full()?;
        }
        Ok(())
    }
}

#[inline]
pub fn push_numbers([src, dst]: [u32; 2], op: Op, undirected: bool, out: &mut EventOutput) {
    out.batch.events.packed.push(PackedEvent {
        src: Key::from_number(src),
        dst: Key::from_number(dst),
        op,
        undirected,
    });
}

/// The words of a line as numbers, if there are at most `most`.
pub fn integers(line: &[u8], most: usize) -> Option<Vec<u64>> {
    let numbers: Vec<u64> =
        crate::decode::bytes::words(line).take(most + 1).map(integer).collect::<Option<_>>()?;
    (numbers.len() <= most).then_some(numbers)
}

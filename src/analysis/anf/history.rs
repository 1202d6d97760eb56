//! Each node's own reach and hop exponent.
//!
//! The exponent is fitted up to the node's own effective diameter, which is known only at the end.
//! So every change of a count goes on a tape, 8 bytes each before compression. One pass over the
//! tape finds the final counts and a second fits the lines, for as many nodes as fit in memory.

use anyhow::Result;
use parking_lot::Mutex;

use super::summary::{Fit, HopLogs, is_most_of};
use crate::analysis::Context;
use crate::extmem::{Blocks, Tape, TapeWriter};

/// A node and its new count.
pub(super) type CountChange = [u32; 2];

/// A pass takes this many nodes even if the budget is spent, which bounds the number of passes.
const MIN_NODES_A_PASS: usize = 1 << 14;

/// What the neighbourhood function says of each node.
pub struct NodeColumns {
    /// How many end nodes it reaches, itself included.
    pub reaches: Tape<u32>,
    /// The bits of its hop exponent as an `f32`, which is NaN where it has none.
    pub importance: Tape<u32>,
}

pub struct CountHistory(Mutex<CountLog>);

struct CountLog {
    changes: TapeWriter<CountChange>,
    /// How many changes each round made; the last is under way.
    rounds: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
struct Curve {
    last: u32,
    count: u32,
    /// The hop from which `count` holds.
    since: u32,
    fit: Fit,
}

impl CountHistory {
    pub fn new(context: &Context) -> CountHistory {
        CountHistory(Mutex::new(CountLog { changes: context.tape(), rounds: vec![0] }))
    }

    /// Takes changes of the round under way, in any order.
    pub fn record(&self, changes: &[CountChange]) -> Result<()> {
        let mut log = self.0.lock();
        if let Some(count) = log.rounds.last_mut() {
            *count += changes.len();
        }
        log.changes.extend(changes)
    }

    pub fn end_round(&self) {
        self.0.lock().rounds.push(0);
    }

    pub fn columns(self, nodes: usize, context: &Context) -> Result<NodeColumns> {
        let CountLog { changes, rounds } = self.0.into_inner();
        let changes = changes.finish()?;
        let logs = HopLogs::up_to(rounds.len());
        let lease = context.workspace.reserve_up_to(nodes * size_of::<Curve>());
        let at_once = (lease.bytes() / size_of::<Curve>()).max(MIN_NODES_A_PASS);
        let mut reaches = context.tape();
        let mut importance = context.tape();
        context.stage(
            "fitting each node's hop exponent",
            2 * changes.len() * nodes.div_ceil(at_once) as u64,
        );
        for first in (0..nodes).step_by(at_once) {
            let mut curves = vec![Curve::default(); at_once.min(nodes - first)];
            let replay = Replay { changes: &changes, rounds: &rounds, first, context };
            replay.run(&mut curves, |curve, _, count| curve.last = count)?;
            replay.run(&mut curves, |curve, hop, count| curve.rise(&logs, hop, count))?;
            for curve in curves {
                let slope = curve.fit.slope(&logs, curve.since as usize);
                reaches.push(curve.last)?;
                importance.push(slope.map_or(f32::NAN, |slope| slope as f32).to_bits())?;
            }
        }
        Ok(NodeColumns { reaches: reaches.finish()?, importance: importance.finish()? })
    }
}

impl Curve {
    fn has_ended(&self) -> bool {
        is_most_of(self.count.into(), self.last.into())
    }

    fn rise(&mut self, logs: &HopLogs, hop: usize, count: u32) {
        if !self.has_ended() {
            self.fit.add(logs, self.since as usize..hop, self.count.into());
            self.count = count;
            self.since = hop as u32;
            if self.has_ended() {
                self.fit.add(logs, hop..hop + 1, count.into());
            }
        }
    }
}

/// A pass over the changes of the nodes from `first` on.
struct Replay<'a> {
    changes: &'a Tape<CountChange>,
    rounds: &'a [usize],
    first: usize,
    context: &'a Context,
}

impl Replay<'_> {
    fn run(&self, curves: &mut [Curve], each: impl Fn(&mut Curve, usize, u32)) -> Result<()> {
        let mut hop = 0;
        let mut left = 0;
        self.changes.read().for_each_block(|changes| {
            for &[node, count] in changes {
                while left == 0 {
                    left = self.rounds[hop];
                    hop += 1;
                }
                left -= 1;
                if let Some(curve) = curves.get_mut((node as usize).wrapping_sub(self.first)) {
                    each(curve, hop, count);
                }
            }
            self.context.advance(changes.len() as u64)
        })
    }
}

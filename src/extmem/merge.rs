//! Merging k sorted sequences by a balanced tree of two-way merges, in O(log k) a record.
//!
//! Each two-way merge fills a small buffer in a loop without branches, and copies stretches that
//! come from one side alone. So a huge input with a few tiny ones costs little more than a copy.

use std::hint::select_unpredictable;

use anyhow::Result;

use super::{Blocks, Sortable, block_len};
#[cfg(feature = "service")]
use crate::graph::EdgeOp;

/// The records merged, or copied, between two checks of the bounds.
const STRIDE: usize = 16;

/// Merges from two slices into a third until one runs out, and returns how far it came in each.
type MergeStep<T> = fn(&[T], &[T], &mut [T]) -> [usize; 3];

/// Sorted inputs as one sorted sequence.
pub struct Merge<T, B> {
    root: Option<MergeNode<T, B>>,
    step: MergeStep<T>,
}

impl<T: Sortable, B: Blocks<T>> Merge<T, B> {
    /// All records of all inputs, repeats included.
    pub fn new(inputs: Vec<B>) -> Self {
        let step: MergeStep<T> =
            |left, right, out| step(left, right, out, T::precedes, |_, _| false);
        Merge { root: MergeNode::tree(inputs), step }
    }
}

#[cfg(feature = "service")]
impl<B: Blocks<EdgeOp>> Merge<EdgeOp, B> {
    /// For each edge, the operation of the last input that has one. Inputs come oldest first,
    /// each with at most one operation an edge.
    pub fn newest(inputs: Vec<B>) -> Self {
        let step: MergeStep<EdgeOp> = |old, new, out| {
            step(old, new, out, |a, b| a.key() < b.key(), |a, b| a.key() == b.key())
        };
        Merge { root: MergeNode::tree(inputs), step }
    }
}

impl<T: Sortable, B: Blocks<T>> Blocks<T> for Merge<T, B> {
    fn next_block(&mut self) -> Result<&[T]> {
        match &mut self.root {
            None => Ok(&[]),
            Some(MergeNode { source: MergeSource::Input(input), .. }) => input.next_block(),
            Some(root) => {
                root.refill(self.step)?;
                Ok(root.pending())
            }
        }
    }
}

struct MergeNode<T, B> {
    source: MergeSource<T, B>,
    buffer: Vec<T>,
    at: usize,
}

enum MergeSource<T, B> {
    Input(B),
    Pair(Box<[MergeNode<T, B>; 2]>),
}

impl<T: Sortable, B: Blocks<T>> MergeNode<T, B> {
    /// A tree of depth log k that keeps the inputs in their order.
    fn tree(mut inputs: Vec<B>) -> Option<Self> {
        let source = if inputs.len() < 2 {
            MergeSource::Input(inputs.pop()?)
        } else {
            let right = inputs.split_off(inputs.len() / 2);
            MergeSource::Pair(Box::new([MergeNode::tree(inputs)?, MergeNode::tree(right)?]))
        };
        Some(MergeNode { source, buffer: Vec::new(), at: 0 })
    }

    fn pending(&self) -> &[T] {
        &self.buffer[self.at..]
    }

    /// Replaces the buffer with the next records. It is left empty at the end.
    fn refill(&mut self, step: MergeStep<T>) -> Result<()> {
        self.at = 0;
        let [left, right] = match &mut self.source {
            MergeSource::Pair(pair) => &mut **pair,
            MergeSource::Input(input) => {
                self.buffer.clear();
                self.buffer.extend_from_slice(input.next_block()?);
                return Ok(());
            }
        };
        self.buffer.resize(block_len::<T>().div_ceil(2), T::zeroed());
        let mut filled = 0;
        while filled < self.buffer.len() {
            for side in [&mut *left, &mut *right] {
                if side.pending().is_empty() {
                    side.refill(step)?;
                }
            }
            let out = &mut self.buffer[filled..];
            let [from_left, from_right, made] = match (left.pending(), right.pending()) {
                ([], []) => break,
                (rest, []) | ([], rest) => {
                    let len = rest.len().min(out.len());
                    out[..len].copy_from_slice(&rest[..len]);
                    if right.pending().is_empty() { [len, 0, len] } else { [0, len, len] }
                }
                (left, right) => step(left, right, out),
            };
            left.at += from_left;
            right.at += from_right;
            filled += made;
        }
        self.buffer.truncate(filled);
        Ok(())
    }
}

/// A [`MergeStep`] in which a record on the right replaces one on the left that it `shadows`.
#[inline(always)]
fn step<T: Copy>(
    left: &[T],
    right: &[T],
    out: &mut [T],
    precedes: impl Fn(&T, &T) -> bool,
    shadows: impl Fn(&T, &T) -> bool,
) -> [usize; 3] {
    let mut l = 0;
    let mut r = 0;
    let mut made = 0;
    while l < left.len() && r < right.len() && made < out.len() {
        let ahead = |side: &[T], at: usize, other: &T| {
            made + STRIDE <= out.len()
                && side.get(at + STRIDE - 1).is_some_and(|last| precedes(last, other))
        };
        if ahead(left, l, &right[r]) {
            out[made..made + STRIDE].copy_from_slice(&left[l..l + STRIDE]);
            l += STRIDE;
            made += STRIDE;
        } else if ahead(right, r, &left[l]) {
            out[made..made + STRIDE].copy_from_slice(&right[r..r + STRIDE]);
            r += STRIDE;
            made += STRIDE;
        } else {
            let steps = STRIDE.min(left.len() - l).min(right.len() - r).min(out.len() - made);
            for slot in &mut out[made..made + steps] {
                let a = left[l];
                let b = right[r];
                let take_left = precedes(&a, &b);
                *slot = select_unpredictable(take_left, a, b);
                l += usize::from(take_left | shadows(&b, &a));
                r += usize::from(!take_left);
            }
            made += steps;
        }
    }
    [l, r, made]
}

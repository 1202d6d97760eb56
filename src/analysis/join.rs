//! Looking up a value for each of many nodes by scans and sorts, where a table would not fit.

use anyhow::{Context as _, Result};

use super::Context;
use crate::extmem::{Blocks, Cursor, Keyed, Sortable, Tape, TapeReader};
use crate::graph::{Edge, NodeId};

/// Reads a tape with one value a node, for nodes in ascending order.
pub(super) struct ColumnCursor<T> {
    cursor: Cursor<T, TapeReader<T>>,
    at: u32,
}

impl<T: Sortable> ColumnCursor<T> {
    pub fn new(values: &Tape<T>) -> Self {
        ColumnCursor { cursor: values.cursor(), at: 0 }
    }

    #[inline]
    pub fn get(&mut self, node: u32) -> Result<T> {
        while self.at < node {
            self.cursor.take()?;
            self.at += 1;
        }
        self.cursor.peek()?.context("a node is missing from a column")
    }
}

/// Half of a relabelling. For edges in the order of their sources, hands `each` the edge from
/// the target to the source's label, unless that is `None`. Sorted and passed through here again,
/// the edges have their first direction and both labels.
#[inline]
pub(super) fn label_and_turn(
    edges: impl Blocks<Edge>,
    mut label: impl FnMut(u32) -> Result<Option<u32>>,
    mut each: impl FnMut(Edge) -> Result<()>,
) -> Result<()> {
    edges.for_each(|edge| match label(edge.src.0)? {
        Some(label) => each(Edge { src: edge.dst, dst: NodeId(label) }),
        None => Ok(()),
    })
}

/// Calls `with` on all values of `tape` as a slice, if they fit in half of the free memory.
pub(super) fn in_memory<T: Sortable, R>(
    tape: &Tape<T>,
    context: &Context,
    with: impl FnOnce(&[T]) -> Result<R>,
) -> Result<Option<R>> {
    if let Some(values) = tape.as_slice() {
        return with(values).map(Some);
    }
    let bytes = tape.len() as usize * size_of::<T>();
    if bytes > context.workspace.available() / 2 {
        return Ok(None);
    }
    let _lease = context.workspace.reserve_up_to(bytes);
    with(&tape.read().into_vec()?).map(Some)
}

/// `values[index]` for each of `indexes`, in their order.
pub(super) fn gather<T: Sortable>(
    indexes: &Tape<u32>,
    values: &Tape<T>,
    context: &Context,
) -> Result<Tape<T>> {
    let mut gathered = context.tape();
    let direct = |values: &[T]| indexes.read().for_each(|at| gathered.push(values[at as usize]));
    if in_memory(values, context, direct)?.is_none() {
        let mut requests = context.sorter();
        enumerate(indexes, |place, index| requests.push([index, place]))?;
        let requests = requests.finish()?;
        let mut answers = context.sorter();
        let mut values = ColumnCursor::new(values);
        requests.for_each(|[index, key]| answers.push(Keyed { key, value: values.get(index)? }))?;
        answers.finish()?.for_each(|answer| gathered.push(answer.value))?;
    }
    gathered.finish()
}

/// Hands `each` the values of a tape with one value a node, each after its node.
#[inline]
pub(super) fn enumerate<T: Sortable>(
    values: &Tape<T>,
    mut each: impl FnMut(u32, T) -> Result<()>,
) -> Result<()> {
    let mut next = 0;
    values.read().for_each(|value| {
        next += 1;
        each(next - 1, value)
    })
}

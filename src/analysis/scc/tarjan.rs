//! Strong components in memory: Tarjan's depth-first search, without recursion, in O(n + m).
//!
//! As in Pearce, "A space-efficient algorithm for finding strongly connected components", one word
//! a node holds its visiting order and later its component. Before that it holds the node's first
//! successor, and it lies beside the start of the node's row. So a step of the search waits for
//! memory once, where it would otherwise wait three times in a row.

use anyhow::Result;

use super::Partition;
use super::shortcuts::{self, Giant};
use crate::analysis::{Context, Csr};
use crate::graph::NodeId;
use crate::hardware::{prefetch, reserve_huge};

/// A [`Node`], and at worst a [`Frame`] and a place among the waiting.
pub const BYTES_PER_NODE: usize = size_of::<Node>() + size_of::<Frame>() + 4;

const UNSEEN: u32 = 1 << 31;
const FIRST_FINISHED: u32 = UNSEEN - 1;
const AHEAD: usize = 8;
/// A graph of up to this many nodes stays in the cache, where the search needs no shortcuts.
const CACHED_NODES: usize = 1 << 19;
const NODES_A_REPORT: u32 = 1 << 16;

#[derive(Clone, Copy)]
struct Node {
    row: u32,
    /// [`UNSEEN`] plus the first successor; then the visiting order among the unfinished nodes;
    /// then the component, counted down from [`FIRST_FINISHED`] and so above every order.
    /// A source has its place among the sources.
    mark: u32,
}

#[derive(Clone, Copy)]
struct Frame {
    node: u32,
    next_edge: u32,
    /// The earliest unfinished node that the search has reached from here.
    low: u32,
}

pub fn partition(csr: &Csr, context: &Context) -> Result<Partition> {
    partition_with(csr, csr.nodes() > CACHED_NODES, context)
}

pub fn partition_with(csr: &Csr, take_shortcuts: bool, context: &Context) -> Result<Partition> {
    let (count, targets) = (csr.nodes(), csr.targets());
    context.stage("finding strong components", count as u64);
    let giant = if take_shortcuts { shortcuts::giant(csr, context)? } else { None };
    let sources = if take_shortcuts && giant.is_none() {
        shortcuts::sources(csr, context)?
    } else {
        Vec::new()
    };
    let (mut nodes, mut path, mut waiting) = (Vec::new(), Vec::<Frame>::new(), Vec::<u32>::new());
    reserve_huge(&mut nodes, count + 1);
    reserve_huge(&mut path, count);
    reserve_huge(&mut waiting, count);
    let first = |row: u32| targets.get(row as usize).map_or(0, |next| next.0);
    nodes.extend(csr.offsets().iter().map(|&row| Node { row, mark: UNSEEN + first(row) }));
    let (mut visited, mut finished) = (0u32, 0);

    let mut enter = |nodes: &mut [Node], node: u32, order: usize| {
        let unseen = std::mem::replace(&mut nodes[node as usize].mark, order as u32);
        prefetch(nodes, (unseen - UNSEEN) as usize);
        visited += 1;
        let [start, end] = [0, 1].map(|side| nodes[node as usize + side].row as usize);
        targets[start..end].iter().take(AHEAD).for_each(|next| prefetch(nodes, next.index()));
        let frame = Frame { node, next_edge: start as u32, low: order as u32 };
        let report = visited.is_multiple_of(NODES_A_REPORT);
        if report { context.advance(NODES_A_REPORT.into()).map(|()| frame) } else { Ok(frame) }
    };
    // Components must finish in reverse topological order. So the search takes what the giant
    // reaches, then the giant is finished, and the rest follows. The sources finish last.
    for (place, source) in sources.iter().enumerate() {
        nodes[source.index()].mark = place as u32;
    }
    for turn in 0..count * (1 + usize::from(giant.is_some())) {
        let root = turn.checked_sub(count).unwrap_or(turn);
        if let Some(Giant { members, reached }) = &giant {
            if turn == count {
                for node in (0..count as u32).map(NodeId).filter(|&node| members.has(node)) {
                    nodes[node.index()].mark = FIRST_FINISHED - finished;
                }
                finished += 1;
            } else if turn < count
                && (members.has(NodeId(root as u32)) || !reached.has(NodeId(root as u32)))
            {
                continue;
            }
        }
        if let Some(ahead) = nodes.get(root + AHEAD).filter(|node| node.mark >= UNSEEN) {
            prefetch(&nodes, (ahead.mark - UNSEEN) as usize);
        }
        if nodes[root].mark < UNSEEN {
            continue;
        }
        let mut top = enter(&mut nodes, root as u32, 0)?;
        'search: loop {
            while top.next_edge < nodes[top.node as usize + 1].row {
                let next = targets[top.next_edge as usize];
                top.next_edge += 1;
                match nodes[next.index()].mark {
                    UNSEEN.. => {
                        path.push(top);
                        top = enter(&mut nodes, next.0, path.len() + waiting.len())?;
                    }
                    mark => top.low = top.low.min(mark),
                }
            }
            if top.low == nodes[top.node as usize].mark {
                nodes[top.node as usize].mark = FIRST_FINISHED - finished;
                while let Some(node) = waiting.pop_if(|node| nodes[*node as usize].mark > top.low) {
                    nodes[node as usize].mark = FIRST_FINISHED - finished;
                }
                finished += 1;
            } else {
                waiting.push(top.node);
            }
            let Some(parent) = path.pop() else { break 'search };
            // Unwinding a long path would otherwise wait for memory at every node.
            if let Some(far) = path.len().checked_sub(2 * AHEAD) {
                prefetch(&nodes, path[far].node as usize);
                prefetch(targets, path[far].next_edge as usize);
                if let Some(next) = targets.get(path[far + AHEAD].next_edge as usize) {
                    prefetch(&nodes, next.index());
                }
            }
            top = Frame { low: parent.low.min(top.low), ..parent };
        }
    }
    drop((path, waiting));
    let (mut component, sources) = (Vec::new(), sources.len() as u32);
    reserve_huge(&mut component, count);
    component.extend(nodes[..count].iter().map(|&Node { mark, .. }| match mark < sources {
        true => mark,
        false => sources + finished - 1 - (FIRST_FINISHED - mark),
    }));
    Ok(Partition { component, components: (sources + finished) as usize })
}

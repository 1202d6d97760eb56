//! [`PendingGraph`]: a graph whose edges cannot be passed on until its end, because labels or its
//! direction may yet follow.

use anyhow::Result;
use bytemuck::{Pod, Zeroable};

use super::labels::DeclaredNodes;
use super::spool::ItemSpool;
use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::bytes::integer;
use crate::decode::options::Options;
use crate::decode::record::ParsedEdge;
use crate::decode::stream::output::EventOutput;
use crate::graph::{Mode, NodeMarks, Op};

/// What is known of an edge besides its record.
#[derive(Clone, Copy, Default)]
pub struct EdgeTraits {
    pub line: u64,
    /// The record's direction holds, and not the graph's.
    pub own_direction: bool,
    /// The ends are numbers that, if no node has such an id, count the declared nodes from 0.
    pub by_position: bool,
}

/// The parts of a spooled edge that are not text.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Fixed {
    /// `i64::MIN` for none.
    time: i64,
    copies: u64,
    flags: [u8; 8],
}

pub struct PendingGraph {
    pub nodes: DeclaredNodes,
    pub undirected: bool,
    /// The file says that it may have parallel edges.
    pub multigraph: bool,
    edges: ItemSpool<5>,
}

impl PendingGraph {
    pub fn new(undirected: bool, options: &Options) -> PendingGraph {
        PendingGraph {
            nodes: DeclaredNodes::new(options),
            undirected,
            multigraph: false,
            edges: ItemSpool::new(),
        }
    }

    pub fn add_edge(&mut self, record: &ParsedEdge, traits: EdgeTraits) -> Result<()> {
        let ParsedEdge {
            ends: [src, dst], op, filtered, undirected, key, group, copies, time, ..
        } = record;
        let EdgeTraits { line, own_direction, by_position } = traits;
        let removed = *op == Op::Remove;
        let no_edge = *op == Op::NoEdge;
        let flags =
            [removed, no_edge, *filtered, *undirected, own_direction, by_position, false, false];
        let fixed = Fixed {
            time: time.unwrap_or(i64::MIN),
            copies: (*copies).into(),
            flags: flags.map(u8::from),
        };
        self.edges.push(line, [bytemuck::bytes_of(&fixed), src, dst, key, group])
    }

    /// Passes on the nodes, then the edges.
    pub fn finish(self, out: &mut EventOutput) -> Result<()> {
        let PendingGraph { nodes, undirected, multigraph, edges } = self;
        out.repeats_may_be_cables = true;
        if multigraph && out.records.options.mode() == Mode::Set {
            out.note(
                "it calls itself a multigraph, so repeated edges are parallel, as with --parallel",
            );
            out.declare(Mode::Parallel);
        }
        let labelled = nodes.are_distinct()?;
        if labelled {
            out.note("the nodes' labels are distinct, so they are the ids");
        }
        for at in 0..nodes.len() {
            let added = out.push_node(&nodes.name(at, labelled)?, undirected, NodeMarks::default());
            out.settle(added, 1, b"a node")?;
        }
        edges.replay(|line, [fixed, src, dst, key, group]| {
            let Fixed { time, copies, flags } = bytemuck::pod_read_unaligned(fixed);
            let [removed, no_edge, filtered, both_ways, own_direction, by_position, ..] =
                flags.map(|flag| flag == 1);
            let mut record = ParsedEdge {
                op: if removed {
                    Op::Remove
                } else if no_edge {
                    Op::NoEdge
                } else {
                    Op::Add
                },
                filtered,
                key: key.into(),
                group: group.into(),
                copies: copies as u32,
                time: (time != i64::MIN).then_some(time),
                ..ParsedEdge::new([src, dst], if own_direction { both_ways } else { undirected })
            };
            let by_position = by_position && !nodes.has_numbered_id && nodes.len() > 0;
            let mut added = Ok(());
            for end in
                record.ends.iter_mut().filter(|end| (by_position || labelled) && !end.is_empty())
            {
                let at = match by_position {
                    true => integer(end).map(|at| at as usize).filter(|&at| at < nodes.len()),
                    false => nodes.find(end)?,
                };
                match at {
                    Some(at) => *end = nodes.name(at, labelled)?,
                    None => {
                        added = Err(Fault::new(
                            Reason::Id,
                            format!("no node {} is declared", excerpt(end)),
                        ))
                    }
                }
            }
            let added = added.and_then(|()| out.push(&record));
            let text = if added.is_err() { [src, b" ", dst].concat() } else { Vec::new() };
            out.settle(added, line, &text)
        })
    }
}

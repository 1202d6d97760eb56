//! A graph whose edges cannot be passed on until its end, because labels or its direction may yet follow.

use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};

use anyhow::{Context, Result};
use tempfile::SpooledTempFile;

use super::labels::Labels;
use crate::decode::batch::{Fault, check_id, excerpt};
use crate::decode::bytes::integer;
use crate::decode::stream::reader::Output;
use crate::graph::{Event, Op};

/// Edges past this many bytes wait in a temporary file.
const IN_MEMORY: usize = 1 << 20;
const SPOOL_FAILED: &str = "cannot keep the edges in a temporary file; TMPDIR names its directory";

/// What is known of an edge besides its ends.
#[derive(Clone, Copy)]
pub struct EdgeTraits {
    pub line: u64,
    pub removed: bool,
    /// `None` leaves it to the graph.
    pub undirected: Option<bool>,
    /// The ends are numbers that, if no node has such an id, count the declared nodes from 0.
    pub by_position: bool,
}

pub struct PendingGraph {
    pub nodes: Labels,
    pub undirected: bool,
    edges: BufWriter<SpooledTempFile>,
}

impl PendingGraph {
    pub fn new(undirected: bool) -> PendingGraph {
        PendingGraph {
            nodes: Labels::default(),
            undirected,
            edges: BufWriter::new(SpooledTempFile::new(IN_MEMORY)),
        }
    }

    /// Keeps an edge, or says why it is rejected.
    pub fn add_edge(
        &mut self,
        [src, dst]: [&[u8]; 2],
        traits: EdgeTraits,
    ) -> Result<Result<(), Fault>> {
        if let Err(fault) = check_id(src).and(check_id(dst)) {
            return Ok(Err(fault));
        }
        let flags = [
            traits.removed,
            traits.undirected.is_some(),
            traits.undirected == Some(true),
            traits.by_position,
        ]
        .map(u8::from);
        let lengths = [src.len() as u16, dst.len() as u16];
        let record: [&[u8]; 5] =
            [&traits.line.to_ne_bytes(), &flags, bytemuck::bytes_of(&lengths), src, dst];
        record.iter().try_for_each(|part| self.edges.write_all(part)).context(SPOOL_FAILED)?;
        Ok(Ok(()))
    }

    /// Passes on the nodes, then the edges. `force` makes all of them undirected.
    pub fn finish(self, force: bool, out: &mut Output) -> Result<()> {
        let PendingGraph { nodes, undirected, edges } = self;
        let labelled = nodes.are_distinct();
        if labelled {
            out.note("the nodes' labels are distinct, so they are the ids");
        }
        let mut numbered = false;
        for at in 0..nodes.len() {
            numbered |= nodes.name(at, false).with_bytes(integer).is_some();
            let key = nodes.key(at, labelled, &mut out.batch.texts);
            out.batch.events.push(Event {
                src: key,
                dst: key,
                op: Op::Node,
                undirected: undirected || force,
            });
            out.pass_if_full()?;
        }
        let mut edges = BufReader::new(
            edges.into_inner().map_err(|error| error.into_error()).context(SPOOL_FAILED)?,
        );
        edges.rewind().context(SPOOL_FAILED)?;
        let (mut fixed, mut ends) = ([0; 16], Vec::new());
        while !edges.fill_buf().context(SPOOL_FAILED)?.is_empty() {
            edges.read_exact(&mut fixed).context(SPOOL_FAILED)?;
            let [src_len, dst_len] =
                bytemuck::pod_read_unaligned::<[u16; 2]>(&fixed[12..]).map(usize::from);
            ends.resize(src_len + dst_len, 0);
            edges.read_exact(&mut ends).context(SPOOL_FAILED)?;
            let [removed, own_direction, both_ways, by_position] =
                [8, 9, 10, 11].map(|at| fixed[at] == 1);
            let by_position = by_position && !numbered && nodes.len() > 0;
            let mut key = |id: &[u8]| {
                let at = match (by_position, labelled) {
                    (false, false) => return Ok(out.batch.texts.key(id)),
                    (true, _) => integer(id).map(|at| at as usize).filter(|&at| at < nodes.len()),
                    (false, true) => nodes.find(id),
                };
                let at = at.ok_or_else(|| {
                    Fault::new("id", format!("no node {} is declared", excerpt(id)))
                })?;
                Ok(nodes.key(at, labelled, &mut out.batch.texts))
            };
            let (src, dst) = ends.split_at(src_len);
            let keys = key(src).and_then(|src| Ok((src, key(dst)?)));
            let op = if removed { Op::Remove } else { Op::Add };
            let undirected = force || if own_direction { both_ways } else { undirected };
            let added =
                keys.map(|(src, dst)| out.batch.events.push(Event { src, dst, op, undirected }));
            let text = if added.is_err() { [src, b" ", dst].concat() } else { Vec::new() };
            out.settle(added, bytemuck::pod_read_unaligned(&fixed[..8]), &text)?;
        }
        Ok(())
    }
}

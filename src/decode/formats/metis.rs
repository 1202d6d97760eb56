//! METIS: `NODES EDGES [FORMAT [CONSTRAINTS]]`, then for each node a line that lists its neighbours.

use anyhow::{Context, Result, ensure};

use super::numbered::{Numbered, integers, push_numbers};
use crate::decode::bytes::{integer, lines, words};
use crate::decode::options::Options;
use crate::decode::stream::output::{check_promise, place};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::Op;

#[derive(Clone, Copy)]
struct MetisHeader {
    nodes: u64,
    edges: u64,
    /// The words before a line's first neighbour: the node's size and weights.
    leading: usize,
    /// The words that each neighbour takes: 2 with edge weights.
    step: usize,
}

impl MetisHeader {
    fn parse(line: &[u8]) -> Option<MetisHeader> {
        let [nodes, edges, ref rest @ ..] = integers(line, 4)?[..] else { return None };
        let format = rest.first().copied().unwrap_or(0);
        if ![0, 1, 10, 11, 100, 101, 110, 111].contains(&format) {
            return None;
        }
        let weights = if format / 10 % 10 == 1 {
            u16::try_from(*rest.get(1).unwrap_or(&1)).ok()?
        } else {
            0
        };
        Some(MetisHeader {
            nodes,
            edges,
            leading: usize::from(format >= 100) + usize::from(weights),
            step: 1 + format as usize % 10,
        })
    }

    fn neighbours(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        words(line).skip(self.leading).step_by(self.step)
    }
}

fn is_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().starts_with(b"%")
}

/// Whether `head` is METIS and not a list of numbered edges.
///
/// In METIS each edge is listed from both ends, which the first lines of an edge list all but never mimic.
pub fn recognise(head: &Head) -> bool {
    if head.is_declared_table() {
        return false;
    }
    let named = matches!(&*head.extension(), "graph" | "metis" | "chaco");
    let mut rows = lines(head.text)
        .filter(|line| !is_comment(line))
        .skip_while(|line| line.trim_ascii().is_empty());
    let Some(header) = rows.next().and_then(MetisHeader::parse) else { return false };
    let mut entries = Vec::new();
    let mut widths = Vec::new();
    let mut count = 0;
    for (node, row) in (1..).zip(rows) {
        let before = entries.len();
        for word in header.neighbours(row) {
            let Some(neighbour) = integer(word) else { return false };
            entries.push((node, neighbour));
        }
        if entries.len() > before {
            widths.push(words(row).count());
        }
        count = node;
    }
    let ragged = widths.windows(2).any(|pair| pair[0] != pair[1]);
    if named && ragged {
        return true;
    }
    entries.sort_unstable();
    let in_range = |&(node, neighbour): &(u64, u64)| {
        node <= header.nodes && (1..=header.nodes).contains(&neighbour)
    };
    let mirrored = |&(node, neighbour): &(u64, u64)| {
        neighbour > count || entries.binary_search(&(neighbour, node)).is_ok()
    };
    let witnesses =
        entries.iter().filter(|(node, neighbour)| node < neighbour && *neighbour <= count).count();
    let whole = head.complete && count >= header.nodes && entries.len() as u64 == 2 * header.edges;
    let convincing = named || witnesses >= 16 || (ragged && (whole || witnesses >= 3));
    convincing && entries.iter().all(|entry| in_range(entry) && mirrored(entry))
}

pub fn read(reader: &mut TextReader, _: &Options) -> Result<()> {
    let mut header = None;
    let mut node = 0;
    // Each entry is hashed in from one end and out from the other.
    let mut halves = 0u64;
    let mut balance = 0u64;
    reader.each_line(|text, line, out| {
        if is_comment(text) {
            return Ok(());
        }
        let blank = text.trim_ascii().is_empty();
        let Some((layout, nodes)): Option<(MetisHeader, Numbered)> = header else {
            if !blank {
                let parsed = MetisHeader::parse(text).with_context(|| format!("{}: METIS needs `NODES EDGES [FORMAT]` here", place(out.name, line)))?;
                header = Some((parsed, Numbered::new(parsed.nodes, out.name, line)?));
            }
            return Ok(());
        };
        if node == nodes.0 {
            ensure!(blank, "{}: the METIS header declares only {node} nodes. If this is a list of edges, give --input-format text", place(out.name, line));
            return Ok(());
        }
        node += 1;
        push_numbers([node; 2], Op::Node, true, out);
        for word in layout.neighbours(text) {
            let added = nodes.node(Some(word)).map(|neighbour| {
                let hash = xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&[node.min(neighbour), node.max(neighbour)]));
                balance = balance.wrapping_add(hash.wrapping_mul((i64::from(neighbour) - i64::from(node)).signum() as u64));
                halves += u64::from(node == neighbour);
                if node <= neighbour {
                    push_numbers([node, neighbour], Op::Add, true, out);
                }
            });
            halves += 1;
            out.settle(added, line, text)?;
        }
        out.pass_if_full()
    })?;
    let (layout, nodes) =
        header.ok_or_else(|| reader.error("the file ends before its METIS header"))?;
    let out = &mut reader.out;
    check_promise(out.name, Some(layout.edges), halves / 2)?;
    ensure!(
        balance == 0,
        "{}: some edge is listed from only one of its ends, which METIS forbids; write the graph as a list of edges",
        out.name
    );
    // Editors drop the empty lines of the last nodes.
    nodes.check_proportion(out.count(), out.name)?;
    for node in node + 1..=nodes.0 {
        push_numbers([node; 2], Op::Node, true, out);
        out.pass_if_full()?;
    }
    Ok(())
}

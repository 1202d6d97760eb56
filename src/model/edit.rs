//! A model's state as a series of small steps, and their bytes. `docs/storage.md` lists those.

#[cfg(feature = "service")]
use std::io::{BufRead, Read};

#[cfg(feature = "service")]
use anyhow::{Result, bail, ensure};

use super::records::EdgeRecord;
use crate::graph::{Change, Name, NodeId};
#[cfg(feature = "service")]
use crate::graph::{Edge, MAX_ID_BYTES, Weight};

/// One step. New ids and the edges themselves are stored apart.
#[derive(Clone, Copy, Debug)]
pub enum Edit<'a> {
    /// The number of a removed node goes to this id.
    Rename(NodeId, Name<'a>),
    /// A change to the attributes.
    Change(Change),
    /// Sets the record of this key, or without one, of this edge. No copies delete it.
    Put(EdgeRecord, Option<Name<'a>>),
    /// From here on records are kept, or all are dropped.
    KeepRecords(bool),
}

/// The low four bits of a tag are flags.
const RENAME: u8 = 0x10;
const REMOVE_NODE: u8 = 0x20;
const DOWN: u8 = 0x30;
const ROOT: u8 = 0x40;
const WEIGHT: u8 = 0x50;
const WIDE: u8 = 0x60;
const PUT: u8 = 0x70;
const KEEP_RECORDS: u8 = 0x80;
const HAS_TIME: u8 = 2;
const HAS_KEY: u8 = 4;

impl Edit<'_> {
    pub fn write(self, out: &mut Vec<u8>) {
        let mut head = |tag: u8, flag: bool, words: &[u32]| {
            out.push(tag | u8::from(flag));
            out.extend_from_slice(bytemuck::cast_slice(words));
        };
        match self {
            Edit::Rename(node, name) => {
                head(RENAME, false, &[node.0]);
                write_name(name, out);
            }
            Edit::Change(Change::RemoveNode(node)) => head(REMOVE_NODE, false, &[node.0]),
            Edit::Change(Change::Down(node, down)) => head(DOWN, down, &[node.0]),
            Edit::Change(Change::Root(node, root)) => head(ROOT, root, &[node.0]),
            Edit::Change(Change::Weight(node, weight)) => {
                head(WEIGHT, false, &[node.0]);
                out.extend(weight.0.to_le_bytes());
            }
            Edit::Change(Change::Wide(link, wide)) => head(WIDE, wide, &[link.src.0, link.dst.0]),
            Edit::Change(
                Change::AddEdge { .. } | Change::RemoveEdge { .. } | Change::AddNode(_),
            ) => {}
            Edit::Put(EdgeRecord { edge, undirected, copies, time }, key) => {
                let tag = PUT | time.map_or(0, |_| HAS_TIME) | key.map_or(0, |_| HAS_KEY);
                head(tag, undirected, &[edge.src.0, edge.dst.0, copies]);
                if let Some(time) = time {
                    out.extend(time.to_le_bytes());
                }
                if let Some(key) = key {
                    write_name(key, out);
                }
            }
            Edit::KeepRecords(keep) => head(KEEP_RECORDS, keep, &[]),
        }
    }

    /// Hands `each` every edit of `input`, which is about a graph of `nodes` numbers.
    #[cfg(feature = "service")]
    pub fn read_all(
        mut input: impl BufRead,
        nodes: usize,
        mut each: impl FnMut(Edit<'_>) -> Result<()>,
    ) -> Result<()> {
        let input = &mut input;
        let mut text = [0; MAX_ID_BYTES];
        while !input.fill_buf()?.is_empty() {
            let [tag] = bytes(input)?;
            let flag = tag & 1 == 1;
            let mut node = || {
                let node = NodeId(u32::from_le_bytes(bytes(input)?));
                ensure!(node.index() < nodes, "an edit is about an unknown node");
                Ok(node)
            };
            each(match tag & 0xf0 {
                RENAME => Edit::Rename(node()?, read_name(input, &mut text)?),
                REMOVE_NODE => Edit::Change(Change::RemoveNode(node()?)),
                DOWN => Edit::Change(Change::Down(node()?, flag)),
                ROOT => Edit::Change(Change::Root(node()?, flag)),
                WEIGHT => Edit::Change(Change::Weight(
                    node()?,
                    Weight(i128::from_le_bytes(bytes(input)?)),
                )),
                WIDE => Edit::Change(Change::Wide(Edge { src: node()?, dst: node()? }, flag)),
                PUT => {
                    let edge = Edge { src: node()?, dst: node()? };
                    let copies = u32::from_le_bytes(bytes(input)?);
                    let time = (tag & HAS_TIME != 0).then(|| bytes(input).map(i64::from_le_bytes));
                    let record =
                        EdgeRecord { edge, undirected: flag, copies, time: time.transpose()? };
                    let key = (tag & HAS_KEY != 0).then(|| read_name(input, &mut text));
                    Edit::Put(record, key.transpose()?)
                }
                KEEP_RECORDS => Edit::KeepRecords(flag),
                _ => bail!("an edit is of the unknown kind {tag:#x}"),
            })?;
        }
        Ok(())
    }
}

fn write_name(name: Name<'_>, out: &mut Vec<u8>) {
    name.with_bytes(|text| {
        out.extend((text.len() as u16).to_le_bytes());
        out.extend_from_slice(text);
    });
}

#[cfg(feature = "service")]
fn read_name<'a>(input: &mut impl Read, text: &'a mut [u8]) -> Result<Name<'a>> {
    let len = usize::from(u16::from_le_bytes(bytes(input)?));
    ensure!((1..=text.len()).contains(&len), "an id or a key has {len} bytes");
    input.read_exact(&mut text[..len])?;
    Ok(Name::new(&text[..len]))
}

#[cfg(feature = "service")]
fn bytes<const N: usize>(input: &mut impl Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

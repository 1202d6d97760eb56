//! The ids of a loaded graph, in memory or on disk.

use anyhow::{Result, ensure};

use super::spelling;
use crate::analysis::Context;
use crate::extmem::{Lease, Tape, TapeWriter};
use crate::graph::{IdScan, IdTable, MAX_ID_BYTES, MAX_NODES, Name, Names, NodeId};

/// Each node's id. There is no index, so ids are looked up many at a time, by one scan.
pub struct Ids(Place);

enum Place {
    Memory {
        names: Names,
        _lease: Lease,
    },
    /// `bytes` is what they would take as [`Names`].
    Tape {
        tape: Tape<u32>,
        bytes: usize,
    },
}

impl Ids {
    pub fn in_memory(names: Names, context: &Context) -> Ids {
        Ids(Place::Memory { _lease: context.workspace.reserve_up_to(names.bytes()), names })
    }

    /// Hands `each` all nodes with their ids, in ascending order.
    pub fn for_each(&self, mut each: impl FnMut(NodeId, Name<'_>) -> Result<()>) -> Result<()> {
        let mut next = 0;
        let mut numbered = |name: Name<'_>| {
            next += 1;
            each(NodeId(next - 1), name)
        };
        match &self.0 {
            Place::Memory { names, .. } => names.iter().try_for_each(numbered),
            Place::Tape { tape, .. } => spelling::read(tape, |name, _| numbered(name)),
        }
    }

    /// The node of each of `ids`, where it has one.
    pub fn find_all<'a>(&self, ids: impl Iterator<Item = &'a str>) -> Result<Vec<Option<NodeId>>> {
        let mut wanted = IdTable::default();
        let place = |id: &str| match id.len() {
            1..=MAX_ID_BYTES => wanted.intern(Name::new(id.as_bytes())).map(Some),
            _ => Ok(None),
        };
        let places = ids.map(place).collect::<Result<Vec<_>>>()?;
        let mut found = vec![None; wanted.len()];
        self.for_each(|node, name| {
            if let Some(place) = wanted.find_name(name) {
                found[place.index()] = Some(node);
            }
            Ok(())
        })?;
        Ok(places.into_iter().map(|place| found[place?.index()]).collect())
    }

    /// The id of one node, for a message.
    pub fn spell(&self, wanted: NodeId) -> Result<String> {
        let mut id = String::new();
        self.for_each(|node, name| {
            if node == wanted {
                id = name.to_string();
            }
            Ok(())
        })?;
        Ok(id)
    }

    /// All ids in memory with a lease of `more` bytes beside them, or an error that says how much
    /// `what` needs.
    pub fn names(&self, more: usize, what: &str, context: &Context) -> Result<(Names, Lease)> {
        match &self.0 {
            Place::Memory { names, .. } => {
                Ok((names.clone(), context.workspace.reserve(more, what)?))
            }
            Place::Tape { bytes, .. } => {
                let lease = context.workspace.reserve(bytes + more, what)?;
                let mut names = Names::default();
                self.for_each(|_, name| {
                    names.push(name);
                    Ok(())
                })?;
                Ok((names, lease))
            }
        }
    }
}

impl IdScan for Ids {
    fn scan_ids(&self, each: &mut dyn FnMut(Name<'_>) -> Result<()>) -> Result<()> {
        self.for_each(|_, name| each(name))
    }
}

/// Collects ids, in the order of their nodes, on a tape.
pub(super) struct IdWriter {
    tape: TapeWriter<u32>,
    nodes: usize,
    bytes: usize,
}

impl IdWriter {
    pub fn new(context: &Context) -> IdWriter {
        IdWriter { tape: context.tape(), nodes: 0, bytes: 0 }
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn push(&mut self, name: Name<'_>) -> Result<()> {
        ensure!(self.nodes < MAX_NODES, "the graph has more than {MAX_NODES} nodes, the limit");
        self.nodes += 1;
        self.bytes += if let Name::Text(text) = name { 6 + text.len() } else { 4 };
        spelling::write(&mut self.tape, name, true)
    }

    pub fn finish(self) -> Result<Ids> {
        Ok(Ids(Place::Tape { tape: self.tape.finish()?, bytes: self.bytes }))
    }
}

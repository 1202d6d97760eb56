//! [`DeclaredNodes`]: the nodes that a file declares, each with the id that edges use and perhaps a label.
//!
//! They lie in a few [`Bytes`], which move to temporary files once they outgrow their share of memory.

use std::borrow::Cow;
use std::fs::File;
use std::hash::BuildHasher;
use std::os::unix::fs::FileExt;

use anyhow::{Context, Result, anyhow};
use foldhash::fast::RandomState;

use super::spool::SPOOL_FAILED;
use crate::decode::batch::{RecordError, check_id};
use crate::decode::bytes::integer;
use crate::decode::options::Options;
use crate::graph::MAX_NODES;

/// Appended bytes reach the file in pieces of this size.
const WRITE_BYTES: usize = 64 << 10;

/// An array of bytes. Its start is in a file if it has outgrown `limit`, and the rest is in memory.
struct Bytes {
    file: Option<File>,
    in_file: usize,
    rest: Vec<u8>,
    limit: usize,
}

impl Bytes {
    fn zeroed(len: usize, limit: usize) -> Result<Bytes> {
        if len <= limit {
            return Ok(Bytes { file: None, in_file: 0, rest: vec![0; len], limit });
        }
        let file = tempfile::tempfile().context(SPOOL_FAILED)?;
        file.set_len(len as u64).context(SPOOL_FAILED)?;
        Ok(Bytes { file: Some(file), in_file: len, rest: Vec::new(), limit })
    }

    fn len(&self) -> usize {
        self.in_file + self.rest.len()
    }

    /// What one call appends is never split between the file and memory.
    fn append(&mut self, parts: &[&[u8]]) -> Result<()> {
        for part in parts {
            self.rest.extend_from_slice(part);
        }
        let limit = if self.file.is_some() { WRITE_BYTES.min(self.limit) } else { self.limit };
        if self.rest.len() > limit {
            let file =
                self.file.take().map_or_else(tempfile::tempfile, Ok).context(SPOOL_FAILED)?;
            file.write_all_at(&self.rest, self.in_file as u64).context(SPOOL_FAILED)?;
            self.file = Some(file);
            self.in_file = self.len();
            self.rest = Vec::new();
        }
        Ok(())
    }

    #[inline]
    fn read(&self, at: usize, len: usize) -> Result<Cow<'_, [u8]>> {
        match self.file.as_ref().filter(|_| at < self.in_file) {
            None => Ok(self.rest[at - self.in_file..][..len].into()),
            Some(file) => {
                let mut bytes = vec![0; len];
                file.read_exact_at(&mut bytes, at as u64).context(SPOOL_FAILED)?;
                Ok(bytes.into())
            }
        }
    }

    #[inline]
    fn word(&self, index: usize) -> Result<u64> {
        Ok(bytemuck::pod_read_unaligned(&self.read(index * 8, 8)?))
    }

    fn set_word(&mut self, index: usize, word: u64) -> Result<()> {
        let at = index * 8;
        let bytes = word.to_ne_bytes();
        match self.file.as_ref().filter(|_| at < self.in_file) {
            None => self.rest[at - self.in_file..][..8].copy_from_slice(&bytes),
            Some(file) => file.write_all_at(&bytes, at as u64).context(SPOOL_FAILED)?,
        }
        Ok(())
    }
}

/// A hash table of places. A slot holds 32 bits of the hash, then the place plus one; or zero.
struct Index(Bytes);

enum IndexLookup {
    Found { place: usize },
    Vacant { slot: usize },
}

impl Index {
    fn new(places: usize, limit: usize) -> Result<Index> {
        Bytes::zeroed((places * 2).next_power_of_two().max(64) * 8, limit).map(Index)
    }

    fn slots(&self) -> usize {
        self.0.len() / 8
    }

    /// The place with this hash that `matches`, or else the slot where it would go.
    fn find(&self, hash: u32, matches: impl Fn(usize) -> Result<bool>) -> Result<IndexLookup> {
        let mut slot = hash as usize;
        loop {
            slot &= self.slots() - 1;
            let word = self.0.word(slot)?;
            let Some(place) = (word as u32 as usize).checked_sub(1) else {
                return Ok(IndexLookup::Vacant { slot });
            };
            if (word >> 32) as u32 == hash && matches(place)? {
                return Ok(IndexLookup::Found { place });
            }
            slot += 1;
        }
    }

    fn fill(&mut self, slot: usize, hash: u32, place: usize) -> Result<()> {
        self.0.set_word(slot, u64::from(hash) << 32 | (place as u64 + 1))
    }

    fn grow(&mut self) -> Result<()> {
        let mut larger = Index::new(self.slots(), self.0.limit)?;
        for start in (0..self.0.len()).step_by(512) {
            for word in self.0.read(start, 512)?.chunks(8).map(bytemuck::pod_read_unaligned::<u64>)
            {
                let hash = (word >> 32) as u32;
                let place = (word as u32 as usize).checked_sub(1);
                if let Some(place) = place
                    && let IndexLookup::Vacant { slot } = larger.find(hash, |_| Ok(false))?
                {
                    larger.fill(slot, hash, place)?;
                }
            }
        }
        *self = larger;
        Ok(())
    }
}

pub struct DeclaredNodes {
    /// Each node's id, then its label.
    texts: Bytes,
    /// For each node in the order of the file: where its id starts, and the two lengths in 11 bits each.
    spans: Bytes,
    by_id: Index,
    hasher: RandomState,
    /// Some label cannot be an id.
    unusable: bool,
    /// Some node has a label of its own.
    labelled: bool,
    pub has_numbered_id: bool,
}

impl DeclaredNodes {
    pub fn new(options: &Options) -> DeclaredNodes {
        // There are three arrays, and a second index at times. A vector may have twice the room that it uses.
        let limit = options.declared_nodes_memory.map_or(usize::MAX, |bytes| (bytes / 6).max(512));
        let bytes = |len| Bytes { file: None, in_file: 0, rest: vec![0; len], limit };
        DeclaredNodes {
            texts: bytes(0),
            spans: bytes(0),
            by_id: Index(bytes(512)),
            hasher: RandomState::default(),
            unusable: false,
            labelled: false,
            has_numbered_id: false,
        }
    }

    /// Declares a node. One without a label is labelled with its id. A repeated id keeps its first label.
    pub fn declare(&mut self, id: &[u8], label: Option<&[u8]>) -> Result<(), RecordError> {
        check_id(id)?;
        if self.len() >= MAX_NODES {
            let cause =
                anyhow!("the file declares more than {MAX_NODES} nodes, which is the limit");
            return Err(RecordError::Fatal(cause));
        }
        let IndexLookup::Vacant { slot } = self.search(&self.by_id, id, false)? else {
            return Ok(());
        };
        let label = label.filter(|label| !label.is_empty() && *label != id);
        let usable = label.filter(|label| check_id(label).is_ok());
        self.unusable |= label.is_some() && usable.is_none();
        self.labelled |= usable.is_some();
        self.has_numbered_id |= integer(id).is_some();
        let label = usable.unwrap_or_default();
        self.by_id.fill(slot, self.hasher.hash_one(id) as u32, self.len())?;
        let span = (self.texts.len() as u64) << 22 | (id.len() as u64) << 11 | label.len() as u64;
        self.spans.append(&[&span.to_ne_bytes()])?;
        self.texts.append(&[id, label])?;
        if self.len() * 2 > self.by_id.slots() {
            self.by_id.grow()?;
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.spans.len() / 8
    }

    fn search(&self, index: &Index, text: &[u8], label: bool) -> Result<IndexLookup> {
        index.find(self.hasher.hash_one(text) as u32, |at| Ok(self.name(at, label)? == text))
    }

    /// Whether there are labels, and they tell the nodes apart.
    pub fn are_distinct(&self) -> Result<bool> {
        if !self.labelled || self.unusable {
            return Ok(false);
        }
        let mut seen = Index::new(self.len(), self.texts.limit)?;
        for at in 0..self.len() {
            let label = self.name(at, true)?;
            let IndexLookup::Vacant { slot } = self.search(&seen, &label, true)? else {
                return Ok(false);
            };
            seen.fill(slot, self.hasher.hash_one(&*label) as u32, at)?;
        }
        Ok(true)
    }

    /// The place of the node with this id.
    pub fn find(&self, id: &[u8]) -> Result<Option<usize>> {
        // Most files number their nodes in order, from 0 or from 1.
        for at in integer(id).into_iter().flat_map(|number| [number.wrapping_sub(1), number]) {
            if at < self.len() as u64 && self.name(at as usize, false)? == id {
                return Ok(Some(at as usize));
            }
        }
        Ok(match self.search(&self.by_id, id, false)? {
            IndexLookup::Found { place } => Some(place),
            IndexLookup::Vacant { .. } => None,
        })
    }

    /// The label or the id of the node at a place.
    #[inline]
    pub fn name(&self, at: usize, label: bool) -> Result<Cow<'_, [u8]>> {
        let span = self.spans.word(at)? as usize;
        let start = span >> 22;
        let id_len = span >> 11 & 0x7FF;
        let label_len = span & 0x7FF;
        match label && label_len > 0 {
            true => self.texts.read(start + id_len, label_len),
            false => self.texts.read(start, id_len),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_equal_a_list_in_memory_and_on_disk() {
        for memory in [None, Some(0), Some(20_000)] {
            let mut labels = DeclaredNodes::new(&Options {
                declared_nodes_memory: memory,
                ..Options::default()
            });
            let mut rng = fastrand::Rng::with_seed(6);
            let mut list = Vec::<[String; 2]>::new();
            for round in 0..3000 {
                let id = format!("{}{}", ["", "n"][rng.usize(..2)], rng.u32(..1500));
                let label = rng.bool().then(|| format!("label {round}"));
                labels.declare(id.as_bytes(), label.as_deref().map(str::as_bytes)).unwrap();
                if list.iter().all(|node| node[0] != id) {
                    list.push([id.clone(), label.unwrap_or(id)]);
                }
            }
            assert_eq!((labels.len(), labels.texts.file.is_some()), (list.len(), memory.is_some()));
            for (at, [id, label]) in list.iter().enumerate() {
                assert_eq!(labels.find(id.as_bytes()).unwrap(), Some(at));
                assert_eq!(labels.name(at, true).unwrap(), label.as_bytes());
            }
            assert!(labels.find(b"1500").unwrap().is_none() && labels.are_distinct().unwrap());
            labels.declare(b"twin", Some(list[7][1].as_bytes())).unwrap();
            assert!(!labels.are_distinct().unwrap());
        }
    }
}

//! The nodes that a file declares, each with the id that edges use and perhaps a label.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::{HashSet, HashTable};

use crate::decode::batch::{Fault, check_id};
use crate::graph::{Key, Name, Texts};

/// The most text that ids and labels may take together.
const MAX_BYTES: usize = 1 << 30;

#[derive(Default)]
pub struct Labels {
    texts: Texts,
    /// Each node's id and label, in the order of the file.
    nodes: Vec<[Key; 2]>,
    by_id: HashTable<u32>,
    hasher: RandomState,
    /// Some label cannot be an id.
    unusable: bool,
    /// Some node has a label of its own.
    labelled: bool,
}

impl Labels {
    /// Declares a node. One without a label is labelled with its id. A repeated id keeps its first label.
    pub fn declare(&mut self, id: &[u8], label: Option<&[u8]>) -> Result<(), Fault> {
        check_id(id)?;
        if self.texts.bytes() > MAX_BYTES || self.nodes.len() > MAX_BYTES {
            return Err(Fault::new("id", "the declared nodes pass the limit of 1 GiB of text"));
        }
        if self.find(id).is_some() {
            return Ok(());
        }
        let label = label.filter(|label| !label.is_empty() && *label != id);
        let usable = label.filter(|label| check_id(label).is_ok());
        self.unusable |= label.is_some() && usable.is_none();
        self.labelled |= usable.is_some();
        let key = self.texts.key(id);
        let Labels { texts, nodes, hasher, .. } = self;
        nodes.push([key, usable.map_or(key, |label| texts.key(label))]);
        let hash = |&at: &u32| hasher.hash_one(texts.name(nodes[at as usize][0]));
        let at = nodes.len() as u32 - 1;
        self.by_id.insert_unique(hash(&at), at, hash);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether there are labels, and they tell the nodes apart.
    pub fn are_distinct(&self) -> bool {
        let mut seen = HashSet::new();
        self.labelled
            && !self.unusable
            && self.nodes.iter().all(|node| seen.insert(self.texts.name(node[1])))
    }

    /// The place of the node with this id.
    pub fn find(&self, id: &[u8]) -> Option<usize> {
        let id = Name::new(id);
        self.by_id
            .find(self.hasher.hash_one(id), |&at| self.name(at as usize, false) == id)
            .map(|&at| at as usize)
    }

    /// The label or the id of the node at a place.
    pub fn name(&self, at: usize, label: bool) -> Name<'_> {
        self.texts.name(self.nodes[at][usize::from(label)])
    }

    /// The same as a key of `texts`.
    pub fn key(&self, at: usize, label: bool, texts: &mut Texts) -> Key {
        match self.name(at, label) {
            Name::Number(number) => Key::from_number(number),
            Name::Text(text) => texts.key(text),
        }
    }
}

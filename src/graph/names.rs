//! The id of each node.

use std::sync::Arc;

use super::{Key, Name, NodeId, Texts};
use crate::hardware::prefetch;

const CHUNK_NODES: usize = 1 << 14;

#[derive(Clone, Default)]
struct Chunk {
    keys: Vec<Key>,
    texts: Texts,
    /// The bytes of `texts` that belong to replaced ids.
    unused_bytes: usize,
}

impl Chunk {
    fn replace(&mut self, at: usize, name: Name<'_>) {
        if let Name::Text(old) = self.texts.name(self.keys[at]) {
            self.unused_bytes += old.len() + 2;
        }
        self.keys[at] = self.texts.copy(name);
        if self.unused_bytes > self.texts.bytes() / 2 + self.keys.len() {
            let old = std::mem::take(self);
            self.keys = old.keys.iter().map(|&key| self.texts.copy(old.texts.name(key))).collect();
        }
    }
}

/// The ids of nodes `0..len`: 4 bytes a node, and for ids other than plain numbers their text
/// and 2 bytes more.
///
/// Full chunks are shared, so a clone is cheap, and a reader takes one in place of a lock.
#[derive(Clone, Default)]
pub struct Names {
    full: Vec<Arc<Chunk>>,
    last: Chunk,
    text_bytes: usize,
}

impl Names {
    pub fn len(&self) -> usize {
        self.full.len() * CHUNK_NODES + self.last.keys.len()
    }

    /// The memory in use.
    #[cfg(feature = "service")]
    pub fn bytes(&self) -> usize {
        self.len() * size_of::<Key>() + self.text_bytes
    }

    #[inline]
    pub fn get(&self, node: NodeId) -> Name<'_> {
        let (chunk, at) = self.locate(node);
        chunk.texts.name(chunk.keys[at])
    }

    /// All ids, in the order of their nodes.
    pub fn iter(&self) -> impl Iterator<Item = Name<'_>> {
        (0..self.len() as u32).map(|node| self.get(NodeId(node)))
    }

    #[inline]
    pub fn push(&mut self, name: Name<'_>) -> NodeId {
        let node = NodeId(self.len() as u32);
        let before = self.last.texts.bytes();
        let key = self.last.texts.copy(name);
        self.text_bytes += self.last.texts.bytes() - before;
        self.last.keys.push(key);
        if self.last.keys.len() == CHUNK_NODES {
            self.last.texts.shrink_to_fit();
            self.full.push(Arc::new(std::mem::take(&mut self.last)));
            self.last.keys.reserve_exact(CHUNK_NODES);
        }
        node
    }

    /// Gives the number of a removed node to another id.
    pub fn replace(&mut self, node: NodeId, name: Name<'_>) {
        let chunk = self.full.get_mut(node.index() / CHUNK_NODES);
        let chunk = chunk.map_or(&mut self.last, Arc::make_mut);
        self.text_bytes -= chunk.texts.bytes();
        chunk.replace(node.index() % CHUNK_NODES, name);
        self.text_bytes += chunk.texts.bytes();
    }

    /// The id as a string.
    pub fn spell(&self, node: NodeId) -> String {
        self.get(node).with_bytes(|text| String::from_utf8_lossy(text).into_owned())
    }

    /// The two nodes in the byte order of their ids.
    pub fn in_order(&self, a: NodeId, b: NodeId) -> (NodeId, NodeId) {
        if self.get(a) <= self.get(b) { (a, b) } else { (b, a) }
    }

    #[inline]
    pub(super) fn prefetch_key(&self, node: NodeId) {
        let (chunk, at) = self.locate(node);
        prefetch(&chunk.keys, at);
    }

    #[inline]
    pub(super) fn prefetch_text(&self, node: NodeId) {
        let (chunk, at) = self.locate(node);
        chunk.texts.prefetch(chunk.keys[at]);
    }

    #[inline]
    fn locate(&self, node: NodeId) -> (&Chunk, usize) {
        let chunk = self.full.get(node.index() / CHUNK_NODES);
        (chunk.map_or(&self.last, Arc::as_ref), node.index() % CHUNK_NODES)
    }
}

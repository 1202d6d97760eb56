//! Sets of nodes, a bit for each.

use crate::graph::NodeId;

/// The start or the end nodes of a question.
#[derive(Clone, Debug)]
pub enum NodeSet {
    All,
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    Bits(Vec<u64>),
}

impl NodeSet {
    /// The members among `0..nodes`.
    #[cfg(feature = "service")]
    pub fn of(nodes: usize, members: impl IntoIterator<Item = NodeId>) -> NodeSet {
        let mut set = NodeSet::Bits(vec![0; nodes.div_ceil(64)]);
        set.extend(members);
        set
    }

    #[cfg(feature = "service")]
    pub fn extend(&mut self, members: impl IntoIterator<Item = NodeId>) {
        if let NodeSet::Bits(words) = self {
            for node in members {
                insert(words, node.index());
            }
        }
    }

    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        match self {
            NodeSet::All => true,
            NodeSet::Bits(words) => contains(words, node.index()),
        }
    }

    /// The number of members in a graph of `nodes`.
    pub fn len(&self, nodes: usize) -> usize {
        self.shared_with(self, nodes)
    }

    pub(super) fn shared_with(&self, other: &NodeSet, nodes: usize) -> usize {
        match (self, other) {
            (NodeSet::All, NodeSet::All) => nodes,
            (NodeSet::All, some) | (some, NodeSet::All) => some.len(nodes),
            (NodeSet::Bits(left), NodeSet::Bits(right)) => {
                left.iter().zip(right).map(|(a, b)| (a & b).count_ones() as usize).sum()
            }
        }
    }
}

#[inline(always)]
pub(super) fn contains(words: &[u64], at: usize) -> bool {
    words[at / 64] >> (at % 64) & 1 == 1
}

#[inline(always)]
pub(super) fn insert(words: &mut [u64], at: usize) {
    words[at / 64] |= 1 << (at % 64);
}

/// The places of the bits that are set, ascending.
#[inline(always)]
pub(super) fn members(words: &[u64]) -> impl Iterator<Item = usize> {
    let mut next = 0;
    let mut word = 0u64;
    std::iter::from_fn(move || {
        while word == 0 {
            word = *words.get(next)?;
            next += 1;
        }
        let bit = word.trailing_zeros() as usize;
        word &= word - 1;
        Some(64 * (next - 1) + bit)
    })
}

//! Nodes in the byte order of their ids.

use crate::graph::{Name, Names, NodeId};

pub(super) struct Order {
    /// The node at each rank.
    pub nodes: Vec<NodeId>,
    /// The rank of each node.
    pub ranks: Vec<u32>,
}

/// Eight bytes of `name` from `skip` on, as a number that orders as they do.
pub(super) fn prefix(name: Name<'_>, skip: usize) -> u64 {
    name.with_bytes(|text| {
        let (text, mut word) = (text.get(skip..).unwrap_or_default(), [0; 8]);
        word[..text.len().min(8)].copy_from_slice(&text[..text.len().min(8)]);
        u64::from_be_bytes(word)
    })
}

impl Order {
    pub fn of(names: &Names, nodes: usize) -> Order {
        // Comparing the ids themselves misses the cache at every step, so most comparisons are
        // settled by the first bytes after the start that all ids share.
        let first = names.iter().next().map_or_else(String::new, |name| name.to_string());
        let common = |name: Name<'_>| {
            name.with_bytes(|text| {
                text.iter().zip(first.bytes()).take_while(|(a, b)| *a == b).count()
            })
        };
        let shared = names.iter().take(nodes).map(common).min().unwrap_or(0);
        let mut keyed: Vec<_> = (0..nodes as u32)
            .map(|node| (prefix(names.get(NodeId(node)), shared), NodeId(node)))
            .collect();
        keyed.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| names.get(a.1).cmp(&names.get(b.1)))
        });

        let nodes: Vec<NodeId> = keyed.into_iter().map(|(_, node)| node).collect();
        let mut ranks = vec![0; nodes.len()];
        (0..).zip(&nodes).for_each(|(rank, node)| ranks[node.index()] = rank);
        Order { nodes, ranks }
    }

    /// For each group, of which there are fewer than nodes, its member with the smallest id.
    pub fn smallest_members(&self, group_of: &[u32]) -> Vec<NodeId> {
        let mut smallest = vec![NodeId(0); self.nodes.len()];
        for &node in self.nodes.iter().rev() {
            if let Some(&group) = group_of.get(node.index()) {
                smallest[group as usize] = node;
            }
        }
        smallest
    }
}

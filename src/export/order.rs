//! Nodes in the byte order of their ids.

use crate::answers::prefix;
use crate::graph::{Name, Names, NodeId};

pub(super) struct Order {
    /// The node at each rank.
    pub nodes: Vec<NodeId>,
    /// The rank of each node.
    pub ranks: Vec<u32>,
}

impl Order {
    pub fn of(names: &Names, numbers: usize, exists: impl Fn(NodeId) -> bool) -> Order {
        // Comparing the ids themselves misses the cache at every step, so most comparisons are
        // settled by the first bytes after the start that all ids share.
        let first = names.iter().next().map_or_else(String::new, |name| name.to_string());
        let common = |name: Name<'_>| {
            name.with_bytes(|text| {
                text.iter().zip(first.bytes()).take_while(|(a, b)| *a == b).count()
            })
        };
        let shared = names.iter().take(numbers).map(common).min().unwrap_or(0);
        let mut keyed: Vec<_> = (0..numbers as u32)
            .map(NodeId)
            .filter(|&node| exists(node))
            .map(|node| (prefix(names.get(node), shared), node))
            .collect();
        keyed.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| names.get(a.1).cmp(&names.get(b.1)))
        });

        let nodes: Vec<NodeId> = keyed.into_iter().map(|(_, node)| node).collect();
        let mut ranks = vec![0; numbers];
        for (rank, node) in (0..).zip(&nodes) {
            ranks[node.index()] = rank;
        }
        Order { nodes, ranks }
    }

    /// For each group, its member with the smallest id. A node in group `u32::MAX` is in none.
    pub fn smallest_members(&self, group_of: &[u32]) -> Vec<NodeId> {
        let groups = group_of.iter().map(|group| group.wrapping_add(1)).max().unwrap_or(0);
        let mut smallest = vec![NodeId(0); groups as usize];
        for &node in self.nodes.iter().rev() {
            if let Some(member) =
                group_of.get(node.index()).and_then(|&group| smallest.get_mut(group as usize))
            {
                *member = node;
            }
        }
        smallest
    }
}

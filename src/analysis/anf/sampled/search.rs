//! Breadth-first searches, and the numbering that keeps them in the cache.

use std::ops::Range;

use crate::analysis::Csr;
use crate::graph::NodeId;
use crate::hardware::{huge_vec, prefetch};

pub const UNSEEN: u32 = u32::MAX;
const AHEAD: usize = 4;

/// The nodes in breadth-first order over the edges of both graphs, and each component's part of it.
pub fn search_order(graphs: [&Csr; 2]) -> (Vec<NodeId>, Vec<Range<usize>>) {
    let mut seen = vec![false; graphs[0].nodes()];
    let mut order = Vec::new();
    let mut components = Vec::new();
    for first in 0..seen.len() {
        if std::mem::replace(&mut seen[first], true) {
            continue;
        }
        let start = order.len();
        let mut next = order.len();
        order.push(NodeId(first as u32));
        while let Some(&node) = order.get(next) {
            let others = graphs.iter().flat_map(|graph| graph.successors(node));
            order.extend(others.filter(|other| !std::mem::replace(&mut seen[other.index()], true)));
            next += 1;
        }
        components.push(start..order.len());
    }
    (order, components)
}

#[derive(Default)]
pub struct BreadthFirstSearch {
    /// From the source to each node of the component.
    pub hops: Vec<u32>,
    /// The nodes within each number of hops.
    pub within: Vec<u32>,
    queue: Vec<u32>,
    /// The node that `hops` starts at.
    first: usize,
}

impl BreadthFirstSearch {
    /// No edge leaves `nodes`. Returns false if `max_hops` ended the search.
    pub fn run(
        &mut self,
        graph: &Csr,
        nodes: Range<usize>,
        source: usize,
        max_hops: usize,
    ) -> bool {
        self.clear(nodes.len());
        let hops = &mut self.hops[..];
        let queue = &mut self.queue[..];
        let within = &mut self.within;
        hops[source - nodes.start] = 0;
        queue[0] = source as u32;
        self.first = nodes.start;
        let mut next = 0;
        let mut found = 1;
        while next < found {
            within.push(found as u32);
            if within.len() > max_hops {
                return false;
            }
            let front = next..found;
            next = found;
            let hop = within.len() as u32;
            // A narrow front branches on whether a node is new, which the processor predicts well
            // there. A wide front takes the loop without branches below.
            if front.len() <= AHEAD {
                for at in front {
                    for other in graph.successors(NodeId(queue[at])) {
                        let own = &mut hops[other.index() - nodes.start];
                        if *own == UNSEEN {
                            *own = hop;
                            queue[found] = other.0;
                            found += 1;
                        }
                    }
                }
                continue;
            }
            for at in front {
                if let Some(&far) = queue[..found].get(at + 2 * AHEAD) {
                    prefetch(graph.offsets(), far as usize);
                    prefetch(graph.targets(), graph.offsets()[queue[at + AHEAD] as usize] as usize);
                }
                for other in graph.successors(NodeId(queue[at])) {
                    let own = &mut hops[other.index() - nodes.start];
                    queue[found] = other.0;
                    found += usize::from(*own == UNSEEN);
                    *own = (*own).min(hop);
                }
            }
        }
        true
    }

    /// How many nodes the last search has found.
    pub fn reached(&self) -> usize {
        self.within.last().map_or(0, |&all| all as usize)
    }

    /// Resets `hops`. After a short search it touches only the nodes that were reached.
    fn clear(&mut self, nodes: usize) {
        if self.hops.len() != nodes {
            self.hops = huge_vec(UNSEEN, nodes);
        } else if self.reached() > nodes / 16 {
            self.hops.fill(UNSEEN);
        } else {
            for &node in &self.queue[..self.reached()] {
                self.hops[node as usize - self.first] = UNSEEN;
            }
        }
        self.queue.resize(nodes + 1, 0);
        self.within.clear();
    }
}

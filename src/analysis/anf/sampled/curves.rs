//! Each node's own function, from its distances to the sample.

use super::search::UNSEEN;
use crate::analysis::anf::summary::{Fit, HopLogs, is_most_of};

/// The nodes that one node reaches, and its hop exponent or NaN.
pub type NodeFigures = (u32, f32);

/// Fits the functions of one component's nodes.
pub struct Curves {
    /// For each sampled node, the hops to it from every node.
    distances: Vec<Vec<u32>>,
    size: usize,
    logs: HopLogs,
    sorted: Vec<u32>,
}

impl Curves {
    pub fn new(distances: Vec<Vec<u32>>, size: usize) -> Curves {
        Curves { distances, size, logs: HopLogs::up_to(size), sorted: Vec::new() }
    }

    /// Whether the sample says enough of a node: it is the whole component, or the node reaches most of it.
    pub fn covers(&self, at: usize) -> bool {
        let hits = self.distances.iter().filter(|hops| hops[at] != UNSEEN).count();
        self.distances.len() == self.size || is_most_of(hits as u64, self.distances.len() as u64)
    }

    /// A node's function is known at one hop, is estimated at the distance of each sampled node, and
    /// follows a power law between those.
    pub fn estimate(&mut self, at: usize, within_one: u32) -> NodeFigures {
        self.sorted.clear();
        self.sorted
            .extend(self.distances.iter().map(|hops| hops[at]).filter(|&hops| hops != UNSEEN));
        self.sorted.sort_unstable();
        let count =
            |hits: usize| ((self.size * hits / self.distances.len()) as u64).max(within_one.into());
        let all = count(self.sorted.len());
        let mut fit = Fit::default();
        let mut last = (1, u64::from(within_one));
        let mut hits = 0;
        fit.add(&self.logs, 1..2, last.1);
        for same in self.sorted.chunk_by(|a, b| a == b) {
            hits += same.len();
            if same[0] > 1 && !is_most_of(last.1, all) {
                let next = (same[0] as usize, count(hits));
                fit.add_power_law(&self.logs, std::mem::replace(&mut last, next), next);
            }
        }
        self.figures(all, fit, last.0)
    }

    /// For a node whose function is known: `within` has its count at each hop from 0.
    pub fn exact(&self, within: &[u32]) -> NodeFigures {
        let all = u64::from(within[within.len() - 1]);
        let mut fit = Fit::default();
        let mut last = 0;
        while !is_most_of(within[last].into(), all) {
            last += 1;
            fit.add(&self.logs, last..last + 1, within[last].into());
        }
        self.figures(all, fit, last)
    }

    fn figures(&self, all: u64, fit: Fit, last_hop: usize) -> NodeFigures {
        (all as u32, fit.slope(&self.logs, last_hop).map_or(f32::NAN, |slope| slope as f32))
    }
}

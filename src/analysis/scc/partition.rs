//! What the methods for strong components return.

use crate::extmem::{Lease, Tape};
use crate::figures::{SccMethod, SccSummary};

/// Components of a graph whose nodes fit in memory.
pub struct ComponentNumbers {
    /// Each node's component, in topological order.
    pub component: Vec<u32>,
    pub components: usize,
}

/// What a method returns.
pub struct Solved {
    pub summary: SccSummary,
    pub component: Tape<u32>,
}

impl ComponentNumbers {
    pub fn solved(self, lease: Lease, method: SccMethod, rounds: u64) -> Solved {
        let mut sizes = vec![0u32; self.components];
        for &component in &self.component {
            sizes[component as usize] += 1;
        }
        let largest = sizes.into_iter().max().unwrap_or(0).into();
        let summary = SccSummary { components: self.components as u64, largest, method, rounds };
        Solved { summary, component: Tape::in_memory(self.component, lease) }
    }
}

//! The degrees of a round's nodes, and which of them are cheap to bypass or worth loading.

use anyhow::Result;

use super::level::Level;
use crate::analysis::Context;
use crate::extmem::{Blocks, Cursor, Tape, TapeReader};
use crate::graph::Edge;

/// Classes for each doubling of the cost.
const STEPS: u64 = 8;

/// A node's edges in and out.
#[derive(Clone, Copy)]
pub struct Degree {
    pub ins: u32,
    pub outs: u32,
}

impl Degree {
    /// The edges that bypassing the node makes.
    fn cost(self) -> u64 {
        u64::from(self.ins) * u64::from(self.outs)
    }

    pub fn total(self) -> u64 {
        u64::from(self.ins) + u64::from(self.outs)
    }

    /// By how much bypassing the node raises the number of edges.
    pub fn growth(self) -> u64 {
        self.cost().saturating_sub(self.total())
    }

    /// The cost on a logarithmic scale. Only sources and sinks are in class 0.
    pub fn class(self) -> usize {
        let shift = (self.cost() | STEPS).ilog2() - STEPS.ilog2();
        (u64::from(shift) * STEPS + (self.cost() >> shift)) as usize
    }
}

#[derive(Clone, Copy, Default)]
struct Class {
    nodes: usize,
    growth: u64,
}

pub struct Census {
    /// Each node with its edges in and out.
    degrees: Tape<[u32; 3]>,
    classes: Vec<Class>,
    /// The fewest edges of any node that is neither a source nor a sink.
    pub least_total: u64,
}

impl Census {
    /// `turned` has the level's edges the other way round, sorted.
    pub fn take(level: &Level, turned: &Tape<Edge>, context: &Context) -> Result<Census> {
        fn count(edges: &mut Cursor<Edge, TapeReader<Edge>>, node: u32) -> Result<u32> {
            let mut count = 0;
            while edges.take_if(|edge| edge.src.0 == node)?.is_some() {
                count += 1;
            }
            Ok(count)
        }
        let mut ins = turned.cursor();
        let mut outs = level.edges.cursor();
        let mut degrees = context.tape();
        let mut least_total = u64::MAX;
        let mut classes = vec![Class::default(); 64 * STEPS as usize];
        level.nodes.read().for_each(|node| {
            let degree = Degree { ins: count(&mut ins, node)?, outs: count(&mut outs, node)? };
            let class = &mut classes[degree.class()];
            class.nodes += 1;
            class.growth = class.growth.saturating_add(degree.growth());
            if degree.cost() > 0 {
                least_total = least_total.min(degree.total());
            }
            degrees.push([node, degree.ins, degree.outs])
        })?;
        Ok(Census { degrees: degrees.finish()?, classes, least_total })
    }

    #[inline]
    pub fn for_each(&self, mut each: impl FnMut(u32, Degree) -> Result<()>) -> Result<()> {
        self.degrees.read().for_each(|[node, ins, outs]| each(node, Degree { ins, outs }))
    }

    /// The class in which bypassing all nodes, cheapest first, would add more than `growth` edges.
    pub fn dearest_class(&self, growth: u64) -> usize {
        let mut total = 0u64;
        let exceeds = |class: &Class| {
            total = total.saturating_add(class.growth);
            total > growth
        };
        self.classes.iter().position(exceeds).unwrap_or(self.classes.len())
    }

    /// Up to `count` nodes of the highest classes, ascending.
    pub fn hubs(&self, count: usize) -> Result<Vec<u32>> {
        let mut lowest = self.classes.len() - 1;
        let mut room = count;
        while lowest > 1 && self.classes[lowest].nodes <= room {
            room -= self.classes[lowest].nodes;
            lowest -= 1;
        }
        let mut hubs = Vec::new();
        self.for_each(|node, degree| {
            let on_the_line = degree.class() == lowest && room > 0;
            room -= usize::from(on_the_line);
            if on_the_line || degree.class() > lowest {
                hubs.push(node);
            }
            Ok(())
        })?;
        Ok(hubs)
    }
}

//! Reading and timing, for the benchmarks of the library.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::{Context, Result};
use cutwatch::Edge;

/// The edges of a file with two ids a line, numbered as they first come.
pub fn read(file: &str) -> Result<Vec<Edge>> {
    let text = std::fs::read_to_string(file).with_context(|| format!("cannot read {file}"))?;
    let mut numbers = HashMap::new();
    let mut edges = Vec::new();
    for line in text.lines().filter(|line| !line.starts_with(['#', '%'])) {
        let mut ends = line.split([' ', '\t', ',']).filter(|id| !id.is_empty()).map(|id| {
            let next = numbers.len() as u32;
            *numbers.entry(id).or_insert(next)
        });
        edges.extend(ends.next().zip(ends.next()).map(|(src, dst)| Edge::new(src, dst)));
    }
    Ok(edges)
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

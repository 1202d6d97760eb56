//! Random removals from a `DynamicSketch`, each followed by a query. `benches/removals.py` runs it
//! beside igraph.
//!
//! `cargo bench --bench removals -- FILE` takes two numbers a line, and prints JSON.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cutwatch::{DynamicSketch, Edge, Sketch};
use serde_json::json;

const REMOVALS: usize = 5000;
/// On a shape where each takes long, it ends sooner.
const PATIENCE: Duration = Duration::from_secs(5);

fn main() -> Result<()> {
    let Some(file) = std::env::args().skip(1).find(|word| !word.starts_with("--")) else {
        return Ok(());
    };
    let text = std::fs::read_to_string(&file).with_context(|| format!("cannot read {file}"))?;
    let numbers = text.split_ascii_whitespace().map(str::parse).collect::<Result<Vec<u32>, _>>()?;
    let links: Vec<Edge> =
        numbers.chunks_exact(2).map(|ends| Edge::new(ends[0], ends[1])).collect();

    let began = Instant::now();
    let mut anew = Sketch::new();
    for link in &links {
        anew.add_link(link.src, link.dst);
    }
    let rebuild = began.elapsed().as_secs_f64();

    let mut sketch = DynamicSketch::from_links(&links);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut seconds = Vec::new();
    let mut down = None::<Edge>;
    let began = Instant::now();
    while seconds.len() < REMOVALS && began.elapsed() < PATIENCE {
        // Each link comes back before the next goes, so that the graph keeps its shape.
        if let Some(link) = down.take() {
            sketch.add_link(link.src, link.dst);
        }
        let link = links[rng.usize(..links.len())];
        let start = Instant::now();
        let was_there = sketch.remove_link(link.src, link.dst);
        black_box((sketch.counts(), sketch.node(link.src)));
        if was_there {
            seconds.push(start.elapsed().as_secs_f64());
            down = Some(link);
        }
    }
    let down = down.map(|link| [link.src.0, link.dst.0]);
    println!(
        "{}",
        json!({"seconds": seconds, "rebuild": rebuild, "down": down, "counts": sketch.counts()})
    );
    Ok(())
}

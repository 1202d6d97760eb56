//! Loading an input into a [`Network`], for the commands that try changes on it.

use anyhow::{Context as _, Result};

use super::args::{InputArgs, Origin};
use crate::batch::settings_for;
use crate::connectivity::{Connectivity, Links};
use crate::decode::{Batch, Options};
use crate::library::Network;
use crate::model::Model;
use crate::store::Snapshot;

/// The sketch, a copy of it and the passes over it; and an edge in the list, then in the links.
const BYTES_PER_NODE: usize = 120;
const BYTES_PER_EVENT: usize = 40;

/// `adjust` may change how the input is read, and `each` sees every batch.
pub fn load(
    args: &InputArgs,
    adjust: impl FnOnce(&mut Options),
    each: &mut dyn FnMut(&Batch),
) -> Result<Network> {
    let origin = args.origin()?;
    let marks = args.marks.marks()?;
    let workspace = args.resources.context().workspace;
    let check_memory = |model: &Model, events: usize| {
        let bytes = model.bytes() + BYTES_PER_NODE * model.ids().len() + BYTES_PER_EVENT * events;
        workspace.reserve(bytes, "holding the graph's links").map(drop)
    };
    let mut network = match origin {
        Origin::Snapshot(dir) => {
            let snapshot = Snapshot::latest(&dir)?;
            let model = snapshot.model()?;
            let edges = snapshot.edges();
            check_memory(&model, crate::graph::EdgeScan::edge_bound(&edges) as usize / 4)?;
            let links = Links::build(&edges, model.attributes(), false, usize::MAX)?
                .context("the graph is too large to hold its links")?;
            let graph = Connectivity::of_links(links, model.ids().len(), model.attributes());
            Network::of(model, graph)
        }
        Origin::Events(input, mut reading) => {
            adjust(&mut reading);
            let mut network =
                Network::with_settings(settings_for(&input, &reading)?, reading.undirected)?;
            let mut events = 0;
            input.read(&reading, None, &mut |mut batch| {
                marks.replace_in(&mut batch);
                each(&batch);
                network.take_batch(&batch)?;
                events += batch.events.len();
                Ok(check_memory(&network.core.model, events)?)
            })?;
            network
        }
    };
    let marked = network.finish_reading(&marks);
    for warning in network.take_warnings() {
        tracing::warn!("{warning}");
    }
    marked?;
    Ok(network)
}

//! Building the connectivity anew, which for all but small graphs is done in the background.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use crossbeam::channel;

use super::feed::STEP_CHANGES;
use crate::connectivity::{Connectivity, Effect, Links, Log};
use crate::extmem::Cancel;
use crate::graph::{Attributes, Edge, EdgeScan, Update};
use crate::store::Edges;

pub(super) struct StoredEdges {
    pub edges: Edges,
    /// Whether each has its opposite.
    pub symmetric: bool,
    /// The memory that their links may take, unless those are known not to fit.
    pub link_bytes: Option<usize>,
}

/// What a graph is built from.
pub(super) enum Material {
    /// The old graph, whose edges these are, with its links in memory.
    AddLinks(StoredEdges),
    /// The old graph's links after some updates, each from an index on.
    Links(Vec<(Arc<Update>, usize)>),
    Store(StoredEdges, Attributes),
}

pub(super) struct Rebuild {
    pub material: Material,
    pub old: Connectivity,
    /// The events that the result is for.
    pub as_of: u64,
    pub cancel: Cancel,
}

pub(super) struct Rebuilt {
    pub graph: Connectivity,
    /// Its differences from the old graph.
    pub log: Log,
    pub took: Duration,
    /// The number of edges, if their links were tried and did not fit.
    pub too_large_at: Option<u64>,
}

impl Rebuild {
    /// About the edges and nodes that it reads.
    pub fn size(&self) -> u64 {
        match &self.material {
            Material::AddLinks(stored) | Material::Store(stored, _) => {
                stored.edges.edge_bound() + stored.edges.nodes() as u64
            }
            Material::Links(updates) => {
                let events: usize = updates.iter().map(|(update, _)| update.events()).sum();
                (self.old.links().map_or(0, Links::bytes) / 4 + events) as u64
            }
        }
    }

    pub fn run(self) -> Result<Rebuilt> {
        let Rebuild { material, old, as_of, cancel } = self;
        let began = Instant::now();
        let mut log = Log::new(as_of, STEP_CHANGES);
        let mut too_large_at = None;
        let mut links_of = |stored: &StoredEdges, attributes| {
            let Some(bytes) = stored.link_bytes else { return Ok(None) };
            let links = Links::build(
                &ReadAhead(&stored.edges, &cancel),
                attributes,
                stored.symmetric,
                bytes,
            )?;
            too_large_at = links.is_none().then(|| stored.edges.edge_bound());
            anyhow::Ok(links)
        };
        let graph = match &material {
            Material::AddLinks(stored) => match links_of(stored, old.attributes())? {
                Some(links) => old.clone().with_links(links),
                None => old.clone().with_indexed_certificate(),
            },
            Material::Links(updates) => {
                let changes = updates.iter().flat_map(|(update, from)| update.changes_from(*from));
                old.rebuilt_after(changes).context("the links are not in memory")?
            }
            Material::Store(stored, attributes) => match links_of(stored, attributes)? {
                Some(links) => Connectivity::of_links(links, stored.edges.nodes(), attributes),
                None => {
                    Connectivity::build_certified(&ReadAhead(&stored.edges, &cancel), attributes)?
                        .with_indexed_certificate()
                }
            },
        };
        if !matches!(material, Material::AddLinks(_)) {
            graph.effects_since(&old, |effect| {
                log.splits += u64::from(matches!(effect, Effect::BridgeFailed(..)));
                log.record(as_of, effect);
            });
        }
        log.changed = true;
        Ok(Rebuilt { graph, log, took: began.elapsed(), too_large_at })
    }
}

/// The stored edges, for a scan that can be cancelled. A second thread unpacks and merges them
/// while the caller's builds the sketch.
struct ReadAhead<'a>(&'a Edges, &'a Cancel);

/// Edges that change threads together. Fewer than two such lots are not worth a thread.
const LOT_EDGES: usize = 1 << 15;

impl EdgeScan for ReadAhead<'_> {
    fn nodes(&self) -> usize {
        self.0.nodes()
    }

    fn edge_bound(&self) -> u64 {
        self.0.edge_bound()
    }

    fn is_sorted_set(&self) -> bool {
        self.0.is_sorted_set()
    }

    fn scan(&self, each: &mut dyn FnMut(&[Edge]) -> Result<()>) -> Result<()> {
        if self.edge_bound() < 2 * LOT_EDGES as u64 {
            return self.0.scan(each);
        }
        std::thread::scope(|scope| {
            let (sender, lots) = channel::bounded(4);
            let reader = std::thread::Builder::new().name("read-ahead".into()).spawn_scoped(
                scope,
                move || {
                    let new_lot = || Vec::with_capacity(2 * LOT_EDGES);
                    let mut lot = new_lot();
                    self.0.scan(&mut |edges| {
                        self.1.check()?;
                        lot.extend_from_slice(edges);
                        if lot.len() >= LOT_EDGES {
                            sender.send(std::mem::replace(&mut lot, new_lot()))?;
                        }
                        Ok(())
                    })?;
                    anyhow::Ok(sender.send(lot)?)
                },
            )?;
            for lot in lots {
                each(&lot)?;
            }
            reader.join().map_err(|_| anyhow!("the thread that reads the edges failed"))?
        })
    }
}

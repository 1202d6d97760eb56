//! Choosing the view for a question. These block, so they belong on a blocking thread.

use std::time::{Duration, Instant};

use anyhow::{Error, Result};

use super::analyses::Finding;
use super::engine::Engine;
use super::live::Unavailable;
use super::writer::Control;
use crate::answers::{PairRow, Unknown, View};
use crate::graph::{Name, NodeId};

/// A pair that takes more steps than this leaves the lock, and goes on with a view of its own.
const STEPS_UNDER_LOCK: usize = 4096;
const LINKS_PATIENCE: Duration = Duration::from_secs(60);

/// One of the pairs that the service is told to watch.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Watched {
    pub a: String,
    pub b: String,
    /// Whether both are nodes.
    known: bool,
    pub connected: bool,
    /// The bridges and articulation points between them.
    pub single_points: usize,
}

/// The error for a node that has come since `as_of`.
fn too_new(id: &str, as_of: u64) -> Error {
    Unavailable(format!(
        "node {id:?} is newer than this answer, which is for {as_of} events; ask with fresh=true"
    ))
    .into()
}

impl Engine {
    /// The error to give for a question that failed on the view of `as_of`. A node that it lacks may
    /// have come since.
    pub fn explain(&self, error: impl Into<Error>, as_of: u64) -> Error {
        let error = error.into();
        match error.downcast_ref() {
            Some(Unknown::Node(id)) if self.live.model.read().ids().find(id).is_some() => {
                too_new(id, as_of)
            }
            _ => error,
        }
    }

    /// What lies between the two nodes of each pair, all at one `as_of`.
    pub fn pairs(&self, pairs: &[[String; 2]], limit: usize) -> (u64, Vec<Result<PairRow>>) {
        let (as_of, near) = self.live.look(|view| {
            let near = |[a, b]: &[String; 2]| {
                view.pair_within(a, b, limit, STEPS_UNDER_LOCK).map_err(Error::from).transpose()
            };
            pairs.iter().map(near).collect::<Option<Vec<_>>>()
        });
        if let Some(rows) = near {
            return (as_of, rows);
        }
        let view = self.viewer.view();
        (view.as_of, pairs.iter().map(|[a, b]| view.pair(a, b, limit)).collect())
    }

    pub fn watched(&self) -> (u64, Vec<Watched>) {
        let (as_of, rows) = self.pairs(&self.settings.watches, 0);
        let watched = |([a, b], row): (&[String; 2], Result<PairRow>)| Watched {
            a: a.clone(),
            b: b.clone(),
            known: row.is_ok(),
            connected: row.as_ref().is_ok_and(|row| row.way.connected),
            single_points: row.map_or(0, |row| row.total_bridges + row.total_articulation_points),
        };
        (as_of, self.settings.watches.iter().zip(rows).map(watched).collect())
    }

    /// The published view, once it has the links in memory.
    pub fn view_with_links(&self) -> Result<View<'static>> {
        let began = Instant::now();
        let mut has_asked = false;
        loop {
            let live = self.live.published.read();
            let has_links = live.graph.links().is_some();
            let too_large = live.links_too_large;
            drop(live);
            if has_links {
                let view = self.viewer.view();
                if view.connectivity().links().is_some() {
                    return Ok(view);
                }
            }
            if too_large || began.elapsed() > LINKS_PATIENCE {
                let why = if too_large {
                    "they do not fit in three eighths of --memory: raise it"
                } else {
                    "they are still being loaded: ask again"
                };
                let error = Unavailable(format!("this needs the links in memory, and {why}"));
                return Err(error.into());
            }
            if !has_asked {
                self.control.send(Control::LoadLinks).map_err(|_| self.live.stopped())?;
                has_asked = true;
            }
            std::thread::sleep(Duration::from_millis(1) + began.elapsed() / 8);
        }
    }

    /// The number that the node `id` has in `finding`.
    pub fn find_in(&self, finding: &Finding, id: &str) -> Result<NodeId> {
        let model = self.live.model.read();
        let node = model.ids().find(id).ok_or_else(|| Unknown::Node(id.to_owned()))?;
        let has_moved = model.summary().reused > 0 || model.attributes().removed_nodes() > 0;
        drop(model);
        finding
            .node(Name::new(id.as_bytes()), node, has_moved)
            .ok_or_else(|| too_new(id, finding.result.as_of))
    }
}

//! Keeps the connectivity in step with an input that is read once.
//!
//! A sketch that has outgrown the cache moves to a thread of its own, and works while the next events
//! are numbered. A smaller one is faster where the events are still in the cache.

use std::panic::resume_unwind;
use std::thread::JoinHandle;

use anyhow::Result;
use crossbeam::channel::{self, Sender};

use crate::connectivity::{Builder, Connectivity, Limits, Log, RepeatedBridges, Stop};
use crate::graph::{Attributes, Update};

const WAITING_UPDATES: usize = 8;
const THREAD_NODES: usize = if cfg!(test) { 1000 } else { 3 << 18 };

pub struct Followed {
    /// Takes the first updates, while `graph` is empty.
    builder: Option<Builder>,
    graph: Connectivity,
    log: Log,
}

impl Followed {
    fn after(mut self, update: &Update, notes_repeats: bool) -> Option<Followed> {
        if notes_repeats {
            self.log.repeats.get_or_insert_with(RepeatedBridges::default);
        }
        if let Some(builder) = &mut self.builder
            && builder.take(update)
        {
            if let Some(repeats) = &mut self.log.repeats {
                repeats.note_all(&update.events, builder.nodes());
            }
            return Some(self);
        }
        self.end_bulk_build();
        (self.graph.apply(update, 0, Limits::NONE, &mut self.log) == Stop::Done).then_some(self)
    }

    fn end_bulk_build(&mut self) {
        if let Some(builder) = self.builder.take() {
            self.graph = Connectivity::of(builder.finish(|_| {}), Attributes::default());
        }
    }

    fn nodes(&self) -> usize {
        self.builder.as_ref().map_or(self.graph.nodes(), Builder::nodes)
    }

    pub fn finish(mut self) -> (Connectivity, Log) {
        self.end_bulk_build();
        (self.graph, self.log)
    }
}

/// It gives up at the first update that the sketch cannot follow without the edges.
pub enum Follower {
    Here(Box<Followed>),
    OnThread(Sender<(Update, bool)>, JoinHandle<Option<Followed>>),
}

impl Follower {
    pub fn new() -> Follower {
        let (graph, log) = Default::default();
        Follower::Here(Box::new(Followed { builder: Some(Builder::default()), graph, log }))
    }

    /// `None` if it has given up.
    pub fn after(self, update: Update, notes_repeats: bool) -> Result<Option<Follower>> {
        let followed = match self {
            Follower::Here(followed) => followed.after(&update, notes_repeats),
            Follower::OnThread(ref updates, _) => {
                return Ok(updates.send((update, notes_repeats)).is_ok().then_some(self));
            }
        };
        let Some(followed) = followed else { return Ok(None) };
        if followed.nodes() < THREAD_NODES {
            return Ok(Some(Follower::Here(Box::new(followed))));
        }
        let (updates, waiting) = channel::bounded(WAITING_UPDATES);
        let follow = move || {
            waiting
                .into_iter()
                .try_fold(followed, |so_far, (update, notes)| so_far.after(&update, notes))
        };
        let thread = std::thread::Builder::new().name("sketch".into()).spawn(follow)?;
        Ok(Some(Follower::OnThread(updates, thread)))
    }

    /// `None` if it has given up.
    pub fn finish(self) -> Option<Followed> {
        match self {
            Follower::Here(followed) => Some(*followed),
            Follower::OnThread(updates, thread) => {
                drop(updates);
                thread.join().unwrap_or_else(|panic| resume_unwind(panic))
            }
        }
    }
}

//! Keeps the connectivity in step with an input that is read once.
//!
//! The sketch has a thread of its own, and works while the next events are numbered.

use std::panic::resume_unwind;
use std::thread::JoinHandle;

use anyhow::Result;
use crossbeam::channel::{self, Sender};

use crate::connectivity::{Builder, Connectivity, Halt, Log, RepeatedBridges, TimeLimits};
use crate::graph::{Attributes, Update};

const WAITING_UPDATES: usize = 8;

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
            if let (Some(repeats), Update::Packed(events)) = (&mut self.log.repeats, update) {
                repeats.note_all(events, builder.nodes());
            }
            return Some(self);
        }
        self.end_bulk_build();
        (self.graph.apply(update, 0, TimeLimits::NONE, &mut self.log) == Halt::Done).then_some(self)
    }

    fn end_bulk_build(&mut self) {
        if let Some(builder) = self.builder.take() {
            self.graph = Connectivity::of(builder.finish(|_| {}), Attributes::default());
        }
    }

    pub fn finish(mut self) -> (Connectivity, Log) {
        self.end_bulk_build();
        (self.graph, self.log)
    }
}

/// It gives up at the first update that the sketch cannot follow without the edges.
pub struct Follower {
    updates: Sender<(Update, bool)>,
    thread: JoinHandle<Option<Followed>>,
}

impl Follower {
    pub fn start() -> Result<Follower> {
        let (updates, waiting) = channel::bounded(WAITING_UPDATES);
        let builder = Some(Builder::default());
        let empty = Followed { builder, graph: Connectivity::default(), log: Log::default() };
        let follow = move || {
            waiting
                .into_iter()
                .try_fold(empty, |so_far, (update, notes)| so_far.after(&update, notes))
        };
        Ok(Follower {
            updates,
            thread: std::thread::Builder::new().name("sketch".into()).spawn(follow)?,
        })
    }

    /// False once it has given up.
    pub fn take(&self, update: Update, notes_repeats: bool) -> bool {
        self.updates.send((update, notes_repeats)).is_ok()
    }

    /// `None` if it has given up.
    pub fn finish(self) -> Option<Followed> {
        drop(self.updates);
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

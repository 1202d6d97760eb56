//! The connectivity on a thread of its own, so that it works while the next events are numbered.

use std::panic::resume_unwind;
use std::thread::JoinHandle;

use anyhow::Result;
use crossbeam::channel::{self, Sender};

use crate::connectivity::{Connectivity, Limits, Log, RepeatedBridges, Stop};
use crate::graph::Update;

const WAITING_UPDATES: usize = 8;

/// It gives up at the first update that the sketch cannot follow without the edges.
pub struct Follower {
    updates: Sender<(Update, bool)>,
    thread: JoinHandle<Option<(Connectivity, Log)>>,
}

impl Follower {
    pub fn start() -> Result<Follower> {
        let (updates, waiting) = channel::bounded::<(Update, bool)>(WAITING_UPDATES);
        let follow = move || {
            let (mut graph, mut log) = (Connectivity::default(), Log::default());
            for (update, notes_repeats) in waiting {
                if notes_repeats {
                    log.repeats.get_or_insert_with(RepeatedBridges::default);
                }
                (graph.apply(&update, 0, Limits::NONE, &mut log) == Stop::Done).then_some(())?;
            }
            Some((graph, log))
        };
        Ok(Follower {
            updates,
            thread: std::thread::Builder::new().name("sketch".into()).spawn(follow)?,
        })
    }

    /// Returns false if it has given up.
    pub fn take(&self, update: Update, notes_repeats: bool) -> bool {
        self.updates.send((update, notes_repeats)).is_ok()
    }

    /// `None` if it has given up.
    pub fn finish(self) -> Option<(Connectivity, Log)> {
        drop(self.updates);
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic))
    }
}

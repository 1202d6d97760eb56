//! Building a new sketch after the removal of a certificate edge.
//!
//! The old sketch keeps answering for its `as_of`. A background thread sketches the stored edges
//! as of a cut, which covers every removal so far, then replays the events since against the new
//! certificate. The result is published up to the first removal that hits it, and if there was
//! one, the next rebuild starts at once. Each gets at least as far as its cut, so no amount of
//! churn starves the answers.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow};
use crossbeam::channel::{self, Receiver, Sender};

use super::feed::Recorder;
use super::spawn;
use super::writer::{Control, Writer};
use crate::connectivity::sketch::Certified;
use crate::extmem::{Cancel, Cancelled};
use crate::graph::{Edge, EdgeScan, Event, NodeId, Op};
use crate::store::Edges;

type Arrival = (Vec<Event<NodeId>>, Instant);

/// The writer's side of a rebuild.
pub(super) struct Rebuild {
    started: Instant,
    cancel: Cancel,
    backlog: Sender<Arrival>,
    /// How many more events the backlog may take.
    room: usize,
    /// When the first event came that it had no room for. The next rebuild covers those.
    overflowed: Option<Instant>,
    has_removals: bool,
}

impl Rebuild {
    /// Takes events that came after the cut.
    pub fn follow(&mut self, events: Vec<Event<NodeId>>) {
        match self.room.checked_sub(events.len()).filter(|_| self.overflowed.is_none()) {
            Some(room) => {
                self.room = room;
                self.has_removals |= events.iter().any(|event| event.op == Op::Remove);
                let _rebuild_has_failed = self.backlog.send((events, Instant::now()));
            }
            None => self.overflowed = self.overflowed.or(Some(Instant::now())),
        }
    }

    pub fn cancel(&self) {
        self.cancel.cancel();
    }
}

/// The new sketch, as far as it has got.
pub(super) struct Rebuilt {
    certified: Certified,
    recorder: Recorder,
    backlog: Receiver<Arrival>,
    /// When the removal came that it can go no further than.
    hit: Option<Instant>,
}

impl Rebuilt {
    fn replay(&mut self) {
        let Certified { sketch, certificate } = &mut self.certified;
        while self.hit.is_none()
            && let Ok((events, arrived)) = self.backlog.try_recv()
        {
            self.hit = (certificate.apply(sketch, &events, &mut self.recorder) < events.len())
                .then_some(arrived);
        }
    }
}

impl Writer {
    pub(super) fn start_rebuild(&mut self) -> Result<()> {
        let (engine, cancel) = (self.engine.clone(), Cancel::default());
        let (cut, edges) =
            (self.store.state().totals.events, ReadAhead(self.store.edges(), cancel.clone()));
        let (sender, backlog) = channel::unbounded();
        let room = engine.settings.run_ops();
        self.rebuild = Some(Rebuild {
            started: Instant::now(),
            cancel,
            backlog: sender,
            room,
            overflowed: None,
            has_removals: false,
        });
        spawn("rebuild", move || {
            let rebuilt = Certified::from_scan(&edges).map(|certified| {
                let old = engine.live.read().sketch.clone();
                let recorder = Recorder::after_rebuild(cut, &engine.feed, &old, &certified.sketch);
                let mut rebuilt = Box::new(Rebuilt { certified, recorder, backlog, hit: None });
                rebuilt.replay();
                rebuilt
            });
            let _engine_has_stopped = engine.control.send(Control::Rebuilt(rebuilt));
        })
    }

    /// No more events will come, so a rebuild that is likely to need another gives way to it.
    pub(super) fn hasten_rebuild(&self) {
        self.rebuild
            .iter()
            .filter(|r| r.has_removals || r.overflowed.is_some())
            .for_each(Rebuild::cancel);
    }

    pub(super) fn install(&mut self, rebuilt: Result<Box<Rebuilt>>) -> Result<()> {
        let mut rebuilt = match rebuilt {
            Err(error) if error.is::<Cancelled>() => return self.start_rebuild(),
            other => other?,
        };
        let Some(rebuild) = self.rebuild.take() else { return Ok(()) };
        rebuilt.replay();
        let Rebuilt { certified, recorder, hit, .. } = *rebuilt;
        let stale_since = hit.or(rebuild.overflowed);

        let mut live = self.engine.live.write();
        let old_sketch = std::mem::replace(&mut live.sketch, Arc::new(certified.sketch));
        live.version += 1;
        live.stale_since = stale_since;
        live.activity.rebuilds += 1;
        live.activity.last_rebuild = rebuild.started.elapsed();
        self.engine.publish(live, recorder);
        // Freeing takes time, so it comes after the answer.
        drop(old_sketch);
        self.certificate = certified.certificate;
        if stale_since.is_some() { self.start_rebuild() } else { Ok(()) }
    }
}

/// The stored edges, for a scan that can be cancelled. A second thread unpacks and merges them
/// while the caller's builds the sketch.
struct ReadAhead(Edges, Cancel);

/// Edges that change threads together. Fewer than two such lots are not worth a thread.
const LOT_EDGES: usize = 1 << 15;

impl EdgeScan for ReadAhead {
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
            lots.into_iter().try_for_each(|lot| each(&lot))?;
            reader.join().map_err(|_| anyhow!("the thread that reads the edges failed"))?
        })
    }
}

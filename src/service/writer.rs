//! The one thread that changes the graph.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender, select_biased};
use tokio::sync::oneshot;

use super::feed::Recorder;
use super::rebuild::{Rebuild, Rebuilt};
use super::snapshots::Snapshots;
use super::{Cut, Engine, spawn};
use crate::connectivity::sketch::Certificate;
use crate::graph::{Event, NodeId, Op};
use crate::source::kafka::Committer;
use crate::source::{Delivery, RejectionLog};
use crate::store::{Journal, Rejects, Saved, Store};

const TICK: Duration = Duration::from_millis(100);
/// Events that nobody waits for are synced this often. In a bulk load, a longer time would leave
/// the disk idle at first, and then keep a snapshot waiting behind 100 MB of journal.
const SYNC_EVERY: Duration = Duration::from_millis(200);

pub(super) enum Inbound {
    Delivery(Delivery),
    Posted(Delivery, oneshot::Sender<u64>),
    SourceEnded(Result<()>),
}

pub(super) enum Control {
    Rebuilt(Result<Box<Rebuilt>>),
    Snapshot(oneshot::Sender<Saved>),
    SnapshotWritten(Result<Saved>),
    Cut(oneshot::Sender<Cut>),
    Stop,
}

pub(super) struct Writer {
    pub engine: Arc<Engine>,
    pub store: Store,
    /// That of the live sketch. It means nothing while there is a rebuild.
    pub certificate: Certificate,
    pub rebuild: Option<Rebuild>,
    pub snapshots: Snapshots,
    acknowledgements: Sender<(oneshot::Sender<u64>, u64)>,
    log: RejectionLog,
    sources_left: usize,
}

impl Writer {
    pub fn new(
        engine: Arc<Engine>,
        store: Store,
        certificate: Certificate,
        committer: Option<Committer>,
        sources: usize,
    ) -> Result<Writer> {
        let ((acknowledgements, waiting), journal) = (channel::unbounded(), store.journal());
        spawn("sync", move || sync_journal(&journal, &waiting))?;
        let snapshots = Snapshots::new(&store, committer);
        Ok(Writer {
            engine,
            store,
            certificate,
            rebuild: None,
            snapshots,
            acknowledgements,
            log: RejectionLog::default(),
            sources_left: sources,
        })
    }

    pub fn run(mut self, inbound: Receiver<Inbound>, control: Receiver<Control>) -> Result<()> {
        let outcome = self.ingest(&inbound, &control);
        drop(inbound);
        self.engine.analyses.close();
        self.log.finish();
        let result = outcome.and_then(|stop| self.finish(stop, &control));
        self.engine.feed.close();
        result
    }

    /// An error here is the store's, after which nothing more may be written.
    fn ingest(&mut self, inbound: &Receiver<Inbound>, control: &Receiver<Control>) -> Result<Stop> {
        while self.sources_left > 0 || !self.engine.settings.until_end {
            select_biased! {
                recv(control) -> command => if !self.obey(command?)? {
                    return Ok(Stop::Asked);
                },
                recv(inbound) -> message => match message? {
                    Inbound::Delivery(delivery) => self.apply(delivery)?,
                    Inbound::Posted(delivery, reply) => {
                        self.apply(delivery)?;
                        // If the sync thread has gone, the check below says why.
                        let _ = self.acknowledgements.send((reply, self.store.state().totals.events));
                    }
                    Inbound::SourceEnded(Ok(())) => self.sources_left -= 1,
                    Inbound::SourceEnded(Err(error)) => return Ok(Stop::SourceFailed(error)),
                },
                default(TICK) => {}
            }
            self.store.check()?;
            self.snapshot_if_due()?;
        }
        Ok(Stop::AtTheEnd)
    }

    /// Returns false if told to stop.
    fn obey(&mut self, command: Control) -> Result<bool> {
        match command {
            Control::Rebuilt(rebuilt) => self.install(rebuilt)?,
            Control::Snapshot(reply) => self.snapshots.request(reply),
            Control::SnapshotWritten(saved) => self.snapshot_written(saved?),
            Control::Cut(reply) => drop(reply.send(self.cut())),
            Control::Stop => return Ok(false),
        }
        Ok(true)
    }

    fn finish(&mut self, stop: Stop, control: &Receiver<Control>) -> Result<()> {
        let mut thorough = matches!(stop, Stop::AtTheEnd);
        if thorough {
            self.hasten_rebuild();
        }
        while self.snapshots.is_writing() || (thorough && self.rebuild.is_some()) {
            thorough &= self.obey(control.recv()?)?;
        }
        self.rebuild.iter().for_each(Rebuild::cancel);
        self.last_snapshot(thorough)?;
        match stop {
            Stop::SourceFailed(error) => Err(error),
            Stop::AtTheEnd if thorough => Ok(()),
            _ if self.engine.settings.until_end => {
                anyhow::bail!("stopped before the end; what was read is stored")
            }
            _ => Ok(()),
        }
    }

    fn apply(&mut self, Delivery { batch, positions, caught_up, .. }: Delivery) -> Result<()> {
        let engine = self.engine.clone();
        let mut events = Vec::new();
        engine.ids.write().number(&batch.events, &batch.texts, &mut events)?;
        batch.rejected.iter().for_each(|rejection| self.log.note(rejection));
        Rejects::of(&engine.settings.data_dir).keep(&batch.rejected)?;
        let before = self.store.state().totals;
        let update = self.store.append(
            engine.ids.read().names(),
            &events,
            batch.rejected.len() as u64,
            positions,
        )?;

        if update.totals.mixes_directions() && !before.mixes_directions() {
            tracing::warn!(
                "the graph now has both directed and undirected events, and a directed removal leaves the other \
                 direction's link up; if that is not meant, a source lacks --undirected"
            );
        }

        let applies = self.rebuild.is_none() && !events.is_empty();
        if applies && events.iter().any(|event| event.op == Op::Remove) {
            self.certificate.catch_up();
        }
        let mut recorder = Recorder::new(before.events, &engine.feed);
        let mut live = if applies { engine.lock_for_change() } else { engine.live.write() };
        live.state.update(&update);
        live.catching_up -= usize::from(caught_up);
        batch.rejected.iter().for_each(|rejection| {
            *live.activity.rejected.entry(rejection.reason).or_default() += 1
        });
        if !applies {
            drop(live);
            self.keep_for_rebuild(events);
            return Ok(());
        }
        let counts = live.sketch.counts();
        let applied =
            self.certificate.apply(Arc::make_mut(&mut live.sketch), &events, &mut recorder);
        let changed =
            recorder.actions[0] + recorder.actions[1] > 0 || live.sketch.counts() != counts;
        live.version += u64::from(changed);
        live.stale_since = (applied < events.len()).then(Instant::now);
        engine.publish(live, recorder);
        if applied < events.len() { self.start_rebuild() } else { Ok(()) }
    }

    fn keep_for_rebuild(&mut self, events: Vec<Event<NodeId>>) {
        if let Some(rebuild) = self.rebuild.as_mut().filter(|_| !events.is_empty()) {
            rebuild.follow(events);
        }
    }

    fn cut(&mut self) -> Cut {
        Cut {
            totals: self.store.state().totals,
            names: self.engine.ids.read().names().clone(),
            edges: Some(self.store.edges()),
            sketch: self.rebuild.is_none().then(|| self.engine.live.read().sketch.clone()),
        }
    }
}

enum Stop {
    Asked,
    AtTheEnd,
    SourceFailed(anyhow::Error),
}

/// One sync serves all posts that wait. After a failure they get no answer, and the store stops.
fn sync_journal(journal: &Journal, waiting: &Receiver<(oneshot::Sender<u64>, u64)>) {
    loop {
        let first = match waiting.recv_timeout(SYNC_EVERY) {
            Err(RecvTimeoutError::Disconnected) => return,
            other => other.ok(),
        };
        let posts: Vec<_> = first.into_iter().chain(waiting.try_iter()).collect();
        if journal.sync().is_err() {
            return;
        }
        for (reply, events) in posts {
            let _client_has_gone = reply.send(events);
        }
    }
}

//! The one thread that changes the graph: what it waits for, and how it starts and ends.

use std::time::{Duration, Instant};

use anyhow::{Error, Result, bail};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender, select_biased};
use tokio::sync::oneshot;

use super::intake::{Intake, Posted, Replacement};
use super::live::Live;
use super::parts::Parts;
use super::rebuild::Rebuilt;
use super::tracker::{Budgets, Tracker};
use crate::ingest::{Ingest, Outcome, Warning};
use crate::model::{Marks, now};
use crate::source::{Delivery, Positions, RejectionLog};
use crate::store::Journal;

const TICK: Duration = Duration::from_millis(100);
/// Events that nobody waits for are synced this often. In a bulk load, a longer time would leave
/// the disk idle at first, and then keep a snapshot waiting behind 100 MB of journal.
const SYNC_EVERY: Duration = Duration::from_millis(200);
/// The numbers of removed nodes are freed once there are this many, and a quarter of all numbers.
const MIN_FREED_NODES: usize = 1024;

pub(super) enum Inbound {
    /// From the source with this index.
    Delivery(usize, Delivery),
    Post(Box<dyn Iterator<Item = Delivery> + Send>, Reply),
    Replace(Box<Replacement>, Reply),
    SourceEnded(Result<()>),
}

pub(super) enum Control {
    LoadLinks,
    Stop,
}

pub(super) type Reply = oneshot::Sender<Outcome<Posted>>;

pub(super) struct Writer {
    parts: Parts,
    tracker: Tracker,
    rebuilt: Receiver<Result<Rebuilt>>,
    acknowledgements: Sender<(Reply, Posted)>,
    marks: Marks,
    log: RejectionLog,
    /// For each source, the time up to which it has been read. One without times is never behind.
    clocks: Vec<i64>,
    sources_left: usize,
}

enum Ending {
    Asked,
    AllRead,
    SourceFailed(Error),
}

impl Writer {
    /// `timed` says for each source whether it tells the time. Applies the settings and `marks`.
    pub fn new(parts: Parts, budgets: Budgets, marks: Marks, timed: &[bool]) -> Result<Writer> {
        let (acknowledgements, waiting) = channel::unbounded();
        let (finished, rebuilt) = channel::unbounded();
        let live = parts.live.clone();
        let journal = live.store()?.journal();
        live.store()?.upgrade()?;
        crate::process::spawn("sync", move || sync_journal(&journal, &waiting, &live))?;
        let mut writer = Writer {
            tracker: Tracker::new(parts.live.clone(), parts.feed.clone(), budgets, finished),
            parts,
            rebuilt,
            acknowledgements,
            marks,
            log: RejectionLog::default(),
            clocks: timed.iter().map(|&timed| if timed { i64::MIN } else { i64::MAX }).collect(),
            sources_left: timed.len(),
        };
        writer.with_store(|intake| intake.resume())?;
        if timed.is_empty() {
            writer.on_ready();
        }
        Ok(writer)
    }

    pub fn run(mut self, inbound: Receiver<Inbound>, control: Receiver<Control>) -> Result<()> {
        let ending = self.serve(&inbound, &control);
        if let Err(error) | Ok(Ending::SourceFailed(error)) = &ending {
            self.parts.live.fail(error);
        }
        drop(inbound);
        self.parts.analyses.close();
        self.log.finish();
        let result = ending.and_then(|ending| self.finish(ending, &control));
        self.tracker.cancel();
        self.parts.live.close();
        self.parts.feed.close();
        result
    }

    /// Holds the store while `work` runs. An error can leave the model ahead of the journal, so the
    /// store is told of it before a snapshot can have its turn.
    fn with_store<T>(&mut self, work: impl FnOnce(&mut Intake<'_>) -> Result<T>) -> Result<T> {
        let mut store = self.parts.live.store()?;
        let result = work(&mut Intake {
            parts: &self.parts,
            store: &mut store,
            tracker: &mut self.tracker,
            marks: &self.marks,
            log: &mut self.log,
            rejected: 0,
            positions: Positions::new(),
        });
        if let Err(error) = &result {
            store.fail(error);
            self.parts.live.fail(error);
        }
        result
    }

    /// After an error, nothing more may be written.
    fn serve(
        &mut self,
        inbound: &Receiver<Inbound>,
        control: &Receiver<Control>,
    ) -> Result<Ending> {
        while self.sources_left > 0 || !self.parts.settings.until_end {
            let until_wake = |at: Instant| at.saturating_duration_since(Instant::now()).min(TICK);
            select_biased! {
                recv(control) -> command => match command? {
                    Control::LoadLinks => self.tracker.want_links(),
                    Control::Stop => return Ok(Ending::Asked),
                },
                recv(self.rebuilt) -> rebuilt => self.tracker.install(rebuilt?)?,
                recv(inbound) -> message => {
                    if let Some(ending) = self.take(message?)? {
                        return Ok(ending);
                    }
                },
                default(self.tracker.wakes_at().map_or(TICK, until_wake)) => {}
            }
            self.tend()?;
        }
        Ok(Ending::AllRead)
    }

    /// Returns an ending if the message means that a source cannot go on.
    fn take(&mut self, message: Inbound) -> Result<Option<Ending>> {
        match message {
            Inbound::Delivery(source, delivery) => {
                self.clocks[source] = delivery.clock.unwrap_or(self.clocks[source]);
                let caught_up = delivery.caught_up;
                let outcome =
                    self.with_store(|intake| intake.post([delivery], Posted::default()))?;
                if let Outcome::Refused(refusal) = outcome {
                    return Ok(Some(Ending::SourceFailed(refusal.into())));
                }
                if caught_up {
                    self.on_caught_up();
                }
            }
            Inbound::Post(deliveries, reply) => {
                let outcome =
                    self.with_store(|intake| intake.post(deliveries, Posted::default()))?;
                self.acknowledge(reply, outcome);
            }
            Inbound::Replace(new, reply) => {
                let outcome = self.with_store(|intake| intake.replace(*new))?;
                self.acknowledge(reply, outcome);
            }
            Inbound::SourceEnded(Ok(())) => self.sources_left -= 1,
            Inbound::SourceEnded(Err(error)) => return Ok(Some(Ending::SourceFailed(error))),
        }
        Ok(None)
    }

    /// What is due after each message, and at each tick.
    fn tend(&mut self) -> Result<()> {
        let clock = self.clocks.iter().copied().fold(now(), i64::min);
        self.with_store(|intake| {
            intake.store.check()?;
            intake.expire(clock)?;
            intake.tracker.advance(intake.store)?;
            let model = intake.parts.live.model.read();
            let enough = MIN_FREED_NODES.max(model.ids().len() / 4);
            if intake.tracker.is_idle() && model.removed().len() >= enough {
                intake.store.remove_hidden_edges(&model)?;
                drop(model);
                intake.model().release_removed();
            }
            Ok(())
        })?;
        self.parts.snapshots.count(self.parts.live.events());
        self.parts.viewer.free_if_idle();
        Ok(())
    }

    fn finish(&mut self, ending: Ending, control: &Receiver<Control>) -> Result<()> {
        let mut thorough = matches!(ending, Ending::AllRead);
        while thorough && !self.tracker.is_idle() {
            self.tracker.stop_resting();
            self.with_store(|intake| intake.tracker.advance(intake.store))?;
            if self.tracker.is_building() {
                select_biased! {
                    recv(control) -> command => thorough = !matches!(command?, Control::Stop),
                    recv(self.rebuilt) -> rebuilt => self.tracker.install(rebuilt?)?,
                }
            }
        }
        self.tracker.cancel();
        self.parts.viewer.stop_copying();
        self.parts.snapshots.finish(thorough)?;
        match ending {
            Ending::SourceFailed(error) => Err(error),
            Ending::AllRead if thorough => Ok(()),
            _ if self.parts.settings.until_end => {
                bail!("stopped before the end; what was read is stored")
            }
            _ => Ok(()),
        }
    }

    /// Answers a refusal at once, and anything else once the journal is synced.
    fn acknowledge(&self, reply: Reply, outcome: Outcome<Posted>) {
        match outcome {
            Outcome::Applied(posted) => {
                // If the sync thread has gone, the store's check says why.
                let _sync_has_failed = self.acknowledgements.send((reply, posted));
            }
            refused => {
                let _client_has_gone = reply.send(refused);
            }
        }
    }

    /// A source has delivered what it held at the start.
    fn on_caught_up(&self) {
        self.parts.live.published.write().catching_up -= 1;
        if self.parts.live.is_ready() {
            self.on_ready();
        }
    }

    fn on_ready(&self) {
        let settings = &self.parts.settings;
        let model = self.parts.live.model.read();
        if model.ids().len() == 0 {
            return;
        }
        let unknown = settings.watches.iter().flatten().filter(|id| model.ids().find(id).is_none());
        let mut warnings = self.parts.warnings.lock();
        warnings.log(Warning::of_pairs(model.paired(), model.summary().mode));
        warnings.log(unknown.cloned().map(Warning::UnknownWatch));
        if !settings.until_end && !settings.analyze_every.is_zero() {
            self.parts.analyses.request();
        }
    }
}

/// One sync serves all posts that wait. After a failure they get no answer, and the store stops.
fn sync_journal(journal: &Journal, waiting: &Receiver<(Reply, Posted)>, live: &Live) {
    loop {
        let first = match waiting.recv_timeout(SYNC_EVERY) {
            Err(RecvTimeoutError::Disconnected) => return,
            other => other.ok(),
        };
        let posts: Vec<_> = first.into_iter().chain(waiting.try_iter()).collect();
        if let Err(error) = journal.sync() {
            return live.fail(&error);
        }
        for (reply, posted) in posts {
            let _client_has_gone = reply.send(Outcome::Applied(posted));
        }
    }
}

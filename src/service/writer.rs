//! The one thread that changes the graph.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result, bail};
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender, select_biased};
use tokio::sync::oneshot;

use super::analyses::Analyses;
use super::feed::Feed;
use super::frozen::Freezer;
use super::live::Live;
use super::rebuild::Rebuilt;
use super::settings::Settings;
use super::snapshots::Snapshots;
use super::tracker::{Budgets, Tracker};
use super::warnings::Warnings;
use crate::decode::Batch;
use crate::graph::{EdgeRecords, Mode, RecordScan};
use crate::model::{Applied, Contents, DiffSettings, Difference, Marks, Model, now};
use crate::source::{Delivery, Positions, RejectionLog};
use crate::store::{Journal, Rejects, Store};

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

/// A whole new graph, with its records.
pub struct Replacement {
    pub contents: Contents,
    pub positions: Positions,
    pub warnings: Vec<String>,
}

/// What came of a post or a replacement, once it is on disk.
#[derive(Default)]
pub struct Posted {
    /// The accepted events up to its end.
    pub as_of: u64,
    pub accepted: usize,
    pub rejected: usize,
    /// The place and the cause of the first rejections.
    pub causes: Vec<String>,
    pub warnings: Vec<String>,
    /// The records that a replacement added and removed.
    pub added: u64,
    pub removed: u64,
}

/// How many rejections an answer spells out.
const CAUSES: usize = 10;

/// The error is the client's fault, and nothing has been applied.
pub(super) type Reply = oneshot::Sender<Result<Posted>>;

/// The parts that the writer works with.
#[derive(Clone)]
pub(super) struct Parts {
    pub settings: Settings,
    pub live: Arc<Live>,
    pub freezer: Arc<Freezer>,
    pub feed: Arc<Feed>,
    pub snapshots: Arc<Snapshots>,
    pub analyses: Arc<Analyses>,
    pub warnings: Arc<Warnings>,
}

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

enum Stop {
    Asked,
    AtTheEnd,
    SourceFailed(Error),
}

impl Writer {
    /// `timed` says for each source whether it tells the time. Applies the settings and `marks`.
    pub fn new(parts: Parts, budgets: Budgets, marks: Marks, timed: &[bool]) -> Result<Writer> {
        let (acknowledgements, waiting) = channel::unbounded();
        let (finished, rebuilt) = channel::unbounded();
        let live = parts.live.clone();
        let syncing = parts.live.clone();
        let store = &mut *live.store()?;
        let journal = store.journal();
        store.upgrade()?;
        crate::process::spawn("sync", move || sync_journal(&journal, &waiting, &syncing))?;
        let mut writer = Writer {
            tracker: Tracker::new(live.clone(), parts.feed.clone(), budgets, finished),
            parts,
            rebuilt,
            acknowledgements,
            marks,
            log: RejectionLog::default(),
            clocks: timed.iter().map(|&timed| if timed { i64::MIN } else { i64::MAX }).collect(),
            sources_left: timed.len(),
        };
        let settings = writer.parts.settings.model;
        let undirected = store.state().totals.undirected();
        let resumed = live.model.write().resume(settings, &store.edges(), undirected, now())?;
        writer.commit(store, resumed, 0, Positions::new())?;
        let marked = writer.marks.apply_to(&mut live.model.write())?;
        writer.commit(store, marked, 0, Positions::new())?;
        if timed.is_empty() {
            writer.on_ready();
        }
        Ok(writer)
    }

    pub fn run(mut self, inbound: Receiver<Inbound>, control: Receiver<Control>) -> Result<()> {
        let outcome = self.ingest(&inbound, &control);
        if let Err(error) | Ok(Stop::SourceFailed(error)) = &outcome {
            self.parts.live.fail(error);
        }
        drop(inbound);
        self.parts.analyses.close();
        self.log.finish();
        let result = outcome.and_then(|stop| self.finish(stop, &control));
        self.tracker.cancel();
        self.parts.live.close();
        self.parts.feed.close();
        result
    }

    /// An error here is the store's, after which nothing more may be written.
    fn ingest(&mut self, inbound: &Receiver<Inbound>, control: &Receiver<Control>) -> Result<Stop> {
        let live = self.parts.live.clone();
        while self.sources_left > 0 || !self.parts.settings.until_end {
            let rest =
                self.tracker.wakes_at().map(|at| at.saturating_duration_since(Instant::now()));
            select_biased! {
                recv(control) -> command => match command? {
                    Control::LoadLinks => self.tracker.want_links(),
                    Control::Stop => return Ok(Stop::Asked),
                },
                recv(self.rebuilt) -> rebuilt => self.tracker.install(rebuilt?)?,
                recv(inbound) -> message => match message? {
                    Inbound::Delivery(source, delivery) => {
                        self.clocks[source] = delivery.clock.unwrap_or(self.clocks[source]);
                        if let Err(refusal) = self.deliver(&mut *live.store()?, delivery, &mut Posted::default())? {
                            return Ok(Stop::SourceFailed(refusal));
                        }
                    }
                    Inbound::Post(deliveries, reply) => {
                        let posted = self.post(&mut *live.store()?, deliveries, Posted::default());
                        self.acknowledge(reply, posted)?;
                    }
                    Inbound::Replace(new, reply) => {
                        let posted = self.replace(&mut *live.store()?, *new);
                        self.acknowledge(reply, posted)?;
                    }
                    Inbound::SourceEnded(Ok(())) => self.sources_left -= 1,
                    Inbound::SourceEnded(Err(error)) => return Ok(Stop::SourceFailed(error)),
                },
                default(rest.map_or(TICK, |rest| rest.min(TICK))) => {}
            }
            self.tend(&mut *live.store()?)?;
        }
        Ok(Stop::AtTheEnd)
    }

    /// What is due after each message, and at each tick.
    fn tend(&mut self, store: &mut Store) -> Result<()> {
        let live = self.parts.live.clone();
        store.check()?;
        while self.parts.settings.model.expire_after.is_some() {
            let expired =
                live.model.write().expire(self.clocks.iter().copied().fold(now(), i64::min));
            if expired.update.events.is_empty() {
                break;
            }
            self.commit(store, expired, 0, Positions::new())?;
        }
        self.tracker.advance(store)?;
        let model = live.model.read();
        if self.tracker.is_idle()
            && model.removed().len() >= MIN_FREED_NODES.max(model.ids().len() / 4)
        {
            store.remove_hidden_edges(&model)?;
            drop(model);
            live.model.write().release_removed();
        }
        self.parts.snapshots.count(store.state().totals.events);
        self.parts.freezer.free_if_idle();
        Ok(())
    }

    fn finish(&mut self, stop: Stop, control: &Receiver<Control>) -> Result<()> {
        let mut thorough = matches!(stop, Stop::AtTheEnd);
        while thorough && !self.tracker.is_idle() {
            self.tracker.stop_resting();
            self.tracker.advance(&mut *self.parts.live.store()?)?;
            if !self.tracker.is_idle() && self.tracker.wakes_at().is_none() {
                select_biased! {
                    recv(control) -> command => thorough = !matches!(command?, Control::Stop),
                    recv(self.rebuilt) -> rebuilt => self.tracker.install(rebuilt?)?,
                }
            }
        }
        self.tracker.cancel();
        self.parts.freezer.stop_copying();
        self.parts.snapshots.finish(thorough)?;
        match stop {
            Stop::SourceFailed(error) => Err(error),
            Stop::AtTheEnd if thorough => Ok(()),
            _ if self.parts.settings.until_end => {
                bail!("stopped before the end; what was read is stored")
            }
            _ => Ok(()),
        }
    }

    /// Answers once the journal is synced. The outer error is the store's, here and below.
    fn acknowledge(&self, reply: Reply, posted: Result<Result<Posted>>) -> Result<()> {
        match posted.inspect_err(|error| self.parts.live.fail(error))? {
            // If the sync thread has gone, the store's check says why.
            Ok(posted) => drop(self.acknowledgements.send((reply, posted))),
            Err(refusal) => drop(reply.send(Err(refusal))),
        }
        Ok(())
    }

    fn post(
        &mut self,
        store: &mut Store,
        deliveries: impl Iterator<Item = Delivery>,
        mut posted: Posted,
    ) -> Result<Result<Posted>> {
        for delivery in deliveries {
            if let Err(refusal) = self.deliver(store, delivery, &mut posted)? {
                return Ok(Err(refusal));
            }
        }
        Ok(Ok(Posted { as_of: store.state().totals.events, ..posted }))
    }

    /// The difference is one batch, so a crash leaves all of it or none.
    fn replace(
        &mut self,
        store: &mut Store,
        Replacement { contents: new, positions, warnings }: Replacement,
    ) -> Result<Result<Posted>> {
        let live = self.parts.live.clone();
        let declared = live.model.write().declare(new.mode);
        match declared {
            Ok(declared) => self.commit(store, declared, 0, Positions::new())?,
            Err(refusal) => return Ok(Err(refusal)),
        }
        let old = live.model.read().contents();
        if old.mode != new.mode {
            return Ok(Err(anyhow::anyhow!(
                "the file's edges are {}, and the graph's are {}",
                new.mode.describe(),
                old.mode.describe()
            )));
        }
        let edges = EdgeRecords {
            edges: store.edges(),
            attributes: &old.attributes,
            undirected: store.state().totals.undirected(),
        };
        let old_records = old.records.as_ref().map_or(&edges as &dyn RecordScan, |records| records);
        let settings = DiffSettings {
            clear_marks: false,
            refresh: self.parts.settings.model.expire_after.is_some(),
        };
        let Difference { events, details, texts, added, removed } = Difference::between(
            [(&old, old_records), (&new, &new.records.clone().unwrap_or_default())],
            settings,
        )?;
        let batch =
            Batch { events, details, texts, warnings, declared_mode: new.mode, ..Batch::default() };
        let delivery = Delivery { batch, positions, ..Delivery::default() };
        self.post(store, [delivery].into_iter(), Posted { added, removed, ..Posted::default() })
    }

    fn deliver(
        &mut self,
        store: &mut Store,
        delivery: Delivery,
        posted: &mut Posted,
    ) -> Result<Result<()>> {
        let Delivery { mut batch, positions, caught_up, .. } = delivery;
        let live = self.parts.live.clone();
        if batch.declared_mode != Mode::Set {
            let declared = live.model.write().declare(batch.declared_mode);
            match declared {
                Ok(declared) => self.commit(store, declared, 0, Positions::new())?,
                Err(refusal) => return Ok(Err(refusal)),
            }
        }
        let mut model = live.model.write();
        batch.replace_marks(&self.marks);
        batch.reject_keyless(&model);
        let applied = model.apply(batch.as_events(), now())?;
        drop(model);
        for rejection in &batch.rejected {
            self.log.note(rejection);
            *live.published.write().activity.rejected.entry(rejection.reason).or_default() += 1;
        }
        Rejects::of(&self.parts.settings.data_dir).keep(&batch.rejected)?;
        let was_mixed = store.state().totals.directions.is_mixed();
        self.commit(store, applied, batch.rejected.len() as u64, positions)?;

        let is_mixed = store.state().totals.directions.is_mixed() && !was_mixed;
        posted.warnings.extend(self.warn(&batch, is_mixed, &live.model.read()));
        posted.warnings.dedup();
        let causes = batch
            .rejected
            .iter()
            .map(|rejection| format!("{}: {}", rejection.place, rejection.cause));
        posted.causes.extend(causes.take(CAUSES - posted.causes.len()));
        posted.accepted += batch.events.len();
        posted.rejected += batch.rejected.len();
        if caught_up {
            live.published.write().catching_up -= 1;
            if live.is_ready() {
                self.on_ready();
            }
        }
        Ok(Ok(()))
    }

    /// Stores what the model has just done, and has the connectivity follow it.
    fn commit(
        &mut self,
        store: &mut Store,
        applied: Applied,
        rejected: u64,
        positions: Positions,
    ) -> Result<()> {
        let live = &self.parts.live;
        let start = store.state().totals.events;
        self.tracker.prepare(&applied.update, store)?;
        let state = store.append(&live.model.read(), &applied, rejected, positions)?;
        let mut published = live.published.write();
        published.state.update(&state);
        published.activity.unmatched += applied.unmatched;
        drop(published);
        self.tracker.only_opposite = self.tracker.only_opposite.or(applied.only_opposite);
        self.tracker.push(applied.update, start);
        self.tracker.advance(store)
    }

    /// The warnings that `batch` has given cause for.
    fn warn(&mut self, batch: &Batch, is_mixed: bool, model: &Model) -> Vec<String> {
        let mixed = "the graph now has both directed and undirected events, and a directed removal leaves the \
                     other direction's link up; if that is not meant, a source lacks --undirected";
        let opposite = self
            .tracker
            .only_opposite
            .take()
            .map(|edge| Applied::opposite_note(edge, model.ids().names()));
        let own = [
            ("mixed", is_mixed.then(|| mixed.to_owned())),
            ("opposite", opposite),
            ("mode", model.mode_note(batch.declared_mode)),
        ];
        let own = own.into_iter().filter_map(|(kind, text)| Some((kind, text?)));
        let all = batch.warnings.iter().map(|text| (text.as_str(), text.clone())).chain(own);
        let texts = all.map(|(kind, text)| self.parts.warnings.note(kind, text)).collect();
        if self.parts.live.is_ready() {
            self.note_pairs(model);
        }
        texts
    }

    fn note_pairs(&self, model: &Model) {
        if let Some(text) = Model::pairing_note(model.paired(), model.summary().mode) {
            self.parts.warnings.note("paired", text);
        }
    }

    /// The sources have delivered what they held at the start.
    fn on_ready(&self) {
        let settings = &self.parts.settings;
        let model = self.parts.live.model.read();
        if model.ids().len() == 0 {
            return;
        }
        self.note_pairs(&model);
        for id in settings.watches.iter().flatten().filter(|id| model.ids().find(id).is_none()) {
            self.parts
                .warnings
                .note(id, format!("--watch names {id:?}, and the graph has no such node so far"));
        }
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
            let _client_has_gone = reply.send(Ok(posted));
        }
    }
}

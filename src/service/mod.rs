//! The running service, short of its HTTP rim.
//!
//! One thread, the writer, numbers each batch, journals it and applies it to the sketch. Point
//! queries read the sketch between batches. Whatever takes longer works on a frozen sketch or on
//! pinned edges, on the caller's thread or in the background, and never on the writer's.

pub mod analyses;
mod feed;
mod live;
mod metrics;
mod publisher;
mod queries;
mod rebuild;
mod snapshots;
mod status;
#[cfg(test)]
mod tests;
mod writer;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, anyhow};
use crossbeam::channel::{self, Sender};
use parking_lot::{Mutex, RwLock};
use tokio::sync::{oneshot, watch};

use self::analyses::Analyses;
use self::feed::Feed;
pub use self::feed::{ChangeKind, ChangeRecord, FeedReader};
use self::live::Live;
pub use self::publisher::Publisher;
pub use self::queries::{Cut, Ranked, UnknownNode};
pub use self::status::Status;
use self::writer::{Control, Inbound, Writer};
use crate::analysis::anf::AnfSettings;
use crate::decode::Batch;
use crate::extmem::Workspace;
use crate::graph::IdTable;
use crate::source::kafka::{Committer, Health};
use crate::source::{Delivery, Positions, Sink};
use crate::store::{self, Recovered, Saved, Store};

/// Batches that may wait for the writer. Beyond that the sources wait.
const QUEUE: usize = 8;

#[derive(Clone, Debug)]
pub struct Settings {
    pub data_dir: PathBuf,
    pub temp_dir: PathBuf,
    /// For buffers and background work. The ids and the sketch come on top.
    pub memory: usize,
    pub threads: usize,
    pub seed: u64,
    /// Zero is never, here and in the next two.
    pub snapshot_every: Duration,
    pub snapshot_after_events: u64,
    pub analyze_every: Duration,
    pub keep_snapshots: usize,
    pub epsilon: u8,
    pub anf: AnfSettings,
    pub watches: Vec<[String; 2]>,
    /// Stop once every source has ended.
    pub until_end: bool,
}

/// The shares of `memory`: a quarter for the store, half for analyses, an eighth each for
/// exports and for fetching from Kafka.
impl Settings {
    fn run_ops(&self) -> usize {
        (self.memory / 4 / (5 * size_of::<u64>())).clamp(1 << 12, 1 << 21)
    }

    fn analysis_bytes(&self) -> usize {
        self.memory / 2
    }

    pub fn kafka_bytes(&self) -> usize {
        self.memory / 8
    }

    pub fn open_store(&self) -> Result<Recovered> {
        Store::open(
            &self.data_dir,
            store::Settings { run_ops: self.run_ops(), keep_snapshots: self.keep_snapshots },
        )
    }
}

/// A source, ready to be read on a thread of its own.
pub type Source = Box<dyn FnOnce(Sink<'_>) -> Result<()> + Send>;

/// Where events come from, besides [`Engine::post`].
#[derive(Default)]
pub struct Sources {
    /// Each stage starts when the one before it has ended, so that a file that holds the past is
    /// read before the topics that change it.
    pub stages: Vec<Vec<Source>>,
    pub health: Arc<Health>,
    pub committer: Option<Committer>,
}

pub struct Engine {
    /// The time of this start, in microseconds since 1970.
    pub epoch: u64,
    pub analyses: Analyses,
    settings: Settings,
    ids: RwLock<IdTable>,
    live: RwLock<Live>,
    /// The `as_of` of `live`, for those who wait for it.
    published: watch::Sender<u64>,
    ranked: Mutex<Option<Arc<Ranked>>>,
    feed: Feed,
    health: Arc<Health>,
    export_space: Workspace,
    inbound: Sender<Inbound>,
    control: Sender<Control>,
}

/// Says why the engine has stopped, once it has.
pub type Ending = oneshot::Receiver<Result<()>>;

impl Engine {
    pub fn start(
        settings: Settings,
        recovered: Recovered,
        sources: Sources,
    ) -> Result<(Arc<Engine>, Ending)> {
        let Recovered { store, ids, certified } = recovered;
        let ((inbound, deliveries), (control, commands)) =
            (channel::bounded(QUEUE), channel::unbounded());
        let source_count = sources.stages.iter().map(Vec::len).sum();
        let engine = Arc::new(Engine {
            epoch: SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64,
            analyses: Analyses::load(&settings.data_dir, store.state().totals.events)?,
            ids: RwLock::new(ids),
            live: RwLock::new(Live::new(certified.sketch, &store, source_count)),
            published: watch::Sender::new(store.state().totals.events),
            ranked: Mutex::default(),
            feed: Feed::default(),
            health: sources.health,
            export_space: Workspace::new(settings.memory / 8, &settings.temp_dir),
            inbound,
            control,
            settings,
        });

        let writer = Writer::new(
            engine.clone(),
            store,
            certified.certificate,
            sources.committer,
            source_count,
        )?;
        let (ended, ending) = oneshot::channel();
        spawn("writer", move || drop(ended.send(writer.run(deliveries, commands))))?;
        let (reader, analyst) = (engine.clone(), engine.clone());
        spawn("sources", move || reader.read_sources(sources.stages))?;
        spawn("analysis", move || analyses::work(&analyst))?;
        Ok((engine, ending))
    }

    fn read_sources(&self, stages: Vec<Vec<Source>>) {
        let read = |source: Source| {
            let ended = source(&mut |delivery| {
                self.inbound.send(Inbound::Delivery(delivery)).map_err(stopped)
            });
            let failed = ended.is_err();
            self.inbound.send(Inbound::SourceEnded(ended)).is_ok() && !failed
        };
        for stage in stages {
            let all_ended = std::thread::scope(|scope| {
                let readers: Vec<_> =
                    stage.into_iter().map(|source| scope.spawn(|| read(source))).collect();
                readers.into_iter().all(|reader| reader.join().unwrap_or(false))
            });
            if !all_ended {
                return;
            }
        }
    }

    /// Applies a batch, and blocks until it is on disk. Returns the accepted events up to its end.
    pub fn post(&self, batch: Batch, positions: Positions) -> Result<u64> {
        let (durable, acknowledged) = oneshot::channel();
        let delivery = Delivery { batch, positions, ..Delivery::default() };
        self.inbound.send(Inbound::Posted(delivery, durable)).map_err(stopped)?;
        acknowledged.blocking_recv().map_err(stopped)
    }

    /// Blocks until a snapshot of all events accepted so far is on disk.
    pub fn snapshot(&self) -> Result<Saved> {
        self.ask(Control::Snapshot)
    }

    /// Asks for a last snapshot and the end, which [`Ending`] reports.
    pub fn stop(&self) {
        let _stopped_already = self.control.send(Control::Stop);
    }

    fn ask<T>(&self, question: impl FnOnce(oneshot::Sender<T>) -> Control) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        self.control.send(question(reply)).map_err(stopped)?;
        answer.blocking_recv().map_err(stopped)
    }
}

/// The error of a request that the engine stopped before answering.
#[derive(Debug)]
pub struct Stopped;

impl std::fmt::Display for Stopped {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("the service is stopping")
    }
}

fn stopped<E>(_: E) -> anyhow::Error {
    anyhow!(Stopped)
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().name(name.into()).spawn(work);
    spawned.map(drop).with_context(|| format!("cannot start the {name} thread"))
}

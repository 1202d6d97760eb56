//! Starting the service's parts, and the ways in to its writer.

use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Result;
use crossbeam::channel::{self, Sender};
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::analyses::Analyses;
use super::feed::Feed;
use super::intake::{Posted, Replacement};
use super::live::Live;
use super::parts::Parts;
use super::settings::ServiceSettings;
use super::snapshots::Snapshots;
use super::tracker::Budgets;
use super::viewer::Viewer;
use super::writer::{Control, Inbound, Reply, Writer};
use crate::extmem::Workspace;
use crate::ingest::{Outcome, Warnings};
use crate::model::Marks;
use crate::process::spawn;
use crate::source::kafka::{Committer, Health};
use crate::source::{Delivery, Sink};
use crate::store::{History, Recovered};

/// Batches that may wait for the writer. Beyond that the sources wait.
const QUEUE: usize = 8;

/// A source, ready to be read on a thread of its own.
pub type Source = Box<dyn FnOnce(Sink<'_>) -> Result<()> + Send>;

/// Where events come from, besides [`Engine::post`].
#[derive(Default)]
pub struct Sources {
    /// The marks that flags give to nodes, before any event.
    pub marks: Marks,
    /// Read to its end first, since it holds the past that the topics change.
    pub file: Option<Source>,
    pub topics: Vec<Source>,
    pub health: Arc<Health>,
    pub committer: Option<Committer>,
}

pub struct Engine {
    /// The time of this start, in microseconds since 1970.
    pub epoch: u64,
    pub settings: ServiceSettings,
    pub live: Arc<Live>,
    pub viewer: Arc<Viewer>,
    pub feed: Arc<Feed>,
    pub snapshots: Arc<Snapshots>,
    pub analyses: Arc<Analyses>,
    pub follows_topics: bool,
    /// The memory and the temporary files that all exports share.
    pub export_space: Workspace,
    pub(super) warnings: Arc<Mutex<Warnings>>,
    pub(super) health: Arc<Health>,
    pub(super) control: Sender<Control>,
    inbound: Sender<Inbound>,
}

/// Says why the engine has stopped, once it has.
pub type ShutdownReceiver = oneshot::Receiver<Result<()>>;

impl Engine {
    pub fn start(
        settings: ServiceSettings,
        recovered: Recovered,
        sources: Sources,
    ) -> Result<(Arc<Engine>, ShutdownReceiver)> {
        let budgets = Budgets::new(settings.link_bytes(), settings.run_ops());
        Engine::start_with(settings, budgets, recovered, sources)
    }

    pub(super) fn start_with(
        settings: ServiceSettings,
        budgets: Budgets,
        recovered: Recovered,
        sources: Sources,
    ) -> Result<(Arc<Engine>, ShutdownReceiver)> {
        let Sources { marks, file, topics, health, committer } = sources;
        let (inbound, deliveries) = channel::bounded(QUEUE);
        let (control, commands) = channel::unbounded();
        let timed: Vec<bool> =
            file.iter().map(|_| false).chain(topics.iter().map(|_| true)).collect();
        let epoch = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64;
        let events = recovered.store.state().totals.events;
        let history = (settings.history > 0)
            .then(|| History::open(&settings.data_dir, settings.history, events));
        let feed = Arc::new(Feed::new(epoch, events, history.transpose()?)?);
        let live = Arc::new(Live::new(recovered, timed.len()));
        let viewer = Arc::new(Viewer::new(live.clone()));
        let snapshots = Snapshots::start(live.clone(), viewer.clone(), committer, &settings)?;
        let analyses = Analyses::start(live.clone(), snapshots.clone(), settings.clone())?;
        let parts =
            Parts { settings, live, viewer, feed, snapshots, analyses, warnings: Arc::default() };

        let writer = Writer::new(parts.clone(), budgets, marks, &timed)?;
        let (ended, shutdown) = oneshot::channel();
        spawn("writer", move || {
            let _nobody_waits = ended.send(writer.run(deliveries, commands));
        })?;
        let Parts { settings, live, viewer, feed, snapshots, analyses, warnings } = parts;
        let engine = Arc::new(Engine {
            epoch,
            export_space: Workspace::new(settings.export_bytes(), &settings.temp_dir),
            follows_topics: !topics.is_empty(),
            settings,
            live,
            viewer,
            feed,
            snapshots,
            analyses,
            warnings,
            health,
            control,
            inbound,
        });
        let reader = engine.clone();
        spawn("sources", move || reader.read_sources(file, topics))?;
        Ok((engine, shutdown))
    }

    fn read_sources(&self, file: Option<Source>, topics: Vec<Source>) {
        let read = |index: usize, source: Source| {
            let ended = source(&mut |delivery| self.send(Inbound::Delivery(index, delivery)));
            let failed = ended.is_err();
            self.send(Inbound::SourceEnded(ended)).is_ok() && !failed
        };
        let first_topic = usize::from(file.is_some());
        if file.is_none_or(|file| read(0, file)) {
            std::thread::scope(|scope| {
                for (index, topic) in (first_topic..).zip(topics) {
                    scope.spawn(move || read(index, topic));
                }
            });
        }
    }

    pub(super) fn send(&self, message: Inbound) -> Result<()> {
        self.inbound.send(message).map_err(|_| self.live.stopped())
    }

    /// Applies some batches with nothing between them, and blocks until they are on disk.
    pub fn post(
        &self,
        deliveries: impl Iterator<Item = Delivery> + Send + 'static,
    ) -> Result<Outcome<Posted>> {
        self.ask(|reply| Inbound::Post(Box::new(deliveries), reply))
    }

    /// As [`post`](Self::post), for the events that turn the graph into `new`.
    pub fn replace(&self, new: Replacement) -> Result<Outcome<Posted>> {
        self.ask(|reply| Inbound::Replace(Box::new(new), reply))
    }

    fn ask(&self, message: impl FnOnce(Reply) -> Inbound) -> Result<Outcome<Posted>> {
        let (reply, answer) = oneshot::channel();
        self.send(message(reply))?;
        answer.blocking_recv().map_err(|_| self.live.stopped())
    }

    /// Asks for a last snapshot and the end, which the [`ShutdownReceiver`] reports.
    pub fn stop(&self) {
        let _stopped_already = self.control.send(Control::Stop);
    }
}

//! Keeps the connectivity in step with the stored events, by repairs or by a rebuild.
//!
//! The [`RepairPolicy`] chooses between the two. A rebuild runs in the background, while the old
//! answers stand and new events wait in a backlog.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::Sender;
use parking_lot::RwLockWriteGuard;

use super::changes::Cause;
use super::feed::{Feed, News};
use super::live::{Live, Published};
use super::rebuild::{Material, Rebuild, Rebuilt, StoredEdges};
use crate::connectivity::{Connectivity, Halt, Links, Log, RepairPolicy};
use crate::extmem::{Cancel, Cancelled};
use crate::graph::{Edge, EdgeScan, Update};
use crate::store::{Edges, Store};

#[derive(Clone)]
pub(super) struct Budgets {
    pub link_bytes: usize,
    /// The events that may wait for a rebuild. Beyond that, the next one reads them from the store.
    pub backlog: usize,
    /// A graph of up to so many edges and nodes is rebuilt at once, on the writer's thread.
    pub small_graph: u64,
    pub repairs: RepairPolicy,
}

impl Budgets {
    pub fn new(link_bytes: usize, backlog: usize) -> Budgets {
        // Queries wait while one event is repaired.
        let event_time = Duration::from_millis(10)..=Duration::from_millis(50);
        let repairs = RepairPolicy::new(event_time, Duration::from_millis(100));
        Budgets { link_bytes, backlog, small_graph: 1 << 16, repairs }
    }
}

enum Phase {
    /// Events are applied as they come.
    Following,
    /// The next event calls for a rebuild, which starts when the rest after the last one is over.
    RebuildDue,
    LoadingLinks(Cancel),
    Rebuilding {
        cancel: Cancel,
        /// The events that the result will be for.
        as_of: u64,
        /// When the oldest of them came.
        since: Option<Instant>,
        /// The update with the last of them, if that is the only new one and so the cause of every change.
        only_cause: Option<Waiting>,
    },
}

/// The stored events that neither the connectivity nor the rebuild under way has.
enum Backlog {
    Kept(VecDeque<Waiting>),
    /// They were too many, so a rebuild must read them from the store.
    Dropped {
        since: Instant,
    },
}

struct Waiting {
    update: Arc<Update>,
    /// The events before it.
    start: u64,
    arrived: Instant,
}

impl Waiting {
    fn end(&self) -> u64 {
        self.start + self.update.events() as u64
    }
}

impl Backlog {
    fn oldest(&self) -> Option<&Waiting> {
        match self {
            Backlog::Kept(updates) => updates.front(),
            Backlog::Dropped { .. } => None,
        }
    }

    /// When its oldest event came, unless it is empty.
    fn since(&self) -> Option<Instant> {
        match self {
            Backlog::Kept(updates) => updates.front().map(|oldest| oldest.arrived),
            Backlog::Dropped { since } => Some(*since),
        }
    }
}

/// The components and the stranded nodes of a graph.
fn counts_of(graph: &Connectivity) -> (u32, u32) {
    (graph.counts().components, graph.stranded())
}

pub(super) struct Tracker {
    live: Arc<Live>,
    feed: Arc<Feed>,
    budgets: Budgets,
    finished: Sender<Result<Rebuilt>>,
    phase: Phase,
    backlog: Backlog,
    as_of: u64,
    /// A reader waits for the links.
    links_wanted: bool,
    /// How many edges the store had when their links did not fit.
    too_large_at: Option<u64>,
    /// No rebuild starts before this.
    rest_until: Instant,
    /// The first unmatched removal whose opposite edge exists, since it was last taken.
    pub only_opposite: Option<Edge>,
}

impl Tracker {
    /// Background rebuilds come back through `finished`, to be given to [`install`](Self::install).
    pub fn new(
        live: Arc<Live>,
        feed: Arc<Feed>,
        budgets: Budgets,
        finished: Sender<Result<Rebuilt>>,
    ) -> Tracker {
        let as_of = live.published.read().as_of;
        Tracker {
            live,
            feed,
            budgets,
            finished,
            phase: Phase::Following,
            backlog: Backlog::Kept(VecDeque::new()),
            as_of,
            links_wanted: false,
            too_large_at: None,
            rest_until: Instant::now(),
            only_opposite: None,
        }
    }

    /// Whether the connectivity shows every event, and nothing is being built.
    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Following) && self.backlog.since().is_none()
    }

    /// Whether a result is on its way to [`install`](Self::install).
    pub fn is_building(&self) -> bool {
        matches!(self.phase, Phase::LoadingLinks(_) | Phase::Rebuilding { .. })
    }

    /// When [`advance`](Self::advance) has a rebuild to start.
    pub fn wakes_at(&self) -> Option<Instant> {
        matches!(self.phase, Phase::RebuildDue).then_some(self.rest_until)
    }

    pub fn want_links(&mut self) {
        self.links_wanted = true;
    }

    /// No more events will come, so there is nothing to leave processor time for.
    pub fn stop_resting(&mut self) {
        self.rest_until = Instant::now();
    }

    pub fn cancel(&self) {
        if let Phase::LoadingLinks(cancel) | Phase::Rebuilding { cancel, .. } = &self.phase {
            cancel.cancel();
        }
    }

    /// Takes the update that has just been stored. The first removal has the links loaded as they
    /// were before it.
    pub fn follow(&mut self, update: Update, store: &mut Store) -> Result<()> {
        if self.is_idle()
            && self.too_large_at.is_none()
            && !self.has_links()
            && update.needs_links()
        {
            self.load_links(store.edges_before_latest_batch()?, store)?;
        }
        let end = store.state().totals.events;
        if let Backlog::Kept(updates) = &mut self.backlog
            && update.events() > 0
        {
            match updates.front() {
                Some(oldest) if end - oldest.start > self.budgets.backlog as u64 => {
                    self.backlog = Backlog::Dropped { since: oldest.arrived };
                }
                _ => {
                    let start = end - update.events() as u64;
                    updates.push_back(Waiting {
                        update: update.into(),
                        start,
                        arrived: Instant::now(),
                    });
                }
            }
        }
        self.advance(store)
    }

    /// Applies what is waiting, as far as that can be done now.
    pub fn advance(&mut self, store: &mut Store) -> Result<()> {
        loop {
            match (&self.phase, &self.backlog) {
                (Phase::Following, Backlog::Dropped { .. }) => self.phase = Phase::RebuildDue,
                (Phase::Following, Backlog::Kept(updates)) => {
                    if let Some(oldest) = updates.front() {
                        self.apply_slice(&oldest.update.clone(), oldest.start)?;
                    } else if std::mem::take(&mut self.links_wanted) && !self.has_links() {
                        self.load_links(store.edges(), store)?;
                    } else {
                        break;
                    }
                }
                (Phase::RebuildDue, _) if Instant::now() >= self.rest_until => {
                    self.rebuild(store)?
                }
                _ => break,
            }
        }
        if !self.is_idle() {
            self.live.published.write().stale_since = self.stale_since();
        }
        self.keep_past();
        Ok(())
    }

    /// Has the model keep each moment that is published or may yet be, and forget the others.
    fn keep_past(&self) {
        let mut model = self.live.model.write();
        let start =
            self.backlog.oldest().map_or(model.as_of(), |oldest| oldest.start.max(self.as_of));
        match self.phase {
            Phase::Rebuilding { as_of, .. } => model.keep_past(&[self.as_of, as_of], start),
            _ => model.keep_past(&[self.as_of], start),
        }
    }

    fn has_links(&self) -> bool {
        self.live.published.read().graph.links().is_some()
    }

    fn stale_since(&self) -> Option<Instant> {
        match self.phase {
            Phase::Rebuilding { since, .. } => since,
            _ => self.backlog.since(),
        }
    }

    /// Goes on with `update`, which came after `start` events. Readers get the lock between slices.
    fn apply_slice(&mut self, update: &Update, start: u64) -> Result<()> {
        let mut log = self.feed.log(self.as_of);
        let live = self.live.clone();
        let mut published = live.published.write();
        let graph = &mut published.graph;
        let before = counts_of(graph);
        let from = (self.as_of - start) as usize;
        if self.budgets.repairs.apply_slice(graph, update, from, &mut log) == Halt::NeedsRebuild {
            self.phase = Phase::RebuildDue;
        }
        if let Some(bytes) = graph.links().map(Links::bytes)
            && (bytes > self.budgets.link_bytes || !Links::can_hold(2 * graph.sketch().nodes()))
        {
            self.too_large_at = Some(bytes as u64 / 10);
            graph.drop_links();
        }
        let before = (log.repairs.count > 0).then_some(before);
        self.publish(published, log, before, Some((update, start)))
    }

    fn load_links(&mut self, edges: Edges, store: &Store) -> Result<()> {
        let cancel = Cancel::default();
        self.phase = Phase::LoadingLinks(cancel.clone());
        self.start(Material::AddLinks(self.stored(edges, store)), self.as_of, cancel)
    }

    fn rebuild(&mut self, store: &mut Store) -> Result<()> {
        let as_of = store.state().totals.events;
        let since = self.backlog.since();
        let backlog = std::mem::replace(&mut self.backlog, Backlog::Kept(VecDeque::new()));
        let material = match &backlog {
            Backlog::Kept(updates) if self.has_links() => {
                let rest = |waiting: &Waiting| {
                    (waiting.update.clone(), self.as_of.saturating_sub(waiting.start) as usize)
                };
                Material::Links(updates.iter().map(rest).collect())
            }
            _ => {
                let attributes = self.live.model.read().attributes().clone();
                Material::Store(self.stored(store.edges(), store), attributes)
            }
        };
        let only_cause = match backlog {
            Backlog::Kept(mut updates) if as_of == self.as_of + 1 => updates.pop_front(),
            _ => None,
        };
        let cancel = Cancel::default();
        self.phase = Phase::Rebuilding { cancel: cancel.clone(), as_of, since, only_cause };
        self.start(material, as_of, cancel)
    }

    fn stored(&self, edges: Edges, store: &Store) -> StoredEdges {
        let may_fit = self.too_large_at.is_none_or(|before| edges.edge_bound() < before / 2);
        let link_bytes = may_fit.then_some(self.budgets.link_bytes);
        StoredEdges { edges, symmetric: store.state().totals.undirected(), link_bytes }
    }

    fn start(&mut self, material: Material, as_of: u64, cancel: Cancel) -> Result<()> {
        let old = self.live.published.read().graph.clone();
        let rebuild = Rebuild { material, old, as_of, cancel };
        if rebuild.size() <= self.budgets.small_graph {
            self.install(rebuild.run())?;
            self.stop_resting();
            return Ok(());
        }
        let finished = self.finished.clone();
        crate::process::spawn("rebuild", move || {
            let _writer_has_gone = finished.send(rebuild.run());
        })
    }

    pub fn install(&mut self, rebuilt: Result<Rebuilt>) -> Result<()> {
        let Rebuilt { graph, log, took, too_large_at } = match rebuilt {
            Err(error) if error.is::<Cancelled>() => return Ok(()),
            other => other?,
        };
        if too_large_at.is_some() && self.too_large_at.is_none() {
            tracing::warn!(
                "the links do not fit in three eighths of --memory, so removals are followed by rebuilds, which take longer"
            );
        }
        self.too_large_at = match graph.links() {
            Some(_) => None,
            None => too_large_at.or(self.too_large_at),
        };
        let live = self.live.clone();
        let mut published = live.published.write();
        // The old graph is freed after the new one is published, since that takes time.
        let old = std::mem::replace(&mut published.graph, graph);
        let phase = std::mem::replace(&mut self.phase, Phase::Following);
        let Phase::Rebuilding { only_cause, .. } = phase else {
            return self.publish(published, log, None, None);
        };
        self.budgets.repairs.rebuilt_in(took);
        self.rest_until = Instant::now() + took;
        published.activity.rebuilds += 1;
        published.activity.last_rebuild = took;
        let causes = only_cause.as_ref().map(|waiting| (&*waiting.update, waiting.start));
        self.publish(published, log, Some(counts_of(&old)), causes)
    }

    /// Makes the graph in `published` the answer for all that `log` has followed.
    ///
    /// `before` are its earlier counts, if it may have lost a link since. `causes` are the update that
    /// holds the event behind each effect, and the number of events before that update.
    fn publish(
        &mut self,
        mut published: RwLockWriteGuard<'_, Published>,
        log: Log,
        before: Option<(u32, u32)>,
        causes: Option<(&Update, u64)>,
    ) -> Result<()> {
        self.as_of = log.as_of;
        if let Backlog::Kept(updates) = &mut self.backlog {
            while updates.pop_front_if(|waiting| waiting.end() <= log.as_of).is_some() {}
        }
        self.only_opposite = self.only_opposite.or(log.unmatched.only_opposite);
        published.as_of = log.as_of;
        published.stale_since = self.stale_since();
        published.version += u64::from(log.changed);
        published.links_too_large = self.too_large_at.is_some();
        published.activity.actions += log.actions;
        published.activity.repairs += log.repairs;
        published.activity.unmatched += log.unmatched.count;
        published.activity.splits += log.splits;
        let mut outage = Vec::new();
        if let Some((components, stranded)) = before {
            outage.extend(published.graph.count_effects(components, stranded, None));
        }
        RwLockWriteGuard::unlock_fair(published);

        let model = self.live.model.read();
        let names = model.ids().names();
        let cause = &|as_of: u64| {
            causes.map(|(update, start)| Cause::of(update, (as_of - start - 1) as usize, names))
        };
        let told = self.feed.publish(News { log, outage, names, cause });
        self.live.as_of.send_replace(self.as_of);
        told
    }
}

//! Keeps the connectivity in step with the events, by repairs or by a rebuild.
//!
//! One rule chooses, from the time R that a rebuild takes. While the links are in memory, the time
//! spent on repairs and on keeping those links runs up a debt, and all other time pays it off. A
//! rebuild takes over when the debt passes R, or when one event's repairs pass half of R. So the work
//! is never much more than twice that of the better choice. The rebuild runs in the background, while
//! the old answers stand and new events wait in a backlog.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::Sender;
use parking_lot::RwLockWriteGuard;

use super::changes::cause;
use super::feed::{Feed, Step};
use super::live::{Live, Published};
use super::rebuild::{Job, Rebuilt, Source, StoredEdges};
use crate::connectivity::{Limits, Links, Log, Stop};
use crate::extmem::{Cancel, Cancelled};
use crate::graph::{Edge, EdgeScan, Update};
use crate::store::Store;

/// Readers get the lock this often while a batch is repaired.
const SLICE: Duration = Duration::from_millis(2);
/// The first guess at R, for each edge and node.
const REBUILD_NANOSECONDS: u64 = 20;

#[derive(Clone, Copy)]
pub(super) struct Budgets {
    pub link_bytes: usize,
    /// The events that may wait for a rebuild. Beyond that, the next one reads them from the store.
    pub backlog: usize,
    /// A graph of up to so many edges and nodes is rebuilt at once, on the writer's thread.
    pub small_graph: u64,
    /// The least and the most time for one event's repairs. Queries wait that long.
    pub repair: [Duration; 2],
    pub least_debt: Duration,
}

impl Budgets {
    pub fn new(link_bytes: usize, backlog: usize) -> Budgets {
        let repair = [10, 50].map(Duration::from_millis);
        Budgets {
            link_bytes,
            backlog,
            small_graph: 1 << 16,
            repair,
            least_debt: Duration::from_millis(100),
        }
    }
}

/// An update that is stored, and that the connectivity does not wholly show.
struct Waiting {
    update: Arc<Update>,
    /// The events before it.
    start: u64,
    arrived: Instant,
}

impl Waiting {
    fn end(&self) -> u64 {
        self.start + self.update.events.len() as u64
    }
}

pub(super) struct Tracker {
    live: Arc<Live>,
    feed: Arc<Feed>,
    budgets: Budgets,
    finished: Sender<Result<Rebuilt>>,
    as_of: u64,
    backlog: VecDeque<Waiting>,
    /// When the first event came that the backlog had no room for.
    overflowed: Option<Instant>,
    /// Ends the rebuild under way, if there is one.
    job: Option<Cancel>,
    /// The next event calls for a rebuild.
    stalled: bool,
    /// A reader waits for the links.
    links_wanted: bool,
    /// How many edges the store had when their links did not fit.
    too_large_at: Option<u64>,
    rebuild_time: Duration,
    debt: (Duration, Instant),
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
            as_of,
            backlog: VecDeque::new(),
            overflowed: None,
            job: None,
            stalled: false,
            links_wanted: false,
            too_large_at: None,
            rebuild_time: Duration::ZERO,
            debt: (Duration::ZERO, Instant::now()),
            rest_until: Instant::now(),
            only_opposite: None,
        }
    }

    /// Whether the connectivity shows every event, and no rebuild is under way.
    pub fn is_idle(&self) -> bool {
        self.backlog.is_empty() && self.overflowed.is_none() && self.job.is_none()
    }

    /// When [`advance`](Self::advance) has something to do that it has put off.
    pub fn wakes_at(&self) -> Option<Instant> {
        (self.job.is_none() && !self.is_idle()).then_some(self.rest_until)
    }

    pub fn want_links(&mut self) {
        self.links_wanted = true;
    }

    /// No more events will come, so there is nothing to leave processor time for.
    pub fn stop_resting(&mut self) {
        self.rest_until = Instant::now();
    }

    pub fn cancel(&self) {
        self.job.iter().for_each(Cancel::cancel);
    }

    /// Comes before `update` is stored. The first removal has the links loaded as they were before it.
    pub fn prepare(&mut self, update: &Update, store: &mut Store) -> Result<()> {
        let lacks_links = self.is_idle()
            && self.too_large_at.is_none()
            && self.live.published.read().graph.links().is_none();
        if lacks_links && update.needs_links() { self.load_links(store) } else { Ok(()) }
    }

    /// Takes an update that has just been stored after `start` events.
    pub fn push(&mut self, update: Update, start: u64) {
        let is_full = self.backlog.front().is_some_and(|oldest| {
            (start - oldest.start) as usize + update.events.len() > self.budgets.backlog
        });
        if self.overflowed.is_some() || is_full {
            self.overflowed.get_or_insert_with(Instant::now);
        } else if !update.events.is_empty() {
            self.backlog.push_back(Waiting {
                update: Arc::new(update),
                start,
                arrived: Instant::now(),
            });
        }
    }

    /// Applies what is waiting, as far as that can be done now.
    pub fn advance(&mut self, store: &mut Store) -> Result<()> {
        while self.job.is_none() {
            // Once the backlog has overflowed, a rebuild must come, and applying it would only hold up ingest.
            if !self.stalled && !self.backlog.is_empty() && self.overflowed.is_none() {
                self.apply_slice()?;
            } else if !self.is_idle() && Instant::now() >= self.rest_until {
                self.rebuild(store)?;
            } else if self.is_idle()
                && std::mem::take(&mut self.links_wanted)
                && self.live.published.read().graph.links().is_none()
            {
                self.load_links(store)?;
            } else {
                break;
            }
        }
        if !self.is_idle() {
            self.live.published.write().stale_since = self.stale_since();
        }
        Ok(())
    }

    fn stale_since(&self) -> Option<Instant> {
        self.backlog.front().map(|waiting| waiting.arrived).or(self.overflowed)
    }

    fn apply_slice(&mut self) -> Result<()> {
        let update = self.backlog[0].update.clone();
        let start = self.backlog[0].start;
        let [least, most] = self.budgets.repair;
        let mut log = self.feed.log(self.as_of);
        let live = self.live.clone();
        let mut published = live.published.write();
        let graph = &mut published.graph;
        let began = Instant::now();
        let before = (graph.counts().components, graph.stranded());
        let limits = Limits {
            repair: (self.rebuild_time / 2).clamp(least, most),
            until: Some(began + SLICE),
        };
        let stop = graph.apply(&update, (self.as_of - start) as usize, limits, &mut log);
        let fits = |links: &Links| {
            links.bytes() <= self.budgets.link_bytes && Links::can_hold(2 * graph.sketch().nodes())
        };
        if let Some(links) = graph.links().filter(|links| !fits(links)) {
            self.too_large_at = Some(links.bytes() as u64 / 10);
            graph.drop_links();
        }

        let (debt, since) = self.debt;
        let spent = graph.links().map_or(Duration::ZERO, |_| began.elapsed());
        self.debt = (debt.saturating_sub(began.duration_since(since)) + spent, Instant::now());
        self.stalled = stop == Stop::Stalled
            || (stop == Stop::Paused
                && self.debt.0 > self.rebuild_time.max(self.budgets.least_debt));
        let lost_links = log.repairs.count > 0;
        self.publish(published, log, before, lost_links, |as_of| {
            Some((&*update, (as_of - start - 1) as usize))
        })
    }

    fn load_links(&mut self, store: &mut Store) -> Result<()> {
        let edges = self.stored_edges(store);
        self.start(Source::AddLinks(edges), self.as_of)
    }

    fn rebuild(&mut self, store: &mut Store) -> Result<()> {
        let has_links = self.live.published.read().graph.links().is_some();
        let source = if has_links && self.overflowed.is_none() {
            let rest = |waiting: &Waiting| {
                (waiting.update.clone(), self.as_of.saturating_sub(waiting.start) as usize)
            };
            Source::Links(self.backlog.iter().map(rest).collect())
        } else {
            Source::Store(self.stored_edges(store), self.live.model.read().attributes().clone())
        };
        let end = store.state().totals.events;
        let stale_since = self.stale_since();
        // Only the time of the oldest event is still needed, and that event if it is the only one.
        if end > self.as_of + 1 {
            let update = Arc::new(Update::default());
            self.backlog = stale_since
                .map(|arrived| Waiting { update, start: end, arrived })
                .into_iter()
                .collect();
        }
        self.overflowed = None;
        self.start(source, end)
    }

    fn stored_edges(&mut self, store: &mut Store) -> StoredEdges {
        let edges = store.edges();
        let may_fit = self.too_large_at.is_none_or(|before| edges.edge_bound() < before / 2);
        let link_bytes = may_fit.then_some(self.budgets.link_bytes);
        StoredEdges { edges, symmetric: store.state().totals.undirected(), link_bytes }
    }

    fn start(&mut self, source: Source, as_of: u64) -> Result<()> {
        let old = self.live.published.read().graph.clone();
        let job = Job { source, old, as_of, cancel: Cancel::default() };
        if self.rebuild_time.is_zero() {
            self.rebuild_time = Duration::from_nanos(job.size() * REBUILD_NANOSECONDS);
        }
        if job.size() <= self.budgets.small_graph {
            let installed = self.install(job.run());
            self.stop_resting();
            return installed;
        }
        self.job = Some(job.cancel.clone());
        let finished = self.finished.clone();
        crate::process::spawn("rebuild", move || drop(finished.send(job.run())))
    }

    pub fn install(&mut self, rebuilt: Result<Rebuilt>) -> Result<()> {
        self.job = None;
        let Rebuilt { graph, log, took, too_large_at } = match rebuilt {
            Err(error) if error.is::<Cancelled>() => return Ok(()),
            other => other?,
        };
        let live = self.live.clone();
        let is_rebuild = log.as_of > self.as_of;
        if too_large_at.is_some() && self.too_large_at.is_none() {
            tracing::warn!(
                "the links do not fit in three eighths of --memory, so removals are followed by rebuilds, which take longer"
            );
        }
        self.too_large_at = too_large_at.or(self.too_large_at).filter(|_| graph.links().is_none());
        let only_event = self
            .backlog
            .front()
            .filter(|_| log.as_of == self.as_of + 1)
            .map(|w| (w.update.clone(), w.start));
        let mut published = live.published.write();
        let old = std::mem::replace(&mut published.graph, graph);
        if is_rebuild {
            self.stalled = false;
            self.rebuild_time = took;
            self.debt.0 = Duration::ZERO;
            self.rest_until = Instant::now() + took;
            published.activity.rebuilds += 1;
            published.activity.last_rebuild = took;
        }
        let before = (old.counts().components, old.stranded());
        // `old` is freed after the answer, since that takes time.
        self.publish(published, log, before, is_rebuild, |as_of| {
            only_event.as_ref().map(|(update, start)| (&**update, (as_of - start - 1) as usize))
        })
    }

    /// Makes the graph in `published` the answer for all that `log` has followed. `before` are the
    /// components and the stranded nodes that it had, and `event` finds an effect's cause.
    fn publish<'a>(
        &mut self,
        mut published: RwLockWriteGuard<'_, Published>,
        log: Log,
        before: (u32, u32),
        lost_links: bool,
        event: impl Fn(u64) -> Option<(&'a Update, usize)>,
    ) -> Result<()> {
        self.as_of = log.as_of;
        while self.backlog.pop_front_if(|waiting| waiting.end() <= log.as_of).is_some() {}
        self.only_opposite = self.only_opposite.or(log.only_opposite);
        published.as_of = log.as_of;
        published.stale_since = self.stale_since();
        published.version += u64::from(log.changed);
        published.links_too_large = self.too_large_at.is_some();
        published.activity.actions += log.actions;
        published.activity.repairs += log.repairs;
        published.activity.unmatched += log.unmatched;
        published.activity.splits += log.splits;
        let outage = published
            .graph
            .count_effects(before.0, before.1, None)
            .filter(|_| lost_links)
            .collect();
        RwLockWriteGuard::unlock_fair(published);

        let model = self.live.model.read();
        let names = model.ids().names();
        let cause = &|as_of| event(as_of).and_then(|(update, index)| cause(update, index, names));
        let told = self.feed.publish(Step { log, outage, names, cause });
        self.live.as_of.send_replace(self.as_of);
        told
    }
}

//! The graph of one moment, for questions that take long.
//!
//! The [`Freezer`] keeps one copy of the sketch, and brings it up to date by the pages that have
//! changed. So the writer never copies, and a reader seldom copies much.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;

use super::live::Live;
use crate::answers::{ArticulationPointRow, BridgeRow, FailureRow, Rank, Ranked};
use crate::connectivity::{ArticulationPoint, Bridge, Connectivity, Exposure, Failure, Sketch};
use crate::graph::NodeId;
use crate::model::{Contents, Model};
use crate::store::Store;

/// A copy that nobody has asked for in this long is freed.
const KEEP_IDLE: Duration = Duration::from_secs(20);

pub struct Frozen {
    pub as_of: u64,
    pub graph: Connectivity,
    /// Its attributes are those of `graph`. While that is behind, ids and records are newer.
    pub contents: Contents,
    derived: Arc<Derived>,
}

/// What is computed once for each version of the graph, by whoever needs it first.
#[derive(Default)]
struct Derived {
    version: u64,
    exposure: OnceLock<Exposure>,
    failures: OnceLock<Mutex<Ranked<Failure>>>,
    impact: OnceLock<Mutex<(Ranked<Bridge>, Ranked<ArticulationPoint>)>>,
}

impl Frozen {
    pub fn exposure(&self) -> &Exposure {
        self.derived.exposure.get_or_init(|| self.graph.exposure())
    }

    /// The length of the whole list, and its rows at `places`. So for the next two.
    pub fn failures(&self, places: Range<usize>) -> (usize, Vec<FailureRow>) {
        let mut ranked = self.ranked_failures().lock();
        (
            ranked.len(),
            FailureRow::of_all(ranked.page(places, &self.contents.names), &self.contents),
        )
    }

    /// The nodes of the `count` worst failures.
    pub fn worst_nodes(&self, count: usize) -> Vec<NodeId> {
        self.ranked_failures()
            .lock()
            .page(0..count, &self.contents.names)
            .iter()
            .flat_map(Rank::nodes)
            .collect()
    }

    fn ranked_failures(&self) -> &Mutex<Ranked<Failure>> {
        self.derived
            .failures
            .get_or_init(|| Mutex::new(Ranked::new(self.exposure().failures.clone())))
    }

    /// As [`failures`](Self::failures), among those that `wanted` accepts.
    pub fn failures_where(
        &self,
        places: Range<usize>,
        wanted: impl Fn(&Failure) -> bool,
    ) -> (usize, Vec<FailureRow>) {
        let mut ranked =
            Ranked::new(self.exposure().failures.iter().copied().filter(wanted).collect());
        (
            ranked.len(),
            FailureRow::of_all(ranked.page(places, &self.contents.names), &self.contents),
        )
    }

    pub fn bridges(&self, places: Range<usize>) -> (usize, Vec<BridgeRow>) {
        let ranked = &mut self.impact().lock().0;
        let names = &self.contents.names;
        (
            ranked.len(),
            ranked.page(places, names).iter().map(|link| BridgeRow::of(link, names)).collect(),
        )
    }

    pub fn articulation_points(&self, places: Range<usize>) -> (usize, Vec<ArticulationPointRow>) {
        let ranked = &mut self.impact().lock().1;
        let names = &self.contents.names;
        (
            ranked.len(),
            ranked
                .page(places, names)
                .iter()
                .map(|point| ArticulationPointRow::of(point, names))
                .collect(),
        )
    }

    fn impact(&self) -> &Mutex<(Ranked<Bridge>, Ranked<ArticulationPoint>)> {
        self.derived.impact.get_or_init(|| {
            let impact = self.graph.sketch().impact();
            Mutex::new((Ranked::new(impact.bridges), Ranked::new(impact.articulation_points)))
        })
    }
}

pub struct Freezer {
    live: Arc<Live>,
    copy: Mutex<Replica>,
}

#[derive(Default)]
struct Replica {
    sketch: Arc<Sketch>,
    derived: Option<Arc<Derived>>,
    used: Option<Instant>,
    /// The writer has ended, so its own sketch can be handed out.
    is_needless: bool,
}

impl Freezer {
    pub(super) fn new(live: Arc<Live>) -> Freezer {
        Freezer { live, copy: Mutex::default() }
    }

    /// The latest published state.
    pub fn freeze(&self) -> Frozen {
        self.freeze_and(|_, _| ()).0
    }

    /// Also calls `look` on the model, whose numbers are those of the frozen graph while it runs.
    pub fn freeze_and<T>(&self, look: impl FnOnce(&Model, &Frozen) -> T) -> (Frozen, T) {
        let mut copy = self.copy.lock();
        self.warm(&mut copy);
        let model = self.live.model.read();
        let frozen = self.finish(&mut copy, &model);
        drop(copy);
        let seen = look(&model, &frozen);
        (frozen, seen)
    }

    /// Calls `pin` between two batches, with the connectivity unless that is behind.
    pub(super) fn between_batches<T>(
        &self,
        pin: impl FnOnce(&mut Store, Contents, Option<Connectivity>) -> Result<T>,
    ) -> Result<T> {
        let mut copy = self.copy.lock();
        self.warm(&mut copy);
        let mut store = self.live.store()?;
        let began = Instant::now();
        let model = self.live.model.read();
        let Frozen { as_of, graph, contents, .. } = self.finish(&mut copy, &model);
        let contents = Contents { attributes: model.attributes().clone(), ..contents };
        drop((model, copy));
        let graph = (as_of == store.state().totals.events).then_some(graph);
        pin(&mut store, contents, graph).inspect(|_| self.live.note_pause(began.elapsed()))
    }

    /// Copies most of what has changed, a little at a time.
    fn warm(&self, copy: &mut Replica) {
        let is_current =
            |derived: &Arc<Derived>| derived.version == self.live.published.read().version;
        if copy.is_needless || copy.derived.as_ref().is_some_and(is_current) {
            return;
        }
        copy.derived = None;
        let sketch = Arc::make_mut(&mut copy.sketch);
        let mut next = Some(0);
        while let Some(part) = next {
            next = self.live.published.read().graph.sketch().copy_part(sketch, part);
        }
    }

    fn finish(&self, copy: &mut Replica, model: &Model) -> Frozen {
        let published = self.live.published.read();
        let version = published.version;
        if copy.derived.as_ref().is_none_or(|derived| derived.version != version) {
            if !copy.is_needless {
                published.graph.sketch().copy_rest(Arc::make_mut(&mut copy.sketch));
            }
            copy.derived = Some(Arc::new(Derived { version, ..Derived::default() }));
        }
        let graph = match copy.is_needless {
            true => published.graph.clone(),
            false => published.graph.with_sketch(copy.sketch.clone()),
        };
        let as_of = published.as_of;
        drop(published);
        copy.used = Some(Instant::now());
        let contents = Contents { attributes: graph.attributes().clone(), ..model.contents() };
        Frozen { as_of, graph, contents, derived: copy.derived.clone().unwrap_or_default() }
    }

    /// The graph will not change again.
    pub(super) fn stop_copying(&self) {
        *self.copy.lock() = Replica { is_needless: true, ..Replica::default() };
    }

    pub(super) fn free_if_idle(&self) {
        if let Some(mut copy) =
            self.copy.try_lock().filter(|copy| copy.used.is_some_and(|at| at.elapsed() > KEEP_IDLE))
        {
            *copy = Replica::default();
        }
    }
}

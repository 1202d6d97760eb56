//! Views that own their parts, for questions that take longer than a lock may be held.
//!
//! The [`Viewer`] keeps one copy of the sketch, and brings it up to date by the pages that have
//! changed. So the writer never copies, and a reader seldom copies much.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;

use super::live::Live;
use crate::answers::{Derived, View};
use crate::connectivity::{Connectivity, Sketch};
use crate::model::Contents;
use crate::store::Store;

/// A copy that nobody has asked for in this long is freed.
const KEEP_IDLE: Duration = Duration::from_secs(20);

pub struct Viewer {
    live: Arc<Live>,
    copy: Mutex<SketchCopy>,
}

#[derive(Default)]
struct SketchCopy {
    sketch: Arc<Sketch>,
    /// The version of the graph that `sketch` is of, unless it is being brought up to date.
    version: Option<u64>,
    derived: Arc<Derived>,
    used: Option<Instant>,
    /// The writer has ended, so its own sketch can be handed out.
    is_needless: bool,
}

/// The graph after all accepted events.
pub(super) struct Latest {
    pub contents: Contents,
    /// `None` while it is behind.
    pub connectivity: Option<Connectivity>,
    derived: Arc<Derived>,
}

impl Viewer {
    pub(super) fn new(live: Arc<Live>) -> Viewer {
        Viewer { live, copy: Mutex::default() }
    }

    /// The view that is published now. It has no edges, but has the links if those are in memory.
    pub fn view(&self) -> View<'static> {
        let mut copy = self.copy.lock();
        self.warm(&mut copy);
        let model = self.live.model.read();
        let (as_of, connectivity) = self.connectivity(&mut copy);
        let contents = model.contents_at(as_of, connectivity.attributes());
        View::of_contents(contents, Cow::Owned(connectivity), copy.derived.clone())
    }

    /// The contents after all accepted events, with their edges.
    pub fn contents_with_edges(&self) -> Result<Contents> {
        let mut store = self.live.store()?;
        store.check()?;
        Ok(self.live.model.read().contents().with_edges(store.edges()))
    }

    /// The view of those contents. During a rebuild, this builds a sketch of its own.
    pub fn view_with_edges(&self) -> Result<View<'static>> {
        let (edges, latest) = self.between_batches(|store, latest| Ok((store.edges(), latest)))?;
        let contents = latest.contents.with_edges(edges);
        match latest.connectivity {
            Some(graph) => Ok(View::of_contents(contents, Cow::Owned(graph), latest.derived)),
            None => View::build(contents),
        }
    }

    /// Calls `pin` while the store and the model are at the same event. Fails if the store has.
    pub(super) fn between_batches<T>(
        &self,
        pin: impl FnOnce(&mut Store, Latest) -> Result<T>,
    ) -> Result<T> {
        let mut copy = self.copy.lock();
        self.warm(&mut copy);
        let mut store = self.live.store()?;
        store.check()?;
        let began = Instant::now();
        let contents = self.live.model.read().contents();
        let (as_of, connectivity) = self.connectivity(&mut copy);
        let connectivity = (as_of == contents.as_of).then_some(connectivity);
        let latest = Latest { contents, connectivity, derived: copy.derived.clone() };
        drop(copy);
        let pinned = pin(&mut store, latest)?;
        self.live.note_pause(began.elapsed());
        Ok(pinned)
    }

    /// Copies most of what has changed, a little at a time.
    fn warm(&self, copy: &mut SketchCopy) {
        if copy.is_needless || copy.version == Some(self.live.published.read().version) {
            return;
        }
        copy.version = None;
        copy.derived = Arc::default();
        let sketch = Arc::make_mut(&mut copy.sketch);
        let mut next = Some(0);
        while let Some(part) = next {
            next = self.live.published.read().graph.sketch().copy_part(sketch, part);
        }
    }

    /// The published connectivity with its `as_of`, around the copy of its sketch.
    fn connectivity(&self, copy: &mut SketchCopy) -> (u64, Connectivity) {
        let published = self.live.published.read();
        copy.used = Some(Instant::now());
        if copy.version != Some(published.version) {
            if !copy.is_needless {
                published.graph.sketch().copy_rest(Arc::make_mut(&mut copy.sketch));
            }
            copy.version = Some(published.version);
            copy.derived = Arc::default();
        }
        let graph = if copy.is_needless {
            published.graph.clone()
        } else {
            published.graph.with_sketch(copy.sketch.clone())
        };
        (published.as_of, graph)
    }

    /// The graph will not change again.
    pub(super) fn stop_copying(&self) {
        *self.copy.lock() = SketchCopy { is_needless: true, ..SketchCopy::default() };
    }

    pub(super) fn free_if_idle(&self) {
        if let Some(mut copy) = self.copy.try_lock()
            && copy.used.is_some_and(|at| at.elapsed() > KEEP_IDLE)
        {
            *copy = SketchCopy::default();
        }
    }
}

//! A network in memory, and the ways to change it. `questions` has what it answers.

use std::collections::HashSet;
use std::sync::mpsc::sync_channel;

use anyhow::{Context, Result, ensure};

use super::id::Id;
use crate::analysis::reach::{ReachIndex, Scratch};
use crate::connectivity::{Connectivity, Log, RepeatedBridges, Standalone};
use crate::extmem::Cancel;
use crate::graph::{
    Details, Directions, Event, Key, MAX_ID_BYTES, Mode, Op, Texts, Update, Weight,
};
use crate::model::{Applied, Events, Model, Settings};

const EVENTS_A_BATCH: usize = 1 << 13;
/// After so many batches, a second thread is worth starting.
const BATCHES_ON_ONE_THREAD: usize = 4;
const WAITING_BATCHES: usize = 16;

/// How a [`Network`] reads its edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// Every edge concerns both directions.
    pub undirected: bool,
    /// Whether a repeated edge is the same edge, one more cable, or whatever its key says.
    pub mode: Mode,
    /// A node with no edge and no mark is removed.
    pub drop_isolated: bool,
}

/// A graph with ids, parallel cables, node states and supply, whose single points of failure are
/// current after every change. It follows the same rules as the service.
///
/// ```
/// use cutwatch::{Mode, Network, Scenario};
///
/// let mut grid = Network::undirected(Mode::Parallel);
/// grid.add_all([("plant", "a"), ("plant", "a"), ("a", "b"), ("b", "c"), ("c", "a"), ("c", "hospital")])?;
/// grid.set_root("plant", true)?;
/// grid.set_weight("hospital", 10.0)?;
///
/// // The double line from the plant is no bridge.
/// assert_eq!(grid.connectivity().bridges, 1);
/// let worst = &grid.failures()[0];
/// assert_eq!((worst.a.as_str(), worst.stranded, worst.weight), ("plant", 4, Some(10.0)));
///
/// let mut maintenance = Scenario::default();
/// maintenance.fail_nodes.push("c".into());
/// assert_eq!(grid.what_if(&maintenance, 10)?.nodes, ["hospital"]);
///
/// let fix = &grid.mend(None)[0];
/// assert_eq!((fix.a.as_str(), fix.b.as_str()), ("hospital", "plant"));
/// # anyhow::Ok(())
/// ```
#[derive(Default)]
pub struct Network {
    pub(crate) model: Model,
    pub(crate) graph: Standalone,
    pub(super) directions: Directions,
    pub(super) undirected: bool,
    pub(super) cancel: Cancel,
    /// Built for a question, and dropped by the next change.
    pub(super) reach: Option<(ReachIndex, Scratch)>,
    /// Kept only while files are read.
    pub(super) repeats: Option<RepeatedBridges>,
    warnings: Vec<String>,
    /// The topics that have had their warning.
    warned: HashSet<String>,
}

/// An edge for [`Network::add_records`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record<I> {
    /// Where it starts.
    pub src: I,
    /// Where it ends.
    pub dst: I,
    /// Its name. The edge that has had this key so far is replaced.
    pub key: Option<I>,
    /// How many parallel cables it stands for. A fraction rounds up, and 0 is no edge.
    pub count: Option<f64>,
}

impl<I> Record<I> {
    /// One cable without a key.
    pub fn new(src: I, dst: I) -> Record<I> {
        Record { src, dst, key: None, count: None }
    }
}

/// Events on their way into a network.
#[derive(Default)]
struct Draft {
    events: Vec<Event<Key>>,
    details: Vec<Details>,
    texts: Texts,
}

impl Draft {
    #[inline]
    fn key(&mut self, id: impl Id) -> Result<Key> {
        if let Some(number) = id.as_number().filter(|&number| number < 1 << 31) {
            return Ok(Key::from_number(number));
        }
        id.with_text(|id| {
            ensure!(
                (1..=MAX_ID_BYTES).contains(&id.len()),
                "an id or a key has 1 to {MAX_ID_BYTES} bytes, and this one {}",
                id.len()
            );
            Ok(self.texts.key(id.as_bytes()))
        })
    }

    fn push(&mut self, src: impl Id, dst: impl Id, op: Op, undirected: bool) -> Result<()> {
        let event = Event { src: self.key(src)?, dst: self.key(dst)?, op, undirected };
        self.events.push(event);
        Ok(())
    }

    /// Gives the last event its key and its copies.
    fn describe(&mut self, key: Option<impl Id>, copies: u32) -> Result<()> {
        let key = key.map(|key| self.key(key)).transpose()?;
        self.details.resize(self.events.len() - 1, Details::NONE);
        self.details.push(Details { key, copies, ..Details::NONE });
        Ok(())
    }
}

impl Network {
    /// An empty network.
    pub fn new(options: NetworkOptions) -> Network {
        let settings = Settings {
            mode: options.mode,
            drop_isolated: options.drop_isolated,
            ..Settings::default()
        };
        Network::with_settings(settings, options.undirected).expect("only expiry can be refused")
    }

    /// An empty network in which every edge concerns both directions.
    pub fn undirected(mode: Mode) -> Network {
        Network::new(NetworkOptions { undirected: true, mode, drop_isolated: false })
    }

    pub(crate) fn with_settings(settings: Settings, undirected: bool) -> Result<Network> {
        Ok(Network { model: Model::new(settings)?, undirected, ..Network::default() })
    }

    /// A network of a stored graph. `graph` has its links in memory.
    pub(crate) fn restored(model: Model, graph: Connectivity) -> Network {
        Network { model, graph: Standalone::from(graph), ..Network::default() }
    }

    /// Applies a file's events, in the mode that it declares unless that comes too late.
    pub(crate) fn take(&mut self, events: Events<'_>, declared: Mode, now: i64) -> Result<()> {
        self.model.declare(declared)?;
        let applied = self.model.apply(events, now)?;
        self.follow(&applied);
        self.warn_of("mode", self.model.mode_note(declared));
        Ok(())
    }

    /// Removes the edges that have expired by the wall clock.
    pub(crate) fn expire(&mut self, now: i64) {
        while let Some(expired) =
            Some(self.model.expire(now)).filter(|expired| !expired.update.events.is_empty())
        {
            self.follow(&expired);
        }
    }

    /// Makes long calls fail with [`Cancelled`](crate::Cancelled) soon after `cancel` is set. Those
    /// are the ones that add many edges or nodes, and the analyses that follow direction.
    /// [`mend`](Self::mend) with a count then gives the links that it has found so far.
    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.cancel = cancel;
    }

    /// Hands over the signs, since the last call, that input is being misread. Each comes only once.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let pairing = (self.model.paired() > 0 && !self.warned.contains("pairing"))
            .then(|| Model::pairing_note(self.model.paired(), self.mode()));
        self.warn_of("pairing", pairing.flatten());
        std::mem::take(&mut self.warnings)
    }

    pub(super) fn warn_of(&mut self, topic: &str, warning: Option<String>) {
        self.warnings.extend(warning.filter(|_| self.warned.insert(topic.to_owned())));
    }

    /// Adds an edge, and its ends if they are new.
    ///
    /// # Errors
    /// If an id is empty or too long, here and below; and if edges are named by keys.
    pub fn add(&mut self, src: impl Id, dst: impl Id) -> Result<()> {
        self.add_all([(src, dst)])
    }

    /// Adds many edges, which is faster than one by one. After an error, some have been added.
    pub fn add_all(&mut self, edges: impl IntoIterator<Item = (impl Id, impl Id)>) -> Result<()> {
        self.expect_keys(false)?;
        self.draft_all(edges, |draft, (src, dst), undirected| {
            draft.push(src, dst, Op::Add, undirected)
        })
    }

    /// Adds the edge of `key`, or moves it to these ends.
    ///
    /// # Errors
    /// If the network has had edges without keys.
    pub fn add_keyed(&mut self, key: impl Id, src: impl Id, dst: impl Id) -> Result<()> {
        self.add_all_keyed([(key, src, dst)])
    }

    /// As [`add_keyed`](Self::add_keyed) for many edges, each with its key first.
    pub fn add_all_keyed(
        &mut self,
        edges: impl IntoIterator<Item = (impl Id, impl Id, impl Id)>,
    ) -> Result<()> {
        self.expect_keys(true)?;
        self.draft_all(edges, |draft, (key, src, dst), undirected| {
            draft.push(src, dst, Op::Add, undirected)?;
            draft.describe(Some(key), 1)
        })
    }

    /// As [`add_all`](Self::add_all), for edges that may have keys and counts.
    ///
    /// # Errors
    /// If some edges have keys and others none, or a count is out of range or finds the network a set.
    ///
    /// ```
    /// use cutwatch::{Mode, Network, Record};
    ///
    /// let mut double = Record::new("a", "b");
    /// double.count = Some(2.0);
    /// let mut grid = Network::undirected(Mode::Parallel);
    /// grid.add_records([double, Record::new("b", "c")])?;
    /// assert_eq!((grid.parallel_links(), grid.connectivity().bridges), (1, 1));
    /// # anyhow::Ok(())
    /// ```
    pub fn add_records(
        &mut self,
        records: impl IntoIterator<Item = Record<impl Id>>,
    ) -> Result<()> {
        let mut records = records.into_iter().peekable();
        let Some(has_keys) = records.peek().map(|first| first.key.is_some()) else { return Ok(()) };
        self.expect_keys(has_keys)?;
        let is_set = self.mode() == Mode::Set;
        self.draft_all(records, |draft, Record { src, dst, key, count }, undirected| {
            ensure!(key.is_some() == has_keys, "some of the edges have a key, and some have none");
            draft.push(src, dst, Op::Add, undirected)?;
            let Some(count) = count else {
                return if has_keys { draft.describe(key, 1) } else { Ok(()) };
            };
            ensure!(!is_set, "a count needs a network with parallel cables or keys");
            let copies = Details::copies_for(count).with_context(|| {
                format!("a count is a number from 0 to {}, and this is {count}", u32::MAX)
            })?;
            draft.describe(key, copies)
        })
    }

    /// A network that has had no edge takes on keys with the first that it is given.
    fn expect_keys(&mut self, has_keys: bool) -> Result<()> {
        if has_keys {
            self.model.declare(Mode::Keyed)?;
            ensure!(self.mode() == Mode::Keyed, "this network's edges have no keys");
        }
        ensure!(
            has_keys || self.mode() != Mode::Keyed,
            "this network names its edges by keys, so give the edge's key"
        );
        Ok(())
    }

    /// Removes an edge, or with parallel cables one of them. Returns whether there was one.
    ///
    /// # Errors
    /// If edges are named by keys.
    pub fn remove(&mut self, src: impl Id, dst: impl Id) -> Result<bool> {
        self.expect_keys(false)?;
        let mut draft = Draft::default();
        draft.push(src, dst, Op::Remove, self.undirected)?;
        self.apply_draft(&draft)
    }

    /// Removes the edge of `key`. Returns whether there was one.
    pub fn remove_key(&mut self, key: impl Id) -> Result<bool> {
        ensure!(self.mode() == Mode::Keyed, "this network's edges have no keys");
        let mut draft = Draft::default();
        draft.push(0, 0, Op::Remove, self.undirected)?;
        draft.describe(Some(key), 1)?;
        self.apply_draft(&draft)
    }

    /// Adds nodes without edges.
    pub fn add_nodes(&mut self, nodes: impl IntoIterator<Item = impl Id>) -> Result<()> {
        self.draft_all(nodes, |draft, node, _| draft.push(&node, &node, Op::Node, false))
    }

    /// Takes a node down. Its edges are kept, and count for nothing.
    pub fn down(&mut self, node: impl Id) -> Result<()> {
        self.tell_node(node, Op::Down, Details::NONE)
    }

    /// Brings a node up again.
    pub fn up(&mut self, node: impl Id) -> Result<()> {
        self.tell_node(node, Op::Up, Details::NONE)
    }

    /// Removes a node with its edges and its marks. Returns whether there was one.
    pub fn remove_node(&mut self, node: impl Id) -> Result<bool> {
        let exists = self.has_node(&node);
        self.tell_node(node, Op::RemoveNode, Details::NONE).map(|()| exists)
    }

    /// Says whether supply enters at a node.
    pub fn set_root(&mut self, node: impl Id, root: bool) -> Result<()> {
        self.tell_node(node, Op::Node, Details { root: Some(root), ..Details::NONE })
    }

    /// Says what is lost with a node. It is rounded to nine decimals.
    ///
    /// # Errors
    /// Unless it is a number of size 10^18 at most.
    pub fn set_weight(&mut self, node: impl Id, weight: f64) -> Result<()> {
        check_weight(weight)?;
        self.tell_node(node, Op::Node, Details { weight: Some(weight), ..Details::NONE })
    }

    /// How it reads its edges.
    pub fn mode(&self) -> Mode {
        self.model.summary().mode
    }

    /// Whether every edge concerns both directions.
    pub fn is_undirected(&self) -> bool {
        self.undirected || self.directions.is_undirected()
    }

    /// Whether it has this node, up or down.
    pub fn has_node(&self, node: impl Id) -> bool {
        node.with_text(|id| self.model.ids().find(id)).is_some()
    }

    /// Whether an edge has this key.
    pub fn has_key(&self, key: impl Id) -> bool {
        self.mode() == Mode::Keyed && key.with_text(|key| self.model.record(key)).is_some()
    }

    fn tell_node(&mut self, node: impl Id, op: Op, details: Details) -> Result<()> {
        let mut draft = Draft { details: vec![details], ..Draft::default() };
        draft.push(&node, &node, op, false)?;
        self.apply_draft(&draft).map(drop)
    }

    fn draft_all<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        push: impl Fn(&mut Draft, T, bool) -> Result<()>,
    ) -> Result<()> {
        let mut items = items.into_iter();
        let undirected = self.undirected;
        let mut next_draft = || {
            let mut draft = Draft::default();
            let mut batch = items.by_ref().take(EVENTS_A_BATCH);
            batch.try_for_each(|item| push(&mut draft, item, undirected)).map(|()| draft)
        };
        for _ in 0..BATCHES_ON_ONE_THREAD {
            let draft = next_draft()?;
            self.apply_draft(&draft)?;
            if draft.events.len() < EVENTS_A_BATCH {
                return Ok(());
            }
        }
        // The connectivity follows on a second thread. Additions give it nothing to report.
        let Network { model, graph, directions, cancel, .. } = self;
        let (sender, updates) = sync_channel::<Update>(WAITING_BATCHES);
        std::thread::scope(|scope| {
            std::thread::Builder::new().spawn_scoped(scope, || {
                graph.extend(updates.into_iter().inspect(|update| directions.note(&update.events)));
            })?;
            let sender = sender;
            loop {
                cancel.check()?;
                let Draft { events, details, texts } = &next_draft()?;
                sender.send(model.apply(Events { events, details, texts }, 0)?.update)?;
                model.release_removed();
                if events.len() < EVENTS_A_BATCH {
                    return Ok(());
                }
            }
        })
    }

    /// Returns whether every removal found its edge.
    fn apply_draft(&mut self, Draft { events, details, texts }: &Draft) -> Result<bool> {
        let applied = self.model.apply(Events { events, details, texts }, 0)?;
        Ok(self.follow(&applied))
    }

    /// Has the connectivity follow what the model has just done.
    pub(super) fn follow(&mut self, applied: &Applied) -> bool {
        self.reach = None;
        self.directions.note(&applied.update.events);
        let mut log = Log::default();
        log.repeats = self.repeats.take();
        let log = self.graph.apply_logged(&applied.update, log);
        self.repeats = log.repeats;
        let opposite = applied.only_opposite.or(log.only_opposite);
        let names = self.model.ids().names();
        self.warn_of("opposite", opposite.map(|edge| Applied::opposite_note(edge, names)));
        let unmatched = applied.unmatched + log.unmatched;
        self.model.release_removed();
        unmatched == 0
    }
}

pub(super) fn check_weight(weight: f64) -> Result<()> {
    ensure!(
        Weight::new(weight).is_some(),
        "a weight is a number of size {:e} at most, and this is {weight}",
        Weight::LIMIT
    );
    Ok(())
}

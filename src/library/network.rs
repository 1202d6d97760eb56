//! A network in memory, and the ways to change it. `questions` has what it answers.

use std::fmt;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::id::{Id, key_in};
use super::in_memory::InMemory;
use crate::analysis::reach::{ReachIndex, Scratch};
use crate::extmem::Cancel;
use crate::graph::{EventKind, Mode, NodeMarks, Weight, copies_for};
use crate::ingest::{Warning, Warnings};
use crate::model::{Model, ModelSettings};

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
/// let maintenance = Scenario::new().fail_node("c");
/// assert_eq!(grid.what_if(&maintenance, 10)?.nodes, ["hospital"]);
///
/// let fix = &grid.mend(None)[0];
/// assert_eq!((fix.a.as_str(), fix.b.as_str()), ("hospital", "plant"));
/// # anyhow::Ok(())
/// ```
///
/// A clone is a network of its own, and shares only the [`Cancel`].
#[derive(Default)]
pub struct Network {
    pub(crate) core: InMemory,
    pub(super) undirected: bool,
    pub(super) cancel: Cancel,
    /// Built for a question, and dropped by the next change.
    pub(super) reach: Option<(Arc<ReachIndex>, Scratch)>,
    pub(super) warnings: Warnings,
    /// How many of the warnings have been handed over.
    warnings_taken: usize,
}

impl Clone for Network {
    fn clone(&self) -> Network {
        Network {
            core: self.core.clone(),
            cancel: self.cancel.clone(),
            reach: self.reach.as_ref().map(|(index, _)| (index.clone(), Scratch::default())),
            warnings: self.warnings.clone(),
            ..*self
        }
    }
}

/// Shows its counts, not its edges.
impl fmt::Debug for Network {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Network")
            .field("mode", &self.mode())
            .field("undirected", &self.is_undirected())
            .field("nodes", &self.nodes())
            .field("connectivity", &self.connectivity())
            .finish_non_exhaustive()
    }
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

impl Network {
    /// An empty network.
    pub fn new(options: NetworkOptions) -> Network {
        let settings = ModelSettings {
            mode: options.mode,
            drop_isolated: options.drop_isolated,
            ..ModelSettings::default()
        };
        Network::with_settings(settings, options.undirected).expect("only expiry can be refused")
    }

    /// An empty network in which every edge concerns both directions.
    pub fn undirected(mode: Mode) -> Network {
        Network::new(NetworkOptions { undirected: true, mode, drop_isolated: false })
    }

    pub(crate) fn with_settings(settings: ModelSettings, undirected: bool) -> Result<Network> {
        let core = InMemory { model: Model::new(settings)?, ..InMemory::default() };
        Ok(Network { core, undirected, ..Network::default() })
    }

    /// A network of a stored graph. `graph` has its links in memory.
    #[cfg(feature = "service")]
    pub(crate) fn of(model: Model, graph: crate::connectivity::Connectivity) -> Network {
        let graph = crate::connectivity::Standalone::of(graph);
        Network { core: InMemory { model, graph, repeats: None }, ..Network::default() }
    }

    /// Makes long calls fail with [`Cancelled`](crate::Cancelled) soon after `cancel` is set. Those
    /// are the ones that add many edges or nodes, and the analyses that follow direction.
    /// [`mend`](Self::mend) with a count then gives the links that it has found so far.
    pub fn set_cancel(&mut self, cancel: Cancel) {
        self.cancel = cancel;
    }

    /// Hands over the signs, since the last call, that input is being misread. Each comes only once.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.note(Warning::of_pairs(self.core.model.paired(), self.mode()));
        let new = &self.warnings.all()[self.warnings_taken..];
        self.warnings_taken += new.len();
        new.iter().map(Warning::to_string).collect()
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
        self.add_each(edges, self.mode_of_edges(false)?, |batch, (src, dst)| {
            Ok(EventKind::add([key_in(batch, src)?, key_in(batch, dst)?]))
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
        self.add_each(edges, self.mode_of_edges(true)?, |batch, (key, src, dst)| {
            let ends = [key_in(batch, src)?, key_in(batch, dst)?];
            Ok(EventKind::Add { ends, key: Some(key_in(batch, key)?), copies: 1, group: None })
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
        let mode = self.mode_of_edges(has_keys)?;
        self.add_each(records, mode, |batch, Record { src, dst, key, count }| {
            ensure!(key.is_some() == has_keys, "some of the edges have a key, and some have none");
            let ends = [key_in(batch, src)?, key_in(batch, dst)?];
            let key = key.map(|key| key_in(batch, key)).transpose()?;
            let Some(count) = count else {
                return Ok(EventKind::Add { ends, key, copies: 1, group: None });
            };
            ensure!(mode != Mode::Set, "a count needs a network with parallel cables or keys");
            let copies = copies_for(count).with_context(|| {
                format!("a count is a number from 0 to {}, and this is {count}", u32::MAX)
            })?;
            Ok(match copies {
                0 => EventKind::NoEdge { ends: ends.map(Some), key },
                _ => EventKind::Add { ends, key, copies, group: None },
            })
        })
    }

    /// The mode once it has such edges. A network that has had none takes on keys with the first.
    fn mode_of_edges(&self, have_keys: bool) -> Result<Mode> {
        let mode = self.core.model.mode_for(if have_keys { Mode::Keyed } else { Mode::Set });
        if have_keys {
            ensure!(mode == Mode::Keyed, "this network's edges have no keys");
        } else {
            ensure!(
                mode != Mode::Keyed,
                "this network names its edges by keys, so give the edge's key"
            );
        }
        Ok(mode)
    }

    /// Removes an edge, or with parallel cables one of them. Returns whether there was one.
    ///
    /// # Errors
    /// If edges are named by keys.
    pub fn remove(&mut self, src: impl Id, dst: impl Id) -> Result<bool> {
        self.mode_of_edges(false)?;
        self.apply_one(|batch| Ok(EventKind::remove([key_in(batch, src)?, key_in(batch, dst)?])))
    }

    /// Removes the edge of `key`. Returns whether there was one.
    pub fn remove_key(&mut self, key: impl Id) -> Result<bool> {
        ensure!(self.mode() == Mode::Keyed, "this network's edges have no keys");
        self.apply_one(|batch| Ok(EventKind::RemoveKey(key_in(batch, key)?)))
    }

    /// Adds nodes without edges.
    pub fn add_nodes(&mut self, nodes: impl IntoIterator<Item = impl Id>) -> Result<()> {
        self.add_each(nodes, Mode::Set, |batch, node| {
            Ok(EventKind::Node(key_in(batch, node)?, NodeMarks::default()))
        })
    }

    /// Takes a node down. Its edges are kept, and count for nothing.
    pub fn down(&mut self, node: impl Id) -> Result<()> {
        self.mark(node, NodeMarks { down: Some(true), ..NodeMarks::default() })
    }

    /// Brings a node up again.
    pub fn up(&mut self, node: impl Id) -> Result<()> {
        self.mark(node, NodeMarks { down: Some(false), ..NodeMarks::default() })
    }

    /// Removes a node with its edges and its marks. Returns whether there was one.
    pub fn remove_node(&mut self, node: impl Id) -> Result<bool> {
        let exists = self.has_node(&node);
        self.apply_one(|batch| Ok(EventKind::RemoveNode(key_in(batch, node)?)))?;
        Ok(exists)
    }

    /// Says whether supply enters at a node.
    pub fn set_root(&mut self, node: impl Id, root: bool) -> Result<()> {
        self.mark(node, NodeMarks { root: Some(root), ..NodeMarks::default() })
    }

    /// Says what is lost with a node. It is rounded to nine decimals.
    ///
    /// # Errors
    /// Unless it is a number of size 10^18 at most.
    pub fn set_weight(&mut self, node: impl Id, weight: f64) -> Result<()> {
        check_weight(weight)?;
        self.mark(node, NodeMarks { weight: Some(weight), ..NodeMarks::default() })
    }

    /// How it reads its edges.
    pub fn mode(&self) -> Mode {
        self.core.model.summary().mode
    }

    /// Whether every edge concerns both directions.
    pub fn is_undirected(&self) -> bool {
        self.undirected || self.core.model.directions().is_undirected()
    }

    /// Whether it has this node, up or down.
    pub fn has_node(&self, node: impl Id) -> bool {
        node.with_text(|id| self.core.model.ids().find(id)).is_some()
    }

    /// Whether an edge has this key.
    pub fn has_key(&self, key: impl Id) -> bool {
        let records = self.core.model.records();
        records.is_some_and(|records| key.with_text(|key| records.of_key(key)).is_some())
    }

    fn mark(&mut self, node: impl Id, marks: NodeMarks) -> Result<()> {
        self.apply_one(|batch| Ok(EventKind::Node(key_in(batch, node)?, marks)))?;
        Ok(())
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

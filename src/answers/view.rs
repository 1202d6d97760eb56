//! The whole network at one moment, and finding its nodes and records.

use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use hashbrown::HashMap;

use super::ranked::Ranked;
use crate::connectivity::{ArticulationPoint, Bridge, Connectivity, Exposure, Failure};
use crate::graph::{Name, Names, NodeId};
use crate::model::{Contents, Model, Records};

/// The ids, marks, records, sketch and links after the same `as_of` events. It never changes.
///
/// A view either borrows a model, which costs nothing and finds an id at once, or owns its parts.
/// Those share their pages with the model, hold no lock, and are searched by a scan.
pub struct View<'a> {
    pub as_of: u64,
    basis: Basis<'a>,
    connectivity: Cow<'a, Connectivity>,
    pub(super) derived: Arc<Derived>,
}

enum Basis<'a> {
    /// It may be ahead of the view, and then keeps the view's moment in its past.
    Model(&'a Model),
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    Contents(Box<Contents>),
}

/// What takes a pass over the nodes. It is computed once, by whoever needs it first, and can be
/// shared by all views with the same connectivity.
#[derive(Default)]
pub struct Derived {
    pub(super) exposure: OnceLock<(Exposure, Ranked<Failure>)>,
    pub(super) impact: OnceLock<(Ranked<Bridge>, Ranked<ArticulationPoint>)>,
}

impl<'a> View<'a> {
    /// `connectivity` is for the first `as_of` of the events that `model` has had.
    pub fn of_model(model: &'a Model, connectivity: &'a Connectivity, as_of: u64) -> View<'a> {
        let connectivity = Cow::Borrowed(connectivity);
        View { as_of, basis: Basis::Model(model), connectivity, derived: Arc::default() }
    }

    /// `connectivity` is that of `contents`, and `derived` comes from no other.
    #[cfg(feature = "service")]
    pub fn of_contents(
        contents: Contents,
        connectivity: Cow<'a, Connectivity>,
        derived: Arc<Derived>,
    ) -> View<'a> {
        let as_of = contents.as_of;
        View { as_of, basis: Basis::Contents(Box::new(contents)), connectivity, derived }
    }

    /// Builds the sketch from the edges that `contents` has.
    #[cfg(feature = "service")]
    pub fn build(contents: Contents) -> Result<View<'a>> {
        let connectivity = Connectivity::build(contents.all_edges()?, &contents.attributes)?;
        Ok(View::of_contents(contents, Cow::Owned(connectivity), Arc::default()))
    }

    pub fn connectivity(&self) -> &Connectivity {
        &self.connectivity
    }

    /// They may go on past the view's nodes.
    pub fn names(&self) -> &Names {
        match &self.basis {
            Basis::Model(model) => model.ids().names(),
            Basis::Contents(contents) => &contents.names,
        }
    }

    pub fn contents(&self) -> Cow<'_, Contents> {
        match &self.basis {
            Basis::Model(model) => {
                Cow::Owned(model.contents_at(self.as_of, self.connectivity.attributes()))
            }
            Basis::Contents(contents) => Cow::Borrowed(contents),
        }
    }

    /// The nodes, those that are down included.
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        let numbers = (0..self.connectivity.sketch().nodes() as u32).map(NodeId);
        numbers.filter(|&node| self.connectivity.has_node(node))
    }

    pub fn find(&self, id: &str) -> Result<NodeId, Unknown> {
        let exists = |&node: &NodeId| self.connectivity.has_node(node);
        let name = Name::new(id.as_bytes());
        let has_name = |&node: &NodeId| self.names().get(node) == name;
        let found = match &self.basis {
            Basis::Model(model) if model.as_of() == self.as_of => model.ids().find_name(name),
            // The model no longer finds the nodes that it has removed since.
            Basis::Model(model) => {
                let removed = model.removed().iter().copied().filter(has_name);
                model.ids().find_name(name).into_iter().chain(removed).find(exists)
            }
            Basis::Contents(_) => self.nodes().find(has_name),
        };
        found.ok_or_else(|| Unknown::Node(id.to_owned()))
    }

    /// Looks up many ids together, which takes at most one scan.
    pub fn find_all<'i>(&self, ids: impl IntoIterator<Item = &'i String>) -> FoundNodes<'i> {
        let name = |id: &'i String| Name::new(id.as_bytes());
        if let Basis::Model(_) = self.basis {
            return FoundNodes(ids.into_iter().map(|id| (name(id), self.find(id).ok())).collect());
        }
        let mut found: HashMap<_, _> = ids.into_iter().map(|id| (name(id), None)).collect();
        let wanted: HashMap<Name<'_>, Name<'i>> = found.keys().map(|&id| (id, id)).collect();
        let mut missing = wanted.len();
        let mut nodes = self.nodes();
        while missing > 0
            && let Some(node) = nodes.next()
        {
            if let Some(&id) = wanted.get(&self.names().get(node)) {
                found.insert(id, Some(node));
                missing -= 1;
            }
        }
        FoundNodes(found)
    }

    /// Indexed records, among them those of `keys` and all others on the same links.
    pub(super) fn records_around(&self, keys: &[String]) -> Result<Cow<'_, Records>> {
        if let Basis::Model(model) = self.basis
            && model.as_of() == self.as_of
            && let Some(records) = model.records()
        {
            return Ok(Cow::Borrowed(records));
        }
        Ok(Cow::Owned(match &self.contents().records {
            Some(records) if !keys.is_empty() => records.around(keys)?,
            _ => Records::default(),
        }))
    }
}

/// The result of [`View::find_all`].
pub struct FoundNodes<'i>(HashMap<Name<'i>, Option<NodeId>>);

impl<'i> FoundNodes<'i> {
    pub fn get(&self, id: &'i str) -> Result<NodeId, Unknown> {
        let found = self.0.get(&Name::new(id.as_bytes())).copied().flatten();
        found.ok_or_else(|| Unknown::Node(id.to_owned()))
    }
}

/// The error for a node, a link or a key that the graph lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// An id.
    Node(String),
    /// Two nodes that no edge joins.
    Link(String, String),
    /// A key.
    Key(String),
}

impl fmt::Display for Unknown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unknown::Node(id) => write!(out, "there is no node {id:?}"),
            Unknown::Link(a, b) => write!(out, "there is no link between {a:?} and {b:?}"),
            Unknown::Key(key) => write!(out, "there is no edge with the key {key:?}"),
        }
    }
}

impl std::error::Error for Unknown {}

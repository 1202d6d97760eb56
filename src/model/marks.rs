//! The roots and weights that flags give to nodes.

use super::state::Model;
use crate::graph::{Batch, Event, EventKind, Mode, NodeMarks, Weight};

/// A mark with its id, and where that was given.
#[derive(Clone, Debug)]
pub struct Mark<T> {
    pub id: String,
    pub value: T,
    pub place: String,
}

/// Each list that is given replaces what a file's format has.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    pub roots: Option<Vec<Mark<()>>>,
    pub weights: Option<Vec<Mark<f64>>>,
}

impl<T> Mark<T> {
    fn with(&self, value: NodeMarks) -> Mark<NodeMarks> {
        Mark { id: self.id.clone(), place: self.place.clone(), value }
    }
}

impl Marks {
    pub fn is_empty(&self) -> bool {
        self.roots.is_none() && self.weights.is_none()
    }

    /// Each mark as an event would give it.
    pub fn iter(&self) -> impl Iterator<Item = Mark<NodeMarks>> {
        let root = NodeMarks { root: Some(true), ..NodeMarks::default() };
        let weight = |value| NodeMarks { weight: Some(value), ..NodeMarks::default() };
        let roots = self.roots.iter().flatten().map(move |mark| mark.with(root));
        let weights = self.weights.iter().flatten().map(move |mark| mark.with(weight(mark.value)));
        roots.chain(weights)
    }

    /// Takes the marks that these replace out of a batch. Only formats with keys have marks of their own.
    pub fn replace_in(&self, batch: &mut Batch) {
        if self.is_empty() || batch.declared_mode != Mode::Keyed {
            return;
        }
        for event in batch.events.unpack() {
            if let EventKind::Node(_, marks) = &mut event.kind {
                marks.root.take_if(|_| self.roots.is_some());
                marks.weight.take_if(|_| self.weights.is_some());
            }
        }
    }

    /// An event for each mark that `model` lacks.
    pub fn missing_in(&self, model: &Model) -> Batch {
        let mut batch = Batch::default();
        for Mark { id, value, .. } in self.iter() {
            let is_set = model.ids().find(&id).is_some_and(|node| match value.weight {
                Some(weight) => Weight::new(weight) == Some(model.attributes().weight(node)),
                None => model.attributes().is_root(node),
            });
            if !is_set {
                batch.push_event(Event::new(EventKind::Node(&id, value), false));
            }
        }
        batch
    }
}

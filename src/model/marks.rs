//! The roots and weights that flags give to nodes.

use anyhow::Result;

use super::rules::{Events, Model};
use super::step::Applied;
use crate::graph::{Details, Event, Op, Texts, Weight};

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

impl Marks {
    pub fn is_empty(&self) -> bool {
        self.roots.is_none() && self.weights.is_none()
    }

    /// Each mark with the details of the event that would set it.
    pub fn iter(&self) -> impl Iterator<Item = Mark<Details>> {
        let with = |id: &String, place: &String, value| Mark {
            id: id.clone(),
            place: place.clone(),
            value,
        };
        let roots = self.roots.iter().flatten().map(move |mark| {
            with(&mark.id, &mark.place, Details { root: Some(true), ..Details::NONE })
        });
        let weights = self.weights.iter().flatten();
        roots.chain(weights.map(move |mark| {
            with(&mark.id, &mark.place, Details { weight: Some(mark.value), ..Details::NONE })
        }))
    }

    /// Takes the marks that these replace out of a format's own records.
    pub fn replace_in(&self, details: &mut [Details]) {
        for details in details.iter_mut().take_while(|_| !self.is_empty()) {
            details.root = details.root.filter(|_| self.roots.is_none());
            details.weight = details.weight.filter(|_| self.weights.is_none());
        }
    }

    /// Applies the marks that `model` lacks, each as an event. A node that is new is made.
    pub fn apply_to(&self, model: &mut Model) -> Result<Applied> {
        let mut events = Vec::new();
        let mut details = Vec::new();
        let mut texts = Texts::default();
        for Mark { id, value, .. } in self.iter() {
            let is_set = model.ids().find(&id).is_some_and(|node| match value.weight {
                Some(weight) => Weight::new(weight) == Some(model.attributes().weight(node)),
                None => model.attributes().is_root(node),
            });
            if !is_set {
                let key = texts.key(id.as_bytes());
                events.push(Event { src: key, dst: key, op: Op::Node, undirected: false });
                details.push(value);
            }
        }
        model.apply(Events { events: &events, details: &details, texts: &texts }, 0)
    }
}

//! The events that turn one whole graph into another. It holds both in memory.

use anyhow::Result;
use hashbrown::HashMap;

use super::contents::Contents;
use super::records::EdgeRecord;
use crate::graph::{Batch, Edge, Event, EventKind, IdTable, Mode, Name, NodeId, NodeMarks, Weight};

#[derive(Clone, Copy, Default)]
pub struct DiffSettings {
    /// Take away the marks that the new graph lacks.
    pub clear_marks: bool,
    /// Add unchanged records again, so that they do not expire.
    pub refresh: bool,
}

#[derive(Default)]
pub struct Difference {
    /// Events about nodes, then additions, then removals.
    pub batch: Batch,
    /// Records, or without keys, copies.
    pub added: u64,
    pub removed: u64,
}

/// The records of both graphs, under numbers that they share.
#[derive(Default)]
struct Comparison {
    /// The ends of all records.
    ids: IdTable,
    keys: IdTable,
    /// With keys: for each key, its old record and its new one.
    by_key: Vec<[EdgeRecord; 2]>,
    /// Without keys: the same for each directed edge.
    by_edge: HashMap<Edge, [EdgeRecord; 2]>,
}

impl Comparison {
    /// `side` is 0 for the old graph and 1 for the new.
    fn add(&mut self, graph: &Contents, side: usize) -> Result<()> {
        graph.scan_records(|record, key| {
            let src = self.ids.intern(graph.names.get(record.edge.src))?;
            let dst = self.ids.intern(graph.names.get(record.edge.dst))?;
            let edge = Edge { src, dst };
            let with = |edge| EdgeRecord { edge, time: None, ..record };
            if let Some(key) = key {
                let slot = self.keys.intern(key)?.index();
                self.by_key.resize(self.keys.len(), Default::default());
                self.by_key[slot][side] = with(if record.undirected { edge.link() } else { edge });
                return Ok(());
            }
            self.by_edge.entry(edge).or_default()[side] = with(edge);
            if record.undirected {
                self.by_edge.entry(edge.reversed()).or_default()[side] = with(edge.reversed());
            }
            Ok(())
        })
    }

    fn ends(&self, edge: Edge) -> [Name<'_>; 2] {
        [edge.src, edge.dst].map(|end| self.ids.names().get(end))
    }

    /// Whether the event for `record` goes both ways, which it does if both directions change alike.
    /// `None` if the event for the opposite edge serves this one too.
    fn goes_both_ways(&self, record: EdgeRecord) -> Option<bool> {
        let copies =
            |edge: Edge| self.by_edge.get(&edge).map(|sides| sides.map(|side| side.copies));
        let both = record.undirected && copies(record.edge) == copies(record.edge.reversed());
        (!both || record.edge.src <= record.edge.dst).then_some(both)
    }
}

impl Difference {
    /// A graph that holds no records must have its edges.
    pub fn between(old: &Contents, new: &Contents, settings: DiffSettings) -> Result<Difference> {
        let mut comparison = Comparison::default();
        comparison.add(old, 0)?;
        comparison.add(new, 1)?;
        let mut difference = Difference::default();
        difference.batch.declared_mode = old.mode.max(new.mode);
        difference.compare_nodes(old, new, &comparison.ids, settings)?;
        if difference.batch.declared_mode == Mode::Keyed {
            difference.compare_keys(&comparison, settings);
        } else {
            difference.compare_edges(&comparison, settings);
        }
        Ok(difference)
    }

    /// Appends the removal of each node that only `old` has, and returns their number.
    pub fn remove_nodes(&mut self, old: &Contents, new: &Contents) -> Result<u64> {
        let new_ids = IdTable::of(new.names.clone(), |node| !new.attributes.is_removed(node))?;
        let mut removed = 0;
        for (node, name) in (0..).map(NodeId).zip(old.names.iter()) {
            if !old.attributes.is_removed(node) && new_ids.find_name(name).is_none() {
                self.push(EventKind::RemoveNode(name), false);
                removed += 1;
            }
        }
        Ok(removed)
    }

    fn compare_keys(&mut self, comparison: &Comparison, settings: DiffSettings) {
        let records = || comparison.keys.names().iter().zip(&comparison.by_key);
        for (key, &[old, new]) in records().filter(|(_, [_, new])| new.copies > 0) {
            if old != new || settings.refresh {
                let ends = comparison.ends(new.edge);
                let kind = EventKind::Add { ends, key: Some(key), copies: new.copies, group: None };
                self.push(kind, new.undirected);
            }
            self.added += u64::from(old != new);
        }
        for (key, [old, _]) in records().filter(|(_, [_, new])| new.copies == 0) {
            self.push(EventKind::RemoveKey(key), old.undirected);
            self.removed += 1;
        }
    }

    fn compare_edges(&mut self, comparison: &Comparison, settings: DiffSettings) {
        let mut edges: Vec<Edge> = comparison.by_edge.keys().copied().collect();
        edges.sort_unstable();
        let records = || edges.iter().map(|edge| comparison.by_edge[edge]);
        for [old, new] in records().filter(|[_, new]| new.copies > 0) {
            let more = new.copies.saturating_sub(old.copies);
            if (more > 0 || settings.refresh)
                && let Some(both) = comparison.goes_both_ways(new)
            {
                let ends = comparison.ends(new.edge);
                self.push(
                    EventKind::Add { ends, key: None, copies: more.max(1), group: None },
                    both,
                );
                self.added += u64::from(more);
            }
        }
        for [old, new] in records().filter(|[old, new]| old.copies > new.copies) {
            if let Some(both) = comparison.goes_both_ways(old) {
                let copies = old.copies - new.copies;
                self.push(
                    EventKind::Remove { ends: comparison.ends(old.edge), copies, group: None },
                    both,
                );
                self.removed += u64::from(copies);
            }
        }
    }

    /// `linked` has the ends of all records.
    fn compare_nodes(
        &mut self,
        old: &Contents,
        new: &Contents,
        linked: &IdTable,
        settings: DiffSettings,
    ) -> Result<()> {
        let old_ids = IdTable::of(old.names.clone(), |node| !old.attributes.is_removed(node))?;
        let marks_in = |graph: &Contents, node| {
            let attributes = &graph.attributes;
            (attributes.is_down(node), attributes.is_root(node), attributes.weight(node))
        };
        for (node, name) in (0..).map(NodeId).zip(new.names.iter()) {
            if new.attributes.is_removed(node) {
                continue;
            }
            let before = old_ids.find_name(name).map(|node| marks_in(old, node));
            let (was_down, was_root, old_weight) = before.unwrap_or_default();
            let (down, root, weight) = marks_in(new, node);
            let is_told = |differs: bool, is_set: bool| differs && (is_set || settings.clear_marks);
            let marks = NodeMarks {
                down: is_told(down != was_down, down).then_some(down),
                root: is_told(root != was_root, root).then_some(root),
                weight: is_told(weight != old_weight, weight != Weight::ZERO)
                    .then(|| weight.to_f64()),
            };
            let is_new = before.is_none() && linked.find_name(name).is_none();
            if is_new || marks != NodeMarks::default() {
                self.push(EventKind::Node(name, marks), false);
            }
        }
        Ok(())
    }

    fn push(&mut self, kind: EventKind<Name<'_>>, undirected: bool) {
        let kind = kind.map(|name| self.batch.texts.copy(name));
        self.batch.events.push(Event::new(kind, undirected));
    }
}

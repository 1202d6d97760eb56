//! The events that turn one whole graph into another. It holds both in memory.

use anyhow::Result;
use hashbrown::HashMap;

use super::restore::Contents;
use crate::graph::{
    Details, Edge, Event, IdTable, Key, Mode, Name, NodeId, Op, Record, RecordScan, Texts, Weight,
};

#[derive(Clone, Copy, Default)]
pub struct DiffSettings {
    /// Take away the marks that the new graph lacks.
    pub clear_marks: bool,
    /// Add unchanged records again, so that they do not expire.
    pub refresh: bool,
}

/// Events about nodes, then additions, then removals. No node is removed.
#[derive(Default)]
pub struct Difference {
    pub events: Vec<Event<Key>>,
    pub details: Vec<Details>,
    pub texts: Texts,
    /// Records, or without keys, copies.
    pub added: u64,
    pub removed: u64,
}

/// What one key, or without keys one directed edge, stands for in one of the graphs.
#[derive(Clone, Copy, Default, PartialEq)]
struct Side {
    edge: Edge,
    undirected: bool,
    copies: u32,
}

impl Difference {
    /// Each graph comes with its records, which for a set may be its edges.
    pub fn between(
        graphs: [(&Contents, &dyn RecordScan); 2],
        settings: DiffSettings,
    ) -> Result<Difference> {
        let [(old, _), (new, _)] = graphs;
        let mut ids = IdTable::default();
        let mut keys = IdTable::default();
        let mut difference = Difference::default();
        let mut sides: HashMap<Edge, [Side; 2]> = HashMap::new();
        for (at, (graph, records)) in graphs.into_iter().enumerate() {
            let mut node = |node| ids.intern(graph.names.get(node));
            records.scan_records(&mut |Record { edge, undirected, copies, key }| {
                let edge = Edge { src: node(edge.src)?, dst: node(edge.dst)? };
                let side =
                    Side { edge: if undirected { edge.link() } else { edge }, undirected, copies };
                if let Some(key) = key {
                    sides.entry(Edge::new(keys.intern(key)?.0, 0)).or_default()[at] = side;
                    return Ok(());
                }
                for edge in [edge, edge.reversed()].into_iter().take(1 + usize::from(undirected)) {
                    sides.entry(edge).or_default()[at] = Side { edge, ..side };
                }
                Ok(())
            })?;
        }
        difference.compare_nodes(old, new, &ids, settings)?;

        let mut places: Vec<Edge> = sides.keys().copied().collect();
        places.sort_unstable();
        for op in [Op::Add, Op::Remove] {
            for place in &places {
                let [was, is] = sides[place];
                let mut side = if op == Op::Add { is } else { was };
                let key = (new.mode == Mode::Keyed).then(|| keys.names().get(place.src));
                let changed = match (key, op) {
                    (Some(_), Op::Add) => u32::from(is.copies > 0 && was != is),
                    (Some(_), _) => u32::from(is.copies == 0),
                    (None, Op::Add) => is.copies.saturating_sub(was.copies),
                    (None, _) => was.copies.saturating_sub(is.copies),
                };
                if key.is_none() {
                    // One event serves both directions if they change alike.
                    let copies = |sides: &[Side; 2]| sides.map(|side| side.copies);
                    side.undirected &=
                        sides.get(&place.reversed()).map(copies) == Some(copies(&[was, is]));
                    side.copies = changed.max(1);
                    if side.undirected && place.src > place.dst {
                        continue;
                    }
                }
                if changed > 0 || (settings.refresh && op == Op::Add && is.copies > 0) {
                    let ends = [side.edge.src, side.edge.dst].map(|end| ids.names().get(end));
                    let key = key.map(|key| difference.texts.copy(key));
                    difference.push(
                        ends,
                        op,
                        side.undirected,
                        Details { key, copies: side.copies, ..Details::NONE },
                    );
                }
                *if op == Op::Add { &mut difference.added } else { &mut difference.removed } +=
                    u64::from(changed);
            }
        }
        Ok(difference)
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
        let marks = |graph: &Contents, node| {
            let attributes = &graph.attributes;
            (attributes.is_down(node), attributes.is_root(node), attributes.weight(node))
        };
        for (node, name) in (0..)
            .map(NodeId)
            .zip(new.names.iter())
            .filter(|&(node, _)| !new.attributes.is_removed(node))
        {
            let before = old_ids.find_name(name).map(|node| marks(old, node));
            let (was_down, was_root, old_weight) = before.unwrap_or_default();
            let (down, root, weight) = marks(new, node);
            let op = match (was_down, down) {
                (false, true) => Op::Down,
                (true, false) if settings.clear_marks => Op::Up,
                _ => Op::Node,
            };
            let root = (root != was_root && (root || settings.clear_marks)).then_some(root);
            let weight = (weight != old_weight && (weight != Weight::ZERO || settings.clear_marks))
                .then(|| weight.to_f64());
            let is_new = before.is_none() && linked.find_name(name).is_none();
            if is_new || op != Op::Node || root.is_some() || weight.is_some() {
                self.push([name; 2], op, false, Details { root, weight, ..Details::NONE });
            }
        }
        Ok(())
    }

    fn push(&mut self, ends: [Name<'_>; 2], op: Op, undirected: bool, details: Details) {
        let [src, dst] = ends.map(|end| self.texts.copy(end));
        self.events.push(Event { src, dst, op, undirected });
        self.details.push(details);
    }
}

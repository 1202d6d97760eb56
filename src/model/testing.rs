//! Seeded streams of every kind of event, and the rules by brute force to judge them by.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::ModelSettings;
use crate::answers::{ALL, FailureRow, View};
use crate::figures::SupplySummary;
use crate::graph::{Batch, Event, EventKind, Mode, NodeMarks};

pub type Link = [String; 2];

/// An event with its ids as text.
#[derive(Clone, Debug)]
pub struct Sent {
    pub ends: Link,
    pub op: SentOp,
    pub undirected: bool,
    pub key: Option<String>,
    pub copies: u32,
    pub time: Option<i64>,
    pub root: Option<bool>,
    pub weight: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SentOp {
    Add,
    Remove,
    NoEdge,
    Nothing,
    Node,
    Down,
    Up,
    RemoveNode,
}

impl Sent {
    /// A directed event that says nothing else.
    pub fn plain(src: impl ToString, dst: impl ToString, op: SentOp) -> Sent {
        let ends = [src.to_string(), dst.to_string()];
        Sent {
            ends,
            op,
            undirected: false,
            key: None,
            copies: 1,
            time: None,
            root: None,
            weight: None,
        }
    }
}

/// Every mode, in turn with and without expiry and `--drop-isolated`.
pub fn settings(seed: u64) -> ModelSettings {
    let mode = [Mode::Set, Mode::Parallel, Mode::Keyed][seed as usize % 3];
    let expires = seed / 3 % 4 == 3 && mode != Mode::Parallel;
    let expire_after = expires.then_some(Duration::from_millis(25));
    ModelSettings {
        mode,
        expire_after,
        event_time: expires,
        drop_isolated: seed / 3 % 3 == 2,
        ..ModelSettings::default()
    }
}

/// Events over about `nodes` ids.
pub fn stream(seed: u64, mode: Mode, nodes: u32, len: usize) -> Vec<Sent> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut sent = Vec::<Sent>::new();
    let directions = rng.u8(..3);
    let has_roots = rng.u8(..3) > 0;
    for time in 0..len as i64 {
        let mut id = |count: u32| {
            Some(rng.u32(..count)).map(|n| if n % 2 == 0 { n.to_string() } else { format!("n{n}") })
        };
        let mut ends = [id(nodes), id(nodes)].map(Option::unwrap);
        let key = id(2 * nodes).filter(|_| mode == Mode::Keyed);
        if !sent.is_empty() && rng.bool() {
            ends = sent[rng.usize(sent.len().saturating_sub(4 * nodes as usize)..sent.len())]
                .ends
                .clone();
            ends.rotate_left(usize::from(rng.u8(..4) == 0));
        }
        let time = Some(time - rng.i64(0..8));
        let mut event = Sent { time, ..Sent::plain(0, 0, SentOp::Add) };
        let op = match rng.u8(..40) {
            0..22 => SentOp::Add,
            22..30 => SentOp::Remove,
            30 => SentOp::NoEdge,
            31 => SentOp::Nothing,
            32..35 => SentOp::Node,
            35 => SentOp::Down,
            36..39 => SentOp::Up,
            _ => SentOp::RemoveNode,
        };
        let is_edge = matches!(op, SentOp::Add | SentOp::Remove | SentOp::NoEdge | SentOp::Nothing);
        if is_edge {
            event.copies = if mode != Mode::Set && rng.u8(..6) == 0 { rng.u32(2..4) } else { 1 };
        } else {
            ends[1] = ends[0].clone();
            event.root =
                (has_roots && op != SentOp::RemoveNode && rng.bool()).then(|| rng.u8(..4) > 0);
            event.weight =
                (op != SentOp::RemoveNode && rng.bool()).then(|| f64::from(rng.u8(..5)) / 4.0);
        }
        let undirected = directions == 0 || (directions == 1 && rng.bool());
        sent.push(Sent { ends, op, undirected, key: key.filter(|_| is_edge), ..event });
    }
    sent
}

/// Events as a reader would give them.
pub fn batch_of(sent: &[Sent]) -> Batch {
    let mut batch = Batch::default();
    for event in sent {
        let ends = event.ends.each_ref().map(String::as_str);
        let key = event.key.as_deref();
        let copies = event.copies;
        let marks = |down| NodeMarks { down, root: event.root, weight: event.weight };
        let kind = match (event.op, key) {
            (SentOp::Add, _) => EventKind::Add { ends, key, copies, group: None },
            (SentOp::Remove, None) => EventKind::Remove { ends, copies, group: None },
            (SentOp::Remove, Some(key)) => EventKind::RemoveKey(key),
            (SentOp::NoEdge, _) => EventKind::NoEdge { ends: ends.map(Some), key },
            (SentOp::Nothing, _) => EventKind::NoEdge { ends: [None, None], key },
            (SentOp::Node, _) => EventKind::Node(ends[0], marks(None)),
            (SentOp::Down, _) => EventKind::Node(ends[0], marks(Some(true))),
            (SentOp::Up, _) => EventKind::Node(ends[0], marks(Some(false))),
            (SentOp::RemoveNode, _) => EventKind::RemoveNode(ends[0]),
        };
        batch.push_event(Event { kind, undirected: event.undirected, time: event.time });
    }
    batch
}

#[derive(Clone)]
struct Record {
    edges: Vec<Link>,
    copies: u32,
    time: i64,
}

/// The rules, written as plainly as they can be.
#[derive(Clone, Default)]
pub struct Oracle {
    settings: ModelSettings,
    pub nodes: BTreeSet<String>,
    pub down: BTreeSet<String>,
    roots: BTreeSet<String>,
    weights: BTreeMap<String, f64>,
    /// By key, or by directed edge.
    records: BTreeMap<Link, Record>,
    /// The links that a what-if adds.
    pub cables: Vec<Link>,
    clock: i64,
}

/// All that is compared.
#[derive(Debug, PartialEq)]
pub struct Facts {
    pub nodes: BTreeSet<String>,
    pub components: u32,
    pub largest_component: u32,
    pub bridges: BTreeSet<Link>,
    pub articulation_points: BTreeSet<String>,
    pub parallel_links: u64,
    pub failures: Vec<FailureRow>,
    pub supply: Option<SupplySummary>,
}

impl Facts {
    pub fn of(view: &View<'_>) -> Facts {
        let counts = view.connectivity().counts();
        let facts = Facts {
            nodes: view.nodes().map(|node| view.names().spell(node)).collect(),
            components: counts.components,
            largest_component: counts.largest_component,
            bridges: view.bridges(ALL).items.into_iter().map(|row| [row.a, row.b]).collect(),
            articulation_points: view
                .articulation_points(ALL)
                .items
                .into_iter()
                .map(|row| row.id)
                .collect(),
            parallel_links: view.connectivity().attributes().parallel_links(),
            failures: view.failures(ALL).items,
            supply: view.supply(),
        };
        assert_eq!(
            (counts.bridges as usize, counts.articulation_points as usize),
            (facts.bridges.len(), facts.articulation_points.len())
        );
        facts
    }
}

pub fn sorted(mut link: Link) -> Link {
    link.sort();
    link
}

impl Oracle {
    pub fn after(settings: ModelSettings, sent: &[Sent]) -> Oracle {
        let mut oracle = Oracle { settings, clock: i64::MIN, ..Oracle::default() };
        for event in sent {
            oracle.apply(event);
        }
        oracle
    }

    pub fn apply(&mut self, event: &Sent) {
        let Sent { ends, op, undirected, key, .. } = event;
        let [a, b] = ends;
        let time = event.time.unwrap_or_default();
        self.clock = self.clock.max(time);
        self.tidy();
        if !matches!(op, SentOp::Remove | SentOp::RemoveNode | SentOp::Nothing) {
            self.nodes.extend(ends.clone());
        }
        let mut edges = vec![ends.clone()];
        edges.extend((*undirected && a != b).then(|| [b.clone(), a.clone()]));
        let identities =
            key.as_ref().map_or(edges.clone(), |key| vec![[key.clone(), String::new()]]);
        for identity in identities
            .into_iter()
            .filter(|_| key.is_some() || matches!(op, SentOp::Add | SentOp::Remove))
        {
            let old = self.records.remove(&identity);
            let (before, then) = old.map_or((0, i64::MIN), |old| (old.copies, old.time));
            let copies = match (self.settings.mode, op) {
                (Mode::Parallel, SentOp::Add) => before + event.copies,
                (Mode::Parallel, _) => before.saturating_sub(event.copies),
                (_, SentOp::Add) => event.copies,
                _ => 0,
            };
            let edges = if key.is_some() { edges.clone() } else { vec![identity.clone()] };
            self.records.extend(
                (copies > 0).then_some((identity, Record { edges, copies, time: time.max(then) })),
            );
        }
        let set = |nodes: &mut BTreeSet<String>, on: bool| {
            if on { nodes.insert(a.clone()) } else { nodes.remove(a) }
        };
        match op {
            SentOp::Down | SentOp::Up => _ = set(&mut self.down, *op == SentOp::Down),
            SentOp::RemoveNode => {
                for nodes in [&mut self.nodes, &mut self.down, &mut self.roots] {
                    set(nodes, false);
                }
                self.weights.remove(a);
                self.records.retain(|_, record| !record.edges[0].contains(a));
            }
            _ => {}
        }
        if let Some(root) = event.root {
            set(&mut self.roots, root);
        }
        self.weights.extend(event.weight.map(|weight| (a.clone(), weight)));
        self.tidy();
    }

    fn tidy(&mut self) {
        if let Some(after) = self.settings.expire_after {
            self.records.retain(|_, record| record.time + after.as_millis() as i64 > self.clock);
        }
        if self.settings.drop_isolated {
            let mut kept: BTreeSet<&String> = self
                .records
                .values()
                .flat_map(|record| &record.edges[0])
                .chain(&self.down)
                .chain(&self.roots)
                .collect();
            kept.extend(
                self.weights.iter().filter(|(_, weight)| **weight != 0.0).map(|(node, _)| node),
            );
            self.nodes.retain(|node| kept.contains(node));
        }
    }

    pub fn keys(&self) -> Vec<String> {
        self.records
            .keys()
            .filter(|[_, rest]| rest.is_empty())
            .map(|[key, _]| key.clone())
            .collect()
    }

    pub fn all_links(&self) -> Vec<Link> {
        self.records.values().map(|record| sorted(record.edges[0].clone())).collect()
    }

    pub fn fail(&mut self, links: &[Link], keys: &[String]) {
        self.records.retain(|[key, rest], record| {
            !(links.contains(&sorted(record.edges[0].clone()))
                || (rest.is_empty() && keys.contains(key)))
        });
    }

    /// The copies of each directed edge between nodes that are up.
    pub fn edges(&self) -> BTreeMap<Link, u32> {
        let mut copies = BTreeMap::new();
        for record in self
            .records
            .values()
            .filter(|record| record.edges[0].iter().all(|end| !self.down.contains(end)))
        {
            for edge in &record.edges {
                *copies.entry(edge.clone()).or_default() += record.copies;
            }
        }
        copies
    }

    fn widths(&self) -> BTreeMap<Link, u32> {
        let mut widths = BTreeMap::new();
        for (edge, copies) in self.edges() {
            let width: &mut u32 = widths.entry(sorted(edge)).or_default();
            *width = copies.max(*width);
        }
        for link in
            self.cables.iter().filter(|link| link.iter().all(|end| !self.down.contains(end)))
        {
            *widths.entry(sorted(link.clone())).or_default() += 1;
        }
        widths.retain(|[a, b], _| a != b);
        widths
    }

    /// The components over the links that `keep` accepts.
    pub fn components(&self, keep: impl Fn(&Link) -> bool) -> Vec<BTreeSet<String>> {
        let mut components: Vec<_> =
            self.nodes.iter().map(|node| BTreeSet::from([node.clone()])).collect();
        for link in self.widths().into_keys().filter(keep) {
            let joined = components
                .extract_if(.., |nodes| link.iter().any(|end| nodes.contains(end)))
                .flatten()
                .collect();
            components.push(joined);
        }
        components
    }

    pub fn supplied(
        &self,
        keep: impl Fn(&Link) -> bool,
        failed: Option<&String>,
    ) -> BTreeSet<String> {
        let is_root = |node: &String| {
            self.roots.contains(node) && !self.down.contains(node) && Some(node) != failed
        };
        self.components(keep)
            .into_iter()
            .filter(|nodes| nodes.iter().any(is_root))
            .flatten()
            .collect()
    }

    pub fn weight<'a>(&self, nodes: impl IntoIterator<Item = &'a String>) -> f64 {
        nodes.into_iter().filter_map(|node| self.weights.get(node)).sum::<f64>() + 0.0
    }

    /// What each single failure would do: its link or node, the nodes it cuts off, and those it strands.
    pub fn losses(&self) -> Vec<(String, Option<String>, u32, BTreeSet<String>)> {
        let whole = self.components(|_| true);
        let supplied = self.supplied(|_| true, None);
        let links = self
            .widths()
            .into_iter()
            .filter(|&(_, width)| width == 1)
            .map(|([a, b], _)| (a, Some(b)));
        let loss = |(a, b): (String, Option<String>)| {
            let keep =
                |link: &Link| !(link.contains(&a) && b.as_ref().is_none_or(|b| link.contains(b)));
            let own = whole.iter().find(|nodes| nodes.contains(&a)).unwrap();
            let failed = b.is_none().then_some(&a);
            let pieces = self
                .components(keep)
                .into_iter()
                .filter(|piece| piece.is_subset(own) && failed.is_none_or(|a| !piece.contains(a)));
            let sizes: Vec<u32> = pieces.map(|piece| piece.len() as u32).collect();
            let mut lost = &supplied - &self.supplied(keep, failed);
            lost.retain(|node| Some(node) != failed);
            (
                a.clone(),
                b.clone(),
                sizes.iter().sum::<u32>() - sizes.iter().max().unwrap_or(&0),
                lost,
            )
        };
        links.chain(self.nodes.iter().map(|node| (node.clone(), None))).map(loss).collect()
    }

    pub fn facts(&self) -> Facts {
        let components = self.components(|_| true);
        let losses = self.losses();
        let has_roots = !self.roots.is_empty();
        let row = |(a, b, cut_off, lost): &(String, Option<String>, u32, BTreeSet<String>)| {
            let is_own = |record: &Record| {
                b.as_ref()
                    .is_some_and(|b| sorted(record.edges[0].clone()) == [a.clone(), b.clone()])
            };
            FailureRow {
                kind: if b.is_some() { "link" } else { "node" },
                a: a.clone(),
                b: b.clone(),
                key: self
                    .records
                    .iter()
                    .find(|([_, rest], record)| rest.is_empty() && is_own(record))
                    .map(|([key, _], _)| key.clone()),
                stranded: if has_roots { lost.len() as u32 } else { *cut_off },
                weight: has_roots.then(|| self.weight(lost)),
            }
        };
        let mut failures: Vec<_> = losses.iter().map(row).filter(|row| row.stranded > 0).collect();
        failures.sort_by(|x, y| {
            (y.weight, y.stranded, x.kind, &x.a, &x.b)
                .partial_cmp(&(x.weight, x.stranded, y.kind, &y.a, &y.b))
                .unwrap()
        });
        let stranded = &(&self.nodes - &self.down) - &self.supplied(|_| true, None);
        let parting = || losses.iter().filter(|loss| loss.2 > 0);
        Facts {
            nodes: self.nodes.clone(),
            components: components.len() as u32,
            largest_component: components.iter().map(|nodes| nodes.len() as u32).max().unwrap_or(0),
            bridges: parting().filter_map(|(a, b, ..)| Some([a.clone(), b.clone()?])).collect(),
            articulation_points: parting()
                .filter(|loss| loss.1.is_none())
                .map(|loss| loss.0.clone())
                .collect(),
            parallel_links: self.widths().values().filter(|&&width| width > 1).count() as u64,
            supply: has_roots.then(|| SupplySummary {
                roots: self.roots.len() as u32,
                stranded: stranded.len() as u32,
                stranded_weight: self.weight(&stranded),
                exposed: losses.iter().flat_map(|loss| &loss.3).collect::<BTreeSet<_>>().len()
                    as u32,
                failures: failures.len() as u32,
            }),
            failures,
        }
    }
}

//! [`JsonDocument`]: a JSON object that holds a graph as some library writes it, or just an array of edges.

use anyhow::{Result, bail, ensure};

use super::json_graph::MAX_EVENT;
use super::json_items::{JsonGraph, id};
use super::json_walk::Walk;
use super::pending::EdgeTraits;
use super::spool::ItemSpool;
use crate::decode::batch::{RecordError, excerpt};
use crate::decode::json::JsonEvents;
use crate::decode::json::record::{JsonRecords, reference};
use crate::decode::json::scan::Value;
use crate::decode::options::Options;
use crate::decode::record::ParsedEdge;
use crate::decode::stream::output::{EventOutput, place};
use crate::graph::Mode;

/// How many objects deep an array of edges is looked for.
const MAX_SEARCH_DEPTH: usize = 6;
/// How many of a document's arrays are examined.
const MAX_ARRAYS: usize = 64;

/// A reader of events, and the ends that it found in words.
#[derive(Clone)]
pub struct Detected(pub JsonEvents, Option<String>);

impl Detected {
    pub fn new(options: &Options, sample: &[Value]) -> Detected {
        let (events, ends) = JsonEvents::detect(options, sample);
        Detected(events, ends)
    }

    pub fn announce(&self, out: &mut EventOutput) {
        let Detected(events, Some(ends)) = self else { return };
        out.note(format!("{ends} (--src and --dst pick others)"));
        out.declare(events.records.reader.options.mode());
        // Objects with names of their own are the rows of some table.
        out.repeats_may_be_cables |= !events.records.fields.ends[0].is_empty();
    }

    pub fn finish(&mut self, out: &mut EventOutput) -> Result<()> {
        out.batch.warnings.extend(self.0.changes.nothing_read());
        let records = &mut self.0.records;
        if let (Some(false), Some(path)) = (records.target_seen, records.fields.ends[1].first()) {
            bail!("{}: no record has the field `{path}`, which --dst names", out.name);
        }
        out.finish_records(&mut records.reader)
    }
}

/// An array of edges under a name that no library uses. It waits until it is known to be the only one.
struct FoundArray {
    path: String,
    detected: Detected,
    items: ItemSpool<1>,
}

/// An object that holds a graph.
pub struct JsonDocument<'a> {
    options: &'a Options,
    graph: JsonGraph,
    has_nodes: bool,
    found: Vec<FoundArray>,
    /// The paths of the other arrays of objects.
    other_arrays: Vec<String>,
    /// pandapower wrote it.
    has_packed_tables: bool,
}

type AddItem = fn(&mut JsonGraph, Value, u64, &mut JsonRecords) -> Result<(), RecordError>;

impl<'a> JsonDocument<'a> {
    fn new(options: &'a Options) -> JsonDocument<'a> {
        let found = Vec::new();
        let other_arrays = Vec::new();
        JsonDocument {
            options,
            graph: JsonGraph::new(options),
            has_nodes: false,
            found,
            other_arrays,
            has_packed_tables: false,
        }
    }

    /// Reads an array of Cytoscape's elements.
    pub fn read_elements(walk: &mut Walk, options: &Options) -> Result<()> {
        let mut document = JsonDocument::new(options);
        document.read_list(walk, JsonGraph::add_element)?;
        JsonDocument::finish_graph(document.graph, options, &mut walk.reader.out)
    }

    fn finish_graph(graph: JsonGraph, options: &Options, out: &mut EventOutput) -> Result<()> {
        ensure!(
            !options.bipartite,
            "{}: --bipartite is for tables and JSON events, not for a JSON graph; name its array of edges with --edges",
            out.name
        );
        graph.pending.finish(out)
    }

    /// `is_long` says that the object is too long to be tried as an event.
    pub fn read(walk: &mut Walk, options: &Options, is_long: bool) -> Result<()> {
        let mut document = JsonDocument::new(options);
        let first_line = walk.reader.line;
        document.read_members(walk, "", 0, true)?;
        let JsonDocument { graph, has_nodes, mut found, other_arrays, has_packed_tables, .. } =
            document;
        let out = &mut walk.reader.out;
        let list = |paths: Vec<&String>| {
            paths.iter().map(|path| excerpt(path.as_bytes())).collect::<Vec<_>>().join(", ")
        };
        let arrays = match list(other_arrays.iter().collect()) {
            arrays if arrays.is_empty() => "It has no array of objects".into(),
            arrays => format!(
                "Its arrays are {arrays}. If one holds edges, name it with --edges and its ends with --src and --dst"
            ),
        };
        if graph.has_edge_list {
            return JsonDocument::finish_graph(graph, options, out);
        }
        ensure!(
            !has_packed_tables,
            "{}: this is a pandapower network, whose tables are packed in strings and cannot be read as a graph; save net.line and net.trafo with to_csv, and give both files",
            out.name
        );
        ensure!(
            found.len() < 2,
            "{}: several arrays hold edges: {}. Name one with --edges",
            out.name,
            list(found.iter().map(|array| &array.path).collect())
        );
        let undirected = graph.pending.undirected;
        match (found.pop(), &options.edges) {
            (None, Some(path)) => {
                bail!("{}: there is no array `{path}`, which --edges names. {arrays}", out.name)
            }
            (None, None) if !has_nodes && is_long => bail!(
                "{}: the JSON object is over the limit of {} MiB for one event outside an array, and as a graph it has no `edges`, `links` or `nodes`. {arrays}",
                place(out.name, first_line),
                MAX_EVENT >> 20
            ),
            (None, None) if !has_nodes => bail!(
                "{}: the JSON object has no `edges`, `links` or `nodes`, so it is not a graph that can be read. {arrays}",
                out.name
            ),
            (None, None) => {
                if !other_arrays.is_empty() {
                    out.warn(format!("has nodes, but no edges were found. {arrays}"));
                }
                graph.pending.finish(out)
            }
            (Some(FoundArray { path, mut detected, items }), _) => {
                graph.pending.finish(out)?;
                out.note(format!(
                    "reading the array {} (--edges picks another)",
                    excerpt(path.as_bytes())
                ));
                detected.announce(out);
                detected.0.set_undirected(undirected);
                items.replay(|line, [item]| {
                    detected.0.read_value(
                        Value(item),
                        &|| place(out.name, line),
                        &mut out.batch,
                    )?;
                    out.pass_if_full()
                })?;
                detected.finish(out)
            }
        }
    }

    /// Reads an object's members. `prefix` is its path, and `is_graph` says that it may hold nodes and edges.
    fn read_members(
        &mut self,
        walk: &mut Walk,
        prefix: &str,
        depth: usize,
        is_graph: bool,
    ) -> Result<()> {
        walk.items(|walk, name| {
            let name = name.unwrap_or_default();
            let path = format!("{prefix}{}", String::from_utf8_lossy(&name));
            let next = walk.peek()?.unwrap_or(0);
            let name = name.to_ascii_lowercase();
            let pending = &mut self.graph.pending;
            let is_true = |value: Value| matches!(value.0, b"true" | b"1");
            match (if is_graph { &name[..] } else { b"" }, next) {
                (b"directed", _) => {
                    self.graph.directed_said = true;
                    walk.small_value(|value| {
                        pending.undirected = matches!(value.0, b"false" | b"0")
                    })
                }
                (b"multigraph", _) => walk.small_value(|value| pending.multigraph = is_true(value)),
                (b"options", _) => walk.small_value(|value| {
                    pending.undirected |=
                        value.get("type").is_some_and(|kind| kind.0 == b"\"undirected\"");
                    pending.multigraph |= value.get("multi").is_some_and(is_true);
                }),
                (b"_class", _) => walk
                    .small_value(|value| self.has_packed_tables |= value.0 == b"\"pandapowerNet\""),
                _ if self.options.edges.is_some() => self.search(walk, path, depth),
                (b"nodes" | b"vertices", b'[' | b'{') => {
                    self.has_nodes = true;
                    walk.items(|walk, name| walk.value(|value, _| self.graph.add_node(value, name)))
                }
                (b"edges" | b"links", b'[' | b'{') => self.read_list(walk, JsonGraph::add_edge),
                (b"elements", b'[') => self.read_list(walk, JsonGraph::add_element),
                (b"adjacency", b'[') => self.read_adjacency(walk),
                (b"hyperedges", b'[') => bail!(walk.reader.error(
                    "hyperedges cannot be read; make each a node with an edge to each of its ends"
                )),
                // In NetworkX, `graph` holds the user's attributes and follows `directed`.
                (b"graph", _) if self.graph.directed_said => walk.skip(),
                (b"graph" | b"elements", b'{') if depth < 2 => {
                    self.read_members(walk, &(path + "."), depth + 1, true)
                }
                (b"graphs", b'[') if depth == 0 => walk.items(|walk, _| {
                    if self.has_nodes || self.graph.has_edge_list || walk.peek()? != Some(b'{') {
                        bail!(walk.reader.error(
                            "`graphs` must hold just one graph; save each in a file of its own"
                        ));
                    }
                    self.read_members(walk, "graphs.1.", 1, true)
                }),
                _ if self.graph.has_edge_list => walk.skip(),
                _ => self.search(walk, path, depth),
            }
        })
    }

    /// Looks for an array of edges in the next value, which lies at `path`.
    fn search(&mut self, walk: &mut Walk, path: String, depth: usize) -> Result<()> {
        let wanted = self.options.edges.as_ref().map(|wanted| wanted.to_lowercase());
        let leads_there = wanted
            .as_ref()
            .is_some_and(|wanted| wanted.starts_with(&format!("{}.", path.to_lowercase())));
        let is_wanted = wanted.as_ref().map(|wanted| *wanted == path.to_lowercase());
        let searching = self.found.len() + self.other_arrays.len() < MAX_ARRAYS;
        match walk.peek()? {
            Some(b'{')
                if depth < 128 && (leads_there || (searching && depth < MAX_SEARCH_DEPTH)) =>
            {
                self.read_members(walk, &(path + "."), depth + 1, false)
            }
            Some(b'[') if depth < 128 && leads_there => {
                let mut number = 0;
                walk.items(|walk, _| {
                    number += 1;
                    self.search(walk, format!("{path}.{number}"), depth + 1)
                })
            }
            Some(b'[') if searching || is_wanted == Some(true) => {
                let sample = walk.sample()?;
                let holds_objects = sample.first().is_some_and(|item| item.is_object());
                let detected = (holds_objects || is_wanted == Some(true))
                    .then(|| Detected::new(self.options, &sample));
                let Some(mut detected) =
                    detected.filter(|detected| is_wanted.unwrap_or(detected.1.is_some()))
                else {
                    self.other_arrays.extend(holds_objects.then_some(path));
                    return walk.skip();
                };
                detected.0.records.lists_nodes = true;
                let mut items = ItemSpool::new();
                walk.items(|walk, _| walk.value(|item, line| Ok(items.push(line, [item.0])?)))?;
                self.found.push(FoundArray { path, detected, items });
                Ok(())
            }
            _ => walk.skip(),
        }
    }

    /// Reads an array or an object of edges, or of Cytoscape's elements.
    fn read_list(&mut self, walk: &mut Walk, add: AddItem) -> Result<()> {
        self.graph.has_edge_list = true;
        let is_array = walk.peek()? == Some(b'[');
        let mut sample = if is_array { walk.sample()? } else { Vec::new() };
        sample.retain(|item| item.get("data").is_none_or(|data| data.get("source").is_none()));
        let mut detected = Detected::new(self.options, &sample);
        detected.announce(&mut walk.reader.out);
        let records = &mut detected.0.records;
        walk.items(|walk, _| walk.value(|value, line| add(&mut self.graph, value, line, records)))?;
        detected.finish(&mut walk.reader.out)
    }

    /// Reads NetworkX's `adjacency_data`: for each node in turn, a list of its successors.
    fn read_adjacency(&mut self, walk: &mut Walk) -> Result<()> {
        let JsonGraph { pending, nodes, has_edge_list, .. } = &mut self.graph;
        *has_edge_list = true;
        if let Some(flag) = self.options.field_flag() {
            bail!(walk.reader.error(format!(
                "{flag} needs a list of edges; write the graph with node_link_data"
            )));
        }
        // An undirected edge is listed at both ends, but is one cable.
        let once = pending.undirected && (pending.multigraph || self.options.mode() != Mode::Set);
        let mut at = 0;
        walk.items(|walk, _| {
            if at >= pending.nodes.len() || *nodes != pending.nodes.len() {
                bail!(walk.reader.error("`adjacency` does not match the `nodes` before it; write the graph with node_link_data"));
            }
            let src = pending.nodes.name(at, false)?.into_owned();
            at += 1;
            walk.items(|walk, _| {
                walk.value(|value, line| {
let dst = id(reference(value), "id")?;
if once && *dst < *src { return Ok(()); }
let traits = EdgeTraits { line, ..EdgeTraits::default() };
Ok(pending.add_edge(&ParsedEdge::new([&src[..], &dst], false), traits)?)
                })
            })
        })
    }
}

//! What the nodes and edges of a JSON graph mean, in the spellings of the usual libraries.

use anyhow::Result;

use super::pending::{EdgeTraits, PendingGraph};
use crate::decode::batch::{Fault, excerpt};
use crate::decode::json::record::{Record, id};
use crate::decode::json::scan::{Value, is_number};
use crate::decode::options::Options;
use crate::graph::Op;

pub struct Graph {
    pub pending: PendingGraph,
    /// The nodes met so far, rejected ones included.
    pub nodes: usize,
    pub directed_said: bool,
}

/// The id in a value that is an id or a node.
pub fn reference(value: Value) -> Value {
    ["id", "key", "index"].iter().find_map(|name| value.get(name)).unwrap_or(value)
}

impl Graph {
    pub fn new() -> Graph {
        Graph { pending: PendingGraph::new(false), nodes: 0, directed_said: false }
    }

    /// `name` is the node's name in an object of nodes.
    pub fn add_node(&mut self, value: Value, name: Option<Vec<u8>>) -> Result<(), Fault> {
        self.nodes += 1;
        let nodes = &mut self.pending.nodes;
        let own = |value| ["id", "key"].iter().find_map(|name| Value::get(value, name));
        match (name, own(value).or_else(|| own(value.get("data")?))) {
            (Some(name), _) => nodes.declare(&name, None),
            (None, Some(own)) => nodes.declare(&id(own, "id")?, None),
            (None, None) if !value.is_object() => nodes.declare(&id(value, "a node")?, None),
            // D3 refers to such nodes by position.
            (None, None) => {
                let label = value.get("name").or_else(|| value.get("label")).and_then(Value::text);
                nodes.declare((self.nodes - 1).to_string().as_bytes(), label.as_deref())
            }
        }
    }

    pub fn add_element(
        &mut self,
        value: Value,
        line: u64,
        options: &Options,
    ) -> Result<Result<(), Fault>> {
        let is_edge = value
            .get("data")
            .is_some_and(|data| data.get("source").is_some() && data.get("target").is_some());
        if is_edge { self.add_edge(value, line, options) } else { Ok(self.add_node(value, None)) }
    }

    pub fn add_edge(
        &mut self,
        value: Value,
        line: u64,
        options: &Options,
    ) -> Result<Result<(), Fault>> {
        let read = || {
            let mut record = Record::new(value)?;
            if let ([None, None], Some(data)) = (record.end_values(options), value.get("data")) {
                record = Record::new(data)?;
            }
            let [Some(src), Some(dst)] = record.end_values(options).map(|end| end.map(reference))
            else {
                return Err(record.ends(options).err().unwrap_or_else(|| {
                    Fault::new("field", format!("{} is not an edge", excerpt(value.0)))
                }));
            };
            let directed = value.get("directed").map(Value::is_true);
            let undirected = if record.is_undirected() {
                Some(true)
            } else {
                directed.map(|directed| !directed)
            };
            let traits = EdgeTraits {
                line,
                removed: record.op(options)? == Op::Remove,
                undirected,
                by_position: is_number(src.0) && is_number(dst.0),
            };
            Ok((id(src, "source")?, id(dst, "target")?, traits))
        };
        match read() {
            Ok((src, dst, traits)) => self.pending.add_edge([&src, &dst], traits),
            Err(fault) => Ok(Err(fault)),
        }
    }
}

//! What the nodes and edges of a JSON [`JsonGraph`] mean, in the spellings of the usual libraries.

use std::borrow::Cow;

use anyhow::Result;

use super::pending::{EdgeTraits, PendingGraph};
use crate::decode::batch::{Fault, Reason, RecordError, excerpt};
use crate::decode::json::object::{JsonRow, Object};
use crate::decode::json::record::{JsonRecords, reference};
use crate::decode::json::scan::{Value, is_number};
use crate::decode::options::Options;

pub struct JsonGraph {
    pub pending: PendingGraph,
    /// The nodes met so far, rejected ones included.
    pub nodes: usize,
    pub directed_said: bool,
    pub has_edge_list: bool,
}

/// The id that a value spells.
pub fn id<'a>(value: Value<'a>, role: &str) -> Result<Cow<'a, [u8]>, Fault> {
    value.text().ok_or_else(|| {
        Fault::new(Reason::Id, format!("{role} is {}, not a string or a number", excerpt(value.0)))
    })
}

impl JsonGraph {
    pub fn new(options: &Options) -> JsonGraph {
        let pending = PendingGraph::new(false, options);
        JsonGraph { pending, nodes: 0, directed_said: false, has_edge_list: false }
    }

    /// `name` is the node's name in an object of nodes.
    pub fn add_node(&mut self, value: Value, name: Option<Vec<u8>>) -> Result<(), RecordError> {
        self.nodes += 1;
        let own = |value| ["id", "key"].iter().find_map(|name| Value::get(value, name));
        let mut label = None;
        let id = match (name, own(value).or_else(|| own(value.get("data")?))) {
            (Some(name), _) => Ok(name.into()),
            (None, Some(own)) => id(own, "id"),
            (None, None) if !value.is_object() => id(value, "a node"),
            // D3 refers to such nodes by position.
            (None, None) => {
                label = value.get("name").or_else(|| value.get("label")).and_then(Value::text);
                Ok((self.nodes - 1).to_string().into_bytes().into())
            }
        };
        self.pending.nodes.declare(&id?, label.as_deref())
    }

    pub fn add_element(
        &mut self,
        value: Value,
        line: u64,
        records: &mut JsonRecords,
    ) -> Result<(), RecordError> {
        let is_edge = value
            .get("data")
            .is_some_and(|data| data.get("source").is_some() && data.get("target").is_some());
        if is_edge { self.add_edge(value, line, records) } else { self.add_node(value, None) }
    }

    pub fn add_edge(
        &mut self,
        value: Value,
        line: u64,
        records: &mut JsonRecords,
    ) -> Result<(), RecordError> {
        // Cytoscape keeps everything under `data`; other libraries keep an edge's attributes apart.
        let outer = Object::new(value)?;
        let attributes = ["data", "attributes", "metadata"].iter().find_map(|name| outer.at(name));
        let attributes = attributes.and_then(|attributes| Object::new(attributes).ok());
        let mut row = JsonRow { envelope: attributes.as_ref(), ..JsonRow::new(&outer) };
        if let Some(inner) = attributes.as_ref()
            && !records.has_ends(row)
        {
            row = Some(JsonRow::new(inner)).filter(|&inner| records.has_ends(inner)).unwrap_or(row);
        }
        records.learn_names(row);
        let mut record = records.edge(row, records.edge_op(row)?, true)?;
        let directed = outer.at("directed").map(Value::is_true);
        let own_direction = record.undirected || directed.is_some();
        record.undirected |= directed == Some(false);
        let is_position =
            |side| records.end_value(row, side).is_some_and(|end| is_number(reference(end).0));
        let traits =
            EdgeTraits { line, own_direction, by_position: is_position(0) && is_position(1) };
        Ok(self.pending.add_edge(&record, traits)?)
    }
}

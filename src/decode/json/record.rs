//! [`JsonRecords`]: the general path, which reads what a JSON object says about an edge or a node.

use std::borrow::Cow;

use super::detect::FieldTable;
use super::object::{JsonRow, Known, slot};
use super::scan::{Value, is_number};
use crate::decode::batch::{Batch, Fault, Reason, excerpt};
use crate::decode::options::Options;
use crate::decode::record::values::Verb;
use crate::decode::record::values::{means_removal, parse_op};
use crate::decode::record::{Doubt, NodeRecord};
use crate::decode::record::{FieldValue, Fields, ParsedEdge, RecordReader, join};
use crate::graph::{NodeMarks, Op};

/// What Debezium sends for a large value that an update left alone, and that PostgreSQL did not log.
const UNLOGGED: &[u8] = b"\"__debezium_unavailable_value\"";

#[derive(Clone)]
pub struct JsonRecords {
    pub reader: RecordReader,
    pub fields: Fields<String>,
    /// The flags have commas, and the first record has yet to show whether those are part of a name.
    fields_unsettled: bool,
    /// Whether an object without the known names has its ends found by its own names. A file
    /// decides once, from many objects.
    pub guesses: bool,
    /// The ends that the last such object had.
    guessed: Option<[String; 2]>,
    /// Why a file's ends were not found.
    pub doubt: Option<String>,
    /// An object without a target declares its source as a node.
    pub lists_nodes: bool,
    /// Whether any object has had a target, once one has been read as a node for lack of it.
    pub target_seen: Option<bool>,
    /// The message holds several events, so a field `key` comes before the message's key.
    pub prefers_key_field: bool,
}

/// The id in a value that is an id or a node.
pub fn reference(value: Value) -> Value {
    ["id", "key", "index"].iter().find_map(|name| value.get(name)).unwrap_or(value)
}

impl JsonRecords {
    pub fn new(options: &Options) -> JsonRecords {
        let fields = Fields::named(options, |_| false);
        let fields_unsettled = fields.ends.iter().chain([&fields.key]).any(|list| list.len() > 1);
        JsonRecords {
            reader: RecordReader::new(options),
            fields_unsettled,
            fields,
            guesses: true,
            guessed: None,
            doubt: None,
            lists_nodes: options.edges.is_some(),
            target_seen: None,
            prefers_key_field: false,
        }
    }

    /// The value of one end, or of the first of its fields.
    #[inline]
    pub fn end_value<'a>(&self, row: JsonRow<'a, '_>, side: usize) -> Option<Value<'a>> {
        match self.fields.ends[side].first() {
            Some(path) => row.value(path),
            None => row.object.known_end(side).or_else(|| row.value(&self.guessed.as_ref()?[side])),
        }
    }

    pub fn has_ends(&self, row: JsonRow) -> bool {
        [0, 1].iter().all(|&side| self.end_value(row, side).is_some())
    }

    /// Prepares to read a row whose fields may have names that no row has had.
    #[inline]
    pub fn learn_names(&mut self, row: JsonRow) {
        if self.fields_unsettled && row.object.known(Known::Node).is_none() {
            self.fields_unsettled = false;
            let ends = self.fields.ends.clone();
            self.fields = Fields::named(&self.reader.options, |name| row.value(name).is_some());
            for (end, found) in
                self.fields.ends.iter_mut().zip(ends).filter(|(end, _)| end.is_empty())
            {
                *end = found;
            }
        }
        let lacks =
            |side: usize| self.fields.ends[side].is_empty() && self.end_value(row, side).is_none();
        if self.guesses
            && lacks(0)
            && lacks(1)
            && row.object.known(Known::Node).is_none()
            && let Ok(found) = FieldTable::new([row.object.value]).ends()
            && found.by_name
        {
            if self.guessed.is_none() {
                let [src, dst] = found.paths.each_ref().map(|path| excerpt(path.as_bytes()));
                tracing::info!(
                    "JSON events, edges from {src} to {dst} (--src and --dst pick others)"
                );
            }
            self.guessed = Some(found.paths);
        }
    }

    #[inline]
    fn verb(&self, row: JsonRow) -> Result<Verb, Fault> {
        // Debezium's ExtractNewRecordState flattens a change, and marks a delete in one of two ways.
        if row.object.known(Known::Deleted).is_some_and(Value::is_true)
            || row.object.known(Known::FlatOp).is_some_and(|op| op.0 == b"\"d\"")
        {
            return Ok(Verb::Remove);
        }
        let value =
            self.fields.op.as_ref().map_or(row.object.known(Known::Op), |path| row.value(path));
        value.map_or(Ok(Verb::Add), |value| {
            parse_op(&row.cell_of(value).text(), self.reader.is_keyed())
        })
    }

    pub fn edge_op(&self, row: JsonRow) -> Result<Op, Fault> {
        self.verb(row).map(Verb::for_edge)
    }

    /// The edge that a row describes. With `nested`, an end may be a node's object.
    #[inline]
    pub fn edge<'a>(
        &mut self,
        row: JsonRow<'a, '_>,
        op: Op,
        nested: bool,
    ) -> Result<ParsedEdge<'a>, Fault> {
        let end = |side: usize| {
            let cell = match &self.fields.ends[side][..] {
                several @ [_, _, ..] => join(several, true, |path| row.cell(path)),
                _ => self.end_value(row, side).map_or(FieldValue::Missing, |value| {
                    row.cell_of(if nested { reference(value) } else { value })
                }),
            };
            cell.id(["src", "dst"][side])
        };
        let keyed = self.reader.is_keyed();
        let ends = match (keyed && op == Op::Remove, op) {
            (true, _) => [Cow::default(), Cow::default()],
            (_, Op::NoEdge) => [end(0)?, end(1)?].map(Option::unwrap_or_default),
            _ => match [end(0)?, end(1)?] {
                [Some(src), Some(dst)] => [src, dst],
                [src, dst] => {
                    let fault = self.missing_end(usize::from(src.is_some()));
                    if !keyed || (src.is_none() && dst.is_none()) {
                        return Err(fault);
                    }
                    let warning = || {
                        format!("a record is read as an unplugged cable, because {}", fault.cause)
                    };
                    self.reader.warn_once(Doubt::MissingEnd, warning);
                    [src, dst].map(Option::unwrap_or_default)
                }
            },
        };
        self.with_details(ParsedEdge { op, ..ParsedEdge::new(ends, false) }, row)
    }

    #[inline]
    fn with_details<'a>(
        &mut self,
        mut record: ParsedEdge<'a>,
        row: JsonRow<'a, '_>,
    ) -> Result<ParsedEdge<'a>, Fault> {
        let JsonRecords { reader, fields, .. } = self;
        record.undirected = row.object.known(Known::Undirected).is_some_and(Value::is_true);
        // What `produce` and `diff` write has the names `count`, `time` and `key`, whatever the file had.
        reader.read(&mut record, fields, |path| {
            row.cell(path).or_else(|| match Some(path) {
                path if path == fields.count.as_ref() => row.cell("count"),
                path if path == fields.time.as_ref() => row.cell("time"),
                _ => FieldValue::Missing,
            })
        })?;
        if reader.is_keyed()
            && record.key.is_empty()
            && (reader.message_key.is_empty() || self.prefers_key_field)
        {
            record.key = row.cell("key").id("the key")?.unwrap_or_default();
            record.key_is_whole = !fields.key.is_empty() && !record.key.is_empty();
        }
        Ok(record)
    }

    /// The name of a field that `record` needs, if Debezium's placeholder stands for its value.
    /// A record that its other fields show to be no edge needs only its key, and is made so.
    #[inline]
    pub fn unlogged_field(&self, row: JsonRow, record: &mut ParsedEdge) -> Option<String> {
        if !row.object.members.iter().any(|member| member.1.0 == UNLOGGED) {
            return None;
        }
        let is_unlogged = |value: Option<Value>| value.is_some_and(|value| value.0 == UNLOGGED);
        let find = |paths: &[String]| paths.iter().find(|it| is_unlogged(row.value(it))).cloned();
        if let Some(path) = find(&self.fields.key) {
            record.key = Cow::default();
            if self.reader.message_key.is_empty() {
                return Some(path);
            }
        }
        if record.op == Op::Remove {
            return None;
        }
        let ends = [0, 1].map(|side| {
            let found = is_unlogged(self.end_value(row, side));
            find(&self.fields.ends[side]).or(found.then(|| ["src", "dst"][side].to_owned()))
        });
        let mut filters = self.fields.filters.iter().zip(&self.reader.options.filters);
        let fails = filters.any(|(path, filter)| {
            !is_unlogged(row.value(path)) && !filter.passes(&row.cell(path).text())
        });
        if !fails && !record.has_loose_end() {
            return ends.into_iter().flatten().next().or_else(|| find(&self.fields.filters));
        }
        for (end, unlogged) in record.ends.iter_mut().zip(ends) {
            if unlogged.is_some() {
                *end = Cow::default();
            }
        }
        None
    }

    /// Settles a record that lacks the value of `field`. An update that keeps its key is passed over,
    /// so that its edge stays as it was. Any other record is rejected.
    #[cold]
    pub fn pass_over_unlogged(
        &mut self,
        field: &str,
        keeps_key: bool,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        let lack = format!("Debezium's placeholder for a value that was not logged in `{field}`");
        let remedy = "Have PostgreSQL log whole rows, with REPLICA IDENTITY FULL";
        if !keeps_key {
            return Err(Fault::new(Reason::Before, format!("the row has {lack}. {remedy}")));
        }
        self.reader.warn_once(Doubt::UnloggedValue, || {
            format!(
                "an update has {lack}, so its edge stays as it was, even if another column changed. {remedy}"
            )
        });
        self.reader.pass_warnings(batch);
        Ok(())
    }

    /// Whether a record has a key, of its own or from its message.
    pub fn has_key(&self, record: &ParsedEdge) -> bool {
        !record.key.is_empty() || !self.reader.message_key.is_empty()
    }

    #[cold]
    fn missing_end(&self, side: usize) -> Fault {
        let (flag, usual) =
            [("--src", "src, source or from"), ("--dst", "dst, target or to")][side];
        let cause = match (&self.fields.ends[side][..], &self.doubt) {
            ([], Some(doubt)) => doubt.clone(),
            ([], None) => format!("there is no field {usual}; name another with {flag}"),
            (paths, _) => format!("there is no field `{}` for {flag}", paths.join(",")),
        };
        Fault::new(Reason::Field, cause)
    }

    /// Adds the events of a row that is not a change event.
    #[inline]
    pub fn push(&mut self, row: JsonRow, batch: &mut Batch) -> Result<(), Fault> {
        self.learn_names(row);
        let verb = self.verb(row)?;
        let [src, dst] = [0, 1].map(|side| self.end_value(row, side));
        if let (None, None, Some(node)) = (src, dst, row.object.known(Known::Node)) {
            return self.push_node(row, node, verb, batch);
        }
        let op = verb.for_edge();
        if self.lists_nodes {
            *self.target_seen.get_or_insert(false) |= dst.is_some();
        }
        let is_list = |value: Value| value.is_array() && !row.object.value.is_array();
        if src.is_some()
            && dst.map_or(self.lists_nodes && op == Op::Add && !self.reader.is_keyed(), is_list)
        {
            return self.push_list(row, dst.unwrap_or(Value(b"[]")), op, batch);
        }
        let mut record = self.edge(row, op, false)?;
        if self.reader.is_keyed()
            && let Some(field) = self.unlogged_field(row, &mut record)
        {
            let is_update = row.object.known(Known::FlatOp).is_none_or(|op| op.0 == b"\"u\"");
            return self.pass_over_unlogged(&field, is_update && self.has_key(&record), batch);
        }
        let is_change = self.reader.table.is_some() || row.object.is_flattened();
        if self.reader.has_source_in_key() && src.or(dst).is_none() && !is_change {
            self.reader.read_whole_key(&mut record, &self.fields, |path| row.cell(path));
        }
        self.check_reading(row, &record);
        self.reader.push(&record, batch)
    }

    fn push_node(
        &mut self,
        row: JsonRow,
        node: Value,
        verb: Verb,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        let id = row.cell_of(node).id("node")?.unwrap_or_default();
        let root = row.value("root").filter(|root| matches!(root.0, b"true" | b"false"));
        let weight = row.value("weight").filter(|weight| is_number(weight.0));
        let time =
            self.fields.time.as_ref().map(|path| row.cell(path).or_else(|| row.cell("time")));
        let time = time.map_or(Ok(None), |time| self.reader.time(time, false))?;
        let marks = NodeMarks {
            down: None,
            root: root.map(Value::is_true),
            weight: weight.and_then(|weight| str::from_utf8(weight.0).ok()?.parse().ok()),
        };
        let undirected = row.object.known(Known::Undirected).is_some_and(Value::is_true);
        self.reader.push_node(&NodeRecord { id: &id, verb, marks, undirected, time }, batch)
    }

    /// Adds an edge to each of the `targets`, or just the source if there are none.
    fn push_list<'a>(
        &mut self,
        row: JsonRow<'a, '_>,
        targets: Value<'a>,
        op: Op,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        if self.reader.is_keyed() {
            return Err(Fault::new(Reason::Field, "dst is a list, but a key names just one edge"));
        }
        let src = match &self.fields.ends[0][..] {
            [] => self.end_value(row, 0).map_or(FieldValue::Missing, |src| row.cell_of(src)),
            paths => join(paths, true, |path| row.cell(path)),
        };
        let src = src.id("src")?.unwrap_or_default();
        let id = |item| {
            let id = row.cell_of(reference(item)).id("an item of dst")?.unwrap_or_default();
            crate::decode::batch::check_id(&id).map(|()| id)
        };
        // A list can be too long to hold, so its items are checked first and then read again.
        for item in targets.items() {
            id(item)?;
        }
        if targets.items().next().is_none() && op == Op::Add {
            if self.reader.prefixes.is_some() {
                let loose =
                    ParsedEdge { op: Op::NoEdge, ..ParsedEdge::new([src, Cow::default()], false) };
                return self.reader.push(&loose, batch);
            }
            return self.reader.push_node(&NodeRecord { id: &src, ..NodeRecord::default() }, batch);
        }
        let mut record = self.with_details(
            ParsedEdge { op, ..ParsedEdge::new([src, Cow::default()], false) },
            row,
        )?;
        for item in targets.items() {
            batch.pass_overflow();
            record.ends[1] = id(item)?;
            self.reader.push(&record, batch)?;
        }
        Ok(())
    }

    /// Warns of signs that an addition is being misread.
    #[inline]
    pub fn check_reading(&mut self, row: JsonRow, record: &ParsedEdge) {
        let is_base64 =
            |id: &Cow<[u8]>| id.ends_with(b"=") && id.len().is_multiple_of(4) && id.len() <= 16;
        if record.ends.iter().any(is_base64) {
            self.reader.warn_once(Doubt::Base64Id, || {
                "an id looks like base64, which is how Debezium writes a NUMERIC column; set the connector's decimal.handling.mode=string, or let it send schemas".into()
            });
        }
        if record.op != Op::Add || self.fields.op.is_some() {
            return;
        }
        let says_remove =
            |value: Value| matches!(value.0, [b'"', word @ .., b'"'] if means_removal(word));
        let is_used = |name: &[u8]| {
            let is_it = |path: &String| {
                path.rsplit('.').next().is_some_and(|it| name.eq_ignore_ascii_case(it.as_bytes()))
            };
            slot(name).is_some()
                || self.fields.all().chain(self.guessed.iter().flatten()).any(is_it)
        };
        if let Some((name, _)) =
            row.object.members.iter().find(|it| says_remove(it.1) && !is_used(&it.0))
        {
            let obey = if row.envelope.is_some() {
                ""
            } else {
                "name the field with --op to obey it, or "
            };
            self.reader.warn_once(Doubt::IgnoredRemoval, || {
                format!(
                    "the field {} says remove or delete (or down), but is ignored, so the event adds an edge; {obey}leave such records out with --where",
                    excerpt(name)
                )
            });
        }
    }
}

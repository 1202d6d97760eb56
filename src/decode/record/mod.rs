//! What a record means, whatever its format. A format locates the [`Fields`] that the flags name. The
//! [`RecordReader`] reads them into a [`ParsedEdge`], and pushes that to a batch as an event. Keys, counts,
//! times, filters, loose ends and the spelling of ids are decided here and nowhere else.

mod fields;
mod tables;
pub mod values;

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::{Result, bail};

pub use self::fields::{FieldValue, Fields, UnknownField, join};
use self::tables::KeyClash;
#[cfg(feature = "service")]
pub use self::tables::UNNAMED_BODY;
pub use self::tables::{KeyOwners, STANDARD_INPUT, SourceTable};
use self::values::{Verb, check_weight, parse_count, parse_time};
use super::batch::{Batch, Fault, Reason, check_id, excerpt};
use super::ids::fold_id;
use super::options::Options;
use crate::graph::{Event, EventKind, MAX_ID_BYTES, NodeMarks, Op};
use crate::model::now;

/// What one record says about an edge. An empty end is loose; an empty key or group is none.
#[derive(Clone)]
pub struct ParsedEdge<'a> {
    pub ends: [Cow<'a, [u8]>; 2],
    /// `Add`, `Remove` or `NoEdge`.
    pub op: Op,
    /// It is no edge because it failed a filter.
    pub filtered: bool,
    pub undirected: bool,
    pub key: Cow<'a, [u8]>,
    /// The key has its `@source` in it already.
    pub key_is_whole: bool,
    pub group: Cow<'a, [u8]>,
    pub copies: u32,
    pub time: Option<i64>,
}

impl<'a> ParsedEdge<'a> {
    /// The addition of an edge.
    #[inline]
    pub fn new(ends: [impl Into<Cow<'a, [u8]>>; 2], undirected: bool) -> ParsedEdge<'a> {
        let ends = ends.map(Into::into);
        let key = Cow::default();
        let group = Cow::default();
        ParsedEdge {
            ends,
            op: Op::Add,
            filtered: false,
            undirected,
            key,
            key_is_whole: false,
            group,
            copies: 1,
            time: None,
        }
    }

    pub fn has_loose_end(&self) -> bool {
        self.ends.iter().any(|end| end.is_empty())
    }
}

/// What one record says about a node.
#[derive(Default)]
pub struct NodeRecord<'a> {
    pub id: &'a [u8],
    pub verb: Verb,
    /// Its root mark and its weight.
    pub marks: NodeMarks,
    pub undirected: bool,
    pub time: Option<i64>,
}

/// The kinds of warning that a [`RecordReader`] gives only once.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    Base64Id,
    /// Edges of a GEXF file end at some time.
    EndTime,
    GuessedEnds,
    HeaderAsEdge,
    IgnoredRemoval,
    /// A MATPOWER case changes a matrix by code.
    MatrixCode,
    MissingEnd,
    /// A change event lacks the ends of its old row.
    NoOldRow,
    NoTimeZone,
    RepeatedKey,
    SecondSnapshot,
    /// Two tables have the same key.
    SharedKey,
    /// `--where` compares a number with text.
    TextAsNumber,
    TotalsRow,
    /// An update has Debezium's placeholder for a value that is needed.
    UnloggedValue,
    /// `--id-pattern` does not match an id.
    UnmatchedId,
}

/// Turns records into events, as the options say.
#[derive(Clone)]
pub struct RecordReader {
    pub options: Options,
    /// Put before the two ids, where the ends are of different kinds.
    pub prefixes: Option<[String; 2]>,
    /// Numbers are written as `0,5`.
    pub decimal_comma: bool,
    /// The key for a record that has none of its own: that of its Kafka message.
    pub message_key: Vec<u8>,
    /// The table of the present record, if it is a change event or a row of a file that is a table.
    pub table: Option<Arc<SourceTable>>,
    /// As [`Options::source_in_key`].
    source_in_key: Option<usize>,
    /// Whether any record has had the field of each filter. Empty until one is tested.
    filter_fields_seen: Vec<bool>,
    count_seen: Option<bool>,
    /// The kinds of warning that have been given.
    warned: Vec<Doubt>,
    /// Warnings for the next batch.
    warnings: Vec<String>,
}

impl RecordReader {
    pub fn new(options: &Options) -> RecordReader {
        RecordReader {
            options: options.clone(),
            prefixes: options.bipartite.then(|| ["left:".into(), "right:".into()]),
            decimal_comma: false,
            message_key: Vec::new(),
            table: None,
            source_in_key: options.source_in_key(),
            filter_fields_seen: Vec::new(),
            count_seen: None,
            warned: Vec::new(),
            warnings: Vec::new(),
        }
    }

    #[inline]
    pub fn is_keyed(&self) -> bool {
        self.options.key.is_some()
    }

    #[inline]
    pub fn rewrites_ids(&self) -> bool {
        let Options { ignore_id, id_pattern, fold_ids, .. } = &self.options;
        self.prefixes.is_some() || !ignore_id.is_empty() || id_pattern.is_some() || *fold_ids
    }

    /// Whether an event is just two ids as they stand and an operation, which the fast paths can read.
    #[inline]
    pub fn is_plain(&self) -> bool {
        !self.rewrites_ids() && self.options.field_flag().is_none()
    }

    /// Gives a warning with the next event, unless one of its kind has been given.
    pub fn warn_once(&mut self, kind: Doubt, text: impl FnOnce() -> String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.warnings.push(text());
        }
    }

    pub fn pass_warnings(&mut self, batch: &mut Batch) {
        if !self.warnings.is_empty() {
            batch.warnings.append(&mut self.warnings);
        }
    }

    /// Fills in what a record says besides its ends and its operation.
    #[inline]
    pub fn read<'a, F>(
        &mut self,
        record: &mut ParsedEdge<'a>,
        fields: &Fields<F>,
        cell: impl Fn(&F) -> FieldValue<'a>,
    ) -> Result<(), Fault> {
        if !fields.key.is_empty() {
            record.key = join(&fields.key, false, &cell).id("the key")?.unwrap_or_default();
        }
        if let Some(field) = &fields.time {
            record.time = self.time(cell(field), record.op == Op::Add)?;
        }
        if let Some(field) = &fields.group {
            record.group = cell(field).text();
        }
        if record.op == Op::Add && !fields.filters.is_empty() {
            record.filtered = !self.passes(&fields.filters, &cell);
            record.op = if record.filtered { Op::NoEdge } else { Op::Add };
        }
        let counts = record.op == Op::Add || (record.op == Op::Remove && !self.is_keyed());
        if let Some(field) = fields.count.as_ref()
            && counts
        {
            let count = cell(field);
            *self.count_seen.get_or_insert(false) |= !matches!(count, FieldValue::Missing);
            record.copies = parse_count(&self.with_decimal_point(count.text()))?;
        }
        Ok(())
    }

    #[inline]
    pub fn has_source_in_key(&self) -> bool {
        self.source_in_key.is_some()
    }

    /// Under `@source`, an event without ends may name any table's edge: its last key field holds the
    /// whole key. A value without a `|` is no whole key, and so is one of the event's own source.
    pub fn read_whole_key<'a, F>(
        &self,
        record: &mut ParsedEdge<'a>,
        fields: &Fields<F>,
        cell: impl Fn(&F) -> FieldValue<'a>,
    ) {
        let last = match fields.key.last().map(cell) {
            Some(FieldValue::Text(last)) => last,
            _ if record.key.is_empty() => self.message_key.clone().into(),
            _ => record.key.clone(),
        };
        if last.contains(&b'|') {
            record.key = last;
            record.key_is_whole = true;
        }
    }

    /// The record's key or its message's, with the name of its table where `--key` has `@source`.
    #[inline]
    fn key_of<'a>(&'a self, record: &'a ParsedEdge) -> Cow<'a, [u8]> {
        let key = if record.key.is_empty() { &self.message_key[..] } else { &record.key };
        let Some(at) = self.source_in_key else { return key.into() };
        let source = self.table.as_ref().or(self.options.source.as_ref());
        let name = source.map_or(&[][..], |source| source.name.as_bytes());
        if key.is_empty() || name.is_empty() || record.key_is_whole {
            return key.into();
        }
        let mut parts: Vec<&[u8]> = key.splitn(at + 1, |&byte| byte == b'|').collect();
        parts.insert(at.min(parts.len()), name);
        parts.join(&b'|').into()
    }

    #[cold]
    fn warn_of_clash(&mut self, clash: KeyClash, record: &ParsedEdge) {
        let kind = match clash {
            KeyClash::Repeated => Doubt::RepeatedKey,
            KeyClash::Taken(_) => Doubt::SharedKey,
        };
        if let Some(table) = self.table.as_ref().filter(|_| !self.warned.contains(&kind)) {
            let key_flag = self.options.key_fields().unwrap_or_default();
            let warning = clash.describe(&self.key_of(record), table, &key_flag);
            self.warn_once(kind, || warning);
        }
    }

    /// Whether a record passes every filter.
    pub fn passes<'a, F>(&mut self, fields: &[F], cell: impl Fn(&F) -> FieldValue<'a>) -> bool {
        self.filter_fields_seen.resize(fields.len(), false);
        let mut passes = true;
        for (at, field) in fields.iter().enumerate() {
            let value = cell(field);
            self.filter_fields_seen[at] |= !matches!(value, FieldValue::Missing);
            let filter = &self.options.filters[at];
            let text = self.with_decimal_point(value.text());
            passes &= filter.passes(&text);
            if filter.expects_number_for(&text) {
                let filter = filter.to_string();
                self.warn_once(Doubt::TextAsNumber, || {
                    let text = excerpt(&text);
                    format!("--where '{filter}' met {text}, which is not a number, so it is compared as text")
                });
            }
        }
        passes
    }

    fn with_decimal_point<'a>(&self, text: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        if !self.decimal_comma || !text.contains(&b',') {
            return text;
        }
        let pointed: Vec<u8> = text.iter().map(|&b| if b == b',' { b'.' } else { b }).collect();
        if super::bytes::real(&pointed).is_some() { pointed.into() } else { text }
    }

    /// The time in the field that `--time` names. Only an addition must have one.
    pub fn time(&mut self, cell: FieldValue, required: bool) -> Result<Option<i64>, Fault> {
        let text = cell.text();
        if text.is_empty() && !required {
            return Ok(None);
        }
        let fault = |why: &str| {
            let field = self.options.time.as_deref().unwrap_or_default();
            let value = if text.is_empty() { "missing".into() } else { excerpt(&text) };
            Fault::new(Reason::Field, format!("the time in `{field}` is {value}{why}"))
        };
        let time = parse_time(&text).ok_or_else(|| {
            fault("; --time needs RFC 3339, such as 2026-03-01T10:00:00Z, or a number since 1970")
        })?;
        if let Some(lifetime) = self.options.expire_after
            && i128::from(time.millis) > i128::from(now()) + lifetime.as_millis() as i128
        {
            return Err(fault(
                ", which is further ahead than --expire-after and would expire every edge; correct the sender's clock",
            ));
        }
        if time.lacks_zone {
            self.warn_once(Doubt::NoTimeZone, || {
                "times without a time zone are read as UTC".into()
            });
        }
        Ok(Some(time.millis))
    }

    /// Fails if the record's key or ids are missing or unsound.
    #[inline]
    pub fn check(&self, record: &ParsedEdge) -> Result<(), Fault> {
        self.check_with_key(record, &self.key_of(record))
    }

    #[inline]
    fn check_with_key(&self, record: &ParsedEdge, key: &[u8]) -> Result<(), Fault> {
        let says_nothing =
            || record.op == Op::NoEdge && record.ends.iter().all(|end| end.is_empty());
        if self.is_keyed() && key.is_empty() && !says_nothing() {
            return Err(self.missing_key());
        }
        for (role, text) in [("the key", key), ("the field that --each names", &record.group)] {
            if !text.is_empty() {
                check_id(text).map_err(|fault| fault.within(role))?;
            }
        }
        let may_be_loose = !key.is_empty() || record.op == Op::NoEdge;
        for end in &record.ends {
            if !(may_be_loose && end.is_empty()) {
                check_id(end)?;
            }
        }
        Ok(())
    }

    /// Appends the record's event, or nothing if it has a fault.
    #[inline]
    pub fn push(&mut self, record: &ParsedEdge, batch: &mut Batch) -> Result<(), Fault> {
        let key = self.key_of(record);
        self.check_with_key(record, &key)?;
        let mut text_key = |text: &[u8]| (!text.is_empty()).then(|| batch.texts.key(text));
        let mut clash = None;
        if !key.is_empty() {
            let has_edge = record.op == Op::Add && record.copies > 0 && !record.has_loose_end();
            clash = self.options.key_owners.note(&key, self.table.as_ref(), has_edge);
        }
        let key = text_key(&key);
        if let Some(clash) = clash {
            self.warn_of_clash(clash, record);
        }
        let group = text_key(&record.group);
        let copies = record.copies;
        let kind = match key {
            Some(key) if record.op == Op::Remove => EventKind::RemoveKey(key),
            _ => {
                let src = text_key(&self.id(&record.ends[0], Some(0))?);
                let dst = text_key(&self.id(&record.ends[1], Some(1))?);
                match (record.op, src.zip(dst).map(Into::into)) {
                    (Op::Add, Some(ends)) if copies > 0 => {
                        EventKind::Add { ends, key, copies, group }
                    }
                    (Op::Remove, Some(ends)) if copies > 0 => {
                        EventKind::Remove { ends, copies, group }
                    }
                    (Op::Remove, _) => EventKind::NoEdge { ends: [None, None], key },
                    _ => EventKind::NoEdge { ends: [src, dst], key },
                }
            }
        };
        let undirected = record.undirected || self.options.undirected;
        batch.events.push(Event { kind, undirected, time: record.time });
        batch.filtered += u64::from(record.filtered);
        self.pass_warnings(batch);
        Ok(())
    }

    #[cold]
    fn missing_key(&self) -> Fault {
        let cause = match self.options.key_fields() {
            Some(field) if !self.options.key_is_message_key() => format!(
                "the record has no key: `{field}`, which --key names, is missing or empty"
            ),
            _ => "the record has no key: --key @key needs a Kafka message with a key, or else a field `key`".into(),
        };
        Fault::new(Reason::Field, cause)
    }

    /// Appends an event about one node.
    pub fn push_node(&mut self, node: &NodeRecord, batch: &mut Batch) -> Result<(), Fault> {
        check_id(node.id)?;
        if let Some(weight) = node.marks.weight {
            check_weight(weight)?;
        }
        let id = self.id(node.id, None)?;
        let undirected = node.undirected || self.options.undirected;
        let marks = NodeMarks { down: node.verb.down(), ..node.marks };
        batch.events.push(if id.is_empty() {
            Event::new(EventKind::NoEdge { ends: [None, None], key: None }, undirected)
        } else if node.verb == Verb::Remove {
            Event::new(EventKind::RemoveNode(batch.texts.key(&id)), undirected)
        } else {
            Event {
                kind: EventKind::Node(batch.texts.key(&id), marks),
                undirected,
                time: node.time,
            }
        });
        self.pass_warnings(batch);
        Ok(())
    }

    /// The node that a text stands for at one `side` of an edge, or on its own. Empty if it is a placeholder.
    #[inline]
    fn id<'a>(&mut self, text: &'a [u8], side: Option<usize>) -> Result<Cow<'a, [u8]>, Fault> {
        if text.is_empty() || !self.rewrites_ids() {
            Ok(text.into())
        } else {
            self.rewrite(text, side)
        }
    }

    fn rewrite<'a>(&mut self, text: &'a [u8], side: Option<usize>) -> Result<Cow<'a, [u8]>, Fault> {
        let Options { ignore_id, id_pattern, fold_ids, .. } = &self.options;
        let fold = |id: &[u8]| fold_id(&String::from_utf8_lossy(id)).into_bytes();
        let extracted = id_pattern.as_ref().map_or(Some(text), |pattern| pattern.extract(text));
        let mut id = Cow::Borrowed(extracted.unwrap_or(text));
        if *fold_ids {
            id = fold(&id).into();
        }
        let mut placeholders = ignore_id.iter().map(String::as_bytes);
        if placeholders.any(|it| it == text || it == &*id || (*fold_ids && fold(it) == *id)) {
            return Ok(Cow::default());
        }
        if extracted.is_none() && side.is_some() {
            self.warn_once(Doubt::UnmatchedId, || {
                format!("--id-pattern does not match {}; such ids are kept whole", excerpt(text))
            });
        }
        if let Some((prefixes, side)) = self.prefixes.as_ref().zip(side) {
            id = [prefixes[side].as_bytes(), &id].concat().into();
        }
        if id.len() > MAX_ID_BYTES { check_id(&id).map(|()| id) } else { Ok(id) }
    }

    /// Follows a file's last record. Fails if a filter's field was in none of them.
    pub fn finish(&mut self, name: &str, batch: &mut Batch) -> Result<()> {
        if let Some(at) = self.filter_fields_seen.iter().position(|seen| !seen) {
            let field = &self.options.filters[at].field;
            bail!("{name}: no record has the field `{field}`, which --where names");
        }
        if let (Some(false), Some(field)) = (self.count_seen, &self.options.count) {
            let warning = format!(
                "no record has the field `{field}`, which --count names, so each is one copy"
            );
            self.warnings.push(warning);
        }
        self.pass_warnings(batch);
        Ok(())
    }
}

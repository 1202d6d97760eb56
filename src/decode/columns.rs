//! [`Columns`]: which column of a table holds what, from the flags or else from a [`TableSample`].
//! Delimited text, workbooks and Parquet all read their rows through it.

use std::borrow::Cow;

use anyhow::{Result, anyhow, bail, ensure};

use super::batch::{Batch, Fault, Reason, excerpt};
use super::bytes::integer;
use super::ends::names::{known_column, known_pair, neo4j_column};
use super::ends::{Confidence, TableSample};
use super::options::Options;
use super::record::NodeRecord;
use super::record::values::Verb;
use super::record::values::{means_removal, parse_op};
use super::record::{FieldValue, Fields, ParsedEdge, RecordReader, UnknownField, join};
use crate::graph::Op;

/// Fields past this many are passed over.
pub const MAX_COLUMNS: usize = 4096;

/// The column that a flag's value names: a number from 1, or a name in any letter case.
pub fn find_column(names: &[String], value: &str) -> Option<usize> {
    let number = value.parse::<usize>().ok().filter(|number| (1..=MAX_COLUMNS).contains(number));
    number.map(|number| number - 1).or_else(|| {
        let exact = names.iter().position(|name| name == value);
        let lower = value.trim().to_lowercase();
        exact.or_else(|| names.iter().position(|name| name.to_lowercase() == lower))
    })
}

/// The options, with the flags that the columns of our own `edges` table stand for.
pub fn with_export_columns(options: &Options, names: &[String]) -> Options {
    let mut options = options.clone();
    let names = names.strip_suffix(&["undirected".to_owned()]).unwrap_or(names);
    if names == ["src", "dst", "count", "key"] && !options.parallel {
        options.key = options.key.or_else(|| options.count.is_none().then(|| "key".into()));
        options.count = options.count.or(Some("count".into()));
    } else if names == ["src", "dst", "count"] && options.parallel {
        options.count = options.count.or(Some("count".into()));
    }
    options
}

#[derive(Clone)]
pub struct Columns {
    /// Columns count from 0. A table of nodes has no second end.
    pub fields: Fields<usize>,
    /// A column that may say `undirected`, as Gephi writes it.
    pub direction: Option<usize>,
    pub records: RecordReader,
}

/// What the choice of columns has to tell the user.
#[derive(Clone, Default)]
pub struct ColumnFindings {
    pub summary: String,
    pub warnings: Vec<String>,
    /// Flags, names or values show the ends beyond doubt.
    pub evident: bool,
    /// Flags or known names give the ends, whatever the values are.
    pub named: bool,
}

impl Columns {
    /// The columns of a table without a header, as far as the flags give them by number.
    pub fn numbered(options: &Options) -> Option<Columns> {
        let mut fields = Fields::find(options, |value| find_column(&[], value)).ok()?;
        let taken: Vec<usize> = fields.ends.iter().flatten().chain(&fields.op).copied().collect();
        let mut free = (0..).filter(|column| !taken.contains(column));
        for end in fields.ends.iter_mut().filter(|end| end.is_empty()) {
            end.extend(free.next());
        }
        Some(Columns { fields, direction: None, records: RecordReader::new(options) })
    }

    /// Fails if a flag names no column, or if no two columns can be the ends.
    pub fn choose(sample: &TableSample, given: &Options) -> Result<(Columns, ColumnFindings)> {
        let names = sample.names();
        let options = &with_export_columns(given, names);
        let mut fields = Fields::find(options, |value| find_column(names, value)).map_err(
            |UnknownField { flag, name }| {
                anyhow!(
                    "there is no column `{name}` that {flag} names. {}. Give a name from the header, or a column number from 1",
                    sample.listing()
                )
            },
        )?;
        fields.op = fields.op.or_else(|| find_column(names, "op"));
        if options.key_is_message_key() {
            fields.key.extend(find_column(names, "key"));
        }
        let mut findings =
            ColumnFindings { evident: true, named: true, ..ColumnFindings::default() };
        if fields.ends.iter().any(Vec::is_empty) {
            find_ends(sample, &mut fields, options, &mut findings)?;
        }
        ensure!(fields.ends[0] != fields.ends[1], "--src and --dst both pick the same column");

        // A column `type` costs the fast path, so it counts only where it gives directions.
        let direction = find_column(names, "type").filter(|&column| {
            let first = sample.column(column).and_then(|column| column.values.first());
            first.is_none_or(|value| value.to_ascii_lowercase().ends_with(b"directed"))
        });
        let mut columns = Columns { fields, direction, records: RecordReader::new(options) };
        if !names.is_empty() && columns.fields.op.is_none() {
            columns.records.table = options.source.clone().filter(|source| source.is_file);
        }
        findings.summary = columns.describe(names);
        if (&options.key, &options.count) != (&given.key, &given.count) {
            findings.summary +=
                "; the other columns are those of an exported `edges` table, and are obeyed";
        }
        if let Some(spaces) = columns.neo4j_id_spaces(names) {
            findings.summary += &format!("; ids start with {} or {}", spaces[0], spaces[1]);
            columns.records.prefixes = Some(spaces);
        }
        findings.warnings.extend(columns.ignored_operations(sample));
        findings.warnings.extend(columns.mixed_number_forms(sample));
        findings.warnings.extend(columns.placeholder(sample));
        Ok((columns, findings))
    }

    fn describe(&self, names: &[String]) -> String {
        let [src, dst] = self.fields.ends.each_ref().map(|columns| {
            let name = |&column: &usize| match names.get(column).filter(|name| !name.is_empty()) {
                Some(name) => excerpt(name.as_bytes()),
                None => format!("column {}", column + 1),
            };
            columns.iter().map(name).collect::<Vec<_>>().join(" and ")
        });
        if dst.is_empty() {
            format!("nodes in {src}")
        } else {
            format!("edges from {src} to {dst}")
        }
    }

    /// Neo4j lets each group of nodes have ids of its own, as in `:START_ID(Person)`.
    fn neo4j_id_spaces(&self, names: &[String]) -> Option<[String; 2]> {
        let space = |side: usize| {
            let name = names.get(*self.fields.ends[side].first()?)?;
            Some(format!("{}:", name.split_once("_ID(")?.1.strip_suffix(')')?))
        };
        Some([space(0)?, space(1)?]).filter(|[src, dst]| src != dst)
    }

    fn ignored_operations(&self, sample: &TableSample) -> Option<String> {
        let Fields { ends, op: None, .. } = &self.fields else { return None };
        let says = |at: usize, word: fn(&[u8]) -> bool| {
            sample.column(at).is_some_and(|column| column.values.iter().any(|value| word(value)))
        };
        let is_op = |value: &[u8]| value.eq_ignore_ascii_case(b"add") || means_removal(value);
        let leads = sample.names().is_empty() && sample.column(2).is_some();
        if leads && sample.column(0)?.values.iter().all(|value| is_op(value)) && says(0, is_op) {
            let read = if ends[0] == [0] { "read as an id" } else { "ignored" };
            return Some(format!(
                "a line starts with add or remove, which is {read}; give --op 1 to obey it, or start lines with + or -"
            ));
        }
        let mut unused = (0..).take_while(|&at| sample.column(at).is_some());
        let at = unused
            .find(|&at| !self.fields.all().any(|&used| used == at) && says(at, means_removal))?;
        Some(format!(
            "column {0} says remove or delete (or down), but is ignored, so those rows add edges; give --op {0} to obey it, or leave them out with --where",
            at + 1
        ))
    }

    /// pandas writes a column of integers as `1.0` once one of its cells is empty.
    fn mixed_number_forms(&self, sample: &TableSample) -> Option<String> {
        let columns = || self.fields.ends.iter().flatten().filter_map(|&end| sample.column(end));
        let ids = || columns().flat_map(|column| &column.values);
        let whole =
            ids().find_map(|id| id.strip_suffix(b".0").filter(|id| integer(id).is_some()))?;
        ids().any(|id| integer(id).is_some()).then(|| {
            let whole = whole.escape_ascii();
            format!("ids are compared as text, so {whole}.0 and {whole} are different nodes; write all as integers if they are the same")
        })
    }

    /// Databases, R and pandas write a word for a missing value, which would join all the rows that have it.
    fn placeholder(&self, sample: &TableSample) -> Option<String> {
        let ends = self.fields.ends.iter().filter(|end| end.len() == 1);
        let ids = || ends.clone().filter_map(|end| sample.column(end[0])).flat_map(|it| &it.values);
        let word = ["NULL", "null", "\\N", "NA", "N/A", "NaN", "nan", "None"].into_iter().find(
            |word| {
                ids().any(|id| *id == word.as_bytes())
                    && !self.records.options.ignore_id.iter().any(|id| id == word)
            },
        )?;
        Some(format!(
            "`{word}` is read as a node; if it stands for none, give --ignore-id '{word}'"
        ))
    }

    /// Whether each row is just an edge from its first column to its second.
    pub fn are_first_two(&self) -> bool {
        let Fields { ends, op, .. } = &self.fields;
        ends[0] == [0]
            && ends[1] == [1]
            && op.or(self.direction).is_none()
            && self.records.is_plain()
    }

    /// Appends the event of a row. `sign` is the operation, unless a column holds that.
    #[inline]
    pub fn push<'a>(
        &mut self,
        sign: Op,
        cell: impl Fn(usize) -> Option<Cow<'a, [u8]>>,
        batch: &mut Batch,
    ) -> Result<(), Fault> {
        let Columns { fields, direction, records } = self;
        // Most rows are two ids and no more. One with a fault is read again below, which words the error.
        if let ([src], [dst], None) = (&*fields.ends[0], &*fields.ends[1], fields.op.or(*direction))
            && records.is_plain()
            && let (Some(src), Some(dst)) = (cell(*src), cell(*dst))
            && batch.push([&src, &dst], sign, records.options.undirected).is_ok()
        {
            return Ok(());
        }
        let undirected =
            direction.and_then(&cell).is_some_and(|word| word.eq_ignore_ascii_case(b"undirected"));
        let word = fields.op.and_then(&cell);
        let cell = |&column: &usize| cell(column).map_or(FieldValue::Missing, FieldValue::Text);
        let keyed = records.is_keyed();
        let end = |side: usize, needed: bool| match join(&fields.ends[side], true, cell) {
            FieldValue::Missing if needed => {
                let column = fields.ends[side].iter().max().map_or(0, |column| column + 1);
                Err(Fault::new(
                    Reason::Field,
                    format!("the row is too short: an id should be in column {column}"),
                ))
            }
            found => Ok(found.text()),
        };
        if fields.ends[1].is_empty() {
            let signed = if sign == Op::Remove { Verb::Remove } else { Verb::Add };
            let verb = word.map_or(Ok(signed), |word| parse_op(&word, true))?;
            let node = NodeRecord { id: &end(0, true)?, verb, undirected, ..NodeRecord::default() };
            return records.push_node(&node, batch);
        }
        let op = word.map_or(Ok(sign), |word| parse_op(&word, keyed).map(Verb::for_edge))?;
        let needed = !(keyed && op == Op::Remove);
        let mut record =
            ParsedEdge { op, ..ParsedEdge::new([end(0, needed)?, end(1, needed)?], undirected) };
        records.read(&mut record, fields, cell)?;
        if !needed {
            // A file that removes rows is a log of changes, not a table.
            records.table = None;
            if records.has_source_in_key() && record.ends.iter().all(|end| end.is_empty()) {
                records.read_whole_key(&mut record, fields, cell);
            }
        }
        records.push(&record, batch)
    }
}

/// Fills in the ends that no flag gives.
fn find_ends(
    sample: &TableSample,
    fields: &mut Fields<usize>,
    options: &Options,
    findings: &mut ColumnFindings,
) -> Result<()> {
    let given = fields.ends.each_ref().map(|end| end.first().copied());
    let names = sample.names();
    let others = [fields.op, fields.count, fields.time].into_iter().flatten();
    let taken: Vec<usize> = fields.ends.iter().flatten().copied().chain(others).collect();
    let guess = sample.guess(&taken, given);
    if given == [None; 2] {
        if let Some(nodes) = neo4j_column(names, ":id")
            && !guess.by_name
        {
            fields.ends[0].push(nodes);
            return Ok(());
        }
        findings.named = known_pair(names) == Some(guess.ends);
        findings.evident = guess.confidence == Confidence::Sure && guess.evident;
        match sample.doubt(&guess) {
            Some(doubt) if guess.confidence == Confidence::None && options.format.is_none() => {
                bail!(doubt)
            }
            doubt => findings.warnings.extend(doubt),
        }
    }
    for (side, end) in fields.ends.iter_mut().enumerate().filter(|(_, end)| end.is_empty()) {
        let guessed = (given == [None; 2] || guess.by_name).then_some(guess.ends[side]);
        end.push(guessed.or(known_column(names, side)).unwrap_or(sample.first_two(&taken)[0]));
    }
    Ok(())
}

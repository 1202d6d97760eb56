//! [`EventOutput`]: gathers a file's events into batches, and refuses a file with too many rejections.

use std::fmt::Display;

use anyhow::{Result, bail, ensure};

use crate::decode::batch::{Batch, Fault, RecordError, Rejection, excerpt};
use crate::decode::ids::SimilarIds;
use crate::decode::options::Options;
use crate::decode::record::NodeRecord;
use crate::decode::record::{ParsedEdge, RecordReader};
use crate::graph::{Mode, NodeMarks, Op};

/// A file that starts with this many rejections and no event is not a graph.
const MAX_LEADING_REJECTIONS: u64 = 256;

pub type BatchSink<'a> = &'a mut dyn FnMut(Batch) -> Result<()>;

/// Gathers events into batches and passes them on.
pub struct EventOutput<'a> {
    pub name: &'a str,
    pub batch: Batch,
    /// Reads the records of the formats that are neither tables nor JSON events.
    pub records: RecordReader,
    /// The format pushes its ids to the batch as they stand, so the flags about ids have yet to be applied.
    pub has_raw_ids: bool,
    /// These two go into every batch.
    pub declared_mode: Mode,
    pub repeats_may_be_cables: bool,
    similar_ids: Option<SimilarIds>,
    sink: BatchSink<'a>,
    quiet: bool,
    /// The events and rejections already passed on.
    events: u64,
    rejected: u64,
    first_rejection: Option<Rejection>,
    trusted: bool,
}

impl<'a> EventOutput<'a> {
    pub fn new(
        name: &'a str,
        quiet: bool,
        options: &Options,
        sink: BatchSink<'a>,
    ) -> EventOutput<'a> {
        EventOutput {
            name,
            batch: Batch::default(),
            // A graph file declares its nodes, and they are of one kind.
            records: RecordReader::new(&Options { bipartite: false, ..options.clone() }),
            has_raw_ids: false,
            declared_mode: Mode::Set,
            repeats_may_be_cables: false,
            similar_ids: (!options.fold_ids).then(SimilarIds::default),
            sink,
            quiet,
            events: 0,
            rejected: 0,
            first_rejection: None,
            trusted: false,
        }
    }

    /// Marks the input as one share of a file. Its rejections and fields are then left to be checked for the whole file.
    #[cfg(feature = "service")]
    pub fn trust(&mut self) {
        self.trusted = true;
    }

    pub fn note(&self, what: impl Display) {
        if !self.quiet {
            tracing::info!("{}: {what}", self.name);
        }
    }

    pub fn warn(&mut self, what: impl Display) {
        self.batch.warnings.push(what.to_string());
    }

    /// Takes the mode that the file asks for, if that has keys or copies and the flags have not.
    pub fn declare(&mut self, mode: Mode) {
        if mode > self.records.options.mode() {
            self.declared_mode = mode;
        }
    }

    pub fn push(&mut self, record: &ParsedEdge) -> Result<(), Fault> {
        self.records.push(record, &mut self.batch)
    }

    pub fn push_node(
        &mut self,
        id: &[u8],
        undirected: bool,
        marks: NodeMarks,
    ) -> Result<(), Fault> {
        let node = NodeRecord { id, marks, undirected, ..NodeRecord::default() };
        self.records.push_node(&node, &mut self.batch)
    }

    /// The events and rejections so far.
    pub fn count(&self) -> u64 {
        self.events + self.rejected + (self.batch.events.len() + self.batch.rejected.len()) as u64
    }

    /// Follows each attempt to add an event: notes its rejection, if any, and passes a full batch on.
    #[inline]
    pub fn settle(
        &mut self,
        added: Result<(), impl Into<RecordError>>,
        line: u64,
        text: &[u8],
    ) -> Result<()> {
        match added.map_err(Into::into) {
            Ok(()) => {}
            Err(RecordError::Rejected(fault)) => {
                self.batch.reject(place(self.name, line), fault, text)
            }
            Err(RecordError::Fatal(error)) => return Err(error),
        }
        self.pass_if_full()
    }

    #[inline]
    pub fn pass_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() { self.pass() } else { Ok(()) }
    }

    pub fn pass(&mut self) -> Result<()> {
        self.refuse_if_only_rejections(MAX_LEADING_REJECTIONS)?;
        if self.batch.is_empty() {
            return Ok(());
        }
        if self.has_raw_ids && self.records.rewrites_ids() {
            self.rewrite_ids();
        }
        let similar = self.similar_ids.as_mut().and_then(|ids| ids.search(&self.batch));
        self.batch.warnings.extend(similar);
        for warning in &mut self.batch.warnings {
            *warning = format!("{}: {warning}", self.name);
        }
        self.declared_mode = self.declared_mode.max(self.batch.declared_mode);
        self.batch.declared_mode = self.declared_mode;
        self.batch.repeats_may_be_cables = self.repeats_may_be_cables;
        self.events += self.batch.events.len() as u64;
        self.rejected += self.batch.rejected.len() as u64;
        let mut next = Batch::default();
        next.events.packed.reserve(self.batch.events.packed.len());
        (self.sink)(std::mem::replace(&mut self.batch, next))?;
        if self.records.options.max_rejected.is_count() { self.check_rejections() } else { Ok(()) }
    }

    fn rewrite_ids(&mut self) {
        let texts = std::mem::take(&mut self.batch.texts);
        for event in std::mem::take(&mut self.batch.events.packed) {
            let ends = [event.src, event.dst].map(|end| texts.name(end).with_bytes(<[u8]>::to_vec));
            let pushed = match event.op {
                Op::Node => self.push_node(&ends[0], event.undirected, NodeMarks::default()),
                _ => self.push(&ParsedEdge::new(ends, event.undirected)),
            };
            if let Err(fault) = pushed {
                self.batch.reject(self.name.into(), fault, b"");
            }
        }
    }

    fn check_rejections(&self) -> Result<()> {
        let limit = self.records.options.max_rejected;
        if self.trusted { Ok(()) } else { limit.check(self.name, self.events, self.rejected) }
    }

    /// Follows the last of the records that `records` has read. Fails if a filter's field was in none.
    pub fn finish_records(&mut self, records: &mut RecordReader) -> Result<()> {
        if self.trusted { Ok(()) } else { records.finish(self.name, &mut self.batch) }
    }

    pub fn finish(&mut self) -> Result<()> {
        self.refuse_if_only_rejections(1)?;
        self.finish_records(&mut self.records.clone())?;
        self.pass()?;
        self.check_rejections()
    }

    fn refuse_if_only_rejections(&mut self, least: u64) -> Result<()> {
        if self.trusted || self.events > 0 || !self.batch.events.is_empty() {
            return Ok(());
        }
        self.first_rejection =
            self.first_rejection.take().or_else(|| self.batch.rejected.first().cloned());
        match &self.first_rejection {
            Some(Rejection { place, cause, text, .. }) if self.count() >= least => {
                bail!(
                    "{place}: {cause}, in {}. No event could be read, so this is not a graph as it stands",
                    excerpt(text.as_bytes())
                )
            }
            _ => Ok(()),
        }
    }
}

pub fn place(name: &str, line: u64) -> String {
    format!("{name}, line {line}")
}

/// Fails if a file held fewer rows, accepted or rejected, than its header promised.
pub fn check_promise(name: &str, promised: Option<u64>, rows: u64) -> Result<()> {
    let promised = promised.unwrap_or(0);
    ensure!(
        rows >= promised,
        "{name} is cut short: its header promises {promised} edges, but it holds {rows}. Fetch it again or, if it was shortened on purpose, correct the header"
    );
    Ok(())
}

//! Reading graph files into a [`Network`].

use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};

use super::id::Id;
use super::network::{Network, check_weight};
use crate::answers::Unknown;
use crate::connectivity::RepeatedBridges;
use crate::decode::{Batch, Flag, Options, open_file, read_file, read_marks, refuse_rejection};
use crate::extmem::Cancel;
use crate::ingest::{Ingest, Warning};
use crate::model::{Mark, Marks, now};

/// The rejected events that get a warning of their own.
const NAMED_REJECTIONS: u64 = 10;

/// Reads files of any format that the `cutwatch` command reads, under the same flags.
///
/// What it detects is logged through `tracing`. Signs of a misreading are in
/// [`Network::take_warnings`].
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let lines = folder.path().join("lines.csv");
/// std::fs::write(&lines, "name,bus0,bus1,kv\nL1,a,b,220\nL2,b,a,220\nL3,b,c,220\nL4,c,a,20\n")?;
///
/// let mut reader = cutwatch::FileReader::default();
/// reader.set("undirected", "true")?.set("key", "name")?.set("where", "kv>=110")?;
/// let (grid, tally) = reader.read([&lines])?;
/// assert_eq!((tally.events, tally.filtered), (4, 1));
/// assert_eq!(grid.failures()[0].key.as_deref(), Some("L3"));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FileReader {
    options: Options,
    root: Vec<String>,
    roots_file: Option<PathBuf>,
    weights_file: Option<PathBuf>,
    weights: Option<Vec<Mark<f64>>>,
    cancel: Cancel,
}

/// What some files held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The events that were accepted, declared nodes included.
    pub events: u64,
    /// Those that could not be read.
    pub rejected: u64,
    /// The accepted ones that failed `where`.
    pub filtered: u64,
}

impl FileReader {
    /// Gives a flag, by its name without the leading dashes. A switch takes `true` or `false`.
    /// `where`, `ignore-id` and `root` add to what they have.
    ///
    /// # Errors
    /// If no such flag concerns files, or the value does not suit it.
    pub fn set(&mut self, flag: &str, value: &str) -> Result<&mut FileReader> {
        self.try_set(flag, value).with_context(|| format!("--{flag} cannot be {value:?}"))?;
        Ok(self)
    }

    fn try_set(&mut self, flag: &str, value: &str) -> Result<()> {
        match flag {
            "root" => self.root.push(value.to_owned()),
            "roots" => self.roots_file = Some(value.into()),
            "weights" => self.weights_file = Some(value.into()),
            _ => {
                let flag = Flag::named(flag).context("files are read with no such flag")?;
                flag.set(&mut self.options, value).map_err(Error::msg)?;
            }
        }
        Ok(())
    }

    /// Gives the weights, in place of those of the format or of the flag `weights`.
    ///
    /// # Errors
    /// As [`Network::set_weight`].
    pub fn set_weights(
        &mut self,
        weights: impl IntoIterator<Item = (impl Id, f64)>,
    ) -> Result<&mut FileReader> {
        let mut marks = Vec::new();
        for (id, value) in weights {
            check_weight(value)?;
            marks.push(Mark { id: id.with_text(str::to_owned), value, place: "--weights".into() });
        }
        self.weights = Some(marks);
        Ok(self)
    }

    /// Makes [`read`](Self::read) fail with [`Cancelled`](crate::Cancelled) soon after `cancel` is set.
    pub fn set_cancel(&mut self, cancel: Cancel) -> &mut FileReader {
        self.cancel = cancel;
        self
    }

    /// Reads the files in order, as one graph. If all its edges are undirected, so are later ones.
    ///
    /// # Errors
    /// If a file cannot be read or is no graph, and with an [`Unknown`] for a root or a weight of a
    /// node that the files lack.
    pub fn read(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<(Network, Tally)> {
        let mut marks =
            read_marks(&self.root, self.roots_file.as_deref(), self.weights_file.as_deref())?;
        marks.weights = self.weights.clone().or(marks.weights);
        let settings = self.options.file_settings()?;
        let mut network = Network::with_settings(settings, self.options.undirected)?;
        let mut tally = Tally::default();
        let options = self.options.for_new_graph();
        for file in files {
            read_file(open_file(file.as_ref())?, &options, &mut |mut batch| {
                self.cancel.check()?;
                if self.options.strict {
                    refuse_rejection(&batch)?;
                }
                marks.replace_in(&mut batch);
                let named = NAMED_REJECTIONS.saturating_sub(tally.rejected) as usize;
                let rejections = batch.rejected.iter().take(named);
                let rejections =
                    rejections.map(|it| format!("rejected {}: {}", it.place, it.cause));
                let texts = batch.warnings.iter().cloned().chain(rejections);
                network.warnings.note(texts.map(Warning::Reader));
                tally.events += batch.events.len() as u64;
                tally.rejected += batch.rejected.len() as u64;
                tally.filtered += batch.filtered;
                network.take_batch(&batch)
            })?;
        }
        let more = tally.rejected.saturating_sub(NAMED_REJECTIONS);
        if more > 0 {
            network.warnings.note([Warning::Reader(format!("{more} more events were rejected"))]);
        }
        network.finish_reading(&marks)?;
        Ok((network, tally))
    }
}

impl Network {
    /// Applies a batch of a file or a topic.
    pub(crate) fn take_batch(&mut self, batch: &Batch) -> Result<()> {
        if batch.repeats_may_be_cables && self.core.model.records().is_none() {
            self.core.repeats.get_or_insert_with(RepeatedBridges::default);
        }
        self.apply(batch, now())?;
        Ok(())
    }

    /// Follows the last batch: removes the edges that have expired, and sets `marks`.
    pub(crate) fn finish_reading(&mut self, marks: &Marks) -> Result<()> {
        self.core.expire(now())?;
        if let Some(repeats) = self.core.repeats.take() {
            let sketch = self.core.graph.graph().sketch();
            self.warnings.note(Warning::of_repeats(repeats, sketch, self.core.model.ids().names()));
        }
        self.undirected = self.is_undirected();
        for Mark { id, place, .. } in marks.iter() {
            ensure!(self.has_node(&id), Error::new(Unknown::Node(id)).context(place));
        }
        self.apply(&marks.missing_in(&self.core.model), 0)?;
        Ok(())
    }
}

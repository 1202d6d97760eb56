//! Reading a whole input once, for the commands that end.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use crossbeam::channel;
use indicatif::{ProgressBar, ProgressStyle};

use super::kafka::{self, Health, TopicReader};
use super::{Delivery, Positions, RejectionLog, file, refuse_rejection};
use crate::decode::{self, Batch, Options};

/// Batches that may wait between the thread that decodes and the one that takes them.
const QUEUE: usize = 8;

#[derive(Clone, Debug)]
pub enum Input {
    /// Read one after the other. `-` is standard input.
    Files(Vec<PathBuf>),
    /// Read to the end that each topic has at the start.
    Kafka(kafka::KafkaSettings),
}

/// What an input held.
#[derive(Clone, Copy, Debug, Default)]
pub struct InputTally {
    pub events: u64,
    pub rejected: u64,
}

impl InputTally {
    /// Fails if the input held nothing but rejected events.
    pub(super) fn of_a_graph(self) -> Result<InputTally> {
        ensure!(
            self.events > 0 || self.rejected == 0,
            "all {} events were rejected, so this is not a graph as it stands",
            self.rejected
        );
        Ok(self)
    }
}

impl Input {
    /// Whether a second [`read`](Self::read) gives the same events.
    pub fn can_read_again(&self) -> bool {
        matches!(self, Input::Files(paths) if paths.iter().all(|path| file::is_regular(path)))
    }

    /// Decodes the input on a second thread and hands `sink` its batches in order. An error of
    /// `sink` comes back unchanged.
    ///
    /// `reported` is how many events an earlier read has handed on. What that read has logged,
    /// the format and the rejections so far, is not logged again.
    pub fn read(
        &self,
        reading: &Options,
        reported: Option<u64>,
        sink: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<InputTally> {
        let bar = self.progress_bar();
        let (sender, batches) = channel::bounded(QUEUE);
        let input = self.clone();
        let reading = reading.clone();
        let progress = bar.clone();
        // Not joined if `sink` fails, since it may be waiting on a pipe or a broker.
        let decoder = std::thread::Builder::new().name("decode".into()).spawn(move || {
            let mut send = |batch| sender.send(batch).map_err(|_| anyhow!("the reader has gone"));
            input.decode(&reading, reported.is_some(), &progress, &mut send)
        })?;

        let mut tally = InputTally::default();
        let mut log = RejectionLog::default();
        let mut taken = Ok(());
        for batch in batches {
            let has_news = !batch.rejected.is_empty() || !batch.warnings.is_empty();
            if has_news && reported.is_none_or(|reported| tally.events >= reported) {
                bar.suspend(|| log.note_batch(&batch));
            }
            tally.events += batch.events.len() as u64;
            tally.rejected += batch.rejected.len() as u64;
            if bar.length().is_none() {
                bar.set_position(tally.events);
            }
            taken = sink(batch);
            if taken.is_err() {
                break;
            }
        }
        bar.finish_and_clear();
        log.finish();
        taken?;
        decoder.join().map_err(|_| anyhow!("the thread that decodes the input failed"))??;
        tally.of_a_graph()
    }

    pub(super) fn decode(
        &self,
        reading: &Options,
        quiet: bool,
        bar: &ProgressBar,
        send: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let reading = &reading.for_new_graph();
        match self {
            Input::Files(paths) => {
                for path in paths {
                    let mut input = decode::open_file(path)?;
                    input.quiet = quiet;
                    if bar.length().is_some() {
                        input.reader = Box::new(bar.wrap_read(input.reader));
                    }
                    decode::read_file(input, reading, &mut |batch| {
                        if reading.strict {
                            refuse_rejection(&batch)?;
                        }
                        send(batch)
                    })?;
                }
            }
            Input::Kafka(settings) => {
                for topic in &settings.topics {
                    let health = Arc::new(Health::default());
                    let reader =
                        TopicReader::new(settings, topic, reading, &Positions::new(), health)?;
                    reader.read(true, &mut |delivery: Delivery| send(delivery.batch))?;
                }
            }
        }
        Ok(())
    }

    /// Bytes where the input's size is known, else events. It shows only on a terminal.
    fn progress_bar(&self) -> ProgressBar {
        let bytes: Option<u64> = match self {
            Input::Files(paths) if self.can_read_again() => {
                paths.iter().map(|path| Some(path.metadata().ok()?.len())).sum()
            }
            _ => None,
        };
        let (bar, template) = match bytes {
            Some(bytes) => (
                ProgressBar::new(bytes),
                "reading {wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            ),
            None => (ProgressBar::no_length(), "reading {spinner} {human_pos} events in {elapsed}"),
        };
        bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
    }
}

//! Reading one share of an input, so that the workers of a cluster can read it together.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::{Input, InputTally, RejectionLog, kafka, refuse_rejection};
use crate::decode::{self, Batch, MaxRejected, Options};

/// A file is compared by this many evenly spaced samples, which cover all of it up to 16 MiB.
const SAMPLES: u64 = 256;
const SAMPLE_BYTES: u64 = 64 << 10;

/// What a share of one file or topic held.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ShareTally {
    events: u64,
    rejected: u64,
    /// The edges that the file's header promises for all shares together.
    promised: Option<u64>,
    max_rejected: MaxRejected,
}

impl Input {
    /// Hands `sink` the batches of one of `shares` shares: a byte range of each plain file, some
    /// of the other files whole, or some partitions of each topic.
    ///
    /// With a batch comes its place. Batches in the order of their places, and within a place in
    /// the order they came, are in the order of the input.
    pub fn read_share(
        &self,
        reading: &Options,
        share: usize,
        shares: usize,
        sink: &mut dyn FnMut(u64, Batch) -> Result<()>,
    ) -> Result<Vec<ShareTally>> {
        let reading = &reading.for_new_graph();
        let mut tallies = vec![ShareTally::default(); self.parts()];
        let mut log = RejectionLog::default();
        for (part, tally) in tallies.iter_mut().enumerate() {
            tally.max_rejected = reading.max_rejected;
            // Share 0 gets what cannot be split, so the workers take turns at being it.
            let share = (share + shares - part % shares) % shares;
            let mut take = |batch: Batch| {
                if reading.strict {
                    refuse_rejection(&batch)?;
                }
                log.note_batch(&batch);
                tally.events += batch.events.len() as u64;
                tally.rejected += batch.rejected.len() as u64;
                sink((part * shares + share) as u64, batch)
            };
            match self {
                Input::Files(paths) => {
                    tally.promised =
                        decode::read_share(&paths[part], reading, share, shares, &mut take)?;
                }
                Input::Kafka(settings) => {
                    let own = Input::Kafka(kafka::KafkaSettings {
                        topics: vec![settings.topics[part].clone()],
                        share: (share, shares),
                        ..settings.clone()
                    });
                    own.decode(reading, false, &ProgressBar::hidden(), &mut take)?;
                }
            }
        }
        log.finish();
        Ok(tallies)
    }

    /// Adds up all shares. Fails if a file holds fewer edges than its header promises, or too many rejected ones.
    pub fn total<'a>(
        &self,
        shares: impl Iterator<Item = &'a [ShareTally]> + Clone,
    ) -> Result<InputTally> {
        let mut total = InputTally::default();
        for part in 0..self.parts() {
            let mut whole = ShareTally::default();
            for share in shares.clone().map(|parts| parts[part]) {
                whole.events += share.events;
                whole.rejected += share.rejected;
                whole.promised = whole.promised.or(share.promised);
                whole.max_rejected = share.max_rejected;
            }
            if let Input::Files(paths) = self {
                let name = paths[part].display().to_string();
                decode::check_promise(&name, whole.promised, whole.events + whole.rejected)?;
                whole.max_rejected.check(&name, whole.events, whole.rejected)?;
            }
            total.events += whole.events;
            total.rejected += whole.rejected;
        }
        total.of_a_graph()
    }

    /// Words that are the same wherever this is the same input. Files may lie in other folders.
    pub fn fingerprint(&self) -> Result<String> {
        match self {
            Input::Kafka(settings) => {
                Ok(format!("{} at {}", settings.topics.join(","), settings.brokers))
            }
            Input::Files(paths) => {
                let mut digest = Xxh3::new();
                let mut bytes = 0;
                for path in paths {
                    bytes += sample(path, &mut digest)?;
                }
                let files = if paths.len() == 1 {
                    "a file".into()
                } else {
                    format!("{} files", paths.len())
                };
                Ok(format!("{files} of {bytes} bytes with the checksum {:016x}", digest.digest()))
            }
        }
    }

    /// Its files or topics.
    fn parts(&self) -> usize {
        match self {
            Input::Files(paths) => paths.len(),
            Input::Kafka(settings) => settings.topics.len(),
        }
    }
}

/// Adds a file to `digest`, and returns its size.
fn sample(path: &Path, digest: &mut Xxh3) -> Result<u64> {
    let name = path.display();
    // Opening a pipe would wait for its writer.
    let is_pipe = path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    ensure!(!is_pipe, "{name} is no regular file, so it cannot be shared out: save it as one");
    let file: File = crate::decode::open_file(path)?
        .file
        .with_context(|| format!("{name} is no regular file"))?;
    let size = file.metadata()?.len();
    // The extension is a hint at the format.
    digest.update(path.extension().unwrap_or_default().as_encoded_bytes());
    digest.update(&size.to_le_bytes());
    let mut bytes = vec![0; size.min(SAMPLE_BYTES) as usize];
    let last = size - bytes.len() as u64;
    let samples = size.div_ceil(SAMPLE_BYTES).clamp(2, SAMPLES);
    for at in (0..samples).map(|sample| last * sample / (samples - 1)) {
        file.read_exact_at(&mut bytes, at).with_context(|| format!("cannot read {name}"))?;
        digest.update(&bytes);
    }
    Ok(size)
}

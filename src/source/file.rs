//! A file or a pipe as the service's source.
//!
//! A byte offset is no place to resume a compressed or structured file. So the position is the
//! number of events read and a digest of them: a restart decodes that many again, and goes on only
//! if they are the same. A file that was read to its end and is untouched is not decoded at all.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::{DecodeSettings, Delivery, Positions, Sink, entry, refuse_rejection, stored};
use crate::decode::{self, Batch, FileInput, MaxRejected, Options};
use crate::graph::{Event, EventKind, Key, Name, NodeMarks, Op, Texts};

pub(super) fn is_regular(path: &Path) -> bool {
    path != Path::new("-") && path.is_file()
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Position {
    #[serde(rename = "meaning")]
    settings: DecodeSettings,
    events: u64,
    rejected: u64,
    digest: u64,
    /// The file as it was when it had been read to its end.
    finished: Option<Stamp>,
}

/// Length, inode and time of last change, which unlike the time of modification cannot be set.
type Stamp = (u64, u64, i64, i64);

impl Position {
    /// Takes in the first `events` events of a batch.
    fn advance(&mut self, batch: &Batch, events: usize) {
        if let Some(plain) = batch.events.as_plain() {
            for event in &plain[..events] {
                let kind = match event.op {
                    Op::Add => 0,
                    Op::Node => 2,
                    Op::Remove => 4,
                    Op::NoEdge => 6,
                    Op::Nothing => 14,
                };
                self.mix([event.src, event.dst], kind ^ u64::from(event.undirected), &batch.texts);
            }
        } else {
            for event in batch.events.iter().take(events) {
                let ends = event.kind.nodes().unwrap_or_default();
                self.mix(ends, kind_of(&event, &batch.texts), &batch.texts);
            }
        }
        self.events += events as u64;
    }

    /// Digests are stored, so no number that goes into them may change.
    #[inline]
    fn mix(&mut self, [src, dst]: [Key; 2], kind: u64, texts: &Texts) {
        let ends = hash(src, texts).rotate_left(32) ^ hash(dst, texts);
        let mixed = ends.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ kind;
        self.digest = (self.digest.rotate_left(29) ^ mixed).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    }
}

#[inline]
fn hash(id: Key, texts: &Texts) -> u64 {
    match texts.name(id) {
        Name::Number(number) => u64::from(number),
        Name::Text(text) => xxh3_64(text),
    }
}

/// All that an event says besides its nodes. For a plain event it equals that of its packed form.
fn kind_of(event: &Event<Key>, texts: &Texts) -> u64 {
    let kind: u64 = match event.kind {
        EventKind::Add { .. } => 0,
        EventKind::Node(_, NodeMarks { down: None, .. }) => 2,
        EventKind::Remove { .. } | EventKind::RemoveKey(_) => 4,
        EventKind::NoEdge { ends: [None, None], .. } | EventKind::Tick => 14,
        EventKind::NoEdge { .. } => 6,
        EventKind::Node(_, NodeMarks { down: Some(true), .. }) => 8,
        EventKind::Node(_, NodeMarks { down: Some(false), .. }) => 10,
        EventKind::RemoveNode(_) => 12,
    };
    let marks = match event.kind {
        EventKind::Node(_, NodeMarks { root, weight, .. }) => {
            weight.map_or(0, f64::to_bits) ^ root.map_or(0, |root| 1 + u64::from(root))
        }
        _ => 0,
    };
    let key = event.kind.key().map_or(0, |key| hash(key, texts));
    let parts = [key, u64::from(event.kind.copies() - 1), event.time.unwrap_or(0) as u64, marks];
    let details = parts.iter().fold(0, |sum: u64, part| sum.rotate_left(13) ^ part);
    kind ^ details.rotate_left(8) ^ u64::from(event.undirected)
}

/// The position of a file that was read to its end under a path that is gone, if the file at
/// `path` holds the same events. Reading it again would bring back edges removed since.
fn position_before_move(
    path: &Path,
    bytes: u64,
    reading: &Options,
    positions: &Positions,
) -> Option<Position> {
    positions.keys().find_map(|key| {
        let old_path =
            key.strip_prefix("file:").filter(|old_path| !Path::new(old_path).exists())?;
        let old = stored::<Position>(positions, key).ok()??;
        (old.finished?.0 == bytes && old.settings.admit(reading, old_path).is_ok()).then_some(())?;
        let input = FileInput { quiet: true, ..decode::open_file(path).ok()? };
        let mut now = Position::default();
        let mut digest = |batch: Batch| {
            now.advance(&batch, batch.events.len());
            Ok(())
        };
        let options = old.settings.options(reading).for_new_graph();
        decode::read_file(input, &options, &mut digest).ok()?;
        ((now.events, now.digest) == (old.events, old.digest)).then(|| {
            tracing::info!("{} has been read already, as {old_path}", path.display());
            old
        })
    })
}

pub struct FileSource {
    path: PathBuf,
    reading: Options,
    /// The key of its position and its stamp. A pipe has neither: it is new each time.
    identity: Option<(String, Stamp)>,
    resume: Position,
}

impl FileSource {
    /// Fails if the file is not there, or was read with other settings.
    pub fn new(path: &Path, reading: &Options, positions: &Positions) -> Result<FileSource> {
        let mut resume = Position { settings: DecodeSettings::of(reading), ..Position::default() };
        let mut identity = None;
        if path != Path::new("-") {
            let facts =
                path.metadata().with_context(|| format!("cannot open {}", path.display()))?;
            if facts.is_file() {
                let key = format!("file:{}", path.canonicalize()?.display());
                if let Some(old) = stored::<Position>(positions, &key)?.filter(|old| old.events > 0)
                {
                    old.settings.admit(reading, &path.display().to_string())?;
                    resume = old;
                } else if let Some(old) =
                    position_before_move(path, facts.len(), reading, positions)
                {
                    resume = old;
                }
                identity =
                    Some((key, (facts.len(), facts.ino(), facts.ctime(), facts.ctime_nsec())));
            }
        }
        let mut reading = resume.settings.options(reading);
        if identity.is_none() {
            reading.max_rejected = MaxRejected::ANY;
        }
        Ok(FileSource { path: path.to_owned(), reading, identity, resume })
    }

    /// Delivers what has not been delivered before, up to the end of the file.
    pub fn read(&self, sink: Sink<'_>) -> Result<()> {
        let Some((key, stamp)) = &self.identity else {
            // A pipe may never end, and holds nothing to catch up with.
            sink(Delivery { caught_up: true, ..Delivery::default() })?;
            return self.decode(&mut |batch| self.deliver(batch, Positions::new(), sink));
        };
        let mut at = self.resume.clone();
        if at.finished != Some(*stamp) {
            at = Position { settings: at.settings, ..Position::default() };
            self.decode(&mut |mut batch| {
                self.skip_known(&mut at, &mut batch)?;
                at.advance(&batch, batch.events.len());
                at.rejected += batch.rejected.len() as u64;
                if at.events < self.resume.events || batch.is_empty() {
                    return Ok(());
                }
                self.deliver(batch, Positions::from([entry(key, &at)?]), sink)
            })?;
            ensure!(at.events >= self.resume.events, self.not_the_same());
            at.finished = Some(*stamp);
        }
        let positions = Positions::from([entry(key, &at)?]);
        sink(Delivery { batch: Batch::default(), positions, caught_up: true, clock: None })
    }

    fn decode(&self, each: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()> {
        decode::read_file(decode::open_file(&self.path)?, &self.reading, each)
    }

    fn deliver(&self, batch: Batch, positions: Positions, sink: Sink<'_>) -> Result<()> {
        if self.reading.strict {
            refuse_rejection(&batch)?;
        }
        sink(Delivery { batch, positions, ..Delivery::default() })
    }

    /// Takes out of `batch` what an earlier run has delivered.
    fn skip_known(&self, at: &mut Position, batch: &mut Batch) -> Result<()> {
        let known =
            |old: u64, now: u64, len: usize| old.saturating_sub(now).min(len as u64) as usize;
        let rejected = known(self.resume.rejected, at.rejected, batch.rejected.len());
        at.rejected += batch.rejected.drain(..rejected).len() as u64;
        let events = known(self.resume.events, at.events, batch.events.len());
        if events > 0 {
            at.advance(batch, events);
            batch.events.remove_first(events);
            ensure!(
                at.events < self.resume.events || at.digest == self.resume.digest,
                self.not_the_same()
            );
        }
        Ok(())
    }

    fn not_the_same(&self) -> anyhow::Error {
        anyhow!(
            "{} is not the same file that this data directory has read {} events from. \
             To add it to the graph, give it another name; to start over, use a new --data-dir",
            self.path.display(),
            self.resume.events
        )
    }
}

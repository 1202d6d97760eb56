//! The latest changes, as JSON Lines in two files. When the newer is full, it replaces the older.
//!
//! They are not synced. A power cut can lose the last lines, and leave one torn.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::answers::Paged;

pub struct History {
    /// The older and the newer.
    paths: [PathBuf; 2],
    lines: [usize; 2],
    keep: usize,
    file: File,
}

/// The lines of one moment, oldest first.
#[derive(Default)]
pub struct HistoryLines {
    files: Vec<File>,
    skip: usize,
    take: usize,
}

impl History {
    /// Keeps the latest `keep` lines. The graph has `events`, and lines about later ones are
    /// dropped, since those events will come again.
    pub fn open(dir: &Path, keep: usize, events: u64) -> Result<History> {
        let paths = ["history.jsonl.1", "history.jsonl"].map(|name| dir.join(name));
        let failed = || format!("cannot open {}", paths[1].display());
        let lines = [
            cut_back(&paths[0], events).with_context(failed)?,
            cut_back(&paths[1], events).with_context(failed)?,
        ];
        let file =
            File::options().create(true).append(true).open(&paths[1]).with_context(failed)?;
        Ok(History { paths, lines, keep, file })
    }

    pub fn append(&mut self, changes: &[impl Serialize]) -> Result<()> {
        let mut text = Vec::new();
        for change in changes {
            serde_json::to_writer(&mut text, change)?;
            text.push(b'\n');
        }
        let mut append = || {
            if self.lines[1] >= self.keep {
                fs::rename(&self.paths[1], &self.paths[0])?;
                self.file = File::create(&self.paths[1])?;
                self.lines = [self.lines[1], 0];
            }
            self.lines[1] += changes.len();
            self.file.write_all(&text)
        };
        append().with_context(|| format!("cannot write {}", self.paths[1].display()))
    }

    pub fn lines(&self) -> Result<HistoryLines> {
        let used = self.paths.iter().zip(self.lines).filter(|(_, lines)| *lines > 0);
        let files = used.map(|(path, _)| File::open(path)).collect::<Result<_, _>>()?;
        let all = self.lines[0] + self.lines[1];
        Ok(HistoryLines { files, skip: all.saturating_sub(self.keep), take: all.min(self.keep) })
    }
}

/// Both methods give the newest first, and pass over a line that a power cut has torn.
impl HistoryLines {
    /// Decodes only the lines at `places`.
    pub fn latest<T: DeserializeOwned>(self, places: Range<usize>) -> Result<Paged<T>> {
        let total = self.take;
        let wanted = self.read().take(total.saturating_sub(places.start));
        let mut items = Vec::new();
        for line in wanted.skip(total.saturating_sub(places.end)) {
            items.extend(serde_json::from_slice(&line?).ok());
        }
        items.reverse();
        Ok(Paged { total, items })
    }

    /// As [`latest`](Self::latest), among the changes that `wanted` accepts.
    pub fn latest_where<T: DeserializeOwned>(
        self,
        places: Range<usize>,
        wanted: impl Fn(&T) -> bool,
    ) -> Result<Paged<T>> {
        let mut total = 0;
        let mut latest = VecDeque::new();
        for line in self.read() {
            if let Some(change) = serde_json::from_slice(&line?).ok().filter(&wanted) {
                total += 1;
                latest.push_front(change);
                latest.truncate(places.end);
            }
        }
        Ok(Paged { total, items: latest.into_iter().skip(places.start).collect() })
    }

    fn read(self) -> impl Iterator<Item = std::io::Result<Vec<u8>>> {
        let lines = self.files.into_iter().flat_map(|file| BufReader::new(file).split(b'\n'));
        lines.skip(self.skip).take(self.take)
    }
}

/// Cuts a file after its last whole line about the first `events` events. Returns its lines.
fn cut_back(path: &Path, events: u64) -> std::io::Result<usize> {
    #[derive(Deserialize)]
    struct Line {
        as_of: u64,
    }
    let file = match File::options().read(true).write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(0),
        other => other?,
    };
    let mut reader = BufReader::new(&file);
    let mut line = Vec::new();
    let mut read = (0, 0);
    let mut sound = (0, 0);
    while reader.read_until(b'\n', &mut line)? > 0 {
        read = (read.0 + line.len() as u64, read.1 + 1);
        if line.ends_with(b"\n")
            && serde_json::from_slice(&line).is_ok_and(|line: Line| line.as_of <= events)
        {
            sound = read;
        }
        line.clear();
    }
    file.set_len(sound.0)?;
    Ok(sound.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers(history: &History) -> Vec<u64> {
        let lines = history.lines().unwrap().latest::<serde_json::Value>(0..100).unwrap().items;
        lines.iter().rev().map(|line| line["as_of"].as_u64().unwrap()).collect()
    }

    #[test]
    fn the_latest_lines_outlive_restarts_and_a_cut_at_any_byte() {
        let dir = tempfile::tempdir().unwrap();
        for as_of in 1..=27 {
            let mut history = History::open(dir.path(), 10, as_of - 1).unwrap();
            history.append(&[serde_json::json!({"as_of": as_of})]).unwrap();
            assert!(numbers(&history).into_iter().eq(as_of.saturating_sub(10) + 1..=as_of));
        }
        let path = dir.path().join("history.jsonl");
        let line_bytes = "{\"as_of\":21}\n".len();
        let whole = fs::read(&path).unwrap();
        for len in 0..=whole.len() {
            fs::write(&path, &whole[..len]).unwrap();
            let last = 20 + (len / line_bytes) as u64;
            assert!(
                numbers(&History::open(dir.path(), 10, 27).unwrap())
                    .into_iter()
                    .eq(last - 9..=last)
            );
        }
        assert_eq!(numbers(&History::open(dir.path(), 10, 23).unwrap()).last(), Some(&23));
    }
}

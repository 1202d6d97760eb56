//! Rejected events, kept for the operator as JSON Lines in a file of bounded size.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Serialize;

use crate::answers::Paged;

/// The size at which the file becomes `rejected.jsonl.1`, in place of the one before.
const FILE_BYTES: u64 = 4 << 20;

pub struct Rejects {
    path: PathBuf,
}

impl Rejects {
    pub fn of(dir: &Path) -> Rejects {
        Rejects { path: dir.join("rejected.jsonl") }
    }

    /// The newest first.
    pub fn latest(&self, places: Range<usize>) -> Result<Paged<serde_json::Value>> {
        let read = |path: &Path| match fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            other => other.with_context(|| format!("cannot read {}", path.display())),
        };
        let files = [read(&self.path)?, read(&self.path.with_extension("jsonl.1"))?];
        let lines = || {
            files
                .iter()
                .flat_map(|file| file.rsplit(|&byte| byte == b'\n'))
                .filter(|line| !line.is_empty())
        };
        let wanted = lines().take(places.end).skip(places.start);
        let items = wanted.filter_map(|line| serde_json::from_slice(line).ok()).collect();
        Ok(Paged { total: lines().count(), items })
    }

    pub fn keep(&self, rejections: &[impl Serialize]) -> Result<()> {
        let append = |rejections: &[_]| {
            let mut lines = Vec::new();
            for rejection in rejections {
                serde_json::to_writer(&mut lines, rejection)?;
                lines.push(b'\n');
            }
            if self.path.metadata().is_ok_and(|file| file.len() + lines.len() as u64 > FILE_BYTES) {
                fs::rename(&self.path, self.path.with_extension("jsonl.1"))?;
            }
            File::options().create(true).append(true).open(&self.path)?.write_all(&lines)
        };
        for rejections in rejections.chunks(256) {
            append(rejections).with_context(|| format!("cannot write {}", self.path.display()))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_are_kept_within_twice_the_limit() {
        let dir = tempfile::tempdir().unwrap();
        let lines: Vec<String> = (0..12_000).map(|n| format!("{n:01000}")).collect();
        Rejects::of(dir.path()).keep(&lines).unwrap();
        let bytes: u64 =
            fs::read_dir(&dir).unwrap().map(|f| f.unwrap().metadata().unwrap().len()).sum();
        assert!((FILE_BYTES..=2 * FILE_BYTES).contains(&bytes));
        assert!(
            fs::read_to_string(dir.path().join("rejected.jsonl")).unwrap().ends_with("011999\"\n")
        );
    }
}

//! The names in a data directory, its format version and its lock.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::disk::Disk;

/// Format 2 only adds to format 1, so a directory moves on by one replaced file.
pub(super) const FORMAT: u32 = 2;
const FORMAT_FILE: &str = "FORMAT";
const FORMAT_PREFIX: &str = "cutwatch data format ";

/// The numbered files. A journal segment, ids, a model and a sketch have the number of their snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FileKind {
    Snapshot,
    Journal,
    Edges,
    Ids,
    Sketch,
    Model,
}

impl FileKind {
    const ALL: [FileKind; 6] = [
        FileKind::Snapshot,
        FileKind::Journal,
        FileKind::Edges,
        FileKind::Ids,
        FileKind::Sketch,
        FileKind::Model,
    ];

    fn word(self) -> &'static str {
        ["snapshot", "journal", "edges", "ids", "sketch", "model"][self as usize]
    }

    pub fn name(self, number: u64) -> String {
        format!("{}-{number:08}", self.word())
    }

    pub fn parse(name: &str) -> Option<(FileKind, u64)> {
        let number = name.split_once('-')?.1.parse().ok()?;
        FileKind::ALL.into_iter().find(|kind| kind.name(number) == name).map(|kind| (kind, number))
    }
}

/// The numbered files of a directory, in order. Whatever else is there is not ours to touch.
pub(super) struct FileList(pub Vec<(FileKind, u64)>);

impl FileList {
    pub fn of(dir: &Path) -> Result<FileList> {
        let mut files = Vec::new();
        for entry in fs::read_dir(dir)
            .with_context(|| format!("cannot open the data directory {}", dir.display()))?
        {
            files.extend(entry?.file_name().to_str().and_then(FileKind::parse));
        }
        files.sort_unstable();
        Ok(FileList(files))
    }

    pub fn numbers(&self, of: FileKind) -> impl DoubleEndedIterator<Item = u64> {
        self.0.iter().filter(move |(kind, _)| *kind == of).map(|&(_, number)| number)
    }

    pub fn has(&self, kind: FileKind, number: u64) -> bool {
        self.0.contains(&(kind, number))
    }
}

/// The format of `dir`, if it is a data directory. Fails if it is one that this version cannot read.
pub(super) fn format(dir: &Path) -> Result<Option<u32>> {
    let path = dir.join(FORMAT_FILE);
    let text = match fs::read(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.with_context(|| format!("cannot read {}", path.display()))?,
    };
    let text = String::from_utf8_lossy(&text);
    match text.strip_prefix(FORMAT_PREFIX).and_then(|rest| rest.trim().parse::<u32>().ok()) {
        known @ Some(1..=FORMAT) => Ok(known),
        Some(newer) if newer > FORMAT => bail!(
            "{} has data format {newer}, which is newer than format {FORMAT} of this cutwatch. \
             It has been left untouched: use a newer cutwatch",
            dir.display()
        ),
        _ => bail!("{} is damaged: it should say `{FORMAT_PREFIX}{FORMAT}`", path.display()),
    }
}

pub(super) fn require_format(dir: &Path) -> Result<()> {
    let path = dir.join(FORMAT_FILE);
    ensure!(
        format(dir)?.is_some(),
        "{} is missing: this is no cutwatch data directory, or a damaged one",
        path.display()
    );
    Ok(())
}

pub(super) fn write_format(disk: &Arc<Disk>) -> Result<()> {
    disk.replace(FORMAT_FILE, |out| Ok(writeln!(out, "{FORMAT_PREFIX}{FORMAT}")?))
}

/// Keeps a second writer out until the file is closed, which a crash does too.
pub(super) fn lock(dir: &Path) -> Result<File> {
    let path = dir.join("lock");
    let opened = File::options().create(true).append(true).open(&path);
    let file =
        opened.with_context(|| format!("cannot write to the data directory {}", dir.display()))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            bail!(
                "{} is locked: another cutwatch is using it. Stop that one, or give another --data-dir",
                dir.display()
            )
        }
        Err(TryLockError::Error(error)) => bail!("cannot lock {}: {error}", path.display()),
    }
}

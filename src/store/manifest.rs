//! A snapshot's manifest: JSON, then a line with its checksum.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::disk::{Disk, FileRef};
use super::layout::FileKind;
use super::state::StoredState;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub number: u64,
    /// Seconds since 1970.
    pub written_at: u64,
    /// The journal records that it covers.
    pub records: u64,
    pub state: StoredState,
    /// In the order of their nodes.
    pub ids: Vec<Part>,
    /// Oldest first.
    pub edges: Vec<Part>,
    /// The edits that make the model. Absent if it holds only ids.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<FileRef>,
    /// Absent if a rebuild was pending.
    pub sketch: Option<FileRef>,
}

/// A file and the number of ids or edge operations in it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Part {
    #[serde(flatten)]
    pub file: FileRef,
    pub count: u64,
}

/// A snapshot that is on disk.
#[derive(Clone, Copy, Debug, Serialize, utoipa::ToSchema)]
pub struct SnapshotInfo {
    pub number: u64,
    /// The accepted events that it holds.
    pub as_of: u64,
    /// When it was written, in seconds since 1970.
    pub written_at: u64,
    /// The size of its files, which it may share with other snapshots.
    pub bytes: u64,
}

impl Manifest {
    pub fn files(&self) -> impl Iterator<Item = &FileRef> {
        self.ids
            .iter()
            .chain(&self.edges)
            .map(|part| &part.file)
            .chain(&self.model)
            .chain(&self.sketch)
    }

    pub fn names(&self, name: &str) -> bool {
        self.files().any(|file| file.name == name)
    }

    pub fn info(&self) -> SnapshotInfo {
        let bytes = self.files().map(|file| file.bytes).sum();
        SnapshotInfo {
            number: self.number,
            as_of: self.state.totals.events,
            written_at: self.written_at,
            bytes,
        }
    }

    pub fn write(&self, disk: &Arc<Disk>) -> Result<()> {
        disk.replace(&FileKind::Snapshot.name(self.number), |out| {
            serde_json::to_writer_pretty(&mut *out, self)?;
            let crc = out.crc();
            Ok(write!(out, "\ncrc32 {crc:08x}\n")?)
        })
    }

    pub fn read(dir: &Path, number: u64) -> Result<Manifest> {
        let path = dir.join(FileKind::Snapshot.name(number));
        let bytes =
            std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        Manifest::parse(&bytes, number).with_context(|| format!("{} is damaged", path.display()))
    }

    fn parse(bytes: &[u8], number: u64) -> Result<Manifest> {
        let (json, last_line) =
            bytes.split_at(bytes.len().saturating_sub("\ncrc32 00000000\n".len()));
        ensure!(
            last_line == format!("\ncrc32 {:08x}\n", crc32fast::hash(json)).as_bytes(),
            "its checksum is wrong"
        );
        let manifest: Manifest = serde_json::from_slice(json)?;
        ensure!(manifest.number == number, "it is the manifest of snapshot {}", manifest.number);
        ensure!(
            manifest.files().all(|file| FileKind::parse(&file.name).is_some()),
            "it names a foreign file"
        );
        Ok(manifest)
    }
}

//! The latest result of each analysis, in a file of its own that is replaced in one step:
//! a line of JSON, the result's bytes, and the CRC-32 of both in four bytes.

use std::io::{BufRead, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::disk::{Disk, Pinned};
use super::ids;
use crate::graph::Names;

const PREFIX: &str = "analysis-";
const IDS: &str = "ids";

pub struct Results {
    dir: PathBuf,
}

#[derive(Clone, Serialize, Deserialize)]
struct Heading {
    as_of: u64,
    nodes: usize,
    summary: serde_json::Value,
}

/// A result whose file is open and has passed its checksum.
#[derive(Clone)]
pub struct StoredResult {
    /// The events of the graph that was analysed, and its nodes.
    pub as_of: u64,
    pub nodes: usize,
    pub summary: Arc<serde_json::Value>,
    file: Pinned,
    start: u64,
}

impl StoredResult {
    pub fn bytes(&self) -> impl BufRead + Send + use<> {
        self.file.reader(self.start)
    }
}

impl Results {
    pub fn of(dir: &Path) -> Results {
        Results { dir: dir.to_owned() }
    }

    /// A failure here loses nothing, so it does not stop the store.
    pub fn put(
        &self,
        analysis: &str,
        (as_of, nodes): (u64, usize),
        summary: &impl Serialize,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<StoredResult> {
        let name = format!("{PREFIX}{analysis}");
        let heading = Heading { as_of, nodes, summary: serde_json::to_value(summary)? };
        let replaced = Disk::new(&self.dir, None).replace(&name, |out| {
            writeln!(out, "{}", serde_json::to_string(&heading)?)?;
            write(out)?;
            let crc = out.crc();
            Ok(out.write_all(&crc.to_le_bytes())?)
        });
        if replaced.is_err() {
            Disk::new(&self.dir, None).remove(&format!("{name}.tmp"))?;
        }
        replaced.and_then(|()| read(self.dir.join(name)))
    }

    pub fn get(&self, analysis: &str) -> Result<Option<StoredResult>> {
        let path = self.dir.join(format!("{PREFIX}{analysis}"));
        path.exists().then(|| read(path)).transpose()
    }

    /// Stores the ids of the graph that is analysed, for one whose numbers can go to other ids.
    pub fn put_ids(&self, as_of: u64, names: &Names) -> Result<()> {
        let write = |mut out: &mut dyn Write| ids::write(names, 0..names.len(), &mut out);
        self.put(IDS, (as_of, names.len()), &(), write).map(drop)
    }

    /// Those ids, and their `as_of`.
    pub fn ids(&self) -> Result<Option<(u64, Names)>> {
        let (Some(stored), mut names) = (self.get(IDS)?, Names::default()) else { return Ok(None) };
        ids::read_into(&mut stored.bytes(), stored.nodes, &mut names)?;
        Ok(Some((stored.as_of, names)))
    }

    pub fn set_aside(&self, analysis: &str) -> Result<()> {
        Disk::new(&self.dir, None).set_aside(&format!("{PREFIX}{analysis}"))
    }

    /// What is wrong with each result that cannot be read.
    pub(super) fn faults(dir: &Path) -> Vec<String> {
        let names = std::fs::read_dir(dir)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        let results = names.filter(|name| name.starts_with(PREFIX) && !name.contains('.'));
        results.filter_map(|name| Some(format!("{:#}", read(dir.join(name)).err()?))).collect()
    }
}

fn read(path: PathBuf) -> Result<StoredResult> {
    let mut file = Pinned::open(path)?;
    let mut crc = [0; 4];
    let mut line = Vec::new();
    file.bytes = file.bytes.saturating_sub(4);
    file.file.read_exact_at(&mut crc, file.bytes).with_context(|| file.damaged())?;
    file.check_sum(u32::from_le_bytes(crc))?;
    let start = file.reader(0).read_until(b'\n', &mut line)? as u64;
    let Heading { as_of, nodes, summary } =
        serde_json::from_slice(&line).with_context(|| file.damaged())?;
    Ok(StoredResult { as_of, nodes, summary: Arc::new(summary), file, start })
}

//! The latest result of each analysis, in a file of its own that is replaced in one step:
//! a line of JSON, the result's bytes, and the CRC-32 of both in four bytes.

use std::io::{BufRead, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::disk::{Disk, Pinned};
use super::ids;
use crate::figures::Figures;
use crate::graph::Names;

const PREFIX: &str = "analysis-";
const IDS: &str = "ids";

pub struct Results {
    dir: PathBuf,
}

/// The first line of a file.
#[derive(Serialize, Deserialize)]
struct ResultHeader<S> {
    as_of: u64,
    nodes: usize,
    summary: S,
}

/// What one run of an analysis found, and how long it took.
#[derive(Debug, PartialEq, Serialize)]
pub struct RunSummary {
    /// The events of the graph that was analysed.
    pub as_of: u64,
    pub duration_seconds: f64,
    /// The graph's distinct edges, if the analysis counted them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<u64>,
    #[serde(flatten)]
    pub figures: Figures,
}

impl RunSummary {
    fn decode(analysis: &str, fields: &RawValue) -> serde_json::Result<RunSummary> {
        #[derive(Deserialize)]
        struct CommonFields {
            as_of: u64,
            duration_seconds: f64,
            edges: Option<u64>,
        }
        let CommonFields { as_of, duration_seconds, edges } = CommonFields::deserialize(fields)?;
        let figures = Figures::decode(analysis, fields)?;
        // The DAG has a figure of the same name, which counts the edges between components.
        let edges = if figures.dag().is_some() { None } else { edges };
        Ok(RunSummary { as_of, duration_seconds, edges, figures })
    }
}

/// A result whose file is open and has passed its checksum.
#[derive(Clone)]
pub struct StoredResult {
    /// The events of the graph that was analysed, and its nodes.
    pub as_of: u64,
    pub nodes: usize,
    pub summary: Arc<RunSummary>,
    file: Pinned,
    start: u64,
}

impl StoredResult {
    pub fn bytes(&self) -> impl BufRead + Send + use<> {
        self.file.reader(self.start)
    }
}

/// A file that has passed its checksum, with its summary not yet decoded.
struct ResultFile {
    header: ResultHeader<Box<RawValue>>,
    file: Pinned,
    /// Where the bytes after the header start.
    start: u64,
}

impl ResultFile {
    fn open(path: PathBuf) -> Result<ResultFile> {
        let mut file = Pinned::open(path)?;
        let mut crc = [0; 4];
        let mut line = Vec::new();
        file.bytes = file.bytes.saturating_sub(4);
        file.file.read_exact_at(&mut crc, file.bytes).with_context(|| file.damaged())?;
        file.check_sum(u32::from_le_bytes(crc))?;
        let start = file.reader(0).read_until(b'\n', &mut line)? as u64;
        let header = serde_json::from_slice(&line).with_context(|| file.damaged())?;
        Ok(ResultFile { header, file, start })
    }
}

impl Results {
    pub fn of(dir: &Path) -> Results {
        Results { dir: dir.to_owned() }
    }

    /// Stores a result for a graph of `nodes` nodes. `write` gives the bytes after the header.
    pub fn put(
        &self,
        analysis: &str,
        nodes: usize,
        summary: &RunSummary,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<StoredResult> {
        self.replace(analysis, &ResultHeader { as_of: summary.as_of, nodes, summary }, write)?;
        self.read(analysis)
    }

    pub fn get(&self, analysis: &str) -> Result<Option<StoredResult>> {
        self.path(analysis).exists().then(|| self.read(analysis)).transpose()
    }

    /// Stores the ids of the graph that is analysed, for one whose numbers can go to other ids.
    pub fn put_ids(&self, as_of: u64, names: &Names) -> Result<()> {
        let header = ResultHeader { as_of, nodes: names.len(), summary: () };
        self.replace(IDS, &header, |mut out| ids::write(names, 0..names.len(), &mut out))
    }

    /// Those ids, and their `as_of`.
    pub fn ids(&self) -> Result<Option<(u64, Names)>> {
        let path = self.path(IDS);
        if !path.exists() {
            return Ok(None);
        }
        let ResultFile { header, file, start } = ResultFile::open(path)?;
        let mut names = Names::default();
        ids::read_into(&mut file.reader(start), header.nodes, &mut names)?;
        Ok(Some((header.as_of, names)))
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
        let errors = results.filter_map(|name| ResultFile::open(dir.join(name)).err());
        errors.map(|error| format!("{error:#}")).collect()
    }

    fn path(&self, analysis: &str) -> PathBuf {
        self.dir.join(format!("{PREFIX}{analysis}"))
    }

    fn read(&self, analysis: &str) -> Result<StoredResult> {
        let ResultFile { header, file, start } = ResultFile::open(self.path(analysis))?;
        let ResultHeader { as_of, nodes, summary } = header;
        let summary = RunSummary::decode(analysis, &summary).with_context(|| file.damaged())?;
        Ok(StoredResult { as_of, nodes, summary: Arc::new(summary), file, start })
    }

    /// A failure here loses nothing, so it does not stop the store.
    fn replace(
        &self,
        analysis: &str,
        header: &ResultHeader<impl Serialize>,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<()> {
        let name = format!("{PREFIX}{analysis}");
        let replaced = Disk::new(&self.dir, None).replace(&name, |out| {
            writeln!(out, "{}", serde_json::to_string(header)?)?;
            write(out)?;
            let crc = out.crc();
            Ok(out.write_all(&crc.to_le_bytes())?)
        });
        if replaced.is_err() {
            Disk::new(&self.dir, None).remove(&format!("{name}.tmp"))?;
        }
        replaced
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::context;
    use crate::analysis::{AnalysisInput, AnalysisRun, pipeline};
    use crate::figures::AnfSummary;
    use crate::graph::{Edge, EdgeList, NodeId, NumberIds};

    fn store(analysis: &str, summary: &RunSummary) -> StoredResult {
        let dir = tempfile::tempdir().unwrap();
        Results::of(dir.path()).put(analysis, 1, summary, |_| Ok(())).unwrap()
    }

    #[test]
    fn the_figures_of_every_analysis_read_back() {
        let edges = [Edge::new(0, 1), Edge::new(1, 0), Edge::new(1, 2)];
        let subject = AnalysisInput {
            edges: &EdgeList { nodes: 3, edges: &edges },
            ids: Some(&NumberIds(3)),
            undirected: false,
            roots: Some(vec![NodeId(0)]),
        };
        let mut run = AnalysisRun::new(subject, Default::default());
        for analysis in pipeline::ALL {
            let output = run.analyse(analysis, &context(1 << 26)).unwrap();
            let edges = output.edges.map(|edges| edges.edges(false));
            let summary =
                RunSummary { as_of: 3, duration_seconds: 0.5, edges, figures: output.figures };
            assert_eq!(*store(analysis.name, &summary).summary, summary);
        }
    }

    #[test]
    fn a_released_header_is_written_again_byte_for_byte() {
        let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
        let released = Results::of(&dir);
        for analysis in ["scc", "dag", "reach", "anf"] {
            let result = released.get(analysis).unwrap().unwrap();
            let file = ResultFile::open(released.path(analysis)).unwrap();
            assert_eq!(serde_json::to_string(&*result.summary).unwrap(), file.header.summary.get());
        }
    }

    #[test]
    fn a_result_with_a_figure_for_each_of_millions_of_hops_reads_back() {
        let figures = Figures::Anf(AnfSummary::new(vec![1; 9 << 20], 0.0, false));
        let summary = RunSummary { as_of: 1, duration_seconds: 0.5, edges: None, figures };
        assert!(*store("anf", &summary).summary == summary);
    }
}

//! What an analysis may use, and how it is watched and stopped.

use std::sync::Arc;

use anyhow::Result;

use crate::extmem::{Cancel, Sortable, Sorter, TapeWriter, Workspace};
use crate::graph::{Edge, EdgeScan};

/// Receives the progress reports of an analysis.
pub trait ProgressListener: Send + Sync {
    /// A stage begins that has `total` steps, or an unknown number if that is 0.
    fn stage(&self, name: &str, total: u64);

    /// The current stage has taken `steps` more.
    fn advance(&self, steps: u64);

    /// No stage is under way until the next begins.
    #[cfg(feature = "service")]
    fn pause(&self) {}
}

/// The memory, threads and seed of an analysis, and where it reports its progress.
#[derive(Clone)]
pub struct Context {
    pub workspace: Workspace,
    pub threads: usize,
    pub seed: u64,
    progress: Option<Arc<dyn ProgressListener>>,
}

impl Context {
    pub fn new(workspace: Workspace, threads: usize, seed: u64) -> Context {
        Context { workspace, threads: threads.max(1), seed, progress: None }
    }

    /// Makes analyses fail with [`Cancelled`](super::Cancelled) soon after `cancel` is set.
    pub fn with_cancel(self, cancel: Cancel) -> Context {
        Context { workspace: self.workspace.with_cancel(cancel), ..self }
    }

    #[cfg(feature = "service")]
    pub fn with_progress(self, progress: Arc<dyn ProgressListener>) -> Context {
        Context { progress: Some(progress), ..self }
    }

    /// Fails once the work is cancelled. Temporary files make the same check by themselves.
    pub fn check(&self) -> Result<()> {
        Ok(self.workspace.check_cancelled()?)
    }

    /// See [`ProgressListener::stage`].
    pub fn stage(&self, name: &str, total: u64) {
        if let Some(progress) = &self.progress {
            progress.stage(name, total);
        }
    }

    /// See [`ProgressListener::pause`].
    #[cfg(feature = "service")]
    pub fn pause(&self) {
        if let Some(progress) = &self.progress {
            progress.pause();
        }
    }

    /// Reports progress, and fails once the work is cancelled.
    pub fn advance(&self, steps: u64) -> Result<()> {
        if let Some(progress) = &self.progress {
            progress.advance(steps);
        }
        self.check()
    }

    /// Scans `graph` as a stage called `name`.
    pub fn scan(
        &self,
        name: &str,
        graph: &dyn EdgeScan,
        mut each: impl FnMut(&[Edge]) -> Result<()>,
    ) -> Result<()> {
        self.stage(name, graph.edge_bound());
        graph.scan(&mut |edges| {
            each(edges)?;
            self.advance(edges.len() as u64)
        })
    }

    /// A sorter with half of the free memory, which leaves room for the one that it feeds.
    pub fn sorter<T: Sortable>(&self) -> Sorter<T> {
        Sorter::new(&self.workspace, self.workspace.available() / 2)
    }

    pub fn tape<T: Sortable>(&self) -> TapeWriter<T> {
        TapeWriter::new(&self.workspace)
    }

    /// The same context without progress reports, for the small steps within a stage.
    pub fn quiet(&self) -> Context {
        Context { progress: None, ..self.clone() }
    }
}

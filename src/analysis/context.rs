//! What an analysis may use, and how it is watched and stopped.

use std::sync::Arc;

use anyhow::Result;

use crate::extmem::{Cancel, Workspace};

/// Hears how an analysis is getting on.
pub trait Progress: Send + Sync {
    /// A stage begins that has `total` steps, or an unknown number if that is 0.
    fn stage(&self, name: &str, total: u64);

    /// The current stage has taken `steps` more.
    fn advance(&self, steps: u64);
}

/// The means of an analysis.
#[derive(Clone)]
pub struct Context {
    pub workspace: Workspace,
    pub threads: usize,
    pub seed: u64,
    progress: Option<Arc<dyn Progress>>,
}

impl Context {
    pub fn new(workspace: Workspace, threads: usize, seed: u64) -> Context {
        Context { workspace, threads: threads.max(1), seed, progress: None }
    }

    /// Makes analyses fail with [`Cancelled`](super::Cancelled) soon after `cancel` is set.
    pub fn with_cancel(self, cancel: Cancel) -> Context {
        Context { workspace: self.workspace.with_cancel(cancel), ..self }
    }

    pub fn with_progress(self, progress: Arc<dyn Progress>) -> Context {
        Context { progress: Some(progress), ..self }
    }

    /// Fails once the work is cancelled. Temporary files make the same check by themselves.
    pub fn check(&self) -> Result<()> {
        Ok(self.workspace.check_cancelled()?)
    }

    /// See [`Progress::stage`].
    pub fn stage(&self, name: &str, total: u64) {
        tracing::debug!(total, "{name}");
        if let Some(progress) = &self.progress {
            progress.stage(name, total);
        }
    }

    /// Reports progress, and fails once the work is cancelled.
    pub fn advance(&self, steps: u64) -> Result<()> {
        if let Some(progress) = &self.progress {
            progress.advance(steps);
        }
        self.check()
    }
}

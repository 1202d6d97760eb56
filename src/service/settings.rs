//! What the service is asked to do, and how it shares out its memory.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use crate::analysis;
use crate::model::ModelSettings;
use crate::store::{Recovered, Store, StoreSettings};

#[derive(Clone, Debug)]
pub struct ServiceSettings {
    pub data_dir: PathBuf,
    pub temp_dir: PathBuf,
    /// For buffers, the links and background work. The model and the sketch come on top.
    pub memory: usize,
    pub threads: usize,
    pub seed: u64,
    /// Zero is never, here and in the next two.
    pub snapshot_every: Duration,
    pub snapshot_after_events: u64,
    pub analyze_every: Duration,
    pub keep_snapshots: usize,
    /// How many changes are kept.
    pub history: usize,
    pub model: ModelSettings,
    pub analysis: analysis::AnalysisSettings,
    pub watches: Vec<[String; 2]>,
    /// Stop once every source has ended.
    pub until_end: bool,
}

/// The shares of `memory`: a quarter for the store, half for the links and the analyses together,
/// and an eighth each for exports and for fetching from Kafka.
impl ServiceSettings {
    pub(super) fn run_ops(&self) -> usize {
        (self.memory / 4 / (5 * size_of::<u64>())).clamp(1 << 12, 1 << 21)
    }

    pub(super) fn link_bytes(&self) -> usize {
        self.memory / 8 * 3
    }

    /// `in_use` is taken by the links and by the index that answers meanwhile.
    pub(super) fn analysis_bytes(&self, in_use: usize) -> usize {
        (self.memory / 2).saturating_sub(in_use).max(self.memory / 8)
    }

    pub(super) fn export_bytes(&self) -> usize {
        self.memory / 8
    }

    pub fn kafka_bytes(&self) -> usize {
        self.memory / 8
    }

    /// Fails, and changes nothing, if the directory was made in another mode.
    pub fn open_store(&self) -> Result<Recovered> {
        let settings =
            StoreSettings { run_ops: self.run_ops(), keep_snapshots: self.keep_snapshots };
        let recovered = Store::open(&self.data_dir, settings)?;
        recovered.model.admit(self.model)?;
        Ok(recovered)
    }
}

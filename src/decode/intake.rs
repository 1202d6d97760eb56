//! Handing decoded batches, and the flags that they were read with, to the model.

use anyhow::{Result, bail, ensure};

use super::{Batch, Options, Rejection};
use crate::model::ModelSettings;

impl Options {
    pub fn model_settings(&self) -> ModelSettings {
        ModelSettings {
            mode: self.mode(),
            expire_after: self.expire_after,
            event_time: self.time.is_some() && self.expire_after.is_some(),
            drop_isolated: self.drop_isolated,
            ..ModelSettings::default()
        }
    }

    /// As [`model_settings`](Self::model_settings), for files that are read once.
    pub fn file_settings(&self) -> Result<ModelSettings> {
        let settings = self.model_settings();
        settings.check()?;
        ensure!(
            settings.expire_after.is_none() || settings.event_time,
            "a file's edges have no age by themselves: name the field with their time with --time"
        );
        Ok(settings)
    }
}

/// What `--strict` does with a batch.
pub fn refuse_rejection(batch: &Batch) -> Result<()> {
    if let Some(Rejection { place, cause, .. }) = batch.rejected.first() {
        bail!("{place}: {cause} (--strict makes this fatal)");
    }
    Ok(())
}

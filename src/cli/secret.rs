//! Reads passwords and tokens, which must not stand on a command line.

use std::path::Path;

use anyhow::{Context, Result};

/// A secret from its variable, or else from its file, less the line end.
pub fn secret(variable: &str, file: Option<&Path>) -> Result<Option<String>> {
    let read = |file: &Path| {
        let text = std::fs::read_to_string(file)
            .with_context(|| format!("cannot read {}", file.display()))?;
        let secret = text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
        anyhow::ensure!(
            !secret.is_empty(),
            "{} should hold a secret, and is empty",
            file.display()
        );
        Ok(secret.to_owned())
    };
    match std::env::var(variable) {
        Ok(secret) if !secret.is_empty() => Ok(Some(secret)),
        _ => file.map(read).transpose(),
    }
}

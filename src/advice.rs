//! The flag that remedies an algorithm's error.
//!
//! The algorithms return typed errors that name no flag, because a user of the library has none.
//! The commands, the cluster and the service turn an error into text with [`explain`].

use std::error::Error;
use std::io;

use crate::analysis::dominators::NoRoots;
use crate::extmem::{OverBudget, TempDirError};

/// The error and its causes on one line, followed by the advice for it, if there is any.
pub fn explain(error: &anyhow::Error) -> String {
    let causes: Vec<String> = error.chain().map(describe).collect();
    let advice = error.chain().find_map(advice_for).unwrap_or_default();
    causes.join(": ") + advice
}

fn describe(cause: &(dyn Error + 'static)) -> String {
    match cause.downcast_ref() {
        Some(OverBudget { what, mebibytes }) => {
            format!(
                "{what} needs more memory than it may use: give --memory {mebibytes}MiB or more"
            )
        }
        None => cause.to_string(),
    }
}

fn advice_for(cause: &(dyn Error + 'static)) -> Option<&'static str> {
    if cause.is::<NoRoots>() {
        return Some(": give --root");
    }
    // A temporary file that is used as a writer returns its error inside an I/O error.
    let wrapped = cause.downcast_ref::<io::Error>().and_then(io::Error::get_ref);
    match wrapped.map_or(cause.downcast_ref(), |inner| inner.downcast_ref())? {
        TempDirError::Create { .. } => Some("; choose another place with --temp-dir"),
        TempDirError::Write { .. } => Some(": free some, or choose another place with --temp-dir"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extmem::Workspace;

    #[test]
    fn only_the_explained_error_names_the_flag() {
        let dir = tempfile::tempdir().unwrap();
        let workspace = Workspace::new(0, &dir.path().join("missing"));
        let over_budget = workspace.reserve(56 << 20, "sorting").err().unwrap();
        let full_disk =
            TempDirError::Write { dir: "tmp".into(), cause: io::ErrorKind::StorageFull.into() };
        let cases: [(anyhow::Error, _); 4] = [
            (
                over_budget.into(),
                "sorting needs more memory than it may use: give --memory 64MiB or more",
            ),
            (NoRoots.into(), "the graph has none: give --root"),
            (workspace.temp_file().err().unwrap(), "; choose another place with --temp-dir"),
            (
                io::Error::other(full_disk).into(),
                "free some, or choose another place with --temp-dir",
            ),
        ];
        for (error, ending) in cases {
            let error = error.context("in g.txt");
            let explained = explain(&error);
            assert!(explained.starts_with("in g.txt: "), "{explained}");
            assert!(explained.ends_with(ending), "{explained}");
            assert!(!format!("{error:#}").contains("--"), "{error:#}");
        }
    }
}

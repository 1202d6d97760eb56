//! What the user can say about the input.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::format::Format;
use crate::graph::Mode;

/// How to read the input. Whatever is `None` is detected.
///
/// The fields that serialise decide what a source's bytes mean, and are stored with its position.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    /// Every event concerns both directions.
    pub undirected: bool,
    /// A header name, a column number from 1, or a dotted JSON path; so are `dst` and `op`.
    pub src: Option<String>,
    pub dst: Option<String>,
    pub op: Option<String>,
    /// Each record adds or removes one copy of its edge.
    #[serde(skip)]
    pub parallel: bool,
    /// The fields that name an edge, with commas between, or `@key` for the message's key.
    pub key: Option<String>,
    /// The field that holds a record's number of copies.
    pub count: Option<String>,
    /// How long an edge lasts unless it is added again. Never zero.
    #[serde(skip)]
    pub expire_after: Option<Duration>,
    /// The field that holds an event's time.
    pub time: Option<String>,
    /// A node with no record and no mark is removed.
    #[serde(skip)]
    pub drop_isolated: bool,
    pub format: Option<Format>,
    /// Whether the first row of delimited text is a header.
    pub header: Option<bool>,
    /// A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// A label of the WHATWG Encoding Standard.
    pub encoding: Option<String>,
    #[serde(skip)]
    pub registry: Option<Registry>,
}

impl Options {
    /// These options, with the fields that are not stored taken from `given`.
    pub fn with_unstored(self, given: &Options) -> Options {
        let Options { parallel, expire_after, drop_isolated, registry, .. } = given.clone();
        Options { parallel, expire_after, drop_isolated, registry, ..self }
    }

    /// The mode that the flags ask for. A file may ask for another in `Batch::declared_mode`.
    pub fn mode(&self) -> Mode {
        if self.key.is_some() {
            Mode::Keyed
        } else if self.parallel || self.count.is_some() {
            Mode::Parallel
        } else {
            Mode::Set
        }
    }
}

/// Where a Schema Registry is, and how to sign in.
#[derive(Clone, Default)]
pub struct Registry {
    pub url: String,
    pub user: Option<String>,
    pub password: Option<String>,
    /// Certificates to trust in place of the system's.
    pub ca_file: Option<PathBuf>,
}

impl Registry {
    /// The URL without any user and password that it holds.
    pub(super) fn public_url(&self) -> String {
        let Some((secret, host)) = self.url.rsplit_once('@') else { return self.url.clone() };
        secret.split_once("://").map_or(host.to_owned(), |(scheme, _)| format!("{scheme}://{host}"))
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Registry").field("url", &self.public_url()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn debug_output_holds_no_secret() {
        let url = "https://me:hunter2@localhost:8081".to_owned();
        let registry = Registry { url, password: Some("hunter2".into()), ..Registry::default() };
        let shown = format!("{registry:?}");
        assert!(shown.contains("https://localhost:8081") && !shown.contains("hunter2"), "{shown}");
    }
}

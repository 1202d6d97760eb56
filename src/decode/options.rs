//! What the user can say about the input.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::filter::RecordFilter;
use super::format::InputFormat;
use super::ids::IdPattern;
use super::max_rejected::MaxRejected;
use super::record::{KeyOwners, SourceTable};
use crate::graph::Mode;

/// How to read the input. Whatever is `None` is detected.
///
/// [`FLAGS`](super::FLAGS) lists the flags that set the fields, and says which are stored.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Every event concerns both directions.
    pub undirected: bool,
    /// The first rejected event is an error.
    pub strict: bool,
    /// A header name, a column number from 1, or a dotted JSON path; so are `dst` and `op`.
    pub src: Option<String>,
    pub dst: Option<String>,
    pub op: Option<String>,
    /// Each record adds or removes one copy of its edge.
    pub parallel: bool,
    /// The fields that name an edge, with commas between, or `@key` for the message's key.
    /// `@source` among them is the name of the record's table.
    pub key: Option<String>,
    /// Without `key`, JSON events keep the keys that `diff` and `produce` wrote into them.
    pub keep_written_keys: bool,
    /// The tables whose change events are read. If there are none, all are.
    pub tables: Vec<String>,
    /// The field that holds a record's number of copies.
    pub count: Option<String>,
    /// The tests that a record must pass to be an edge.
    pub filters: Vec<RecordFilter>,
    /// Placeholders that stand for no node.
    pub ignore_id: Vec<String>,
    pub id_pattern: Option<IdPattern>,
    /// Ids are compared in their folded form.
    pub fold_ids: bool,
    /// The two ends are of different kinds.
    pub bipartite: bool,
    /// The field whose text becomes an event's group.
    pub group: Option<String>,
    /// The memory for the nodes that a graph file declares; the rest wait on disk. `None` is no limit.
    pub declared_nodes_memory: Option<usize>,
    pub max_rejected: MaxRejected,
    /// How long an edge lasts unless it is added again. Never zero.
    pub expire_after: Option<Duration>,
    /// The field that holds an event's time.
    pub time: Option<String>,
    /// A node with no record and no mark is removed.
    pub drop_isolated: bool,
    pub format: Option<InputFormat>,
    /// Whether the first row of delimited text is a header.
    pub header: Option<bool>,
    /// A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    pub quote: Option<char>,
    /// The dotted path of the array of edges in a JSON document.
    pub edges: Option<String>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// A label of the WHATWG Encoding Standard.
    pub encoding: Option<String>,
    #[cfg_attr(not(feature = "service"), expect(dead_code))]
    pub registry: Option<Registry>,
    /// The file or the topic that is being read. Its reader sets this.
    pub source: Option<Arc<SourceTable>>,
    /// Clones share it, so that the readers of one graph see each other's keys.
    pub key_owners: Arc<KeyOwners>,
}

impl Options {
    /// The same options, with nothing known of the keys that have been read.
    pub fn for_new_graph(&self) -> Options {
        Options { key_owners: Arc::default(), ..self.clone() }
    }

    pub(super) fn for_source(&self, source: SourceTable) -> Options {
        Options { source: Some(source.into()), ..self.clone() }
    }

    /// The place of `@source` among the fields of `--key`. On its own it is a field like any other.
    pub(super) fn source_in_key(&self) -> Option<usize> {
        let key = self.key.as_ref().filter(|key| key.contains(','))?;
        key.split(',').position(|name| name.trim() == "@source")
    }

    /// The value of `--key` without `@source`.
    pub(super) fn key_fields(&self) -> Option<String> {
        let mut names: Vec<&str> = self.key.as_ref()?.split(',').collect();
        if let Some(at) = self.source_in_key() {
            names.remove(at);
        }
        Some(names.join(","))
    }

    pub fn key_is_message_key(&self) -> bool {
        self.key_fields().is_some_and(|fields| fields.trim() == "@key")
    }

    /// Whether `--table` lets the change events of `table` be read.
    pub(super) fn reads_table(&self, table: &SourceTable) -> bool {
        self.tables.is_empty() || self.tables.iter().any(|name| table.is_called(name))
    }

    /// A flag, if any is given, that needs records with more fields than two ends and an operation.
    #[inline]
    pub(super) fn field_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--where", !self.filters.is_empty()),
            ("--count", self.count.is_some()),
            ("--time", self.time.is_some()),
            ("--each", self.group.is_some()),
            ("--key", self.key.is_some()),
        ];
        flags.into_iter().find_map(|(flag, given)| given.then_some(flag))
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

/// From one character, `tab` or `space`.
pub fn parse_delimiter(text: &str) -> Result<char, String> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, `tab` or `space`".to_owned()),
    }
}

/// From such as `90s`, `5m` or `1h30m`. `0` and `never` are zero, which turns a timer off.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    if matches!(text, "0" | "never" | "off") {
        return Ok(Duration::ZERO);
    }
    let century = Duration::from_secs(100 * 365 * 86_400);
    humantime::parse_duration(text)
        .map(|d| d.min(century))
        .map_err(|_| "write a duration such as 30s, 5m or 1h".to_owned())
}

/// Where a Schema Registry is, and how to sign in.
#[derive(Clone, Default)]
#[cfg_attr(not(feature = "service"), expect(dead_code))]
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

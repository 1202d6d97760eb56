//! Keys of several tables. A [`SourceTable`] is where a record comes from, and [`KeyOwners`] notices
//! when the record of one table takes the key of another's.

use std::path::Path;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::decode::batch::{excerpt, shown};
use crate::decode::format::COMPRESSED_EXTENSIONS;

/// What messages call the inputs that have no name.
pub const STANDARD_INPUT: &str = "standard input";
pub const UNNAMED_BODY: &str = "the body";

/// The most keys whose table is remembered. They take about 4 MB.
const MAX_KEYS: usize = 200_000;

/// A file, a topic, or the table of a change event.
#[derive(Debug, PartialEq)]
pub struct SourceTable {
    /// What `@source` stands for. Empty for an input without a name.
    pub name: String,
    /// The file's path, or the table's name after those of its server, database and schema.
    pub full_name: String,
    pub is_file: bool,
}

impl SourceTable {
    pub fn file(path: &str) -> SourceTable {
        let mut file = Path::new(path);
        let is_packed = |ending: &std::ffi::OsStr| {
            COMPRESSED_EXTENSIONS.iter().any(|known| ending.eq_ignore_ascii_case(known))
        };
        while file.extension().is_some_and(is_packed) {
            file = Path::new(file.file_stem().unwrap_or_default());
        }
        let stem = file.file_stem().filter(|_| ![STANDARD_INPUT, UNNAMED_BODY].contains(&path));
        let name = stem.unwrap_or_default().to_string_lossy().into();
        SourceTable { name, full_name: path.into(), is_file: true }
    }

    /// A topic, or a table of a database. Its own name is the last of `names`.
    pub fn named(names: &[impl AsRef<str>]) -> SourceTable {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let name = names.last().copied().unwrap_or_default().into();
        SourceTable { name, full_name: names.join("."), is_file: false }
    }

    /// Whether `name` is its name, alone or after some of the names before it.
    pub fn is_called(&self, name: &str) -> bool {
        let start = self.full_name.strip_suffix(name);
        start.is_some_and(|start| start.is_empty() || start.ends_with('.'))
    }

    /// A file and a database's table of the same name are one table: a dump and its changes.
    fn is_same_as(&self, other: &SourceTable) -> bool {
        self == other || (self.name == other.name && self.is_file != other.is_file)
    }
}

/// A record has replaced or removed one that it probably has nothing to do with.
pub enum KeyClash {
    /// Both are rows of one file.
    Repeated,
    /// The earlier one was of this other table.
    Taken(Arc<SourceTable>),
}

impl KeyClash {
    /// `table` is that of the later record, and `key_flag` the value of `--key`.
    pub fn describe(&self, key: &[u8], table: &SourceTable, key_flag: &str) -> String {
        let key = excerpt(key);
        let KeyClash::Taken(owner) = self else {
            return format!(
                "the key {key} is repeated, and only its last row counts; if each row is a cable, \
                 give --key the fields that tell them apart, or give --parallel in its place"
            );
        };
        let remedy = match (table.name == owner.name, table.is_file) {
            (false, true) => format!("give --key @source,{key_flag}"),
            (false, false) => {
                format!("give --key @source,{key_flag}, or read only one table with --table")
            }
            (true, true) => "give the files different names, and put @source in --key".into(),
            (true, false) => {
                "add the server, database or schema to --key, since @source is the same \
                              for both, or read only one table with --table"
                    .into()
            }
        };
        format!(
            "a record of {} replaced or removed one of {}, because both have the key {key}; \
             if they are different cables, {remedy}",
            shown(&table.full_name),
            shown(&owner.full_name)
        )
    }
}

/// The table that each key's edge came from. The readers of one graph share it.
///
/// Once it is full it keeps a sample: the keys whose hash starts with enough zeros. So most keys of
/// a large input cost one hash, and two tables that share many keys are still noticed.
#[derive(Debug, Default)]
pub struct KeyOwners {
    /// The zeros that a hash needs to be in the sample.
    zeros: AtomicU32,
    by_hash: Mutex<HashMap<u64, Arc<SourceTable>>>,
}

impl KeyOwners {
    /// Notes that a record of `table`, or of none, gives `key` an edge or takes its edge away.
    #[inline]
    pub fn note(
        &self,
        key: &[u8],
        table: Option<&Arc<SourceTable>>,
        has_edge: bool,
    ) -> Option<KeyClash> {
        if table.is_none() && has_edge {
            return None;
        }
        let hash = xxh3_64(key);
        if hash.leading_zeros() < self.zeros.load(Relaxed) {
            return None;
        }
        let mut by_hash = self.by_hash.lock().unwrap_or_else(PoisonError::into_inner);
        let owner = match table.filter(|_| has_edge) {
            Some(table) => by_hash.insert(hash, table.clone()),
            None => by_hash.remove(&hash),
        };
        if by_hash.len() > MAX_KEYS {
            let zeros = self.zeros.fetch_add(1, Relaxed) + 1;
            // A new map has no marks of deleted entries, which would make this one grow.
            let sample = by_hash.drain().filter(|(hash, _)| hash.leading_zeros() >= zeros);
            *by_hash = sample.collect();
        }
        let (table, owner) = table.zip(owner)?;
        if !table.is_same_as(&owner) {
            return Some(KeyClash::Taken(owner));
        }
        (table.is_file && owner.is_file).then_some(KeyClash::Repeated)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_tables_that_share_keys_are_noticed_in_bounded_memory() {
        let owners = KeyOwners::default();
        let [lines, trafos] = ["lines.csv", "trafos.csv"].map(SourceTable::file).map(Arc::new);
        let clashes = |table, keys: std::ops::Range<usize>| {
            keys.filter(|key| owners.note(&key.to_le_bytes(), Some(table), true).is_some()).count()
        };
        assert_eq!(clashes(&lines, 0..3 * MAX_KEYS), 0);
        assert!(owners.by_hash.lock().unwrap().len() <= MAX_KEYS);
        assert!(clashes(&trafos, 0..100) > 0);
    }
}

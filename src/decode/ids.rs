//! Spellings of ids: the [`IdPattern`] of `--id-pattern`, the [`fold_id`] of `--fold-ids`, and
//! [`SimilarIds`], which finds ids that folding would join.

use std::fmt;
use std::str::FromStr;

use hashbrown::HashMap;
use regex::bytes::{Regex, RegexBuilder};
use unicode_normalization::UnicodeNormalization;

use super::batch::{Batch, excerpt};
use crate::graph::Name;

const MAX_PATTERN_BYTES: usize = 1024;
const MAX_COMPILED_BYTES: usize = 4 << 20;
/// How many of a file's first events are searched for similar ids.
const SEARCHED_EVENTS: usize = 50_000;

/// A regular expression whose first group is the id.
#[derive(Clone, Debug)]
pub struct IdPattern(Regex);

impl IdPattern {
    /// The text of the first group, if the pattern matches and that is not empty.
    pub(super) fn extract<'a>(&self, id: &'a [u8]) -> Option<&'a [u8]> {
        let group = self.0.captures(id)?.get(1)?.as_bytes();
        (!group.is_empty() && str::from_utf8(group).is_ok()).then_some(group)
    }
}

impl FromStr for IdPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<IdPattern, String> {
        if text.len() > MAX_PATTERN_BYTES {
            return Err(format!("the pattern is over the limit of {MAX_PATTERN_BYTES} bytes"));
        }
        let regex = RegexBuilder::new(text).size_limit(MAX_COMPILED_BYTES).build();
        match regex.map_err(|error| error.to_string())? {
            regex if regex.captures_len() > 1 => Ok(IdPattern(regex)),
            _ => Err("put the part that is the id in parentheses, as in `(.*):`".into()),
        }
    }
}

impl fmt::Display for IdPattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.0.as_str())
    }
}

/// The id after NFKC and case folding, without spaces around it or a final period.
/// An id that holds nothing else stays as it is.
pub fn fold_id(id: &str) -> String {
    let mut folded = match id.is_ascii() {
        true => id.to_ascii_lowercase(),
        false => caseless::default_case_fold_str(&id.nfkc().collect::<String>()).nfkc().collect(),
    };
    let trimmed = folded.trim();
    match trimmed.strip_suffix('.').unwrap_or(trimmed).trim_end() {
        "" => folded = id.into(),
        bare if bare.len() < folded.len() => folded = bare.into(),
        _ => {}
    }
    folded
}

/// Searches the start of a file for two ids that differ only in what [`fold_id`] takes away.
#[derive(Default)]
pub struct SimilarIds {
    /// The hash of each folded id, with its first spelling where that is another.
    spellings: HashMap<u64, Option<Box<str>>>,
    events: usize,
}

impl SimilarIds {
    /// Returns a warning for the first such pair, and then searches no further.
    pub fn search(&mut self, batch: &Batch) -> Option<String> {
        if self.events >= SEARCHED_EVENTS {
            self.spellings = HashMap::new();
            return None;
        }
        self.events += batch.events.len();
        for key in batch.events.iter().filter_map(|event| event.kind.nodes()).flatten() {
            let Name::Text(id) = batch.texts.name(key) else { continue };
            let id = str::from_utf8(id).ok()?;
            let folded = fold_id(id);
            let hash = xxhash_rust::xxh3::xxh3_64(folded.as_bytes());
            let first =
                self.spellings.entry(hash).or_insert_with(|| (id != folded).then(|| id.into()));
            let first = first.as_deref().unwrap_or(&folded);
            if first != id {
                self.events = SEARCHED_EVENTS;
                return Some(format!(
                    "{} and {} are two nodes, though they differ only in case, spaces, a final period or Unicode form; --fold-ids makes them one",
                    excerpt(first.as_bytes()),
                    excerpt(id.as_bytes())
                ));
            }
        }
        None
    }
}

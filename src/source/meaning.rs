//! The settings that decide what a source's bytes mean, which are stored with its position.

use std::fmt::Display;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::{Positions, entry, stored};
use crate::decode::{Format, Options};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Meaning {
    undirected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    src: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dst: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    op: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) format: Option<Format>,
    #[serde(skip_serializing_if = "Option::is_none")]
    header: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    delimiter: Option<char>,
    #[serde(skip_serializing_if = "Option::is_none")]
    encoding: Option<String>,
}

impl Meaning {
    pub(super) fn of(options: &Options) -> Meaning {
        let Options { undirected, src, dst, op, format, header, delimiter, encoding, .. } =
            options.clone();
        Meaning { undirected, src, dst, op, format, header, delimiter, encoding }
    }

    /// `given` with this meaning in place of its own.
    pub(super) fn options(&self, given: &Options) -> Options {
        let Meaning { undirected, src, dst, op, format, header, delimiter, encoding } =
            self.clone();
        Options { undirected, src, dst, op, format, header, delimiter, encoding, ..given.clone() }
    }

    /// Whether `given` is just this meaning, apart from a format that was detected.
    pub(super) fn is_exactly(&self, given: &Options) -> bool {
        *self == Meaning { format: given.format.or(self.format), ..Meaning::of(given) }
    }

    /// Fails if `given` says otherwise than this stored meaning. What it leaves out is no conflict.
    pub(super) fn admit(&self, given: &Options, source: &str) -> Result<()> {
        fn agree<T: PartialEq + Display>(
            flag: &str,
            old: &Option<T>,
            new: &Option<T>,
        ) -> Option<String> {
            let new = new.as_ref().filter(|&new| old.as_ref() != Some(new))?;
            Some(match old {
                Some(old) => format!("with {flag} {old}, and now {new} is asked for"),
                None => format!("without {flag}, and now {flag} {new} is asked for"),
            })
        }
        let undirected =
            (given.undirected && !self.undirected).then(|| "without --undirected".to_owned());
        let conflict = undirected
            .or(agree("--src", &self.src, &given.src))
            .or(agree("--dst", &self.dst, &given.dst))
            .or(agree("--op", &self.op, &given.op))
            .or(agree("--input-format", &self.format, &given.format))
            .or(agree("--header", &self.header, &given.header))
            .or(agree("--delimiter", &self.delimiter, &given.delimiter))
            .or(agree("--encoding", &self.encoding, &given.encoding));
        if let Some(conflict) = conflict {
            bail!(
                "the settings conflict with the data directory: {source} was read {conflict}. \
                 Leave the setting out to go on as before, or use a new --data-dir"
            );
        }
        Ok(())
    }
}

const HTTP_KEY: &str = "http";

/// The settings that posts share with the other sources. Each body shows its own layout.
fn posting_fields(given: &Options) -> Options {
    let Options { undirected, src, dst, op, .. } = given.clone();
    Options { undirected, src, dst, op, ..Options::default() }
}

/// Fails if earlier posts were read otherwise than `given` says. That is a conflict only where
/// the service has no other source, whose settings they could be.
pub fn admit_posting(given: &Options, positions: &Positions) -> Result<()> {
    let meaning = stored::<Meaning>(positions, HTTP_KEY)?;
    meaning.map_or(Ok(()), |meaning| meaning.admit(&posting_fields(given), "POST /v1/events"))
}

/// How to read a post, and the entry to store with its events. The first decides for all, and is
/// undirected if the graph is by then.
pub fn posting_options(
    given: &Options,
    positions: &Positions,
    undirected_graph: bool,
) -> Result<(Options, Positions)> {
    let mut fields = posting_fields(given);
    if let Some(meaning) = stored::<Meaning>(positions, HTTP_KEY)? {
        return Ok((meaning.options(&fields), Positions::new()));
    }
    fields.undirected |= undirected_graph;
    let to_store = Positions::from([entry(HTTP_KEY, &Meaning::of(&fields))?]);
    Ok((fields, to_store))
}

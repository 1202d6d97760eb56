//! The settings that decide what a source's bytes mean, which are stored with its position.

use std::fmt::Display;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::{Positions, entry, stored};
use crate::event::{Format, Options};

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

/// How to read events that are posted, and the entry to store with them.
///
/// Where the service has another source, the field names given are that source's, so they are no
/// conflict with what earlier posts were read with.
pub fn http_options(
    given: &Options,
    positions: &Positions,
    only_source: bool,
    undirected_graph: bool,
) -> Result<(Options, Positions)> {
    const KEY: &str = "http";
    // Each body shows its own layout.
    let Options { undirected, src, dst, op, .. } = given.clone();
    let mut fields = Options { undirected, src, dst, op, ..Options::default() };
    let meaning = match stored::<Meaning>(positions, KEY)? {
        Some(meaning) if only_source => {
            meaning.admit(&fields, "POST /v1/events").map(|()| meaning)?
        }
        Some(meaning) => meaning,
        None => {
            fields.undirected |= undirected_graph;
            Meaning::of(&fields)
        }
    };
    Ok((meaning.options(&fields), Positions::from([entry(KEY, &meaning)?])))
}

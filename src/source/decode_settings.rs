//! [`DecodeSettings`]: the options that decide what a source's bytes mean, stored with its position.

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::positions::{Positions, entry, stored};
use crate::decode::{Format, Options};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DecodeSettings {
    /// Given, or detected in a topic's first messages.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) format: Option<Format>,
    /// The other options, by their names in [`Options`].
    #[serde(flatten)]
    others: Map<String, Value>,
}

fn is_set(value: &Value) -> bool {
    !value.is_null() && value.as_array().is_none_or(|items| !items.is_empty())
}

impl DecodeSettings {
    pub(super) fn of(options: &Options) -> DecodeSettings {
        let Ok(Value::Object(mut others)) = serde_json::to_value(options) else {
            unreachable!("options are a struct of plain values")
        };
        others.retain(|name, value| name != "format" && is_set(value));
        DecodeSettings { format: options.format, others }
    }

    /// `given` with these settings in place of its own.
    pub(super) fn options(&self, given: &Options) -> Options {
        let stored = Options::deserialize(&self.others).unwrap_or_else(|_| given.clone());
        Options { format: self.format, ..stored }.with_unstored(given)
    }

    /// Whether `given` is just these settings, apart from a format that was detected.
    pub(super) fn is_exactly(&self, given: &Options) -> bool {
        let format = given.format.or(self.format);
        let own = DecodeSettings::of(&self.options(given));
        own == DecodeSettings { format, ..DecodeSettings::of(given) }
    }

    /// Each flag with its value, which is empty for a switch that is on.
    fn flags(&self) -> Vec<(String, String)> {
        let format = self.format.map(|format| ("--input-format".into(), format!(" {format}")));
        let others = self.others.iter().filter_map(|(name, value)| {
            let value = match value {
                Value::Bool(false) if name != "header" => return None,
                Value::Bool(true) if name != "header" => String::new(),
                Value::String(text) => format!(" {text}"),
                other => format!(" {other}"),
            };
            Some((format!("--{}", name.replace('_', "-")), value))
        });
        others.chain(format).collect()
    }

    /// Fails if `given` says otherwise than these stored settings. What it leaves out is no conflict.
    pub(super) fn admit(&self, given: &Options, source: &str) -> Result<()> {
        let stored = self.flags();
        for (flag, new) in DecodeSettings::of(given).flags() {
            let conflict = match stored.iter().find(|(name, _)| *name == flag) {
                Some((_, old)) if *old == new => continue,
                Some((_, old)) => format!("with {flag}{old}, and now{new} is asked for"),
                None if new.is_empty() => format!("without {flag}"),
                None => format!("without {flag}, and now {flag}{new} is asked for"),
            };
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
    Options {
        format: None,
        header: None,
        delimiter: None,
        quote: None,
        sheet: None,
        encoding: None,
        registry: None,
        ..given.clone()
    }
}

/// Fails if earlier posts were read otherwise than `given` says. That is a conflict only where
/// the service has no other source, whose settings they could be.
pub fn admit_posting(given: &Options, positions: &Positions) -> Result<()> {
    let settings = stored::<DecodeSettings>(positions, HTTP_KEY)?;
    settings.map_or(Ok(()), |settings| settings.admit(&posting_fields(given), "POST /v1/events"))
}

/// How to read a post, and the entry to store with its events. The first decides for all, and is
/// undirected if the graph is by then.
pub fn posting_options(
    given: &Options,
    positions: &Positions,
    undirected_graph: bool,
) -> Result<(Options, Positions)> {
    let mut fields = posting_fields(given);
    if let Some(settings) = stored::<DecodeSettings>(positions, HTTP_KEY)? {
        return Ok((settings.options(&fields), Positions::new()));
    }
    fields.undirected |= undirected_graph;
    let to_store = Positions::from([entry(HTTP_KEY, &DecodeSettings::of(&fields))?]);
    Ok((fields, to_store))
}

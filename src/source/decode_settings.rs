//! [`DecodeSettings`]: the options that decide what a source's bytes mean, stored with its position.

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::positions::{Positions, entry, stored};
use crate::decode::{Decides, FLAGS, Flag, FlagKind, InputFormat, Options};

/// The options of the flags that are stored. The other options have their defaults.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(into = "Map<String, Value>", try_from = "Map<String, Value>")]
pub struct DecodeSettings(Options);

fn stored_flags() -> impl Iterator<Item = &'static Flag> {
    FLAGS.iter().filter(|flag| flag.is_stored())
}

/// The name under which a flag is stored.
fn stored_name(flag: &Flag) -> String {
    match flag.kind {
        FlagKind::Format => "format".to_owned(),
        _ => flag.name.replace('-', "_"),
    }
}

impl From<DecodeSettings> for Map<String, Value> {
    fn from(settings: DecodeSettings) -> Map<String, Value> {
        let mut object = Map::new();
        for flag in stored_flags() {
            let values = flag.values(&settings.0);
            let value = match (flag.kind, values.first()) {
                (FlagKind::Switch, first) => Value::Bool(first.is_some()),
                (_, None) => continue,
                (FlagKind::Either(_), Some(first)) => Value::Bool(first == "true"),
                (kind, Some(first)) if !kind.repeats() => Value::from(first.as_str()),
                _ => Value::from(values),
            };
            object.insert(stored_name(flag), value);
        }
        object
    }
}

impl TryFrom<Map<String, Value>> for DecodeSettings {
    type Error = String;

    fn try_from(object: Map<String, Value>) -> Result<DecodeSettings, String> {
        let mut options = Options::default();
        for flag in stored_flags() {
            let values = match object.get(&stored_name(flag)) {
                None | Some(Value::Null) => &[][..],
                Some(Value::Array(items)) => &items[..],
                Some(one) => std::slice::from_ref(one),
            };
            for value in values {
                let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                flag.set(&mut options, &text)
                    .map_err(|cause| format!("--{}: {cause}", flag.name))?;
            }
        }
        Ok(DecodeSettings(options))
    }
}

impl PartialEq for DecodeSettings {
    fn eq(&self, other: &DecodeSettings) -> bool {
        stored_flags().all(|flag| flag.values(&self.0) == flag.values(&other.0))
    }
}

impl DecodeSettings {
    pub(super) fn of(options: &Options) -> DecodeSettings {
        let mut settings = DecodeSettings::default();
        for flag in stored_flags() {
            flag.copy(options, &mut settings.0);
        }
        settings
    }

    /// Given, or detected in a topic's first messages.
    pub(super) fn format(&self) -> Option<InputFormat> {
        self.0.format
    }

    pub(super) fn set_format(&mut self, format: Option<InputFormat>) {
        self.0.format = format;
    }

    /// `given` with these settings in place of its own.
    pub(super) fn options(&self, given: &Options) -> Options {
        let mut options = given.clone();
        for flag in stored_flags() {
            flag.copy(&self.0, &mut options);
        }
        options
    }

    /// Whether `given` is just these settings, apart from a format that was detected.
    pub(super) fn is_exactly(&self, given: &Options) -> bool {
        let mut settings = DecodeSettings::of(given);
        settings.set_format(given.format.or(self.format()));
        settings == *self
    }

    /// Fails if `given` says otherwise than these stored settings. What it leaves out is no conflict.
    pub(super) fn admit(&self, given: &Options, source: &str) -> Result<()> {
        for flag in stored_flags() {
            let old = flag.values(&self.0);
            let new = flag.values(given);
            if new.is_empty() || new == old {
                continue;
            }
            let name = flag.name;
            let spelled = |values: &[String]| values.join(&format!(" --{name} "));
            let conflict = if flag.kind == FlagKind::Switch {
                format!("without --{name}")
            } else if old.is_empty() {
                format!("without --{name}, and now --{name} {} is asked for", spelled(&new))
            } else {
                format!("with --{name} {}, and now {} is asked for", spelled(&old), spelled(&new))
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
    let mut options = Options { registry: None, ..given.for_new_graph() };
    for flag in FLAGS.iter().filter(|flag| flag.decides == Decides::Layout) {
        flag.copy(&Options::default(), &mut options);
    }
    options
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn given(flags: &[(&str, &str)]) -> Options {
        let mut options = Options::default();
        for (name, value) in flags {
            Flag::named(name).unwrap().set(&mut options, value).unwrap();
        }
        options
    }

    #[test]
    fn every_stored_flag_keeps_its_released_form() {
        let released = json!({
            "format": "csv", "undirected": true, "src": "a,b", "dst": "2", "op": "true", "key": "@key",
            "count": "n", "where": ["kv>=110", "s=up|on"], "ignore_id": ["-1"], "id_pattern": "(.*):",
            "fold_ids": false, "bipartite": true, "time": "t", "header": false, "delimiter": "\t",
            "quote": "'", "edges": "x.y", "sheet": "Lines", "encoding": "latin1",
        });
        let settings: DecodeSettings = serde_json::from_value(released.clone()).unwrap();
        assert_eq!(serde_json::to_value(&settings).unwrap(), released);

        let options = settings.options(&given(&[("parallel", "true"), ("fold-ids", "true")]));
        assert!(options.parallel && options.undirected && !options.fold_ids);
        assert_eq!(options.delimiter, Some('\t'));
        assert_eq!(options.filters.len(), 2);

        let unstored =
            given(&[("parallel", "true"), ("expire-after", "5m"), ("max-rejected", "3")]);
        assert_eq!(
            serde_json::to_value(DecodeSettings::of(&unstored)).unwrap(),
            json!({"undirected": false, "fold_ids": false, "bipartite": false})
        );
    }

    #[test]
    fn a_conflict_names_the_flag_and_both_values() {
        let stored = DecodeSettings::of(&given(&[("src", "a"), ("no-header", "true")]));
        assert!(stored.admit(&given(&[("header", "false"), ("strict", "true")]), "f").is_ok());
        for (flag, conflict) in [
            (("src", "b"), "f was read with --src a, and now b is asked for"),
            (("header", "true"), "f was read with --header false, and now true is asked for"),
            (("fold-ids", "true"), "f was read without --fold-ids."),
            (("where", "s=up"), "f was read without --where, and now --where s=up is asked for"),
        ] {
            let error = stored.admit(&given(&[flag]), "f").unwrap_err().to_string();
            assert!(error.contains(conflict), "{error}");
        }
    }
}

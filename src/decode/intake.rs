//! Handing decoded batches, and the flags that they were read with, to the model.

use anyhow::{Result, bail, ensure};
use serde_json::Value;

use super::{Batch, Options, Rejection};
use crate::graph::Mode;
use crate::model::{self, Events, Marks, Model};

impl Options {
    /// The flags that decide what the bytes mean, each with its value if it was given.
    pub fn flags(&self) -> Vec<(String, Option<String>)> {
        let Ok(Value::Object(fields)) = serde_json::to_value(self) else { return Vec::new() };
        let flag = |(name, value): (String, Value)| {
            let text = match value {
                Value::Null => None,
                Value::String(text) => Some(text),
                other => Some(other.to_string()),
            };
            let name = if name == "format" { "input-format" } else { &name };
            (format!("--{}", name.replace('_', "-")), text)
        };
        fields.into_iter().map(flag).collect()
    }

    pub fn model_settings(&self) -> model::Settings {
        model::Settings {
            mode: self.mode(),
            expire_after: self.expire_after,
            event_time: self.time.is_some() && self.expire_after.is_some(),
            drop_isolated: self.drop_isolated,
            ..model::Settings::default()
        }
    }

    /// As [`model_settings`](Self::model_settings), for files that are read once.
    pub fn file_settings(&self) -> Result<model::Settings> {
        let settings = self.model_settings();
        settings.check()?;
        ensure!(
            settings.expire_after.is_none() || settings.event_time,
            "a file's edges have no age by themselves: name the field with their time with --time"
        );
        Ok(settings)
    }
}

impl Batch {
    pub fn as_events(&self) -> Events<'_> {
        Events { events: &self.events, details: &self.details, texts: &self.texts }
    }

    /// Takes out the marks of a format that flags replace.
    pub fn replace_marks(&mut self, marks: &Marks) {
        if self.declared_mode == Mode::Keyed {
            marks.replace_in(&mut self.details);
        }
    }

    /// Rejects the edges without a key, if `model` has keys. A file can have brought those, with
    /// no flag that would make the decoder ask for them.
    pub fn reject_keyless(&mut self, model: &Model) {
        let is_keyless = |batch: &Batch, index| batch.as_events().lacks_key(index);
        if model.summary().mode != Mode::Keyed
            || !(0..self.events.len()).any(|index| is_keyless(self, index))
        {
            return;
        }
        let mut events = Vec::new();
        let mut details = Vec::new();
        for (index, event) in self.events.iter().enumerate() {
            if is_keyless(self, index) {
                let text = format!("{} {}", self.texts.name(event.src), self.texts.name(event.dst));
                let cause =
                    "it has no key, and this graph names its edges by keys: give --key".to_owned();
                self.rejected.push(Rejection {
                    place: format!("the edge {text:?}"),
                    reason: "field",
                    cause,
                    text,
                });
            } else {
                events.push(*event);
                details.push(self.as_events().details_of(index));
            }
        }
        self.events = events;
        self.details = details;
    }
}

/// What `--strict` does with a batch.
pub fn refuse_rejection(batch: &Batch) -> Result<()> {
    if let Some(Rejection { place, cause, .. }) = batch.rejected.first() {
        bail!("{place}: {cause} (--strict makes this fatal)");
    }
    Ok(())
}

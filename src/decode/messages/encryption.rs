//! [`Encryption`] tells which parts of a message a schema's rules encrypt. Ciphertext must not
//! become an id: it differs from message to message, so no removal would find its edge.

use apache_avro::schema::RecordField;

use super::registry::{RegistryEntry, Rule};

#[derive(Default)]
pub struct Encryption {
    pub whole_payload: bool,
    /// A rule without tags applies to every field.
    every_field: bool,
    /// Fields with one of these tags are encrypted.
    tags: Vec<String>,
    /// Patterns of the full names of fields that the schema's metadata gives such a tag.
    patterns: Vec<String>,
}

impl Encryption {
    pub fn of(entry: &RegistryEntry) -> Encryption {
        let mut encryption = Encryption::default();
        let lists = entry.rule_set.iter().flat_map(|set| [&set.domain_rules, &set.encoding_rules]);
        for Rule { kind, tags, disabled } in lists.flatten().flatten() {
            match (kind.as_deref(), tags.as_deref().unwrap_or_default()) {
                _ if *disabled == Some(true) => {}
                (Some("ENCRYPT_PAYLOAD"), _) => encryption.whole_payload = true,
                (Some("ENCRYPT"), []) => encryption.every_field = true,
                (Some("ENCRYPT"), tags) => encryption.tags.extend_from_slice(tags),
                _ => {}
            }
        }
        for (pattern, tags) in entry.metadata.iter().flat_map(|metadata| &metadata.tags).flatten() {
            if tags.iter().any(|tag| encryption.tags.contains(tag)) {
                encryption.patterns.push(pattern.clone());
            }
        }
        encryption
    }

    /// Whether the strings and bytes in a field are encrypted. `record` gives the record's full name.
    pub fn covers(&self, record: impl Fn() -> String, field: &RecordField) -> bool {
        if self.tags.is_empty() {
            return self.every_field;
        }
        let inline = field.custom_attributes.get("confluent:tags").and_then(|tags| tags.as_array());
        self.every_field
            || inline.into_iter().flatten().any(|tag| self.tags.iter().any(|own| tag == own))
            || self
                .patterns
                .iter()
                .any(|pattern| matches(pattern, &format!("{}.{}", record(), field.name)))
    }
}

/// Whether `name` fits a pattern in which `*` is any text and `?` any character. In the registry a
/// single `*` stops at a dot, so this errs towards treating a field as encrypted.
fn matches(pattern: &str, name: &str) -> bool {
    // Whether the pattern so far fits the first `n` bytes of the name, for each `n`.
    let mut fits: Vec<bool> = (0..=name.len()).map(|n| n == 0).collect();
    for sign in pattern.bytes() {
        if sign == b'*' {
            let first = fits.iter().position(|&fit| fit).unwrap_or(fits.len());
            fits[first..].fill(true);
        } else {
            let next =
                name.bytes().zip(&fits).map(|(byte, &fit)| fit && (sign == b'?' || sign == byte));
            fits = [false].into_iter().chain(next).collect();
        }
    }
    fits[name.len()]
}

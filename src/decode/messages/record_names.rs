//! [`RecordNames`] reads the operation from the name of an Avro record, such as `LinkRemoved`.
//! Producers that have one record type for each kind of event send no other sign of it.

use apache_avro::schema::RecordSchema;

use crate::decode::Options;
use crate::decode::batch::{Fault, Reason};

/// Each operation, with the words that name it.
const WORDS: [(&str, &[&str]); 4] = [
    ("remove", &["remove", "removed", "removal", "delete", "deleted", "deletion"]),
    ("add", &["add", "added", "create", "created", "insert", "inserted", "upsert", "upserted"]),
    ("down", &["down"]),
    ("up", &["up"]),
];
/// Words at the end of a name that say nothing.
const FILLERS: [&str; 4] = ["event", "message", "record", "value"];

pub struct RecordNames {
    /// The fields that lead from the top to the record that holds the ends.
    pub path: Vec<String>,
    /// The user has named a field for the operation.
    has_op_flag: bool,
}

impl RecordNames {
    pub fn new(options: &Options) -> RecordNames {
        let mut path: Vec<_> =
            options.src.iter().flat_map(|src| src.split('.')).map(str::to_owned).collect();
        path.pop();
        RecordNames { path, has_op_flag: options.op.is_some() }
    }

    /// The value for the `op` field of `record`, if its name decides that. `alternatives` are the
    /// records of the union that it was chosen from.
    pub fn operation<'a>(
        &self,
        record: &RecordSchema,
        mut alternatives: impl Iterator<Item = &'a RecordSchema>,
    ) -> Result<Option<&'static str>, Fault> {
        if self.has_op_flag || has_field(record, "op") {
            return Ok(None);
        }
        let is_node = has_field(record, "node");
        let name = record.name.name();
        match named_operation(name) {
            Some("down") if !is_node => Ok(Some("remove")),
            Some("up") if !is_node => Ok(Some("add")),
            Some(op) => Ok(Some(op)),
            None => match alternatives.find(|other| named_operation(other.name.name()).is_some()) {
                None => Ok(None),
                Some(other) => Err(Fault::new(
                    Reason::Op,
                    format!(
                        "the name of the Avro record {name} says neither add nor remove, though {} in the same union does; give it a field `op`",
                        other.name.name()
                    ),
                )),
            },
        }
    }
}

pub fn has_field(record: &RecordSchema, name: &str) -> bool {
    record.fields.iter().any(|field| field.name.eq_ignore_ascii_case(name))
}

/// The operation that the last word of a name gives (`LinkDown`), or else the first (`RemoveLink`).
fn named_operation(name: &str) -> Option<&'static str> {
    let mut spaced = String::new();
    let mut after_lowercase = false;
    for letter in name.chars() {
        if after_lowercase && letter.is_uppercase() {
            spaced.push(' ');
        }
        after_lowercase = letter.is_lowercase();
        spaced.push(if letter.is_alphabetic() { letter.to_ascii_lowercase() } else { ' ' });
    }
    // A single letter is what remains of a version, as in `LinkDownV2`.
    let mut words = spaced.split(' ').filter(|word| word.len() > 1 && !FILLERS.contains(word));
    let find =
        |word: &str| WORDS.iter().find(|(_, words)| words.contains(&word)).map(|&(op, _)| op);
    let last = words.next_back().and_then(find);
    // `UpLink` and `DownLink` are kinds of link.
    last.or_else(|| words.next().and_then(find).filter(|op| !matches!(*op, "up" | "down")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_word_at_either_end_names_an_operation() {
        for name in
            ["LinkRemoved", "RemoveLink", "link_deleted", "EDGE_DELETED", "LinkRemovedEventV2"]
        {
            assert_eq!(named_operation(name), Some("remove"), "{name}");
        }
        assert_eq!(named_operation("LinkDown"), Some("down"));
        for name in ["Link", "DownLink", "Address", "Backup", "Value", "Envelope", "Breakdown"] {
            assert_eq!(named_operation(name), None, "{name}");
        }
    }
}

//! Finds the ends of JSON objects by reading their fields as the columns of a table.

use std::borrow::Cow;

use super::scan::Value;
use crate::decode::ends::names::MAX_NAMED_COLUMNS;
use crate::decode::ends::{Confidence, TableSample};

/// How deep in an object an end is looked for.
const MAX_DEPTH: usize = 5;

/// Some objects as a table, with a column for each path that leads to a single value.
#[derive(Default)]
pub struct FieldTable<'a> {
    pub paths: Vec<String>,
    rows: Vec<Vec<Cow<'a, [u8]>>>,
}

pub struct FoundEnds {
    pub paths: [String; 2],
    pub by_name: bool,
    pub warning: Option<String>,
}

impl<'a> FieldTable<'a> {
    pub fn new(objects: impl IntoIterator<Item = Value<'a>>) -> FieldTable<'a> {
        let mut table = FieldTable::default();
        for object in objects {
            let mut row = Vec::new();
            table.add_fields(object, "", 0, &mut row);
            table.rows.push(row);
        }
        table
    }

    /// The recursion ends at [`MAX_DEPTH`]. Of a list of objects, only the first counts.
    fn add_fields(
        &mut self,
        object: Value<'a>,
        prefix: &str,
        depth: usize,
        row: &mut Vec<Cow<'a, [u8]>>,
    ) {
        for (name, mut value) in object.members().take(MAX_NAMED_COLUMNS) {
            let mut path = format!("{prefix}{}", String::from_utf8_lossy(&name));
            if value.is_array() {
                let mut items = value.items();
                let (Some(only), None) = (items.next(), items.next()) else { continue };
                if !only.is_object() {
                    continue;
                }
                value = only;
                path += ".1";
            }
            if value.is_object() {
                if depth < MAX_DEPTH {
                    self.add_fields(value, &(path + "."), depth + 1, row);
                }
                continue;
            }
            let column =
                self.paths.iter().position(|known| *known == path).unwrap_or(self.paths.len());
            if column < MAX_NAMED_COLUMNS {
                self.paths.extend((column == self.paths.len()).then_some(path));
                row.resize(row.len().max(column + 1), Cow::default());
                row[column] =
                    value.text().unwrap_or(if value.is_null() { b"" } else { value.0 }.into());
            }
        }
    }

    /// The two ends, or else a message that lists the fields and shows the flags to type.
    pub fn ends(&self) -> Result<FoundEnds, String> {
        let cell =
            |row: usize, column: usize| self.rows[row].get(column).map_or(&[][..], |cell| cell);
        let sample = TableSample::new(&self.paths, [self.rows.len(), self.paths.len()], cell);
        let mut guess = sample.guess(&[], [None; 2]);
        // Unlike two columns, two fields are not ends just for being the only ones.
        if self.paths.len() < 2 || (guess.confidence == Confidence::Sure && !guess.evident) {
            guess.confidence = Confidence::None;
        }
        let doubt = sample.doubt(&guess).map(|doubt| doubt.replace(" columns are", " fields are"));
        match guess.confidence {
            Confidence::Sure => Ok(FoundEnds {
                paths: guess.ends.map(|end| self.paths[end].clone()),
                by_name: guess.by_name,
                warning: doubt,
            }),
            _ => Err(doubt.unwrap_or_default()),
        }
    }
}

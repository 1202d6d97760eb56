//! [`EdgeAttributes`]: the named values of an edge in GML, GraphML or GEXF, which flags may use as fields.

use std::borrow::Cow;

use crate::decode::batch::Fault;
use crate::decode::options::Options;
use crate::decode::record::{FieldValue, Fields, ParsedEdge, RecordReader};

pub struct EdgeAttributes {
    fields: Fields<String>,
    /// The values of the present edge, as far as a flag names them.
    values: Vec<(String, Vec<u8>)>,
}

impl EdgeAttributes {
    pub fn new(options: &Options) -> EdgeAttributes {
        let options = Options { src: None, dst: None, op: None, ..options.clone() };
        EdgeAttributes { fields: Fields::named(&options, |_| false), values: Vec::new() }
    }

    pub fn are_used(&self) -> bool {
        self.fields.all().next().is_some()
    }

    /// Keeps a value if a flag names it and the edge has none yet.
    pub fn add(&mut self, name: &[u8], value: impl FnOnce() -> Vec<u8>) {
        let field = self.fields.all().find(|field| name.eq_ignore_ascii_case(field.as_bytes()));
        if let Some(field) =
            field.filter(|field| self.values.iter().all(|known| known.0 != **field))
        {
            self.values.push((field.clone(), value()));
        }
    }

    pub fn clear(&mut self) {
        self.values.clear();
    }

    /// Fills in what the values say about the edge.
    pub fn read<'a>(
        &'a self,
        record: &mut ParsedEdge<'a>,
        reader: &mut RecordReader,
    ) -> Result<(), Fault> {
        reader.read(record, &self.fields, |field| {
            let found = self.values.iter().find(|known| known.0.eq_ignore_ascii_case(field));
            found.map_or(FieldValue::Missing, |known| FieldValue::Text(Cow::Borrowed(&known.1)))
        })
    }
}

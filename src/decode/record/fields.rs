//! [`Fields`]: where a record keeps each thing that the flags name, and the [`FieldValue`]s found there.

use std::borrow::Cow;

use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::options::Options;

/// The value of one field.
pub enum FieldValue<'a> {
    Missing,
    /// A string or a number. A null is empty.
    Text(Cow<'a, [u8]>),
    /// JSON that can be no id: `true`, a list, an object.
    Other(Cow<'a, [u8]>),
}

impl<'a> FieldValue<'a> {
    pub fn or_else(self, other: impl FnOnce() -> FieldValue<'a>) -> FieldValue<'a> {
        if matches!(self, FieldValue::Missing) { other() } else { self }
    }

    /// The value as text, which is empty if it is missing.
    pub fn text(self) -> Cow<'a, [u8]> {
        match self {
            FieldValue::Missing => Cow::default(),
            FieldValue::Text(text) | FieldValue::Other(text) => text,
        }
    }

    /// The value as an id or a key, or `None` if it is missing. `role` names it in a fault.
    #[inline]
    pub fn id(self, role: &str) -> Result<Option<Cow<'a, [u8]>>, Fault> {
        match self {
            FieldValue::Missing => Ok(None),
            FieldValue::Text(text) => Ok(Some(text)),
            FieldValue::Other(text) => Err(Fault::new(
                Reason::Id,
                format!("{role} is {}, not a string or a number", excerpt(&text)),
            )),
        }
    }
}

/// The values of several fields joined by `|`. It is missing if any of them is. It is empty if all
/// of them are or, with `needs_all`, if any is.
#[inline]
pub fn join<'a, F>(
    fields: &[F],
    needs_all: bool,
    cell: impl Fn(&F) -> FieldValue<'a>,
) -> FieldValue<'a> {
    if let [field] = fields {
        return cell(field);
    }
    let mut joined = Vec::new();
    let mut empty = 0;
    for field in fields {
        let text = match cell(field) {
            FieldValue::Text(text) => text,
            other => return other,
        };
        empty += usize::from(text.is_empty());
        joined.extend_from_slice(&text);
        joined.push(b'|');
    }
    if joined.pop().is_none() {
        return FieldValue::Missing;
    } else if empty == fields.len() || (needs_all && empty > 0) {
        joined.clear();
    }
    FieldValue::Text(joined.into())
}

/// `F` locates a field: a column's number in a table, a path in JSON.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields<F> {
    /// The fields of the source and of the target. Empty where no flag names them.
    pub ends: [Vec<F>; 2],
    pub op: Option<F>,
    pub key: Vec<F>,
    pub count: Option<F>,
    pub time: Option<F>,
    pub group: Option<F>,
    /// The field of each of [`Options::filters`].
    pub filters: Vec<F>,
}

/// A field that a flag names, but the input lacks.
pub struct UnknownField {
    pub flag: &'static str,
    pub name: String,
}

impl<F> Fields<F> {
    /// Locates each field that the options name.
    pub fn find(
        options: &Options,
        locate: impl Fn(&str) -> Option<F>,
    ) -> Result<Fields<F>, UnknownField> {
        let one = |flag, name: &str| {
            locate(name.trim()).ok_or_else(|| UnknownField { flag, name: name.into() })
        };
        let optional = |flag, name: &Option<String>| name.as_ref().map(|name| one(flag, name));
        let several = |flag, names: Option<&str>| match names.map(|names| (names, locate(names))) {
            None => Ok(Vec::new()),
            Some((_, Some(field))) => Ok(vec![field]),
            Some((names, None)) => names.split(',').map(|name| one(flag, name)).collect(),
        };
        let key = options.key_fields().filter(|_| !options.key_is_message_key());
        let filters = options.filters.iter().map(|filter| one("--where", &filter.field));
        Ok(Fields {
            ends: [
                several("--src", options.src.as_deref())?,
                several("--dst", options.dst.as_deref())?,
            ],
            op: optional("--op", &options.op).transpose()?,
            key: several("--key", key.as_deref())?,
            count: optional("--count", &options.count).transpose()?,
            time: optional("--time", &options.time).transpose()?,
            group: optional("--each", &options.group).transpose()?,
            filters: filters.collect::<Result<_, _>>()?,
        })
    }

    /// Every field in use.
    pub fn all(&self) -> impl Iterator<Item = &F> {
        let single = [&self.op, &self.count, &self.time, &self.group].into_iter().flatten();
        self.ends.iter().flatten().chain(&self.key).chain(&self.filters).chain(single)
    }
}

impl Fields<String> {
    /// The fields by name. Commas separate names, except in one that `exists`.
    pub fn named(options: &Options, exists: impl Fn(&str) -> bool) -> Fields<String> {
        let key = options.key_fields();
        let lists = [&options.src, &options.dst, &key].map(Option::as_deref);
        let is_list = |name: &str| name.contains(',') && lists.contains(&Some(name));
        Fields::find(options, |name| (!is_list(name) || exists(name)).then(|| name.to_owned()))
            .unwrap_or_default()
    }
}

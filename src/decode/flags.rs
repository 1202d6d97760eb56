//! [`FLAGS`]: the one list of the flags that say how input is read.
//!
//! Each [`Flag`] sets and shows one field of [`Options`]. The command line, `FileReader::set`, the
//! settings that are stored with a source, and the keywords of Python's `read` all come from the
//! list. A new option is a row here and a field there.

use std::fmt::Display;
use std::str::FromStr;

use humantime::format_duration;

use super::max_rejected::MaxRejected;
use super::options::{Options, parse_delimiter, parse_duration};

#[cfg_attr(not(feature = "service"), expect(dead_code))]
pub struct Flag {
    /// Without the leading dashes.
    pub name: &'static str,
    pub help: &'static str,
    pub kind: FlagKind,
    pub decides: Decides,
    field: FieldAccess,
}

/// What a flag takes.
#[derive(Clone, Copy, PartialEq)]
pub enum FlagKind {
    /// `true` or `false`. On the command line it takes no value.
    Switch,
    /// A switch that is detected unless it, or its opposite with this name, is given.
    Either(&'static str),
    /// A header name, a column number or a JSON path.
    Field,
    /// One field, or several with commas between.
    Fields,
    /// Any other single value, with its placeholder in the help.
    Text(&'static str),
    /// A number or a percentage.
    Limit,
    /// The name of a format.
    Format,
    /// A test of a record. Each use adds one.
    Tests,
    /// A node's id. Each use adds one.
    Ids,
    /// A name. Each use adds one.
    Names,
}

/// What a flag has a say in. That settles whether and where it is stored.
#[derive(Clone, Copy, PartialEq)]
pub enum Decides {
    /// How one input is split into records. It is stored with a file or a topic, but each post
    /// shows its own layout.
    Layout,
    /// Where the ends and the operation are found. It is stored with every source.
    Fields,
    /// Which graph the records make. It is stored with every source.
    Graph,
    /// How the model treats edges and nodes. The model has settings of its own for that.
    Model,
    /// When reading stops with an error. It holds for one run.
    Checks,
}

/// How a flag reaches its field of [`Options`].
#[cfg_attr(not(feature = "service"), expect(dead_code))]
struct FieldAccess {
    set: fn(&mut Options, &str) -> Result<(), String>,
    show: fn(&Options) -> Vec<String>,
    copy: fn(&Options, &mut Options),
}

/// The access to a field whose type is a [`FlagField`].
macro_rules! field {
    ($name:ident) => {
        FieldAccess {
            set: |options, text| options.$name.set(text),
            show: |options| options.$name.show(),
            copy: |from, to| to.$name.clone_from(&from.$name),
        }
    };
}

/// In the order of the help.
pub const FLAGS: &[Flag] = &[
    Flag {
        name: "undirected",
        help: "Every event concerns both directions",
        kind: FlagKind::Switch,
        decides: Decides::Graph,
        field: field!(undirected),
    },
    Flag {
        name: "strict",
        help: "Stop at the first event that cannot be read",
        kind: FlagKind::Switch,
        decides: Decides::Checks,
        field: field!(strict),
    },
    Flag {
        name: "max-rejected",
        help: "A file is an error with more rejected events than this [default: more than 10 and more than 10%]",
        kind: FlagKind::Limit,
        decides: Decides::Checks,
        field: field!(max_rejected),
    },
    Flag {
        name: "src",
        help: "The field that an edge starts at: a header name, a column number from 1, or a dotted JSON path; or several with commas between",
        kind: FlagKind::Fields,
        decides: Decides::Fields,
        field: field!(src),
    },
    Flag {
        name: "dst",
        help: "The field that an edge ends at",
        kind: FlagKind::Fields,
        decides: Decides::Fields,
        field: field!(dst),
    },
    Flag {
        name: "op",
        help: "The field that says add or remove",
        kind: FlagKind::Field,
        decides: Decides::Fields,
        field: field!(op),
    },
    Flag {
        name: "parallel",
        help: "Each record is one more cable, so a repeated link is no bridge",
        kind: FlagKind::Switch,
        decides: Decides::Model,
        field: field!(parallel),
    },
    Flag {
        name: "key",
        help: "The field that names each edge, several with commas between, or @key for the Kafka message's key; @source among them is the table, topic or file",
        kind: FlagKind::Fields,
        decides: Decides::Graph,
        field: field!(key),
    },
    Flag {
        name: "table",
        help: "Pass over the change events of all other tables [repeatable]",
        kind: FlagKind::Names,
        decides: Decides::Graph,
        field: field!(tables),
    },
    Flag {
        name: "count",
        help: "The field that says how many parallel copies a record stands for",
        kind: FlagKind::Field,
        decides: Decides::Graph,
        field: field!(count),
    },
    Flag {
        name: "where",
        help: "Keep only the records that pass this test, such as 'status=up|active' or 'kv>=220' [repeatable]",
        kind: FlagKind::Tests,
        decides: Decides::Graph,
        field: field!(filters),
    },
    Flag {
        name: "ignore-id",
        help: "An id that stands for no node, such as -1 [repeatable]",
        kind: FlagKind::Ids,
        decides: Decides::Graph,
        field: field!(ignore_id),
    },
    Flag {
        name: "id-pattern",
        help: "Take the first group of this regular expression for the id",
        kind: FlagKind::Text("REGEX"),
        decides: Decides::Graph,
        field: field!(id_pattern),
    },
    Flag {
        name: "fold-ids",
        help: "Ids are the same if they differ only in case, outer spaces, a final period or Unicode form",
        kind: FlagKind::Switch,
        decides: Decides::Graph,
        field: field!(fold_ids),
    },
    Flag {
        name: "bipartite",
        help: "The two ends are of different kinds, so ids start with left: or right:",
        kind: FlagKind::Switch,
        decides: Decides::Graph,
        field: field!(bipartite),
    },
    Flag {
        name: "expire-after",
        help: "Remove an edge that has not been added again for this long",
        kind: FlagKind::Text("DURATION"),
        decides: Decides::Model,
        field: FieldAccess {
            set: |options, text| {
                options.expire_after = Some(parse_duration(text)?).filter(|after| !after.is_zero());
                Ok(())
            },
            show: |options| {
                Vec::from_iter(options.expire_after.map(|it| format_duration(it).to_string()))
            },
            copy: |from, to| to.expire_after = from.expire_after,
        },
    },
    Flag {
        name: "time",
        help: "The field that holds an event's time: RFC 3339, or a number since 1970",
        kind: FlagKind::Field,
        decides: Decides::Graph,
        field: field!(time),
    },
    Flag {
        name: "drop-isolated",
        help: "Remove a node that has no edge and no mark",
        kind: FlagKind::Switch,
        decides: Decides::Model,
        field: field!(drop_isolated),
    },
    Flag {
        name: "input-format",
        help: "The format, in place of detecting it",
        kind: FlagKind::Format,
        decides: Decides::Layout,
        field: field!(format),
    },
    Flag {
        name: "header",
        help: "The first row of delimited text is a header",
        kind: FlagKind::Either("no-header"),
        decides: Decides::Layout,
        field: field!(header),
    },
    Flag {
        name: "no-header",
        help: "The first row of delimited text is an edge",
        kind: FlagKind::Either("header"),
        decides: Decides::Layout,
        field: FieldAccess {
            set: |options, text| {
                options.header = Some(!parsed::<bool>(text)?);
                Ok(())
            },
            // It is shown and stored as `--header false`.
            show: |_| Vec::new(),
            ..field!(header)
        },
    },
    Flag {
        name: "delimiter",
        help: "What separates the fields of delimited text: one character, `tab` or `space`",
        kind: FlagKind::Text("CHAR"),
        decides: Decides::Layout,
        field: FieldAccess {
            set: |options, text| {
                options.delimiter = Some(parse_delimiter(text)?);
                Ok(())
            },
            ..field!(delimiter)
        },
    },
    Flag {
        name: "quote",
        help: "What encloses the fields of delimited text",
        kind: FlagKind::Text("CHAR"),
        decides: Decides::Layout,
        field: field!(quote),
    },
    Flag {
        name: "edges",
        help: "The dotted path of the array of edges in a JSON document",
        kind: FlagKind::Text("PATH"),
        decides: Decides::Fields,
        field: field!(edges),
    },
    Flag {
        name: "sheet",
        help: "The sheet of an .xlsx or .ods workbook",
        kind: FlagKind::Text("NAME"),
        decides: Decides::Layout,
        field: field!(sheet),
    },
    Flag {
        name: "encoding",
        help: "The text's encoding, such as utf-16le or windows-1252",
        kind: FlagKind::Text("NAME"),
        decides: Decides::Layout,
        field: field!(encoding),
    },
];

impl Flag {
    pub fn named(name: &str) -> Option<&'static Flag> {
        FLAGS.iter().find(|flag| flag.name == name)
    }

    /// Fails with the cause if `text` is no value of this flag.
    pub fn set(&self, options: &mut Options, text: &str) -> Result<(), String> {
        (self.field.set)(options, text)
    }

    /// The values that would set the option as it is. There are none if it was not given.
    #[cfg(feature = "service")]
    pub fn values(&self, options: &Options) -> Vec<String> {
        (self.field.show)(options)
    }

    #[cfg(feature = "service")]
    pub fn copy(&self, from: &Options, to: &mut Options) {
        (self.field.copy)(from, to);
    }

    /// Whether it decides what a source's bytes mean, and so is stored with the source's position.
    #[cfg(feature = "service")]
    pub fn is_stored(&self) -> bool {
        matches!(self.decides, Decides::Layout | Decides::Fields | Decides::Graph)
    }
}

impl FlagKind {
    /// The placeholder of the value in the help. A switch has none.
    #[cfg(feature = "service")]
    pub fn value_name(self) -> Option<&'static str> {
        match self {
            FlagKind::Switch | FlagKind::Either(_) => None,
            FlagKind::Field | FlagKind::Fields => Some("FIELD"),
            FlagKind::Text(name) => Some(name),
            FlagKind::Limit => Some("N|P%"),
            FlagKind::Format => Some("FORMAT"),
            FlagKind::Tests => Some("TEST"),
            FlagKind::Ids => Some("ID"),
            FlagKind::Names => Some("NAME"),
        }
    }

    #[cfg(feature = "service")]
    pub fn repeats(self) -> bool {
        matches!(self, FlagKind::Tests | FlagKind::Ids | FlagKind::Names)
    }
}

impl Options {
    /// The flags that decide what the bytes mean, each with its value if it was given.
    #[cfg(feature = "service")]
    pub fn flags(&self) -> Vec<(String, Option<String>)> {
        let with_value = |flag: &Flag| {
            let value = match &flag.values(self)[..] {
                [] if flag.kind == FlagKind::Switch => Some(false.to_string()),
                [] => None,
                [one] => Some(one.clone()),
                several => Some(format!("{several:?}")),
            };
            (format!("--{}", flag.name), value)
        };
        FLAGS.iter().filter(|flag| flag.is_stored()).map(with_value).collect()
    }

    /// A flag, if any is given, that changes which graph the records make.
    #[cfg(feature = "service")]
    pub fn shaping_flag(&self) -> Option<String> {
        let shapes = |flag: &&Flag| matches!(flag.decides, Decides::Graph | Decides::Model);
        let given = FLAGS.iter().filter(shapes).find(|flag| !flag.values(self).is_empty())?;
        Some(format!("--{}", given.name))
    }
}

/// The type of a field that a flag sets.
trait FlagField {
    fn set(&mut self, text: &str) -> Result<(), String>;
    fn show(&self) -> Vec<String>;
}

fn parsed<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

impl FlagField for bool {
    fn set(&mut self, text: &str) -> Result<(), String> {
        *self = parsed(text)?;
        Ok(())
    }

    fn show(&self) -> Vec<String> {
        if *self { vec![self.to_string()] } else { Vec::new() }
    }
}

impl FlagField for MaxRejected {
    fn set(&mut self, text: &str) -> Result<(), String> {
        *self = parsed(text)?;
        Ok(())
    }

    fn show(&self) -> Vec<String> {
        Vec::from_iter(self.spelling())
    }
}

impl<T: FromStr<Err: Display> + Display> FlagField for Option<T> {
    fn set(&mut self, text: &str) -> Result<(), String> {
        *self = Some(parsed(text)?);
        Ok(())
    }

    fn show(&self) -> Vec<String> {
        self.iter().map(T::to_string).collect()
    }
}

impl<T: FromStr<Err: Display> + Display> FlagField for Vec<T> {
    fn set(&mut self, text: &str) -> Result<(), String> {
        self.push(parsed(text)?);
        Ok(())
    }

    fn show(&self) -> Vec<String> {
        self.iter().map(T::to_string).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn python_keyword(flag: &Flag) -> String {
        let annotation = match flag.kind {
            FlagKind::Switch => "bool = False",
            FlagKind::Either(_) => "bool | None = None",
            FlagKind::Field => "str | int | None = None",
            FlagKind::Fields => "Field | None = None",
            FlagKind::Text(_) | FlagKind::Format => "str | None = None",
            FlagKind::Limit => "int | str | None = None",
            FlagKind::Tests | FlagKind::Names => "str | Iterable[str] = ()",
            FlagKind::Ids => "Id | Iterable[Id] = ()",
        };
        format!("    {}: {annotation},\n", flag.name.replace('-', "_"))
    }

    /// Type checkers read a signature from the source, so the keywords are written into it.
    #[test]
    fn the_python_keywords_are_up_to_date() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/python/cutwatch/_files.py");
        let source = std::fs::read_to_string(path).unwrap();
        let marker = "    # The rest are written from src/decode/flags.rs.\n";
        let start = source.find(marker).unwrap() + marker.len();
        let end = source.find(") -> Network:").unwrap();
        let keywords: String = FLAGS.iter().map(python_keyword).collect();
        if std::env::var_os("CUTWATCH_TEST_REWRITE").is_some() {
            return std::fs::write(path, [&source[..start], &keywords, &source[end..]].concat())
                .unwrap();
        }
        assert_eq!(source[start..end], keywords, "run this test with CUTWATCH_TEST_REWRITE=1");
    }
}

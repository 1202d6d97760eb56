//! [`ReadArgs`]: the flags that say how input is read, which become the decoder's [`Options`].

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::secret::secret;
use super::units;
use crate::decode::{
    Filter, Format, IdPattern, MaxRejected, Options, Registry, format_names, parse_delimiter,
};
use crate::source::Reading;

/// How events are read.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadArgs {
    /// Every event concerns both directions
    #[arg(long)]
    pub undirected: bool,
    /// Stop at the first event that cannot be read
    #[arg(long)]
    strict: bool,
    /// A file is an error with more rejected events than this [default: more than 10 and more than 10%]
    #[arg(long, value_name = "N|P%")]
    max_rejected: Option<MaxRejected>,
    /// The field that an edge starts at: a header name, a column number from 1, or a dotted JSON path; or several with commas between
    #[arg(long, value_name = "FIELD")]
    src: Option<String>,
    /// The field that an edge ends at
    #[arg(long, value_name = "FIELD")]
    dst: Option<String>,
    /// The field that says add or remove
    #[arg(long, value_name = "FIELD")]
    op: Option<String>,
    /// Each record is one more cable, so a repeated link is no bridge
    #[arg(long)]
    parallel: bool,
    /// The field that names each edge, several with commas between, or @key for the Kafka message's key
    #[arg(long, value_name = "FIELD")]
    key: Option<String>,
    /// The field that says how many parallel copies a record stands for
    #[arg(long, value_name = "FIELD")]
    count: Option<String>,
    /// Keep only the records that pass this test, such as 'status=up|active' or 'kv>=220' [repeatable]
    #[arg(long = "where", id = "where", value_name = "TEST")]
    filters: Vec<Filter>,
    /// An id that stands for no node, such as -1 [repeatable]
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    ignore_id: Vec<String>,
    /// Take the first group of this regular expression for the id
    #[arg(long, value_name = "REGEX")]
    id_pattern: Option<IdPattern>,
    /// Ids are the same if they differ only in case, outer spaces, a final period or Unicode form
    #[arg(long)]
    fold_ids: bool,
    /// The two ends are of different kinds, so ids start with left: or right:
    #[arg(long)]
    bipartite: bool,
    /// Remove an edge that has not been added again for this long
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    expire_after: Option<Duration>,
    /// The field that holds an event's time: RFC 3339, or a number since 1970
    #[arg(long, value_name = "FIELD")]
    time: Option<String>,
    /// Remove a node that has no edge and no mark
    #[arg(long)]
    drop_isolated: bool,
    /// The format, in place of detecting it
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(format_names()).try_map(|name| name.parse::<Format>()))]
    input_format: Option<Format>,
    /// The first row of delimited text is a header
    #[arg(long, overrides_with = "no_header")]
    header: bool,
    /// The first row of delimited text is an edge
    #[arg(long)]
    no_header: bool,
    /// What separates the fields of delimited text: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// What encloses the fields of delimited text
    #[arg(long, value_name = "CHAR")]
    quote: Option<char>,
    /// The dotted path of the array of edges in a JSON document
    #[arg(long, value_name = "PATH")]
    edges: Option<String>,
    /// The sheet of an .xlsx or .ods workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The text's encoding, such as utf-16le or windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The Schema Registry for Avro and JSON in its framing
    #[arg(long, value_name = "URL")]
    schema_registry: Option<String>,
    /// The user for the Schema Registry
    #[arg(long, value_name = "NAME")]
    schema_registry_user: Option<String>,
    /// A file that holds that user's password [or: CUTWATCH_SCHEMA_REGISTRY_PASSWORD]
    #[arg(long, value_name = "FILE")]
    schema_registry_password_file: Option<PathBuf>,
    /// Certificates to trust for the Schema Registry, in place of the system's
    #[arg(long, value_name = "FILE")]
    schema_registry_ca_file: Option<PathBuf>,
}

impl ReadArgs {
    /// As [`reading`](Self::reading), under a cap on memory.
    pub fn reading_within(&self, memory: usize) -> Result<Reading> {
        let mut reading = self.reading()?;
        reading.options.declared_nodes_memory = Some(memory / 4);
        Ok(reading)
    }

    pub fn reading(&self) -> Result<Reading> {
        let password = secret(
            "CUTWATCH_SCHEMA_REGISTRY_PASSWORD",
            self.schema_registry_password_file.as_deref(),
        )?;
        let registry = self.schema_registry.clone().map(|url| Registry {
            url,
            user: self.schema_registry_user.clone(),
            password,
            ca_file: self.schema_registry_ca_file.clone(),
        });
        let given = self.clone();
        let options = Options {
            undirected: given.undirected,
            src: given.src,
            dst: given.dst,
            op: given.op,
            parallel: given.parallel,
            key: given.key,
            count: given.count,
            filters: given.filters,
            ignore_id: given.ignore_id,
            id_pattern: given.id_pattern,
            fold_ids: given.fold_ids,
            bipartite: given.bipartite,
            max_rejected: given.max_rejected.unwrap_or_default(),
            expire_after: given.expire_after.filter(|after| !after.is_zero()),
            time: given.time,
            drop_isolated: given.drop_isolated,
            format: given.input_format,
            header: (given.header || given.no_header).then_some(!given.no_header),
            delimiter: given.delimiter,
            quote: given.quote,
            edges: given.edges,
            sheet: given.sheet,
            encoding: given.encoding,
            registry,
            ..Options::default()
        };
        Ok(Reading { strict: given.strict, options })
    }
}

//! [`ReadArgs`]: the flags that say how input is read, which become the decoder's [`Options`].

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::secret::secret;
use crate::decode::{FLAGS, Flag, FlagKind, Options, Registry, format_names};

/// The flags of [`FLAGS`], and those of the Schema Registry.
#[derive(Clone, Debug, Default)]
pub struct ReadArgs {
    options: Options,
    registry: RegistryArgs,
}

#[derive(clap::Args, Clone, Debug, Default)]
struct RegistryArgs {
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

/// The name of a flag among clap's matches, and in its variable.
fn id(name: &str) -> String {
    name.replace('-', "_")
}

fn argument(flag: &'static Flag) -> Arg {
    let arg = Arg::new(id(flag.name)).long(flag.name).help(flag.help);
    let arg = match flag.kind.value_name() {
        None => arg.action(ArgAction::SetTrue),
        Some(name) => arg
            .action(if flag.kind.repeats() { ArgAction::Append } else { ArgAction::Set })
            .value_name(name)
            .value_parser(|text: &str| {
                flag.set(&mut Options::default(), text).map(|()| text.to_owned())
            }),
    };
    match flag.kind {
        FlagKind::Either(opposite) => arg.overrides_with(id(opposite)),
        FlagKind::Format => {
            arg.value_parser(PossibleValuesParser::new(format_names())).ignore_case(true)
        }
        FlagKind::Ids => arg.allow_negative_numbers(true),
        _ => arg,
    }
}

/// The values that the command line, the variables or the settings file give a flag.
fn given<'a>(flag: &Flag, matches: &'a ArgMatches) -> Vec<&'a str> {
    let id = id(flag.name);
    if flag.kind.value_name().is_some() {
        matches.get_many::<String>(&id).into_iter().flatten().map(String::as_str).collect()
    } else if matches.get_flag(&id) {
        vec!["true"]
    } else {
        Vec::new()
    }
}

impl clap::Args for ReadArgs {
    fn augment_args(command: Command) -> Command {
        let command = command.next_help_heading("Reading").args(FLAGS.iter().map(argument));
        RegistryArgs::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        ReadArgs::augment_args(command)
    }
}

impl clap::FromArgMatches for ReadArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<ReadArgs, clap::Error> {
        let mut args = ReadArgs::default();
        args.update_from_arg_matches(matches)?;
        Ok(args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for flag in FLAGS {
            for text in given(flag, matches) {
                flag.set(&mut self.options, text)
                    .map_err(|cause| clap::Error::raw(ErrorKind::ValueValidation, cause))?;
            }
        }
        self.registry.update_from_arg_matches(matches)
    }
}

impl ReadArgs {
    /// As [`reading`](Self::reading), under a cap on memory.
    pub fn reading_within(&self, memory: usize) -> Result<Options> {
        let mut reading = self.reading()?;
        reading.declared_nodes_memory = Some(memory / 4);
        Ok(reading)
    }

    pub fn reading(&self) -> Result<Options> {
        let given = self.registry.clone();
        let password = secret(
            "CUTWATCH_SCHEMA_REGISTRY_PASSWORD",
            given.schema_registry_password_file.as_deref(),
        )?;
        let registry = given.schema_registry.map(|url| Registry {
            url,
            user: given.schema_registry_user,
            password,
            ca_file: given.schema_registry_ca_file,
        });
        Ok(Options { registry, ..self.options.clone() })
    }
}

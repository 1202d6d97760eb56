//! The settings of `run` from variables and from a TOML file.
//!
//! Every flag is a setting: `--snapshot-every` is also `CUTWATCH_SNAPSHOT_EVERY` and the key
//! `snapshot-every`. The file's values become the flags' defaults, so one parser checks all three
//! and flags win over variables, and variables over the file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::builder::BoolishValueParser;
use clap::{Arg, ArgAction, Command};
use serde::Deserialize;
use toml::{Table, Value};

use super::RunArgs;

/// What a file holds besides flags.
#[derive(Default)]
pub struct Extras {
    watches: Vec<[String; 2]>,
    properties: Vec<String>,
}

impl Extras {
    pub fn add_to(self, args: &mut RunArgs) {
        args.watch.extend(self.watches);
        args.kafka.file_properties = self.properties;
    }
}

fn is_setting(arg: &Arg) -> bool {
    !matches!(arg.get_id().as_str(), "properties" | "help")
}

fn variable(arg: &Arg) -> String {
    format!("CUTWATCH_{}", arg.get_id().as_str().to_ascii_uppercase())
}

/// Lets each flag of `run` come from its variable.
pub fn with_variables(run: Command) -> Command {
    run.mut_args(|arg| {
        let name = variable(&arg);
        // An empty variable counts as unset.
        if !is_setting(&arg) || std::env::var_os(&name).is_some_and(|value| value.is_empty()) {
            return arg;
        }
        let arg = arg.env(name).hide_env_values(true);
        if matches!(arg.get_action(), ArgAction::SetTrue) {
            arg.value_parser(BoolishValueParser::new())
        } else {
            arg
        }
    })
}

/// The variables that look like settings and are none.
pub fn unknown_variables(run: &Command) -> Vec<String> {
    let others = ["TOKEN", "SCHEMA_REGISTRY_PASSWORD", "LOG_", "KAFKA_", "TEST_"];
    let names = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    let ours = |name: &String| {
        name.strip_prefix("CUTWATCH_")
            .is_some_and(|rest| !others.iter().any(|other| rest.starts_with(other)))
    };
    names
        .filter(ours)
        .filter(|name| !run.get_arguments().any(|arg| variable(arg) == *name))
        .collect()
}

/// Makes the settings in the file at `path` the defaults of `cli` and its subcommand `run`.
pub fn with_file(mut cli: Command, path: &Path) -> Result<(Command, Extras)> {
    let text = std::fs::read_to_string(path)
        .with_context(|| format!("cannot read the settings in {}", path.display()))?;
    let text = text.trim_start_matches('\u{feff}');
    // The parser's own message quotes the line, which may hold a secret.
    let table = text.parse::<Table>().map_err(|error| {
        let line = error.span().map_or(1, |span| {
            text.as_bytes()[..span.start].iter().filter(|&&byte| byte == b'\n').count() + 1
        });
        anyhow!("{} line {line}: {}", path.display(), error.message())
    })?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut extras = Extras::default();
    for (key, value) in table {
        cli = apply(cli, &mut extras, &key, value, folder)
            .with_context(|| format!("{}: `{key}`", path.display()))?;
    }
    Ok((cli, extras))
}

fn apply(
    cli: Command,
    extras: &mut Extras,
    key: &str,
    value: Value,
    folder: &Path,
) -> Result<Command> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Watch {
        a: Value,
        b: Value,
    }
    match key {
        "watch" => {
            for Watch { a, b } in
                value.try_into::<Vec<Watch>>().map_err(|error| anyhow!("{}", error.message()))?
            {
                extras.watches.push([text(&a)?, text(&b)?]);
            }
            return Ok(cli);
        }
        "kafka" => {
            ensure!(value.is_table(), "it is a table of librdkafka's properties");
            return properties("", &value, &mut extras.properties).map(|()| cli);
        }
        "token" => bail!(
            "a secret does not belong here: name a file with `token-file`, or set CUTWATCH_TOKEN"
        ),
        _ => {}
    }
    let id = if key == "topics" { "topic".to_owned() } else { key.replace('-', "_") };
    let find = |command: &Command| {
        command
            .get_arguments()
            .find(|arg| arg.get_id() == &id && is_setting(arg) && id != "config")
            .cloned()
    };
    let is_global = find(&cli).is_some();
    let arg = find(&cli).or_else(|| find(cli.find_subcommand("run")?));
    let arg = arg.context("unknown key; the keys are the flags of `cutwatch run --help`")?;

    let texts = match &value {
        Value::Array(items) if matches!(arg.get_action(), ArgAction::Append) => {
            items.iter().map(text).collect()
        }
        single => text(single).map(|text| vec![text]),
    }?;
    // A path in the file is relative to the file.
    let is_path = arg.get_value_parser().type_id() == clap::value_parser!(PathBuf).type_id();
    let values: Vec<OsString> = texts
        .into_iter()
        .map(|text| if is_path && text != "-" { folder.join(text).into() } else { text.into() })
        .collect();
    for value in &values {
        let alone = Arg::new("it")
            .value_name(key.to_owned())
            .value_parser(arg.get_value_parser().clone())
            .allow_hyphen_values(true);
        let parsed = Command::new("")
            .no_binary_name(true)
            .disable_help_flag(true)
            .arg(alone)
            .try_get_matches_from([value]);
        if let Err(error) = parsed {
            // The first paragraph is the cause. The rest is about the command line.
            let message = error.to_string();
            let cause = message.split("\n\n").next().unwrap_or_default();
            bail!("{}", cause.trim_start_matches("error: ").trim_end());
        }
    }
    // Unlike `mut_arg`, this keeps the order of the arguments.
    let set = |command: Command| {
        command.mut_args(
            |arg| if arg.get_id() == &id { arg.default_values(values.clone()) } else { arg },
        )
    };
    Ok(if is_global { set(cli) } else { cli.mut_subcommand("run", set) })
}

fn text(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Boolean(flag) => Ok(flag.to_string()),
        other => bail!(
            "a value here is a string, a whole number or true or false, and this one's type is {}",
            other.type_str()
        ),
    }
}

/// TOML reads `sasl.username = ..` as nested tables, no deeper than its own limit.
fn properties(name: &str, value: &Value, all: &mut Vec<String>) -> Result<()> {
    let Value::Table(table) = value else {
        all.push(format!("{}={}", &name[1..], text(value)?));
        return Ok(());
    };
    for (key, value) in table {
        properties(&format!("{name}.{key}"), value, all)?;
    }
    Ok(())
}

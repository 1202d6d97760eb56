//! The command line: a file for each subcommand, and the flags that they share.

mod analyze;
mod anf;
mod args;
mod compare;
mod demo;
mod diff;
mod export;
mod figures;
mod groups;
mod kafka_args;
mod loading;
mod logging;
mod mark_args;
mod mend;
mod network;
mod output;
mod plot;
mod produce;
mod propagate;
mod reach;
mod read_args;
mod robustness;
mod run;
mod secret;
mod units;
mod verify;
mod what_if;

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::output::{Usage, print, usage};
use crate::process;

/// Live bridges, articulation points and biconnected blocks of a graph that streams from Kafka.
#[derive(Parser)]
#[command(name = "cutwatch", version, max_term_width = 100)]
#[command(after_help = "\
The flags that say what your network is:
  --undirected             Each edge is a cable, and works both ways
  --src, --dst FIELD       The two ends, if they are not found by themselves
  --parallel, --key FIELD  Two rows between the same nodes are two cables
  --where 'status=up'      Only some rows count
  --root ID                Supply enters here

Example:
  cutwatch demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::LogArgs,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::DemoArgs),
    Run(Box<run::RunArgs>),
    Produce(produce::ProduceArgs),
    Analyze(analyze::AnalyzeArgs),
    WhatIf(what_if::WhatIfArgs),
    Mend(mend::MendArgs),
    Diff(diff::DiffArgs),
    Reach(reach::ReachArgs),
    Propagate(propagate::PropagateArgs),
    Anf(anf::AnfArgs),
    Compare(compare::CompareArgs),
    Robustness(robustness::RobustnessArgs),
    Export(export::ExportArgs),
    Verify(verify::VerifyArgs),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  cutwatch completions bash > ~/.local/share/bash-completion/completions/cutwatch"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Command::Demo(args) => demo::run(args),
            Command::Run(args) => run::run(*args),
            Command::Produce(args) => produce::run(args),
            Command::Analyze(args) => analyze::run(args),
            Command::WhatIf(args) => what_if::run(args),
            Command::Mend(args) => mend::run(args),
            Command::Diff(args) => diff::run(args),
            Command::Reach(args) => reach::run(args),
            Command::Propagate(args) => propagate::run(args),
            Command::Anf(args) => anf::run(args),
            Command::Compare(args) => compare::run(args),
            Command::Robustness(args) => robustness::run(args),
            Command::Export(args) => export::run(args),
            Command::Verify(args) => verify::run(args),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "cutwatch", &mut script);
                print(String::from_utf8(script)?.trim_end())
            }
        }
    }
}

/// Of the flags that many commands share, `-h` shows only these. `--help` shows all.
const MAIN_FLAGS: [&str; 11] = [
    "undirected",
    "src",
    "dst",
    "parallel",
    "key",
    "where",
    "root",
    "weights",
    "brokers",
    "topic",
    "memory",
];

fn shorten_help(command: clap::Command) -> clap::Command {
    command.mut_args(|arg| {
        let is_main = arg.get_long().is_some_and(|name| MAIN_FLAGS.contains(&name));
        let is_shared = arg.get_help_heading().is_some();
        arg.hide_short_help(is_shared && !is_main)
    })
}

/// Reads the arguments, and for `run` the variables and the settings file, and starts logging.
fn parse() -> Result<Command> {
    let mut parser = Cli::command()
        .mut_subcommands(shorten_help)
        .mut_subcommand("run", run::settings::with_variables);
    let mut matches = parser.clone().get_matches();
    let mut extras = Default::default();
    if let Some(path) =
        matches.subcommand_matches("run").and_then(|run| run.get_one::<PathBuf>("config"))
    {
        (parser, extras) = run::settings::with_file(parser, path).map_err(usage)?;
        matches = parser.clone().get_matches();
    }
    let Cli { mut command, logging } = Cli::from_arg_matches(&matches).map_err(usage)?;
    logging.start(matches!(command, Command::Run(_) | Command::Demo(_)));
    if let (Command::Run(args), Some(parser)) = (&mut command, parser.find_subcommand("run")) {
        run::settings::Extras::add_to(extras, args);
        for name in run::settings::unknown_variables(parser) {
            tracing::warn!("the variable {name} is no setting, and is ignored");
        }
    }
    Ok(command)
}

/// Runs the command that the process was started with, and ends the process.
pub fn run_command_line() -> ! {
    process::exit_on_panic(crate::decode::panic_is_caught);
    let outcome = parse().and_then(Command::run);
    let Err(error) = outcome else { process::exit(0) };
    // Whoever read the output has seen enough, as `head` does.
    let closed =
        error.downcast_ref::<std::io::Error>().is_some_and(|e| e.kind() == ErrorKind::BrokenPipe);
    if closed && error.chain().count() == 1 {
        process::exit(0);
    }
    logging::report(&error);
    process::exit(if error.is::<Usage>() { 2 } else { 1 })
}

//! `cutwatch analyze`.

mod summary;
pub(super) mod tables;

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::ValueEnum;

use self::summary::Summary;
use super::args::{EstimateArgs, InputArgs};
use super::loading::load;
use super::print;
use crate::analysis::scc::SccMethod;
use crate::export::{Format, Style, Table};
use crate::offline::{Analysis, Findings};

/// Analyse a graph once
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch analyze network.csv --out tables\n  \
                        cutwatch analyze huge.txt.gz --only scc --memory 512MiB --json")]
pub struct Args {
    /// The analyses to run, with commas between [default: all but wcc]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    only: Vec<Analysis>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write the tables into this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The format of the tables; graphml and dot hold only the edges [default: csv]
    #[arg(long, requires = "out")]
    format: Option<Format>,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula
    #[arg(long, requires = "out")]
    raw: bool,
    /// Find strong components this way, in place of the fastest that fits in memory
    #[arg(long, value_name = "METHOD", value_parser = method())]
    scc_method: Option<SccMethod>,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    estimate: EstimateArgs,
}

fn method() -> impl clap::builder::TypedValueParser<Value = SccMethod> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    let names = PossibleValuesParser::new(["in-memory", "semi-external", "external"]);
    names.try_map(|name| serde_json::from_value(name.into()))
}

pub fn run(args: Args) -> Result<()> {
    let chosen = if args.only.is_empty() { Analysis::DEFAULT } else { &args.only };
    let style = Style { format: args.format.unwrap_or_default(), raw: args.raw };
    // A wrong call or a wrong directory should show before the work, not after it.
    args.input.origin()?;
    if let Some(dir) = &args.out {
        std::fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))?;
    }
    let mut needs = Analysis::needs(chosen, args.out.is_some());
    needs.sketch |= style.format.is_drawing();
    let (mut graph, context) = load(&args.input, needs)?;
    let (settings, tables) = (args.estimate.settings(), args.out.is_some());
    let findings = Findings::of(&mut graph, chosen, args.scc_method, settings, tables, &context)?;
    if let Some(dir) = &args.out {
        tables::write(&graph, &findings, Table::value_variants(), dir, style, &context)?;
    }
    context.pause();
    let (read, written) = (context.workspace.bytes_read(), context.workspace.bytes_written());
    if read > 0 {
        tracing::info!("temporary files: {written} bytes written, {read} bytes read");
    }
    if args.json {
        print(serde_json::to_string_pretty(&findings.report)?)
    } else {
        print(Summary(&findings.report))
    }
}

//! `cutwatch analyze`.

mod cluster;
mod summary;
pub(super) mod tables;

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::ValueEnum;

use self::cluster::ClusterArgs;
use self::summary::Summary;
use super::args::{EstimateArgs, InputArgs};
use super::loading::{keep_to_the_cap, load, watched_context};
use super::print;
use crate::analysis::Context;
use crate::analysis::scc::SccMethod;
use crate::batch::{Analysis, Findings, Graph, Needs};
use crate::cluster::{Membership, Outcome, Plan};
use crate::export::{Format, Style, Table};

/// Analyse a graph once
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch analyze network.csv --out tables\n  \
                        cutwatch analyze huge.txt.gz --only scc --memory 512MiB --json")]
pub struct Args {
    /// The analyses to run, with commas between [default: all but wcc, and with --hosts no dag]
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
    #[command(flatten)]
    cluster: ClusterArgs,
}

fn method() -> impl clap::builder::TypedValueParser<Value = SccMethod> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    let names = PossibleValuesParser::new(["in-memory", "semi-external", "external"]);
    names.try_map(|name| serde_json::from_value(name.into()))
}

pub fn run(args: Args) -> Result<()> {
    match args.cluster.membership(args.input.resources.threads)? {
        None => args.run_alone(),
        Some(membership) => args.run_among(&membership),
    }
}

impl Args {
    fn run_alone(&self) -> Result<()> {
        let chosen = if self.only.is_empty() { Analysis::DEFAULT } else { &self.only };
        // A wrong call or a wrong directory should show before the work, not after it.
        self.input.origin()?;
        self.create_out()?;
        let (mut graph, context) = load(&self.input, self.needs(chosen))?;
        let (settings, tables) = (self.estimate.settings(), self.out.is_some());
        let findings =
            Findings::of(&mut graph, chosen, self.scc_method, settings, tables, &context)?;
        self.publish(Some(&graph), &findings, &context)
    }

    fn run_among(&self, membership: &Membership) -> Result<()> {
        let (chosen, (input, reading)) =
            (cluster::analyses(&self.only)?, cluster::input(&self.input)?);
        let context = watched_context(&self.input.resources)?;
        keep_to_the_cap();
        let (settings, tables, sketch) =
            (self.estimate.settings(), self.out.is_some(), self.needs(&chosen).sketch);
        let plan = Plan { input, reading, chosen, settings, seed: context.seed, tables, sketch };
        let ready = if membership.process == 0 { self.create_out() } else { Ok(()) };
        let publish =
            |Outcome { graph, findings }| self.publish(graph.as_ref(), &findings, &context);
        crate::cluster::analyze(membership, plan, ready, &context, publish)
    }

    fn style(&self) -> Style {
        Style { format: self.format.unwrap_or_default(), raw: self.raw }
    }

    fn needs(&self, chosen: &[Analysis]) -> Needs {
        let needs = Analysis::needs(chosen, self.out.is_some());
        Needs { sketch: needs.sketch || self.style().format.is_drawing(), ..needs }
    }

    fn create_out(&self) -> Result<()> {
        self.out.iter().try_for_each(|dir| {
            std::fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))
        })
    }

    /// Writes the tables, if they are wanted, and prints the report.
    fn publish(&self, graph: Option<&Graph>, findings: &Findings, context: &Context) -> Result<()> {
        if let (Some(dir), Some(graph)) = (&self.out, graph) {
            tables::write(graph, findings, Table::value_variants(), dir, self.style(), context)?;
        }
        context.pause();
        let (read, written) = (context.workspace.bytes_read(), context.workspace.bytes_written());
        if read > 0 {
            tracing::info!("temporary files: {written} bytes written, {read} bytes read");
        }
        if self.json {
            print(serde_json::to_string_pretty(&findings.report)?)
        } else {
            print(Summary(&findings.report))
        }
    }
}

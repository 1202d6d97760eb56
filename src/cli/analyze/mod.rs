//! `cutwatch analyze`.

mod cluster;
mod summary;
pub(super) mod tables;

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::ValueEnum;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use self::cluster::ClusterArgs;
use self::summary::SummaryPrinter;
use super::args::{EstimateArgs, InputArgs};
use super::loading::{keep_to_the_cap, load_from, watched_context};
use super::print;
use crate::analysis::{self, Context, When, pipeline};
use crate::batch::{BatchFindings, CONNECTIVITY, Chosen, LoadedGraph, Needs};
use crate::cluster::{ClusterPlan, ClusterResult, Membership};
use crate::export::{Format, Style, Table};
use crate::figures::SccMethod;

/// Analyse a graph once
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch analyze network.csv --out tables\n  \
                        cutwatch analyze huge.txt.gz --only scc --memory 512MiB --json")]
pub struct AnalyzeArgs {
    /// The analyses to run, with commas between [default: all but wcc; dominators only for a directed
    /// graph with roots; with --hosts no dag]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = analysis_names())]
    only: Vec<String>,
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

fn analysis_names() -> PossibleValuesParser {
    let connectivity = PossibleValue::new(CONNECTIVITY)
        .help("Components, bridges, articulation points, blocks and supply");
    let others = pipeline::ALL.iter().filter(|analysis| analysis.in_analyze != When::Never);
    PossibleValuesParser::new(
        [connectivity]
            .into_iter()
            .chain(others.map(|analysis| PossibleValue::new(analysis.name).help(analysis.title))),
    )
}

fn method() -> impl TypedValueParser<Value = SccMethod> {
    let names = PossibleValuesParser::new(["in-memory", "semi-external", "external"]);
    names.try_map(|name| serde_json::from_value(name.into()))
}

pub fn run(args: AnalyzeArgs) -> Result<()> {
    match args.cluster.membership(args.input.resources.threads)? {
        None => args.run_alone(&args.chosen()),
        Some(membership) => args.run_among(&membership),
    }
}

impl AnalyzeArgs {
    fn run_alone(&self, chosen: &Chosen) -> Result<()> {
        // A wrong call or a wrong directory should show before the work, not after it.
        let origin = self.input.origin()?;
        let marks = self.input.marks.marks()?;
        self.create_out()?;
        let (mut graph, context) =
            load_from(origin, &marks, &self.input.resources, self.needs(chosen))?;
        let mut summary = SummaryPrinter::default();
        let mut findings = self.begin_report(&graph, chosen, &mut summary, &context)?;
        if self.out.is_none() {
            graph.connectivity = None;
            graph.records = None;
        }
        let mut tell = |findings: &BatchFindings| {
            context.pause();
            if self.json { Ok(()) } else { summary.print_news(findings) }
        };
        tell(&findings)?;
        let settings = analysis::AnalysisSettings {
            scc_method: self.scc_method,
            anf: self.estimate.settings(),
            by_node: self.out.is_some(),
            ..Default::default()
        };
        findings.analyse(&graph, chosen, settings, &context, &mut tell)?;
        self.finish(Some(&graph), &findings, &context)
    }

    /// A report for people leads with the worst failures, if the ids fit in memory.
    fn begin_report(
        &self,
        graph: &LoadedGraph,
        chosen: &Chosen,
        summary: &mut SummaryPrinter,
        context: &Context,
    ) -> Result<BatchFindings> {
        let is_wanted = chosen.has_connectivity() && !self.json;
        let named = is_wanted.then(|| graph.contents(0, "naming the failures", context).ok());
        let (contents, lease) = named.flatten().unzip();
        let view = graph.view(contents.unwrap_or_default());
        let findings = BatchFindings::of(graph, chosen, view.as_ref());
        context.pause();
        if let (Some(view), Some(_held)) = (view, lease) {
            summary.print_failures(&view)?;
        }
        Ok(findings)
    }

    fn run_among(&self, membership: &Membership) -> Result<()> {
        let chosen = cluster::analyses(self.chosen())?;
        let (input, reading) = cluster::input(&self.input)?;
        let context = watched_context(&self.input.resources)?;
        keep_to_the_cap();
        let settings = self.estimate.settings();
        let tables = self.out.is_some();
        let marks = self.input.marks.marks()?;
        let plan = ClusterPlan {
            input,
            reading,
            marks,
            needs: self.needs(&chosen),
            chosen,
            settings,
            seed: context.seed,
            tables,
        };
        let ready = if membership.process == 0 { self.create_out() } else { Ok(()) };
        let publish = |ClusterResult { graph, findings }| {
            context.pause();
            if !self.json {
                SummaryPrinter::default().print_news(&findings)?;
            }
            self.finish(graph.as_ref(), &findings, &context)
        };
        crate::cluster::analyze(membership, plan, ready, &context, publish)
    }

    fn chosen(&self) -> Chosen {
        Chosen(self.only.clone())
    }

    fn style(&self) -> Style {
        Style { format: self.format.unwrap_or_default(), raw: self.raw }
    }

    fn needs(&self, chosen: &Chosen) -> Needs {
        let needs = chosen.needs(self.out.is_some());
        let names_failures = chosen.has_connectivity() && !self.json;
        Needs {
            connectivity: needs.connectivity || self.style().format.is_drawing(),
            ids: needs.ids || names_failures,
            ..needs
        }
    }

    fn create_out(&self) -> Result<()> {
        let Some(dir) = &self.out else { return Ok(()) };
        std::fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))
    }

    /// Writes the tables, if they are wanted, and prints the JSON.
    fn finish(
        &self,
        graph: Option<&LoadedGraph>,
        findings: &BatchFindings,
        context: &Context,
    ) -> Result<()> {
        if let (Some(dir), Some(graph)) = (&self.out, graph) {
            tables::write(graph, findings, Table::value_variants(), dir, self.style(), context)?;
        }
        context.pause();
        let read = context.workspace.bytes_read();
        let written = context.workspace.bytes_written();
        if read > 0 {
            tracing::info!("temporary files: {written} bytes written, {read} bytes read");
        }
        if self.json { print(serde_json::to_string_pretty(&findings.report)?) } else { Ok(()) }
    }
}

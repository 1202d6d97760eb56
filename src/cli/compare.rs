//! `cutwatch compare`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::HumanCount;
use serde::Serialize;

use super::args::{EstimateArgs, Origin, ReadArgs, ResourceArgs};
use super::loading::load_from;
use super::plot::Plot;
use super::{figures, print};
use crate::analysis::anf::{self, Question};
use crate::batch::Needs;
use crate::figures::AnfSummary;
use crate::model::Marks;
use crate::source::Input;

/// The hop exponents within one group differ by less.
const ALIKE: f64 = 0.1;

/// Compare graphs by their hop exponents, and group those that differ by under 0.1
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cutwatch compare north.csv south.csv east.csv --undirected")]
pub struct CompareArgs {
    /// One file for each graph
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    estimate: EstimateArgs,
}

/// The output of `compare --json`.
#[derive(Serialize)]
struct CompareReport {
    /// By ascending hop exponent, and then those that have none.
    graphs: Vec<Compared>,
}

#[derive(Serialize)]
struct Compared {
    file: String,
    /// From 1. A graph without a hop exponent is in none.
    group: Option<u32>,
    nodes: usize,
    edges: u64,
    #[serde(flatten)]
    summary: AnfSummary,
}

pub fn run(args: CompareArgs) -> Result<()> {
    let mut graphs =
        args.files.iter().map(|file| measure(file, &args)).collect::<Result<Vec<_>>>()?;
    let exponent = |graph: &Compared| graph.summary.hop_exponent.unwrap_or(f64::INFINITY);
    graphs.sort_by(|a, b| exponent(a).total_cmp(&exponent(b)));
    let mut group = 0;
    let mut least = f64::NEG_INFINITY;
    for graph in &mut graphs {
        let Some(exponent) = graph.summary.hop_exponent else { break };
        if exponent - least >= ALIKE {
            group += 1;
            least = exponent;
        }
        graph.group = Some(group);
    }
    print(if args.json {
        serde_json::to_string_pretty(&CompareReport { graphs })?
    } else {
        describe(&graphs)
    })
}

fn measure(file: &Path, args: &CompareArgs) -> Result<Compared> {
    let origin = Origin::Events(
        Box::new(Input::Files(vec![file.to_owned()])),
        Box::new(args.read.reading_within(args.resources.memory_or_share(2))?),
    );
    let (graph, context) =
        load_from(origin, &Marks::default(), &args.resources, Needs::EDGES_AND_IDS)?;
    let found =
        anf::find(Question::new(graph.edges(), graph.ids(), args.estimate.settings()), &context)?;
    context.pause();
    Ok(Compared {
        file: file.display().to_string(),
        group: None,
        nodes: graph.nodes,
        edges: found.edges.edges(graph.undirected),
        summary: found.summary,
    })
}

fn describe(graphs: &[Compared]) -> String {
    let heads = [
        "",
        "file",
        "group",
        "hop exponent",
        "effective diameter",
        "average distance",
        "nodes",
        "edges",
        "error",
    ];
    let mut rows = vec![heads.map(String::from).to_vec()];
    let mut curves = Vec::new();
    let longest =
        graphs.iter().map(|graph| graph.summary.pairs_within.len() - 1).max().unwrap_or(0);
    for (graph, mark) in graphs.iter().zip(('a'..='z').cycle()) {
        let summary = &graph.summary;
        rows.push(vec![
            mark.to_string(),
            graph.file.clone(),
            graph.group.map_or_else(|| "none".to_owned(), |group| group.to_string()),
            figures::decimal(summary.hop_exponent),
            summary.effective_diameter.to_string(),
            figures::decimal(summary.average_distance),
            HumanCount(graph.nodes as u64).to_string(),
            HumanCount(graph.edges).to_string(),
            format!("{:.1}%", 100.0 * summary.relative_error),
            if summary.complete { "" } else { "cut short by --max-hops" }.to_owned(),
        ]);
        curves.push((mark, [figures::curve(summary), vec![[longest as f64, 100.0]]].concat()));
    }
    let table = figures::table(&rows, 2);
    let plot =
        Plot { title: "Share of each graph's pairs within so many hops", unit: "hops", curves };
    if longest == 0 { table } else { format!("{table}\n\n{plot}") }
}

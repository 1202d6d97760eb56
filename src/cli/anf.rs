//! `cutwatch anf`.

use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use indicatif::HumanCount;
use serde::Serialize;

use super::analyze::tables;
use super::args::{EstimateArgs, InputArgs};
use super::loading::load;
use super::plot::Plot;
use super::{figures, print, usage};
use crate::analysis::anf::{self, NodeSet, Question};
use crate::analysis::{Context, pipeline};
use crate::batch::{BatchFindings, LoadedGraph, Needs};
use crate::decode::{SideColumn, SideFile};
use crate::export::{Format, Style, Table};
use crate::extmem::Lease;
use crate::figures::AnfSummary;

/// A longer function is shown in even steps.
const MAX_ROWS: usize = 25;

/// Count the pairs of nodes within each number of hops
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch anf network.csv --out tables\n  \
                        cutwatch anf network.csv --from offices.txt --to servers.txt")]
pub struct AnfArgs {
    /// The nodes that paths start at, one id a line [default: all]
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The nodes that paths end at, one id a line [default: all]
    #[arg(long, value_name = "FILE")]
    to: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write the tables anf and nodes, with each node's reach and importance, into this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The format of the tables: csv, jsonl or parquet [default: csv]
    #[arg(long, requires = "out", hide_possible_values = true)]
    format: Option<Format>,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula
    #[arg(long, requires = "out")]
    raw: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    estimate: EstimateArgs,
}

/// The output of `anf --json`.
#[derive(Serialize)]
struct Answer {
    nodes: usize,
    edges: u64,
    start_nodes: usize,
    end_nodes: usize,
    #[serde(flatten)]
    summary: AnfSummary,
}

pub fn run(args: AnfArgs) -> Result<()> {
    let style = Style { format: args.format.unwrap_or_default(), raw: args.raw };
    style.format.check_holds(Table::Anf).map_err(usage)?;
    args.input.origin()?;
    let open = |path: PathBuf| {
        anyhow::Ok((SideFile::open(&path, [SideColumn::Id(&["id", "node"])])?, path))
    };
    let from = args.from.map(open).transpose()?;
    let to = args.to.map(open).transpose()?;
    if let Some(dir) = &args.out {
        std::fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))?;
    }
    let (graph, context) = load(&args.input, Needs::EDGES_AND_IDS)?;
    let starts = read_set(from, &graph, &context)?;
    let ends = read_set(to, &graph, &context)?;
    let whole = Question::new(graph.edges(), graph.ids(), args.estimate.settings());
    let question =
        Question { starts: &starts.0, ends: &ends.0, by_node: args.out.is_some(), ..whole };
    let found = anf::find(question, &context)?;
    let edges = found.edges.edges(graph.undirected);
    let summary = found.summary.clone();
    if let Some(dir) = &args.out {
        let mut findings = BatchFindings::default();
        findings.add(&pipeline::ANF, found.into());
        tables::write(&graph, &findings, &[Table::Nodes, Table::Anf], dir, style, &context)?;
    }
    context.pause();
    let answer = Answer {
        nodes: graph.nodes,
        edges,
        start_nodes: starts.0.len(graph.nodes),
        end_nodes: ends.0.len(graph.nodes),
        summary,
    };
    print(if args.json { serde_json::to_string_pretty(&answer)? } else { describe(&answer) })
}

fn read_set(
    file: Option<(SideFile<1>, PathBuf)>,
    graph: &LoadedGraph,
    context: &Context,
) -> Result<(NodeSet, Option<Lease>)> {
    let Some((mut file, path)) = file else { return Ok((NodeSet::All, None)) };
    let lease = context.workspace.reserve(graph.nodes / 8, "a set of nodes")?;
    let mut set = NodeSet::of(graph.nodes, []);
    while let rows @ [_, ..] = &file.rows(context)?[..] {
        let nodes = graph.ids().find_all(rows.iter().map(|row| &*row.fields[0]))?;
        for (row, node) in rows.iter().zip(nodes) {
            set.extend([node.ok_or_else(|| file.unknown(row.line, &row.fields[0]))?]);
        }
    }
    ensure!(set.len(graph.nodes) > 0, "{} names no node: write one id a line", path.display());
    Ok((set, Some(lease)))
}

fn describe(answer: &Answer) -> String {
    let summary = &answer.summary;
    let count = |count: usize| HumanCount(count as u64).to_string();
    let mut named =
        vec![("nodes", count(answer.nodes)), ("edges", HumanCount(answer.edges).to_string())];
    let sets = [("start nodes", answer.start_nodes), ("end nodes", answer.end_nodes)];
    named.extend(
        sets.into_iter().filter(|set| set.1 < answer.nodes).map(|(name, len)| (name, count(len))),
    );
    named.extend(figures::of(summary));
    let named: Vec<_> =
        named.into_iter().map(|(name, figure)| vec![name.to_owned(), figure]).collect();
    let head = format!("{}\n{}", figures::heading(summary), figures::table(&named, 1));
    if summary.connected_pairs() == 0 {
        return format!("{head}\n\nNo path leads from a start node to another end node.");
    }

    let curve = figures::curve(summary);
    let last = summary.pairs_within.len() - 1;
    let mut rows = vec![["hops", "pairs within", "share"].map(String::from).to_vec()];
    for hops in (0..last).step_by(last.div_ceil(MAX_ROWS)).chain([last]) {
        let pairs = HumanCount(summary.pairs_within[hops]).to_string();
        rows.push(vec![hops.to_string(), pairs, format!("{:.1}%", curve[hops][1])]);
    }
    let plot = Plot {
        title: "Share of the pairs within so many hops",
        unit: "hops",
        curves: vec![('*', curve)],
    };
    format!("{head}\n\n{}\n\n{plot}", figures::table(&rows, 0))
}

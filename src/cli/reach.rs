//! `cutwatch reach`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use clap::ArgGroup;

use super::args::InputArgs;
use super::loading::load;
use super::print;
use crate::analysis::reach::{DEFAULT_EPSILON, EPSILONS, ReachIndex, Scratch};
use crate::analysis::{AnalysisRun, AnalysisSettings, Context};
use crate::batch::{LoadedGraph, Needs};
use crate::decode::{SideColumn, SideFile};
use crate::export::csv_field;
use crate::graph::NodeId;
use crate::process::on_threads;

/// Say whether a path leads from one node to another
#[derive(clap::Args)]
#[command(group = ArgGroup::new("question").required(true).args(["from", "pairs", "stats"]))]
#[command(after_help = "Examples:\n  cutwatch reach deps.csv --from app --to openssl\n  \
                        cutwatch reach deps.csv --pairs questions.csv")]
pub struct ReachArgs {
    /// The node that the path starts at; prints true or false
    #[arg(long, value_name = "ID", requires = "to", allow_hyphen_values = true)]
    from: Option<String>,
    /// The node that the path ends at
    #[arg(long, value_name = "ID", requires = "from", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["pairs", "stats"])]
    to: Option<String>,
    /// Rows of two ids; prints CSV with an answer for each, in their order
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// Print the figures of the index as JSON
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    index: IndexArgs,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    input: InputArgs,
}

const COLUMNS: [SideColumn; 2] =
    [SideColumn::Id(&["from", "src", "source"]), SideColumn::Id(&["to", "dst", "target"])];

#[derive(clap::Args)]
pub struct IndexArgs {
    /// The reachability index's trunk meets every path of this many edges; answers do not depend on it
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EPSILON)]
    #[arg(value_parser = clap::value_parser!(u8).range(i64::from(*EPSILONS.start())..=i64::from(*EPSILONS.end())))]
    pub epsilon: u8,
}

pub fn run(args: ReachArgs) -> Result<()> {
    let pairs = args.pairs.map(|path| SideFile::open(&path, COLUMNS)).transpose()?;
    let needs = Needs { ids: !args.stats, ..Needs::EDGES_AND_IDS };
    let (graph, context) = load(&args.input, needs)?;
    let index = || build(&graph, args.index.epsilon, &context);
    if let Some(pairs) = pairs {
        return answer_file(pairs, &graph, &index()?, args.raw, &context);
    }
    let (Some(from), Some(to)) = (&args.from, &args.to) else {
        return print(serde_json::to_string_pretty(&index()?.summary())?);
    };
    let nodes = graph.ids().find_all([from.as_str(), to].into_iter())?;
    let known = |at: usize, id| nodes[at].with_context(|| format!("the graph has no node {id:?}"));
    let from = known(0, from)?;
    let to = known(1, to)?;
    print(index()?.reaches(from, to, &mut Scratch::default()))
}

fn build(graph: &LoadedGraph, epsilon: u8, context: &Context) -> Result<ReachIndex> {
    AnalysisRun::new(graph.subject(), AnalysisSettings { epsilon, ..AnalysisSettings::default() })
        .reach_index(context)
        .inspect(|_| context.pause())
}

fn answer_file(
    mut file: SideFile,
    graph: &LoadedGraph,
    index: &ReachIndex,
    raw: bool,
    context: &Context,
) -> Result<()> {
    let _lease = context.workspace.reserve_up_to(index.summary().index_bytes as usize);
    let mut out = BufWriter::new(std::io::stdout().lock());
    // Held back, so that an unknown id among the first rows leaves no output at all.
    let mut text = b"from,to,reachable\n".to_vec();
    while let rows @ [_, ..] = &file.rows(context)?[..] {
        let ids =
            || rows.iter().flat_map(|row| row.fields.iter().map(|id| (row.line, id.as_str())));
        let nodes = graph.ids().find_all(ids().map(|(_, id)| id))?;
        let known = |(node, (line, id)): (Option<_>, _)| node.ok_or_else(|| file.unknown(line, id));
        let nodes = nodes.into_iter().zip(ids()).map(known).collect::<Result<Vec<_>>>()?;
        let answers = answer(index, nodes.as_chunks().0, context.threads)?;
        for (row, reachable) in rows.iter().zip(answers) {
            for id in &row.fields {
                csv_field(&mut text, id.as_bytes(), raw);
                text.push(b',');
            }
            writeln!(text, "{reachable}")?;
            out.write_all(&text)?;
            text.clear();
        }
    }
    out.write_all(&text)?;
    Ok(out.flush()?)
}

fn answer(index: &ReachIndex, pairs: &[[NodeId; 2]], threads: usize) -> Result<Vec<bool>> {
    let shares = pairs.chunks(pairs.len().div_ceil(threads).max(1 << 10));
    let answers = on_threads(shares, |pairs| {
        let scratch = &mut Scratch::default();
        Ok(pairs.iter().map(|&[from, to]| index.reaches(from, to, scratch)).collect::<Vec<_>>())
    })?;
    Ok(answers.concat())
}

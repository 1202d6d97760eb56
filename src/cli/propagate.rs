//! `cutwatch propagate`.

use std::io::{BufWriter, Write};

use anyhow::{Context as _, Result, ensure};

use super::args::InputArgs;
use super::loading::load;
use crate::analysis::propagate::{self, Combine, Overflow};
use crate::analysis::{Amount, Context, dag, scc};
use crate::batch::{Ids, Needs};
use crate::decode::{SideColumn, SideFile, SideRow};
use crate::export::csv_field;
use crate::extmem::{Blocks, Keyed, Tape};

/// Pass weights along the edges, and print each node's value as CSV
///
/// A node's value is its weight plus the values of its predecessors, combined. A cycle acts as one
/// node with the sum of its weights.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch propagate tasks.csv --combine max --weights hours.csv"
)]
#[command(mut_arg("weights", |arg| arg.help("Rows of an id and a number; other nodes weigh 1").help_heading(None)))]
pub struct PropagateArgs {
    /// How the values of a node's predecessors become one
    #[arg(long, value_name = "HOW")]
    combine: How,
    /// Put no ' before an id that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum How {
    Sum,
    Max,
    Min,
}

const COLUMNS: [SideColumn; 2] =
    [SideColumn::Id(&["id", "node", "name"]), SideColumn::Number(&["weight", "value"])];

pub fn run(mut args: PropagateArgs) -> Result<()> {
    let combine = match args.combine {
        How::Sum => Combine::Sum,
        How::Max => Combine::Max,
        How::Min => Combine::Min,
    };
    let file =
        args.input.marks.weights.take().map(|path| SideFile::open(&path, COLUMNS)).transpose()?;
    let (graph, context) = load(&args.input, Needs::EDGES_AND_IDS)?;
    let weights = match file {
        Some(file) => read_weights(file, graph.ids(), &context)?,
        None => context.tape().finish()?,
    };
    let strong = scc::find(graph.edges(), None, &context)?;
    let dag = dag::condense(graph.edges(), &strong, &context)?;
    let values = propagate::values(&strong, &dag, weights.read(), combine, &context);
    let values = values.or_else(|error| match error.downcast_ref() {
        Some(&Overflow { node }) => {
            Err(error.context(format!("at node {:?}", graph.ids().spell(node)?)))
        }
        None => Err(error),
    })?;
    context.pause();

    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut values = values.cursor();
    let mut line = Vec::new();
    writeln!(out, "id,value")?;
    graph.ids().for_each(|_, name| {
        line.clear();
        name.with_bytes(|id| csv_field(&mut line, id, args.raw));
        writeln!(line, ",{}", values.take()?.context("a node has no value")?)?;
        Ok(out.write_all(&line)?)
    })?;
    Ok(out.flush()?)
}

/// The weights in the order of their nodes.
fn read_weights(mut file: SideFile, ids: &Ids, context: &Context) -> Result<Tape<Keyed<Amount>>> {
    if let Some(SideRow { line, fields: [id, word] }) = file.guessed_header() {
        let is_node = ids.find_all([id.as_str()].into_iter())?[0].is_some();
        ensure!(!is_node, file.fault(*line, format_args!("the weight {word:?} is not a number")));
    }
    let mut sorter = context.sorter();
    while let rows @ [_, ..] = &file.rows(context)?[..] {
        let nodes = ids.find_all(rows.iter().map(|row| &*row.fields[0]))?;
        for (SideRow { line, fields: [id, weight] }, node) in rows.iter().zip(nodes) {
            let node = node.ok_or_else(|| file.unknown(*line, id))?;
            let weight = weight.parse::<Amount>().map_err(|cause| file.fault(*line, cause))?;
            sorter
                .push(Keyed { key: node.0, value: Keyed { key: *line as u32, value: weight } })?;
        }
    }
    let mut weights = context.tape();
    let mut last = None;
    sorter.finish()?.for_each(
        |Keyed { key: node, value: Keyed { key: line, value } }| match last
            .replace((node, value, line))
        {
            Some((earlier, same, _)) if earlier == node && same == value => Ok(()),
            Some((earlier, other, first)) if earlier == node => {
                let cause = format!("this node has the weight {other} on line {first}");
                Err(file.fault(line.into(), cause))
            }
            _ => weights.push(Keyed { key: node, value }),
        },
    )?;
    ensure!(
        last.is_some(),
        "{} holds no weight: write an id and a number on each row",
        file.name()
    );
    weights.finish()
}

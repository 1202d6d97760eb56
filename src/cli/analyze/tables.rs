//! Writing the tables of `analyze --out`.

use std::borrow::Cow;
use std::path::Path;

use anyhow::Result;

use crate::analysis::Context;
use crate::batch::{Findings, Graph};
use crate::cli::export::write_whole;
use crate::export::{self, Exporter, NodeValues, Style, Table};
use crate::extmem::{Blocks, Tape};

/// The order of the ids, the columns, and the rows of the longest table but `edges`.
const BYTES_PER_NODE: usize = 48;

/// Writes each of `tables` that the analyses have covered as `dir/TABLE.FORMAT`.
pub fn write(
    graph: &Graph,
    findings: &Findings,
    tables: &[Table],
    dir: &Path,
    style: Style,
    context: &Context,
) -> Result<()> {
    let nodes = graph.nodes;
    let (names, _lease) =
        graph.ids().names(BYTES_PER_NODE * nodes, "writing the tables", context)?;
    let (scc, depth) = (column(findings.scc.as_ref())?, column(findings.depth.as_ref())?);
    let reaches = column(findings.anf.as_ref().map(|anf| &anf.reaches))?;
    let importance = column(findings.anf.as_ref().map(|anf| &anf.importance))?;
    let importance = bytemuck::cast_slice(&importance);
    let exporter = Exporter::new(export::Graph {
        names: &names,
        nodes,
        undirected: graph.undirected,
        sketch: graph.sketch.as_ref().map(|(sketch, _)| sketch),
        edges: Some(graph.edges()),
        values: NodeValues { scc: &scc, depth: &depth, reaches: &reaches, importance },
        pairs_within: findings.report.anf.as_ref().map(|anf| &anf.pairs_within[..]),
        workspace: &context.workspace,
    });
    let wanted =
        |&&table: &&Table| exporter.can_write(table) && style.format.check_holds(table).is_ok();
    for &table in tables.iter().filter(wanted) {
        context.stage(&format!("writing {table}"), 0);
        let path = dir.join(format!("{table}.{}", style.format));
        write_whole(&path, |out| exporter.write(table, style, out))?;
    }
    Ok(())
}

fn column(values: Option<&Tape<u32>>) -> Result<Cow<'_, [u32]>> {
    let Some(tape) = values else { return Ok(Cow::default()) };
    Ok(match tape.as_slice() {
        Some(slice) => Cow::Borrowed(slice),
        None => Cow::Owned(tape.read().into_vec()?),
    })
}

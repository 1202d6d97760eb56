//! Writing the tables of `analyze --out`.

use std::path::Path;

use anyhow::Result;

use crate::analysis::Context;
use crate::batch::{BatchFindings, LoadedGraph};
use crate::cli::export::write_whole;
use crate::export::{Analysed, Exporter, Style, Table};
use crate::extmem::Blocks;

/// The order of the ids, the columns, and the rows of the longest table but `edges`.
const BYTES_PER_NODE: usize = 48;
const BYTES_PER_RECORD: usize = 40;

/// Writes each of `tables` that the analyses have covered as `dir/TABLE.FORMAT`.
pub fn write(
    graph: &LoadedGraph,
    findings: &BatchFindings,
    tables: &[Table],
    dir: &Path,
    style: Style,
    context: &Context,
) -> Result<()> {
    let records = graph.records.as_ref().map_or(0, |(records, _)| records.iter().count());
    let bytes = BYTES_PER_NODE * graph.nodes + BYTES_PER_RECORD * records;
    let (contents, _lease) = graph.contents(bytes, "writing the tables", context)?;
    let mut analysed = Analysed::default();
    for (analysis, output) in &findings.outputs {
        let columns = output.columns.iter().map(|column| column.read().into_vec());
        analysed.add(analysis, &output.figures, columns.collect::<Result<_>>()?);
    }
    let view = graph.view(contents.clone());
    let exporter = Exporter::new(&contents, view.as_ref(), &analysed, &context.workspace);
    let wanted =
        |&&table: &&Table| exporter.can_write(table) && style.format.check_holds(table).is_ok();
    for &table in tables.iter().filter(wanted) {
        context.stage(&format!("writing {table}"), 0);
        let path = dir.join(format!("{table}.{}", style.format));
        write_whole(&path, |out| exporter.write(table, style, out))?;
    }
    Ok(())
}

//! `cutwatch export`.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::args::{DEFAULT_DATA_DIR, ResourceArgs};
use super::usage;
use crate::export::{Format, Style, Table};
use crate::service::analyses::Findings;
use crate::store::Snapshot;

/// Write a table from the latest snapshot
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch export bridges --data-dir cutwatch-data --output bridges.csv"
)]
pub struct ExportArgs {
    table: Table,
    /// The data directory; the service may be running on it
    #[arg(long, value_name = "DIR", env = "CUTWATCH_DATA_DIR", default_value = DEFAULT_DATA_DIR)]
    data_dir: PathBuf,
    /// [default: by the extension of --output, else csv]
    #[arg(long)]
    format: Option<Format>,
    /// Write here, not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: ExportArgs) -> Result<()> {
    let output = args.output.as_deref().filter(|path| *path != Path::new("-"));
    let by_extension =
        output.and_then(|path| Format::from_str(path.extension()?.to_str()?, true).ok());
    let style = Style { format: args.format.or(by_extension).unwrap_or_default(), raw: args.raw };
    style.format.check_holds(args.table).map_err(usage)?;

    let snapshot = Snapshot::latest(&args.data_dir)?;
    let totals = snapshot.totals();
    let contents = snapshot.contents()?;
    let findings = Findings::read(&args.data_dir, args.table, totals, &contents)?;
    let needs_view = args.table.needs_connectivity(style.format);
    let view = needs_view.then(|| snapshot.view(contents.clone())).transpose()?;
    let workspace = args.resources.context().workspace;
    let write = |out: &mut (dyn Write + Send)| {
        findings.export(args.table, style, contents, view, &workspace, out)
    };
    match output {
        Some(path) => write_whole(path, write),
        None => write(&mut std::io::stdout()),
    }
}

/// Writes a file so that a failure leaves no part of it, and leaves an older one as it was.
pub fn write_whole(
    path: &Path,
    fill: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    let write = || {
        // A device, a pipe or a link must be written to, not replaced.
        if path.symlink_metadata().is_ok_and(|existing| !existing.is_file()) {
            return fill(&mut File::create(path)?);
        }
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new()
            .prefix(".cutwatch-")
            .make_in(folder, |path| File::create_new(path))?;
        fill(&mut draft)?;
        Ok(draft.persist(path).map(drop)?)
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

//! `cutwatch verify`.

use std::path::PathBuf;

use anyhow::Result;

use super::args::DEFAULT_DATA_DIR;

/// Check every checksum of a data directory, and its sketch and records against its edges
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cutwatch verify --data-dir cutwatch-data")]
pub struct VerifyArgs {
    /// The data directory; the service may be running on it
    #[arg(long, value_name = "DIR", env = "CUTWATCH_DATA_DIR", default_value = DEFAULT_DATA_DIR)]
    data_dir: PathBuf,
}

pub fn run(args: VerifyArgs) -> Result<()> {
    let found = crate::store::verify(&args.data_dir)?;
    super::print(format_args!(
        "ok: every checksum holds, and the sketch agrees with the edges\n\
         snapshots: {}\nlatest: {} events, {} nodes, {} directed edges\njournal since: {} events",
        found.snapshots, found.totals.events, found.nodes, found.edges, found.journal_events
    ))
}

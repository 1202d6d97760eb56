//! `cutwatch diff`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::args::{ReadArgs, ResourceArgs};
use crate::batch::settings_for;
use crate::decode::{Options, write_json};
use crate::extmem::Workspace;
use crate::graph::{EventKind, Mode};
use crate::ingest::Ingest;
use crate::model::{Contents, DiffSettings, Difference, Model, ModelSettings, now};
use crate::source::Input;

/// The comparison takes about this many times the memory of one graph's model.
const MEMORY_FACTOR: usize = 5;

/// Print the events that turn one file's graph into another's
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch diff monday.csv tuesday.csv | cutwatch produce - --brokers localhost:9092 --topic edges"
)]
pub struct DiffArgs {
    /// The graph as it was
    old: PathBuf,
    /// The graph as it is now
    new: PathBuf,
    /// Also print the removal of each node that has gone
    #[arg(long)]
    remove_nodes: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: DiffArgs) -> Result<()> {
    let workspace = args.resources.context().workspace;
    // A record that is passed over would be taken for one that has come or gone.
    let mut reading = args.read.reading_within(workspace.memory())?;
    reading.strict = true;
    let [old, new] =
        [read(&args.old, &reading, &workspace)?, read(&args.new, &reading, &workspace)?];
    let is_empty = |graph: &Contents| graph.names.len() == 0;
    ensure!(
        old.mode == new.mode || is_empty(&old) || is_empty(&new),
        "the edges of {} are {}, and those of {} are {}",
        args.old.display(),
        old.mode.describe(),
        args.new.display(),
        new.mode.describe()
    );
    let settings = DiffSettings { clear_marks: true, refresh: false };
    let mut difference = Difference::between(&old, &new, settings)?;
    let gone = if args.remove_nodes { difference.remove_nodes(&old, &new)? } else { 0 };

    // Without --count, whoever reads this takes each event for one copy.
    let is_repeated = old.mode.max(new.mode) == Mode::Parallel && reading.count.is_none();
    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut line = Vec::new();
    for mut event in difference.batch.events.iter() {
        let mut times = 1;
        if let EventKind::Add { copies, .. } | EventKind::Remove { copies, .. } = &mut event.kind
            && is_repeated
        {
            times = std::mem::replace(copies, 1);
        }
        line.clear();
        write_json(&mut line, &event, &difference.batch.texts);
        line.push(b'\n');
        for _ in 0..times {
            out.write_all(&line)?;
        }
    }
    tracing::info!("{} added, {} removed", difference.added, difference.removed);
    if gone > 0 {
        tracing::info!(
            "nodes removed: {gone}; `produce` needs a topic with one partition for that"
        );
    }
    Ok(out.flush()?)
}

fn read(path: &Path, reading: &Options, workspace: &Workspace) -> Result<Contents> {
    let input = Input::Files(vec![path.to_owned()]);
    let mut model =
        Model::new(ModelSettings { keep_records: true, ..settings_for(&input, reading)? })?;
    input.read(reading, None, &mut |batch| {
        model.apply(&batch, now())?.applied()?;
        workspace.reserve(MEMORY_FACTOR * model.bytes(), "comparing the graphs")?;
        Ok(())
    })?;
    Ok(model.contents())
}

//! `cutwatch diff`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::args::{ReadArgs, ResourceArgs};
use crate::batch::settings_for;
use crate::decode::write_json;
use crate::extmem::Workspace;
use crate::graph::{Details, Mode};
use crate::model::{Contents, DiffSettings, Difference, Model, Settings, now};
use crate::source::{Input, Reading};

/// The comparison takes about this many times the memory of one graph's model.
const MEMORY_FACTOR: usize = 5;

/// Print the events that turn one file's graph into another's
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch diff monday.csv tuesday.csv | cutwatch produce - --brokers localhost:9092 --topic edges"
)]
pub struct Args {
    /// The graph as it was
    old: PathBuf,
    /// The graph as it is now
    new: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

pub fn run(args: Args) -> Result<()> {
    let workspace = args.resources.context().workspace;
    // A record that is passed over would be taken for one that has come or gone.
    let reading = Reading { strict: true, ..args.read.reading_within(workspace.memory())? };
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
    let mode = old.mode.max(new.mode);
    let records = [&old, &new].map(|graph| graph.records.clone().unwrap_or_default());
    let settings = DiffSettings { clear_marks: true, refresh: false };
    let difference = Difference::between(
        [(&old, &records[0]), (&Contents { mode, ..new }, &records[1])],
        settings,
    )?;

    let mut out = BufWriter::new(std::io::stdout().lock());
    let mut line = Vec::new();
    for (event, &details) in difference.events.iter().zip(&difference.details) {
        // Without --count, whoever reads this takes each event for one copy.
        let is_repeated = mode == Mode::Parallel && reading.options.count.is_none();
        let (times, details) = if is_repeated {
            (details.copies, Details { copies: 1, ..details })
        } else {
            (1, details)
        };
        line.clear();
        write_json(&mut line, event, &details, &difference.texts);
        line.push(b'\n');
        (0..times).try_for_each(|_| out.write_all(&line))?;
    }
    tracing::info!("{} added, {} removed", difference.added, difference.removed);
    Ok(out.flush()?)
}

fn read(path: &Path, reading: &Reading, workspace: &Workspace) -> Result<Contents> {
    let input = Input::Files(vec![path.to_owned()]);
    let mut model = Model::new(Settings { keep_records: true, ..settings_for(&input, reading)? })?;
    input.read(reading, None, &mut |batch| {
        model.declare(batch.declared_mode)?;
        model.apply(batch.as_events(), now())?;
        Ok(workspace.reserve(MEMORY_FACTOR * model.bytes(), "comparing the graphs").map(drop)?)
    })?;
    Ok(model.contents())
}

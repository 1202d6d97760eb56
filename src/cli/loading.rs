//! What the commands that analyse an input share: loading it, and showing progress.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use parking_lot::Mutex;

use super::args::{InputArgs, Origin, ResourceArgs};
use crate::analysis::{Context, ProgressListener};
use crate::batch::{LoadedGraph, Needs};
use crate::model::Marks;

/// Below this, merges would have too few inputs at a time to get anywhere.
const MIN_MEBIBYTES: usize = 1;
/// Without a terminal, stages are logged at most this often.
const LOG_EVERY: Duration = Duration::from_secs(10);

pub fn load(input: &InputArgs, needs: Needs) -> Result<(LoadedGraph, Context)> {
    load_from(input.origin()?, &input.marks.marks()?, &input.resources, needs)
}

pub fn load_from(
    origin: Origin,
    marks: &Marks,
    resources: &ResourceArgs,
    needs: Needs,
) -> Result<(LoadedGraph, Context)> {
    let context = watched_context(resources)?;
    if resources.memory.is_some() {
        keep_to_the_cap();
    }
    let graph = match origin {
        Origin::Events(input, reading) => {
            LoadedGraph::read(&input, &reading, marks, needs, &context)?
        }
        Origin::Snapshot(dir) => {
            let mut graph = LoadedGraph::from_snapshot(
                &dir,
                Needs { ids: needs.ids || !marks.is_empty(), ..needs },
                &context,
            )?;
            graph.mark(marks).map(|()| graph)?
        }
    };
    Ok((graph, context))
}

/// The means that the flags allow, with progress shown.
pub fn watched_context(resources: &ResourceArgs) -> Result<Context> {
    let stages = Stages { bar: Mutex::new(ProgressBar::hidden()), logged: Instant::now().into() };
    let context = resources.context().with_progress(Arc::new(stages));
    ensure!(
        context.workspace.memory() >= MIN_MEBIBYTES * 1_000_000,
        "no analysis can work in so little memory: give --memory {MIN_MEBIBYTES}MiB or more"
    );
    Ok(context)
}

/// Even small freed blocks would break a small cap.
pub fn keep_to_the_cap() {
    crate::process::return_freed_memory(256 << 10);
}

/// A bar for each stage on a terminal, and elsewhere a log line now and then.
struct Stages {
    bar: Mutex<ProgressBar>,
    logged: Mutex<Instant>,
}

impl ProgressListener for Stages {
    fn stage(&self, name: &str, total: u64) {
        self.pause();
        let (bar, template) = match total {
            0 => (ProgressBar::no_length(), "{msg} {spinner} {elapsed}"),
            _ => (ProgressBar::new(total), "{msg} {wide_bar} {percent}%, {eta} left"),
        };
        bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        bar.set_message(name.to_owned());
        let mut logged = self.logged.lock();
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        } else if logged.elapsed() >= LOG_EVERY {
            tracing::info!("{name}");
            *logged = Instant::now();
        }
        *self.bar.lock() = bar;
    }

    fn advance(&self, steps: u64) {
        self.bar.lock().inc(steps);
    }

    fn pause(&self) {
        self.bar.lock().finish_and_clear();
    }
}

//! One run: each analysis in turn, stored and published as it finishes.

use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context as _, Result};
use serde::Serialize;

use super::findings::{Analysis, SccFinding, Timed};
use crate::analysis::anf::{self, Question};
use crate::analysis::reach::ReachIndex;
use crate::analysis::scc::{self, Strong};
use crate::analysis::{Cancel, Cancelled, Context, EdgeTape, dag};
use crate::extmem::{Blocks, OverBudget, Record, Tape, Workspace};
use crate::graph::{EdgeScan, IdList};
use crate::service::Engine;
use crate::store::{Results, Saved, StoredResult};

struct Run<'a> {
    engine: &'a Engine,
    snapshot: &'a Saved,
    began: Instant,
    strong: Option<Strong>,
    dag: Option<EdgeTape>,
    index: Option<Arc<ReachIndex>>,
}

pub(super) fn run_all(engine: &Engine, snapshot: &Saved) {
    let (analyses, settings, as_of) = (&engine.analyses, &engine.settings, snapshot.info.as_of);
    // The index that answers meanwhile counts against the budget too.
    let in_use =
        analyses.findings().index().map_or(0, |(_, index)| index.summary().index_bytes as usize);
    let memory = settings.analysis_bytes() - in_use.min(settings.analysis_bytes() / 2);
    let context =
        Context::new(Workspace::new(memory, &settings.temp_dir), settings.threads, settings.seed);

    let mut run =
        Run { engine, snapshot, began: Instant::now(), strong: None, dag: None, index: None };
    for analysis in Analysis::ALL {
        let cancel = Cancel::default();
        analyses.order(|orders| orders.running = Some((analysis, as_of, cancel.clone())));
        analyses.findings.send_modify(|findings| findings.running = Some(analysis));
        run.began = Instant::now();
        match run.analyse(analysis, &context.clone().with_cancel(cancel)) {
            Ok(result) => analyses
                .findings
                .send_modify(|findings| findings.succeed(analysis, result, run.index.take())),
            Err(error) if error.is::<Cancelled>() => break,
            Err(error) => {
                let share = if error.is::<OverBudget>() {
                    ", doubled, since analyses get half of it"
                } else {
                    ""
                };
                let error = format!("{error:#}{share}");
                tracing::error!("the analysis {} failed: {error}", analysis.name());
                analyses.findings.send_modify(|findings| findings.fail(analysis, as_of, error));
            }
        }
    }
    analyses.order(|orders| orders.running = None);
    analyses.findings.send_modify(|findings| findings.running = None);
}

impl Run<'_> {
    fn analyse(&mut self, analysis: Analysis, context: &Context) -> Result<StoredResult> {
        context.check()?;
        let (edges, undirected) = (&self.snapshot.edges, self.snapshot.state.totals.undirected());
        match analysis {
            Analysis::Scc => {
                let strong = scc::find(edges, None, context)?;
                let finding = SccFinding {
                    edges: strong.edges.edges(undirected),
                    summary: strong.summary.clone(),
                };
                let stored =
                    self.store(analysis, finding, |out| write_column(&strong.component, out));
                self.strong = Some(strong);
                stored
            }
            Analysis::Dag => {
                let strong = self.strong.as_ref().context("it needs the strong components")?;
                let depths =
                    dag::depths(self.dag.insert(dag::condense(edges, strong, context)?), context)?;
                let by_node = depths.by_node(strong, context)?;
                self.store(analysis, depths.summary, |out| write_column(&by_node, out))
            }
            Analysis::Reach => {
                let (strong, dag) = self
                    .strong
                    .take()
                    .zip(self.dag.take())
                    .context("it needs the DAG of strong components")?;
                let index =
                    ReachIndex::build(&strong, &dag, self.engine.settings.epsilon, context)?;
                let stored = self.store(analysis, index.summary(), |out| index.write_to(out))?;
                self.index = Some(Arc::new(index));
                Ok(stored)
            }
            Analysis::Anf => {
                let ids = IdList { nodes: edges.nodes(), names: &self.snapshot.names };
                let question = Question::new(edges, &ids, self.engine.settings.anf);
                let (summary, columns) = anf::find_by_node(question, context)?;
                self.store(analysis, summary, |out| {
                    write_column(&columns.reaches, out)?;
                    write_column(&columns.importance, out)
                })
            }
        }
    }

    fn store(
        &self,
        analysis: Analysis,
        figures: impl Serialize,
        write: impl FnOnce(&mut dyn Write) -> Result<()>,
    ) -> Result<StoredResult> {
        let totals = self.snapshot.state.totals;
        let summary = Timed {
            as_of: totals.events,
            duration_seconds: self.began.elapsed().as_secs_f64(),
            figures,
        };
        Results::of(&self.engine.settings.data_dir).put(
            analysis.name(),
            (totals.events, totals.nodes),
            &summary,
            write,
        )
    }
}

fn write_column<T: Record>(column: &Tape<T>, out: &mut dyn Write) -> Result<()> {
    column.read().for_each_block(|block| Ok(out.write_all(bytemuck::cast_slice(block))?))
}

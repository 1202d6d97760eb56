//! When the analyses run, and one run of them.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::{Condvar, Mutex};
use tokio::sync::watch;

use super::findings::{AnalysedIds, Finding, Findings};
use crate::advice::explain;
use crate::analysis::reach::ReachIndex;
use crate::analysis::{
    Analysis, AnalysisInput, AnalysisOutput, AnalysisRun, Cancel, Cancelled, Context, When,
    pipeline,
};
use crate::extmem::{Blocks, OverBudget, Tape, Workspace};
use crate::graph::IdList;
use crate::service::live::Live;
use crate::service::settings::ServiceSettings;
use crate::service::snapshots::Snapshots;
use crate::store::{Results, RunSummary, Saved};

pub struct Analyses {
    live: Arc<Live>,
    settings: ServiceSettings,
    findings: watch::Sender<Findings>,
    orders: Mutex<Orders>,
    ordered: Condvar,
}

#[derive(Default)]
struct Orders {
    wanted: bool,
    closed: bool,
    /// Somebody waits for an analysis that does not give way, of at least this many events.
    urgent: u64,
    /// The analysis under way, the events that it is of, and how to end it.
    running: Option<(&'static Analysis, u64, Cancel)>,
}

impl Analyses {
    /// Takes up the results of earlier runs.
    pub(in crate::service) fn start(
        live: Arc<Live>,
        snapshots: Arc<Snapshots>,
        settings: ServiceSettings,
    ) -> Result<Arc<Analyses>> {
        let contents = live.model.read().contents();
        let totals = live.with_state(|state| state.totals);
        let findings =
            watch::Sender::new(Findings::restore(&settings.data_dir, totals, &contents)?);
        let analyses = Arc::new(Analyses {
            live,
            settings,
            findings,
            orders: Mutex::default(),
            ordered: Condvar::new(),
        });
        let worker = analyses.clone();
        crate::process::spawn("analysis", move || worker.work(&snapshots))?;
        Ok(analyses)
    }

    /// Those that the service runs, in their order.
    pub fn all() -> Vec<&'static Analysis> {
        pipeline::choose(|analysis| matches!(analysis.in_service, When::Always | When::Rooted))
    }

    pub fn findings(&self) -> Findings {
        self.findings.borrow().clone()
    }

    /// Starts a run now, or after the one under way.
    pub fn request(&self) {
        self.order(|orders| orders.wanted = true);
    }

    /// Brings `wanted` up to at least `events`. Returns once each has a result or has failed.
    pub async fn refresh(&self, wanted: &[&Analysis], events: u64) -> Findings {
        let mut updates = self.findings.subscribe();
        let before = self.findings();
        if wanted.iter().all(|analysis| before.covers(analysis, events)) {
            return before;
        }
        self.order(|orders| {
            orders.wanted = true;
            if !wanted.iter().any(|analysis| analysis.gives_way) {
                orders.urgent = orders.urgent.max(events);
            }
        });
        let is_settled = |now: &Findings, analysis| {
            now.covers(analysis, events)
                || (now.failures(analysis) > before.failures(analysis)
                    && now.failed_at(analysis) >= events)
        };
        let settled =
            updates.wait_for(|now| wanted.iter().all(|&analysis| is_settled(now, analysis))).await;
        settled.map_or_else(|_| self.findings(), |findings| findings.clone())
    }

    pub(in crate::service) fn close(&self) {
        self.order(|orders| orders.closed = true);
    }

    fn order(&self, change: impl FnOnce(&mut Orders)) {
        let mut orders = self.orders.lock();
        change(&mut orders);
        if let Some((analysis, as_of, cancel)) = &orders.running
            && (orders.closed || (analysis.gives_way && orders.urgent > *as_of))
        {
            cancel.cancel();
        }
        self.ordered.notify_all();
    }

    /// Waits for a request or for `every` to pass. Returns false once the engine has stopped.
    fn next_turn(&self, every: Duration) -> bool {
        let mut orders = self.orders.lock();
        let since = Instant::now();
        while !orders.closed && !std::mem::take(&mut orders.wanted) {
            if every.is_zero() {
                self.ordered.wait(&mut orders);
            } else if self.ordered.wait_until(&mut orders, since + every).timed_out() {
                break;
            }
        }
        !orders.closed
    }

    fn work(&self, snapshots: &Snapshots) {
        while self.next_turn(self.settings.analyze_every) {
            let events = self.live.events();
            if Analyses::all()
                .iter()
                .all(|analysis| self.findings.borrow().covers(analysis, events))
            {
                continue;
            }
            let Ok(snapshot) = snapshots.take() else { return };
            let links = self.live.published.read().graph.links().map_or(0, |links| links.bytes());
            // The run gets a thread of its own: a lowered priority cannot be raised again, and
            // this thread shares locks with the writer.
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    crate::process::yield_to_others();
                    self.run_all(snapshot, links);
                });
            });
        }
    }

    fn run_all(&self, Saved { state, contents, .. }: Saved, link_bytes: usize) {
        let settings = &self.settings;
        let totals = state.totals;
        let as_of = state.totals.events;
        let index_bytes = self.findings.borrow().index_bytes();
        let workspace =
            Workspace::new(settings.analysis_bytes(link_bytes + index_bytes), &settings.temp_dir);
        let context = Context::new(workspace, settings.threads, settings.seed);
        let is_stable = AnalysedIds::are_stable(totals, &contents);
        let contents = contents.without_gaps();
        let names = &contents.names;
        let results = Results::of(&settings.data_dir);
        let ids = AnalysedIds::new(names.clone());
        let list = IdList { nodes: names.len(), names };
        let edges = contents.live_edges().expect("a snapshot has its edges");
        let subject = AnalysisInput {
            edges: &edges,
            ids: Some(&list),
            undirected: totals.undirected(),
            roots: contents.attributes.live_roots(),
        };
        if !is_stable && let Err(error) = results.put_ids(as_of, names) {
            tracing::warn!("the analyses will not outlast a restart: {error:#}");
        }

        let mut run = AnalysisRun::new(subject, settings.analysis);
        for analysis in Analyses::all() {
            if !analysis.in_service.is_default(&run.subject) {
                self.findings.send_modify(|findings| findings.skip(analysis, as_of));
                continue;
            }
            let cancel = Cancel::default();
            let began = Instant::now();
            self.order(|orders| orders.running = Some((analysis, as_of, cancel.clone())));
            self.findings.send_modify(|findings| findings.running = Some(analysis.name));
            let context = context.clone().with_cancel(cancel);
            let found = run.analyse(analysis, &context).and_then(|output| {
                let AnalysisOutput { figures, columns, edges, index } = output;
                let summary = RunSummary {
                    as_of,
                    duration_seconds: began.elapsed().as_secs_f64(),
                    edges: edges.map(|edges| edges.edges(totals.undirected())),
                    figures,
                };
                let write = |out: &mut dyn Write| write_result(&columns, index.as_deref(), out);
                let result = results.put(analysis.name, names.len(), &summary, write)?;
                Ok(Finding { result, ids: ids.clone(), index })
            });
            match found {
                Ok(finding) => {
                    self.findings.send_modify(|findings| findings.succeed(analysis, finding))
                }
                Err(error) if error.is::<Cancelled>() => break,
                Err(error) => {
                    let share = if error.is::<OverBudget>() {
                        ", doubled, since analyses get half of it"
                    } else {
                        ""
                    };
                    let error = explain(&error) + share;
                    tracing::error!("the analysis {} failed: {error}", analysis.name);
                    self.findings.send_modify(|findings| findings.fail(analysis, as_of, error));
                }
            }
        }
        self.order(|orders| orders.running = None);
        self.findings.send_modify(|findings| findings.running = None);
    }
}

/// The bytes of a result: its columns, one after the other, and then its index.
fn write_result(
    columns: &[Tape<u32>],
    index: Option<&ReachIndex>,
    out: &mut dyn Write,
) -> Result<()> {
    for column in columns {
        column.read().for_each_block(|block| Ok(out.write_all(bytemuck::cast_slice(block))?))?;
    }
    match index {
        Some(index) => index.write_to(out),
        None => Ok(()),
    }
}

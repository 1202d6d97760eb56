//! Background analysis: one run at a time, on a pinned snapshot, at low priority.
//!
//! This file decides when to run; `run` does it; `findings` holds what came of it.

mod findings;
mod run;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::{Condvar, Mutex};
use tokio::sync::watch;

pub use self::findings::{Analysis, AnalysisReport, Findings};
use super::Engine;
use crate::extmem::Cancel;

pub struct Analyses {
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
    running: Option<(Analysis, u64, Cancel)>,
}

impl Orders {
    fn should_end(&self, analysis: Analysis, as_of: u64) -> bool {
        self.closed || (analysis.gives_way() && self.urgent > as_of)
    }

    fn enforce(&self) {
        if let Some((analysis, as_of, cancel)) = &self.running
            && self.should_end(*analysis, *as_of)
        {
            cancel.cancel();
        }
    }
}

impl Analyses {
    /// Takes up the results of earlier runs on a graph that now has `events`.
    pub(super) fn load(dir: &Path, events: u64) -> Result<Analyses> {
        let findings = watch::Sender::new(Findings::restore(dir, events)?);
        Ok(Analyses { findings, orders: Mutex::default(), ordered: Condvar::new() })
    }

    pub fn findings(&self) -> Findings {
        self.findings.borrow().clone()
    }

    /// Starts a run now, or after the one under way.
    pub fn request(&self) {
        self.order(|orders| orders.wanted = true);
    }

    /// Brings `wanted` up to at least `events`. Returns once each has a result or has failed.
    pub async fn refresh(&self, wanted: &[Analysis], events: u64) -> Findings {
        let (mut updates, before) = (self.findings.subscribe(), self.findings());
        let is_current = |findings: &Findings, analysis| {
            findings.result(analysis).is_some_and(|result| result.as_of >= events)
        };
        if wanted.iter().all(|&analysis| is_current(&before, analysis)) {
            return before;
        }
        self.order(|orders| {
            orders.wanted = true;
            if !wanted.iter().any(|analysis| analysis.gives_way()) {
                orders.urgent = orders.urgent.max(events);
            }
        });
        let is_settled = |now: &Findings, analysis| {
            is_current(now, analysis)
                || (now.failures(analysis) > before.failures(analysis)
                    && now.failed_at(analysis) >= events)
        };
        let settled =
            updates.wait_for(|now| wanted.iter().all(|&analysis| is_settled(now, analysis))).await;
        settled.map_or_else(|_| self.findings(), |findings| findings.clone())
    }

    pub(super) fn close(&self) {
        self.order(|orders| orders.closed = true);
    }

    fn order(&self, change: impl FnOnce(&mut Orders)) {
        let mut orders = self.orders.lock();
        change(&mut orders);
        orders.enforce();
        self.ordered.notify_all();
    }

    /// Waits for a request or for `every` to pass. Returns false once the engine has stopped.
    fn next_turn(&self, every: Duration) -> bool {
        let (mut orders, since) = (self.orders.lock(), Instant::now());
        while !orders.closed && !std::mem::take(&mut orders.wanted) {
            if every.is_zero() {
                self.ordered.wait(&mut orders);
            } else if self.ordered.wait_until(&mut orders, since + every).timed_out() {
                break;
            }
        }
        !orders.closed
    }
}

pub(super) fn work(engine: &Engine) {
    while engine.analyses.next_turn(engine.settings.analyze_every) {
        let (findings, events) = (engine.analyses.findings(), engine.events());
        if Analysis::ALL
            .iter()
            .all(|&analysis| findings.result(analysis).is_some_and(|result| result.as_of == events))
        {
            continue;
        }
        drop(findings);
        let Ok(snapshot) = engine.snapshot() else { return };
        // Priority cannot be raised again, and this thread shares locks with the writer.
        std::thread::scope(|scope| {
            scope.spawn(|| {
                crate::process::yield_to_others();
                run::run_all(engine, &snapshot);
            });
        });
    }
}

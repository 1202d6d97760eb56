//! The background work on the tiers: one thread turns memory into runs, another merges runs.
//!
//! Runs are merged from the oldest one that the newer ones together outweigh by some factor. That
//! keeps their number logarithmic, and their size within a constant of the distinct edges.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::disk::{Disk, Pinned};
use super::edges::{Data, Run, Tier, merged};
use super::layout::FileKind;
use super::manifest::Part;
use crate::extmem::{Blocks, RunWriter};
use crate::graph::EdgeOp;

/// The ratio of newer to older operations at which runs are merged while a bulk load is on, when merging early would be work done many times over.
const BULK_MERGE_RATIO: f64 = 8.0;
const IDLE_MERGE_RATIO: f64 = 0.5;
/// A bulk load is on for this long after memory has filled.
const BULK_LOAD_WINDOW: Duration = Duration::from_secs(2);
/// With this many runs, ingest waits for compaction.
const MAX_RUNS: usize = 200;
const TICK: Duration = Duration::from_millis(200);

#[derive(Default)]
struct TierSet {
    /// Oldest first: the runs, then the tiers in memory.
    tiers: Vec<Arc<Tier>>,
    stamps: u64,
    files: u64,
    /// A snapshot waits for the tiers up to this stamp, which must not be merged with later ones.
    fence: Option<u64>,
    filled_at: Option<Instant>,
    closing: bool,
}

impl TierSet {
    fn runs(&self) -> usize {
        self.tiers.partition_point(|tier| tier.run().is_some())
    }

    fn fenced(&self) -> usize {
        self.tiers.partition_point(|tier| Some(tier.stamp) <= self.fence)
    }

    fn ops(&self, range: Range<usize>) -> u64 {
        self.tiers[range].iter().map(|tier| tier.ops).sum()
    }

    /// The longest end of `range` whose first tier the others outweigh by `factor`.
    fn outweighed(&self, range: Range<usize>, factor: f64) -> Option<Range<usize>> {
        let is_light =
            |&at: &usize| self.ops(at + 1..range.end) as f64 >= factor * self.tiers[at].ops as f64;
        (range.start..range.end.saturating_sub(1)).find(is_light).map(|at| at..range.end)
    }

    fn next_flush(&self, run_ops: u64) -> Option<Job> {
        let runs = self.runs();
        let fenced = self.fenced();
        let all = self.tiers.len();
        let last = if runs < fenced { fenced } else { all };
        let full = (runs + 1..=last).find(|&end| self.ops(runs..end) >= run_ops);
        match full.or((runs < fenced).then_some(fenced)) {
            Some(end) => Some(Job::ToDisk(runs..end)),
            // Each rebuild leaves a small tier, and each tier slows the next one.
            None if all - runs > 3 => self.outweighed(runs..all, 1.0).map(Job::InMemory),
            None => None,
        }
    }

    fn next_compaction(&self) -> Option<Job> {
        let bulk = self.filled_at.is_some_and(|at| at.elapsed() < BULK_LOAD_WINDOW)
            && self.runs() < MAX_RUNS / 2;
        let end = if self.fence.is_some() { self.runs().min(self.fenced()) } else { self.runs() };
        self.outweighed(0..end, if bulk { BULK_MERGE_RATIO } else { IDLE_MERGE_RATIO })
            .map(Job::ToDisk)
    }
}

enum Job {
    ToDisk(Range<usize>),
    InMemory(Range<usize>),
}

pub(super) struct Shared {
    disk: Arc<Disk>,
    run_ops: u64,
    set: Mutex<TierSet>,
    changed: Condvar,
}

/// The tiers and their two threads, which stop when this is dropped.
pub(super) struct Tiers {
    pub shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
}

impl Tiers {
    /// `files` is the highest number that a run in the directory has.
    pub fn start(
        disk: Arc<Disk>,
        tiers: Vec<Arc<Tier>>,
        files: u64,
        run_ops: usize,
    ) -> Result<Tiers> {
        let set =
            Mutex::new(TierSet { stamps: tiers.len() as u64, tiers, files, ..TierSet::default() });
        let shared =
            Arc::new(Shared { disk, run_ops: run_ops as u64, set, changed: Condvar::new() });
        let spawn = |name: &str, next: fn(&TierSet, u64) -> Option<Job>| {
            let shared = shared.clone();
            std::thread::Builder::new().name(name.into()).spawn(move || shared.work(next))
        };
        let threads = vec![
            spawn("flush", TierSet::next_flush)?,
            spawn("compact", |set, _| set.next_compaction())?,
        ];
        Ok(Tiers { shared, threads })
    }

    pub fn current(&self) -> Vec<Arc<Tier>> {
        self.shared.set.lock().tiers.clone()
    }

    pub fn has_unpublished_runs(&self) -> bool {
        self.current().iter().filter_map(|tier| tier.run()).any(|run| !run.published.load(Relaxed))
    }

    /// Adds operations, in order of arrival, as the newest tier.
    pub fn push(&self, ops: Vec<EdgeOp>) {
        if !ops.is_empty() {
            let mut set = self.shared.set.lock();
            set.stamps += 1;
            let stamp = set.stamps;
            let len = ops.len() as u64;
            if len >= self.shared.run_ops {
                set.filled_at = Some(Instant::now());
            }
            let data = Data::Memory { arrived: Mutex::new(ops), sorted: OnceLock::new() };
            set.tiers.push(Arc::new(Tier { stamp, ops: len, data }));
            if set.next_flush(self.shared.run_ops).is_some() {
                self.shared.changed.notify_all();
            }
        }
    }

    pub fn wait_for_room(&self) -> Result<()> {
        let has_room = |set: &TierSet| {
            set.ops(set.runs()..set.tiers.len()) < 3 * self.shared.run_ops
                && (set.runs() < MAX_RUNS || set.fence.is_some())
        };
        self.shared.wait_until(has_room).map(drop)
    }

    /// Has all tiers so far written to disk, apart from later ones, until [`Shared::publish`].
    pub fn fence(&self) {
        let mut set = self.shared.set.lock();
        set.fence = Some(set.stamps);
        self.shared.changed.notify_all();
    }
}

impl Drop for Tiers {
    fn drop(&mut self) {
        self.shared.set.lock().closing = true;
        self.shared.changed.notify_all();
        for thread in self.threads.drain(..) {
            let _panics_end_the_process = thread.join();
        }
    }
}

impl Shared {
    /// Waits for the fenced tiers to be runs, and for at most `patience` for them to be compact.
    pub fn publish(&self, patience: Duration) -> Result<Vec<Arc<Tier>>> {
        let start = Instant::now();
        let mut set = self.wait_until(|set| {
            set.fenced() <= set.runs()
                && (start.elapsed() >= patience || set.next_compaction().is_none())
        })?;
        let runs = set.tiers[..set.fenced()].to_vec();
        for run in runs.iter().filter_map(|tier| tier.run()) {
            run.published.store(true, Relaxed);
        }
        set.fence = None;
        self.changed.notify_all();
        Ok(runs)
    }

    fn wait_until(&self, ready: impl Fn(&TierSet) -> bool) -> Result<MutexGuard<'_, TierSet>> {
        let mut set = self.set.lock();
        loop {
            self.disk.check()?;
            ensure!(!set.closing, "the store is closed");
            if ready(&set) {
                return Ok(set);
            }
            self.changed.wait_for(&mut set, TICK);
        }
    }

    fn work(&self, next: fn(&TierSet, u64) -> Option<Job>) {
        while let Ok(mut set) = self.wait_until(|set| next(set, self.run_ops).is_some()) {
            let Some(job) = next(&set, self.run_ops) else { continue };
            let (Job::ToDisk(range) | Job::InMemory(range)) = &job;
            let inputs = set.tiers[range.clone()].to_vec();
            set.files += u64::from(matches!(job, Job::ToDisk(_)));
            let name = FileKind::Edges.name(set.files);
            drop(set);
            let output = match job {
                Job::ToDisk(range) => {
                    self.write_run(&name, &inputs, range.start == 0).inspect_err(|_| {
                        // If this fails too, the next start clears the file away.
                        drop(self.disk.remove(&name));
                    })
                }
                Job::InMemory(_) => merged(&inputs).into_vec().map(|ops| {
                    (
                        ops.len() as u64,
                        Data::Memory { arrived: Mutex::default(), sorted: ops.into() },
                    )
                }),
            };
            if let Err(error) = output.and_then(|(ops, data)| self.replace(&inputs, ops, data))
                && !self.set.lock().closing
            {
                self.disk.fail(&error);
            }
            self.changed.notify_all();
        }
    }

    /// In the `oldest` run a removal has nothing left to hide, and is left out.
    fn write_run(&self, name: &str, inputs: &[Arc<Tier>], oldest: bool) -> Result<(u64, Data)> {
        let mut run = RunWriter::new(self.disk.writer(name)?);
        merged(inputs).for_each_block(|ops| {
            ensure!(!self.set.lock().closing, "the store is closed");
            for kept in ops.split(|op| oldest && op.is_removal()) {
                run.extend(kept)?;
            }
            Ok(())
        })?;
        let (writer, count) = run.finish()?;
        let (written, file) = writer.finish()?;
        written.start_writeback();
        let pinned = Pinned {
            file: written.file.clone(),
            path: self.disk.dir.join(name),
            bytes: file.bytes,
        };
        let part = Part { file, count };
        Ok((
            count,
            Data::Disk(Run { part, pinned, written: Some(written), published: false.into() }),
        ))
    }

    fn replace(&self, inputs: &[Arc<Tier>], ops: u64, data: Data) -> Result<()> {
        let mut set = self.set.lock();
        let start = set.tiers.partition_point(|tier| tier.stamp < inputs[0].stamp);
        let stamp = inputs[inputs.len() - 1].stamp;
        set.tiers.splice(start..start + inputs.len(), [Arc::new(Tier { stamp, ops, data })]);
        drop(set);
        let spent =
            inputs.iter().filter_map(|tier| tier.run()).filter(|run| !run.published.load(Relaxed));
        for run in spent {
            self.disk.remove(&run.part.file.name)?;
        }
        Ok(())
    }
}

//! Stops the store at each write, sync and rename in turn, on real files.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::os::unix::fs::MetadataExt;

use super::super::disk::{DiskStep, Interposer};
use super::*;

/// What a power cut would leave: each file as of its last sync, under the names of the
/// directory's last sync.
#[derive(Default)]
struct Power {
    steps_left: usize,
    struck: bool,
    contents: HashMap<u64, Vec<u8>>,
    names: Vec<(String, u64)>,
    /// Held open so that no inode's number is used again.
    handles: Vec<fs::File>,
}

fn listing(dir: &Path) -> Vec<(String, u64)> {
    let entries = fs::read_dir(dir).unwrap().flatten();
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), entry.metadata().unwrap().ino()))
        .collect()
}

fn interposer(power: Arc<Mutex<Power>>) -> Interposer {
    Arc::new(move |step, path, act| {
        let mut power = power.lock();
        power.struck |= power.steps_left == 0;
        if power.struck {
            return Err(io::ErrorKind::StorageFull.into());
        }
        power.steps_left -= 1;
        match (step, path.metadata()) {
            (DiskStep::Sync, Ok(file)) if file.is_dir() => power.names = listing(path),
            (DiskStep::Sync, Ok(file)) => drop(power.contents.insert(file.ino(), fs::read(path)?)),
            (DiskStep::Sync, Err(_)) => {}
            _ => act()?,
        }
        if step == DiskStep::Create {
            power.handles.push(fs::File::open(path)?);
        }
        Ok(())
    })
}

/// Runs until a step fails. `acknowledged` is how many events the store has called durable.
fn workload(disk: Arc<Disk>, events: &Case, acknowledged: &mut u64) -> Result<()> {
    let mut live = Store::open_on(disk.clone(), SETTINGS)?;
    for round in 0..4 {
        live.feed(events)?;
        let pending = live.begin(round != 1)?;
        live.feed(events)?;
        if round % 2 == 0 {
            live.store.journal.sync()?;
            *acknowledged = live.done() as u64;
        }
        *acknowledged = pending.write(Duration::MAX)?.state.positions["test"]
            .as_u64()
            .unwrap()
            .max(*acknowledged);
        live.feed(events)?;
        if round == 2 {
            drop(live);
            live = Store::open_on(disk.clone(), SETTINGS)?;
        }
    }
    live.store.check()
}

#[test]
fn a_crash_or_failure_at_any_step_keeps_all_that_was_acknowledged() {
    // Keys, expiry, and nodes whose numbers are used again.
    crash_at_each_step(&Case::new(35, 14 * BATCH), |_| 0);
}

#[test]
fn a_crash_at_any_step_of_the_move_from_format_1_loses_nothing() {
    let case = Case::plain(7, 16 * BATCH);
    crash_at_each_step(&case, |dir| {
        let mut old = Store::open(dir, SETTINGS).unwrap();
        old.feed(&case).unwrap();
        old.snapshot();
        old.feed(&case).unwrap();
        fs::write(dir.join("FORMAT"), "cutwatch data format 1\n").unwrap();
        2 * BATCH as u64
    });
}

/// `prepare` fills the directory beforehand, and returns how many events it has put there.
fn crash_at_each_step(events: &Case, prepare: impl Fn(&Path) -> u64) {
    for steps in 0.. {
        let dir = tempfile::tempdir().unwrap();
        let mut acknowledged = prepare(dir.path());
        let names = listing(dir.path());
        let contents = names
            .iter()
            .map(|(name, inode)| (*inode, fs::read(dir.path().join(name)).unwrap()))
            .collect();
        let handles =
            names.iter().map(|(name, _)| fs::File::open(dir.path().join(name)).unwrap()).collect();
        let power = Arc::new(Mutex::new(Power {
            steps_left: steps,
            struck: false,
            contents,
            names,
            handles,
        }));
        let Err(error) = workload(
            Disk::new(dir.path(), Some(interposer(power.clone()))),
            events,
            &mut acknowledged,
        ) else {
            assert!(steps > 100, "the workload took only {steps} steps");
            return;
        };
        assert!(format!("{error:#}").contains("no storage space"), "{error:#}");

        let power = power.lock();
        let mut rng = fastrand::Rng::with_seed(steps as u64);
        let synced = |inode| power.contents.get(inode).cloned().unwrap_or_default();
        let now = listing(dir.path());
        for loss in ["nothing", "all unsynced", "unsynced data", "torn ends"] {
            let after = tempfile::tempdir().unwrap();
            for (name, inode) in if loss == "all unsynced" { &power.names } else { &now } {
                let mut bytes = synced(inode);
                if loss == "nothing" || loss == "torn ends" {
                    let kept = bytes.len();
                    bytes = fs::read(dir.path().join(name)).unwrap();
                    if loss == "torn ends" && kept < bytes.len() {
                        let end = rng.usize(kept..bytes.len());
                        if rng.bool() { bytes.truncate(end) } else { bytes[end..].fill(0) }
                    }
                }
                fs::write(after.path().join(name), bytes).unwrap();
            }
            let reopen = || {
                let unfailing = Power { steps_left: usize::MAX, ..Power::default() };
                let disk =
                    Disk::new(after.path(), Some(interposer(Arc::new(Mutex::new(unfailing)))));
                Store::open_on(disk, SETTINGS)
                    .unwrap_or_else(|error| panic!("step {steps}, {loss} lost: {error:#}"))
            };
            let mut live = reopen();
            let done = live.assert_exact(events);
            assert!(
                done as u64 >= acknowledged,
                "step {steps}, {loss} lost: {done} of {acknowledged}"
            );
            live.feed(events).unwrap();
            live.snapshot();
            assert_eq!(verify(after.path()).unwrap().totals, live.store.state.totals);
        }
    }
}

//! The process as a whole: how it ends, what it may use, and the priority of its threads.

#[cfg(feature = "service")]
use std::io::Write;

/// Ends the process now. Exit handlers are skipped: OpenSSL's would free what librdkafka's
/// threads still use, and those cannot be joined while the broker is away.
#[cfg(feature = "service")]
pub fn exit(status: i32) -> ! {
    let _nobody_to_tell = std::io::stdout().flush();
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(status) }
}

/// Makes a panic in any thread end the process, so that a service never looks healthy with a
/// thread gone. `is_caught` tells the panics that are about to become errors.
#[cfg(feature = "service")]
pub fn exit_on_panic(is_caught: fn() -> bool) {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if is_caught() {
            return;
        }
        report(panic);
        let _nobody_to_tell = writeln!(
            std::io::stderr(),
            "error: cutwatch stops after an internal error; what it had stored is intact"
        );
        // Not through `exit`: another thread may hold standard output.
        // SAFETY: `_exit` has no preconditions.
        unsafe { libc::_exit(1) }
    }));
}

/// Gives this thread, and those that it starts, the lowest priority. It does nothing outside Linux.
#[cfg(feature = "service")]
pub fn yield_to_others() {
    #[cfg(target_os = "linux")]
    // SAFETY: plain numbers in and out. On Linux, 0 names the calling thread.
    unsafe {
        libc::setpriority(libc::PRIO_PROCESS, 0, 19);
    }
}

/// Asks that this thread, when it wakes, need not wait for a busy one to use up its turn. It gets
/// no larger share of the processor by that. It takes effect from Linux 6.12 on.
#[cfg(feature = "service")]
pub fn wake_promptly() {
    #[cfg(target_os = "linux")]
    // SAFETY: all zeros are a valid `sched_attr`, which outlives both calls and is as large as
    // they are told. 0 names the calling thread.
    unsafe {
        let mut wish = std::mem::zeroed::<libc::sched_attr>();
        let size = size_of::<libc::sched_attr>();
        if libc::syscall(libc::SYS_sched_getattr, 0, &raw mut wish, size, 0) == 0 {
            // The shortest turn there is, in nanoseconds.
            wish.sched_runtime = 100_000;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const wish, 0);
        }
    }
}

/// Gives freed blocks of at least `bytes` back to the system, at the price of page faults.
///
/// Left to itself, glibc keeps up to 64 MiB of them in each of its arenas, of which there are up to
/// eight for each core.
#[cfg(feature = "service")]
pub fn return_freed_memory(bytes: i32) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these set thresholds of the allocator, which is allowed at any time.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, bytes);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * bytes);
    }
    let _ = bytes;
}

/// The memory of the machine, or of the container if that is less.
pub fn memory_limit() -> Option<usize> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let machine = read("/proc/meminfo")
        .and_then(|text| Some(text.split_whitespace().nth(1)?.parse::<usize>().ok()? * 1024));
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    container.into_iter().filter_map(|path| read(path)?.trim().parse().ok()).chain(machine).min()
}

/// Starts a thread that nobody joins.
#[cfg(feature = "service")]
pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> anyhow::Result<()> {
    let spawned = std::thread::Builder::new().name(name.into()).spawn(work);
    spawned.map(drop).map_err(|error| anyhow::anyhow!("cannot start the {name} thread: {error}"))
}

/// Does `work` for each item on a thread of its own, the first on this one. The results keep their order.
pub fn on_threads<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> anyhow::Result<R> + Sync,
) -> anyhow::Result<Vec<R>> {
    let mut items = items.into_iter();
    let first = items.next();
    std::thread::scope(|scope| {
        let others: Vec<_> = items.map(|item| scope.spawn(|| work(item))).collect();
        let others = others
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        first.map(&work).into_iter().chain(others).collect()
    })
}

#[cfg(test)]
mod tests {
    /// It runs itself again as a child, in which the panic happens.
    #[test]
    fn a_panic_in_any_thread_ends_the_process_with_a_failure() {
        if std::env::var_os("CUTWATCH_TEST_PANIC").is_some() {
            super::exit_on_panic(|| false);
            drop(std::thread::spawn(|| panic!("in a background thread")).join());
            return;
        }
        let name = "process::tests::a_panic_in_any_thread_ends_the_process_with_a_failure";
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let ended = child.args(["--exact", name]).env("CUTWATCH_TEST_PANIC", "1").output().unwrap();
        assert_eq!(ended.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&ended.stderr).contains("internal error"));
    }
}

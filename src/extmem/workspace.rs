//! The memory budget, and temporary files.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::{fmt, io};

use anyhow::{Context, Result};

/// A flag that asks long work to stop. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Sets the flag. It cannot be cleared.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Fails if the flag is set.
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.0.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }
}

/// The error of work that was asked to stop.
#[derive(Debug)]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the work was cancelled")
    }
}

impl std::error::Error for Cancelled {}

/// Unwraps the [`Cancelled`] that a temporary file had to return as an I/O error.
pub(super) fn typed(error: io::Error) -> anyhow::Error {
    error.downcast::<Cancelled>().map_or_else(Into::into, Into::into)
}

/// The error of work that cannot be done within the memory budget.
#[derive(Debug)]
pub struct OverBudget {
    /// The work, as the subject of a sentence.
    pub what: String,
    /// The budget that would do.
    pub mebibytes: usize,
}

impl fmt::Display for OverBudget {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let OverBudget { what, mebibytes } = self;
        write!(out, "{what} needs more memory than it may use: allow {mebibytes}MiB or more")
    }
}

impl std::error::Error for OverBudget {}

/// The error of a directory that cannot take the temporary files. Another one may do.
#[derive(Debug)]
pub enum TempDirError {
    Create { dir: PathBuf, cause: io::Error },
    Write { dir: PathBuf, cause: io::Error },
}

impl fmt::Display for TempDirError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TempDirError::Create { dir, .. } => {
                write!(out, "cannot create a temporary file in {}", dir.display())
            }
            TempDirError::Write { dir, cause } => write!(
                out,
                "cannot write a temporary file in {}: {cause}; work that does not fit in memory \
                 needs room for about 40 bytes an edge there, and the neighbourhood function 800 \
                 a node",
                dir.display()
            ),
        }
    }
}

impl std::error::Error for TempDirError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            TempDirError::Create { cause, .. } => Some(cause),
            // Its message already holds the cause.
            TempDirError::Write { .. } => None,
        }
    }
}

struct WorkspaceState {
    memory: usize,
    leased: AtomicUsize,
    /// The part of `leased` that keeps tapes off the disk.
    cached: AtomicUsize,
    temp_dir: PathBuf,
    bytes_read: AtomicU64,
    bytes_written: AtomicU64,
}

/// A memory budget and a place for temporary files. Clones share both.
///
/// The allocator does not enforce the budget. Code that allocates much memory holds a [`Lease`] for
/// it, and code that can choose how much to use reads [`available`](Self::available) first.
#[derive(Clone)]
pub struct Workspace {
    shared: Arc<WorkspaceState>,
    cancel: Cancel,
}

impl Workspace {
    pub fn new(memory_bytes: usize, temp_dir: &Path) -> Workspace {
        let shared = WorkspaceState {
            memory: memory_bytes,
            leased: AtomicUsize::new(0),
            cached: AtomicUsize::new(0),
            temp_dir: temp_dir.to_owned(),
            bytes_read: AtomicU64::new(0),
            bytes_written: AtomicU64::new(0),
        };
        Workspace { shared: Arc::new(shared), cancel: Cancel::default() }
    }

    /// The same workspace, with temporary files that fail with [`Cancelled`] once `cancel` is set.
    pub fn with_cancel(self, cancel: Cancel) -> Workspace {
        Workspace { cancel, ..self }
    }

    pub fn check_cancelled(&self) -> Result<(), Cancelled> {
        self.cancel.check()
    }

    /// The whole budget, in bytes.
    pub fn memory(&self) -> usize {
        self.shared.memory
    }

    /// The bytes that no lease holds.
    pub fn available(&self) -> usize {
        self.shared.memory.saturating_sub(self.shared.leased.load(Relaxed))
    }

    /// Takes `bytes` from the budget, or says how much memory `what` needs.
    pub fn reserve(&self, bytes: usize, what: &str) -> Result<Lease, OverBudget> {
        let take = |leased: usize| leased.checked_add(bytes).filter(|&all| all <= self.memory());
        match self.shared.leased.fetch_update(Relaxed, Relaxed, take) {
            Ok(_) => Ok(Lease { shared: self.shared.clone(), bytes, cache: false }),
            Err(leased) => {
                // Tapes may take an eighth of any budget, so the rest must fit in seven eighths.
                let firm = leased.saturating_sub(self.shared.cached.load(Relaxed));
                let needed = (firm + bytes).div_ceil(7) * 8;
                Err(OverBudget { what: what.to_owned(), mebibytes: needed.div_ceil(1 << 20) })
            }
        }
    }

    /// Takes `bytes` from the budget, or all that is left if that is less.
    pub fn reserve_up_to(&self, bytes: usize) -> Lease {
        let bytes = bytes.min(self.available());
        self.shared.leased.fetch_add(bytes, Relaxed);
        Lease { shared: self.shared.clone(), bytes, cache: false }
    }

    /// An empty lease for data that could as well be on disk. All such leases together stay
    /// within an eighth of the budget, so that they never starve work that needs memory.
    pub(super) fn cache_lease(&self) -> Lease {
        Lease { shared: self.shared.clone(), bytes: 0, cache: true }
    }

    /// A new file without a name, which is gone once it is closed, even by a crash.
    pub fn temp_file(&self) -> Result<TempFile> {
        let dir = &self.shared.temp_dir;
        let file = tempfile::tempfile_in(dir)
            .map_err(|cause| TempDirError::Create { dir: dir.clone(), cause })?;
        Ok(TempFile { file: Arc::new(file), workspace: self.clone(), len: 0 })
    }

    /// The bytes read from temporary files so far.
    #[cfg(feature = "service")]
    pub fn bytes_read(&self) -> u64 {
        self.shared.bytes_read.load(Relaxed)
    }

    /// The bytes written to temporary files so far.
    #[cfg(feature = "service")]
    pub fn bytes_written(&self) -> u64 {
        self.shared.bytes_written.load(Relaxed)
    }

    pub(super) fn count_read(&self, bytes: usize) -> Result<(), Cancelled> {
        self.shared.bytes_read.fetch_add(bytes as u64, Relaxed);
        self.cancel.check()
    }
}

/// A part of the memory budget, which goes back when this is dropped.
pub struct Lease {
    shared: Arc<WorkspaceState>,
    bytes: usize,
    cache: bool,
}

impl Lease {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Gives back all but `bytes`.
    pub fn shrink_to(&mut self, bytes: usize) {
        let freed = self.bytes.saturating_sub(bytes);
        self.shared.leased.fetch_sub(freed, Relaxed);
        self.shared.cached.fetch_sub(if self.cache { freed } else { 0 }, Relaxed);
        self.bytes -= freed;
    }

    /// Holds at least `bytes` from now on, or returns false if the budget does not have them.
    pub fn grow_to(&mut self, bytes: usize) -> bool {
        let more = bytes.saturating_sub(self.bytes);
        if self.cache && self.shared.cached.load(Relaxed) + more > self.shared.memory / 8 {
            return false;
        }
        let take =
            |leased: usize| leased.checked_add(more).filter(|&all| all <= self.shared.memory);
        let grown = more == 0 || self.shared.leased.fetch_update(Relaxed, Relaxed, take).is_ok();
        if grown {
            self.shared.cached.fetch_add(if self.cache { more } else { 0 }, Relaxed);
            self.bytes += more;
        }
        grown
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

/// A temporary file whose traffic is counted. Writing appends, without a buffer.
pub struct TempFile {
    file: Arc<File>,
    workspace: Workspace,
    len: u64,
}

impl TempFile {
    /// The length of the file.
    pub fn bytes(&self) -> u64 {
        self.len
    }

    /// Fills `bytes` from `offset` on.
    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        self.workspace.count_read(bytes.len())?;
        self.file
            .read_exact_at(bytes, offset)
            .with_context(|| format!("cannot read {}", self.name()))
    }

    /// Writes `bytes` from `offset` on, for a file that is never appended to.
    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.put(bytes, offset).map_err(typed)
    }

    /// Appends zeros, which take no room until they are written.
    pub(super) fn grow_to(&mut self, len: u64) -> Result<()> {
        self.len = len;
        self.file.set_len(len).with_context(|| format!("cannot write {}", self.name()))
    }

    fn put(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.workspace.cancel.check().map_err(io::Error::other)?;
        self.file.write_all_at(bytes, offset).map_err(|cause| {
            let dir = self.workspace.shared.temp_dir.clone();
            io::Error::new(cause.kind(), TempDirError::Write { dir, cause })
        })?;
        self.workspace.shared.bytes_written.fetch_add(bytes.len() as u64, Relaxed);
        Ok(())
    }

    pub(super) fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub(super) fn handle(&self) -> Arc<File> {
        self.file.clone()
    }

    pub(super) fn name(&self) -> String {
        format!("a temporary file in {}", self.workspace.shared.temp_dir.display())
    }
}

impl io::Write for TempFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes, self.len)?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

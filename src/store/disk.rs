//! Every change to the data directory goes through here, so that the first failure stops all
//! later writes, and so that tests can fail or crash each step in turn.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DiskStep {
    Create,
    Write,
    Sync,
    Rename,
    Remove,
}

/// Stands between the store and the file system: it is given each step, and the act to do for it.
pub(super) type Interposer = Arc<
    dyn Fn(DiskStep, &Path, &mut dyn FnMut() -> io::Result<()>) -> io::Result<()> + Send + Sync,
>;

pub(super) struct Disk {
    pub dir: PathBuf,
    failure: OnceLock<String>,
    interposer: Option<Interposer>,
}

impl Disk {
    pub fn new(dir: &Path, interposer: Option<Interposer>) -> Arc<Disk> {
        Arc::new(Disk { dir: dir.to_owned(), failure: OnceLock::new(), interposer })
    }

    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |failure| Err(anyhow!("{failure}")))
    }

    pub fn fail(&self, cause: &anyhow::Error) {
        self.failure.get_or_init(|| format!("{cause:#}"));
    }

    fn step(
        &self,
        step: DiskStep,
        path: &Path,
        mut act: impl FnMut() -> io::Result<()>,
    ) -> Result<()> {
        self.check()?;
        let done = match &self.interposer {
            Some(interposer) => interposer(step, path, &mut act),
            None => act(),
        };
        let verb = || format!("{step:?}").to_lowercase();
        done.map_err(|error| anyhow!("cannot {} {}: {error}", verb(), path.display()))
            .inspect_err(|e| self.fail(e))
    }

    /// Opens a file for reading and writing. `fresh` makes it, or empties it.
    pub fn open(self: &Arc<Self>, name: &str, fresh: bool) -> Result<DiskFile> {
        let path = self.dir.join(name);
        let mut file = None;
        self.step(DiskStep::Create, &path, || {
            file = Some(
                File::options().read(true).write(true).create(fresh).truncate(fresh).open(&path)?,
            );
            Ok(())
        })?;
        let file = Arc::new(file.context("the file was not opened")?);
        Ok(DiskFile { disk: self.clone(), name: name.to_owned(), path, file })
    }

    pub fn writer(self: &Arc<Self>, name: &str) -> Result<FileWriter> {
        Ok(FileWriter {
            file: self.open(name, true)?,
            buffer: Vec::new(),
            bytes: 0,
            crc: crc32fast::Hasher::new(),
        })
    }

    /// Writes a whole file and syncs it. Its name is not durable before [`sync_dir`](Self::sync_dir).
    pub fn write_file(
        self: &Arc<Self>,
        name: &str,
        fill: impl FnOnce(&mut FileWriter) -> Result<()>,
    ) -> Result<FileRef> {
        let mut writer = self.writer(name)?;
        fill(&mut writer)?;
        let (file, reference) = writer.finish()?;
        file.sync()?;
        Ok(reference)
    }

    /// Makes or replaces a file, durably, so that a crash leaves the old one or the new one.
    pub fn replace(
        self: &Arc<Self>,
        name: &str,
        fill: impl FnOnce(&mut FileWriter) -> Result<()>,
    ) -> Result<()> {
        let draft = format!("{name}.tmp");
        self.write_file(&draft, fill)?;
        self.rename(&draft, &self.dir.join(name))?;
        self.sync_dir()
    }

    pub fn sync_dir(&self) -> Result<()> {
        self.step(DiskStep::Sync, &self.dir, || File::open(&self.dir)?.sync_all())
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.dir.join(name);
        self.step(DiskStep::Remove, &path, || match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other,
        })
    }

    /// Moves a file that is of no use, but may be of interest, to the folder `damaged`.
    pub fn set_aside(&self, name: &str) -> Result<()> {
        let folder = self.dir.join("damaged");
        self.step(DiskStep::Create, &folder, || fs::create_dir_all(&folder))?;
        let mut target = folder.join(name);
        while target.exists() {
            target.as_mut_os_string().push("+");
        }
        self.rename(name, &target)?;
        tracing::warn!("moved {name} to {}", target.display());
        Ok(())
    }

    fn rename(&self, name: &str, target: &Path) -> Result<()> {
        let path = self.dir.join(name);
        self.step(DiskStep::Rename, &path, || fs::rename(&path, target))
    }
}

#[derive(Clone)]
pub(super) struct DiskFile {
    disk: Arc<Disk>,
    name: String,
    path: PathBuf,
    pub file: Arc<File>,
}

impl DiskFile {
    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.disk.step(DiskStep::Write, &self.path, || self.file.write_all_at(bytes, offset))
    }

    pub fn truncate(&self, bytes: u64) -> Result<()> {
        self.disk.step(DiskStep::Write, &self.path, || self.file.set_len(bytes))
    }

    /// Has the disk start on what is written, so that a later sync finds little left to do.
    /// It promises nothing, and leaves any error for that sync to report.
    pub fn start_writeback(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: the descriptor is open, and the call touches no memory of ours.
        unsafe {
            let descriptor = std::os::fd::AsRawFd::as_raw_fd(&*self.file);
            libc::sync_file_range(descriptor, 0, 0, libc::SYNC_FILE_RANGE_WRITE);
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.disk.step(DiskStep::Sync, &self.path, || self.file.sync_data())
    }
}

/// Writes a file from start to end, buffered, and sums it on the way.
pub(super) struct FileWriter {
    file: DiskFile,
    buffer: Vec<u8>,
    bytes: u64,
    crc: crc32fast::Hasher,
}

const BUFFER_BYTES: usize = 256 << 10;

impl FileWriter {
    /// The checksum of all that has been written so far.
    pub fn crc(&self) -> u32 {
        let mut crc = self.crc.clone();
        crc.update(&self.buffer);
        crc.finalize()
    }

    /// Flushes, and does not sync.
    pub fn finish(mut self) -> Result<(DiskFile, FileRef)> {
        self.flush()?;
        let reference =
            FileRef { name: self.file.name.clone(), bytes: self.bytes, crc32: self.crc() };
        Ok((self.file, reference))
    }
}

impl Write for FileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(BUFFER_BYTES - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..taken]);
        if self.buffer.len() == BUFFER_BYTES {
            self.flush()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        if !self.buffer.is_empty() {
            self.file.write_at(&self.buffer, self.bytes).map_err(io::Error::other)?;
            self.crc.update(&self.buffer);
            self.bytes += self.buffer.len() as u64;
            self.buffer.clear();
        }
        Ok(())
    }
}

/// An immutable file, as a manifest names it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct FileRef {
    pub name: String,
    pub bytes: u64,
    pub crc32: u32,
}

/// An open file, which stays readable even if the writer deletes it.
#[derive(Clone)]
pub(super) struct Pinned {
    pub file: Arc<File>,
    pub path: PathBuf,
    pub bytes: u64,
}

impl Pinned {
    pub fn open(path: PathBuf) -> Result<Pinned> {
        let file = File::open(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => anyhow!("{} is missing", path.display()),
            _ => anyhow!("cannot open {}: {error}", path.display()),
        })?;
        Ok(Pinned { bytes: file.metadata()?.len(), file: Arc::new(file), path })
    }

    /// Reads from `offset` up to `self.bytes`.
    pub fn reader(&self, offset: u64) -> impl io::BufRead + Send + use<> {
        io::BufReader::with_capacity(
            1 << 16,
            Tail { file: self.file.clone(), offset }.take(self.bytes.saturating_sub(offset)),
        )
    }

    pub fn check_sum(&self, expected: u32) -> Result<()> {
        let mut crc = crc32fast::Hasher::new();
        let mut reader = self.reader(0);
        loop {
            let bytes = io::BufRead::fill_buf(&mut reader)
                .with_context(|| format!("cannot read {}", self.path.display()))?;
            let read = bytes.len();
            if read == 0 {
                ensure!(crc.finalize() == expected, "{}: its checksum is wrong", self.damaged());
                return Ok(());
            }
            crc.update(bytes);
            io::BufRead::consume(&mut reader, read);
        }
    }

    pub fn check_against(&self, reference: &FileRef) -> Result<()> {
        let has = self.bytes;
        let should = reference.bytes;
        ensure!(has == should, "{}: it has {has} bytes and should have {should}", self.damaged());
        self.check_sum(reference.crc32)
    }

    pub fn damaged(&self) -> String {
        format!("{} is damaged", self.path.display())
    }
}

struct Tail {
    file: Arc<File>,
    offset: u64,
}

impl Read for Tail {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.file.read_at(bytes, self.offset).inspect(|&read| self.offset += read as u64)
    }
}

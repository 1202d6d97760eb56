//! Writing the journal. Appending never waits for the disk; [`Journal::sync`] does.
//!
//! After each sync a segment's header is told how much of it is durable. Without that, a journal
//! that has been cut short would look just like one whose last write a crash tore.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use parking_lot::Mutex;

use super::disk::{Disk, DiskFile};
use super::layout::FileKind;
use super::state::StoredState;
use crate::graph::EdgeOp;

const MAGIC: [u8; 8] = *b"CWJOURNL";
pub(super) const HEADER_BYTES: u64 = size_of::<Header>() as u64;

/// The start of a segment. It lies within one sector, so rewriting it is atomic.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    pub number: u64,
    /// The records in all earlier segments.
    pub first_record: u64,
    /// At least this much of the file has been synced.
    pub durable: u64,
    /// 1 once the segment is complete and the next one exists.
    pub sealed: u32,
    crc: u32,
}

impl Header {
    fn summed(self) -> Header {
        Header { crc: crc32fast::hash(&bytes_of(&self)[..HEADER_BYTES as usize - 4]), ..self }
    }

    pub fn is_sound(&self) -> bool {
        self.magic == MAGIC && self.crc == self.summed().crc
    }
}

/// The start of a record: the lengths of its three parts, in bytes, and a checksum.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Frame {
    pub lengths: [u32; 3],
    pub crc: u32,
}

impl Frame {
    /// The record's number is summed too, which ties it to its place.
    pub fn of(record: u64, parts: [&[u8]; 3]) -> Result<Frame> {
        let lengths = Frame::lengths(parts.map(<[u8]>::len))?;
        let mut crc = crc32fast::Hasher::new();
        crc.update(&record.to_le_bytes());
        crc.update(bytes_of(&lengths));
        for part in parts {
            crc.update(part);
        }
        Ok(Frame { lengths, crc: crc.finalize() })
    }

    pub fn lengths(bytes: [usize; 3]) -> Result<[u32; 3]> {
        let longest = bytes.into_iter().max().unwrap_or(0);
        ensure!(
            u32::try_from(longest).is_ok(),
            "one batch takes {longest} bytes of the journal, and the limit is 4 GiB; it was not stored"
        );
        Ok(bytes.map(|len| len as u32))
    }
}

#[derive(Clone)]
pub(super) struct Segment {
    pub file: DiskFile,
    pub header: Header,
    pub bytes: u64,
    /// Whether its name is known to be durable.
    listed: bool,
}

impl Segment {
    pub fn create(disk: &Arc<Disk>, number: u64, first_record: u64) -> Result<Segment> {
        let header =
            Header { magic: MAGIC, number, first_record, durable: HEADER_BYTES, sealed: 0, crc: 0 };
        let file = disk.open(&FileKind::Journal.name(number), true)?;
        file.write_at(bytes_of(&header.summed()), 0)?;
        Ok(Segment { file, header, bytes: HEADER_BYTES, listed: false })
    }

    /// Opens a segment whose first `bytes` are sound, and cuts off the rest.
    pub fn reopen(disk: &Arc<Disk>, header: Header, bytes: u64) -> Result<Segment> {
        let file = disk.open(&FileKind::Journal.name(header.number), false)?;
        file.truncate(bytes)?;
        Ok(Segment { file, header, bytes, listed: false })
    }
}

struct OpenSegments {
    /// The segments that are not yet sealed on disk. The last takes the records.
    segments: Vec<Segment>,
    records: u64,
}

pub struct Journal {
    disk: Arc<Disk>,
    tail: Mutex<OpenSegments>,
    syncing: Mutex<()>,
}

impl Journal {
    pub(super) fn new(disk: Arc<Disk>, segments: Vec<Segment>, records: u64) -> Journal {
        Journal {
            disk,
            tail: Mutex::new(OpenSegments { segments, records }),
            syncing: Mutex::new(()),
        }
    }

    /// The records since the directory's birth.
    pub(super) fn records(&self) -> u64 {
        self.tail.lock().records
    }

    pub(super) fn append(
        &self,
        update: &StoredState,
        ids_and_edits: &[u8],
        ops: &[EdgeOp],
    ) -> Result<()> {
        let update = serde_json::to_vec(update)?;
        let ops = cast_slice(ops);
        let tail = &mut *self.tail.lock();
        let frame = Frame::of(tail.records, [&update, ids_and_edits, ops])?;
        let segment = tail.segments.last_mut().context("the journal has no segment")?;
        // A small record is one write. A large one spares the copy of its operations.
        let (joined, apart) = if ops.len() < 4096 { (ops, &[][..]) } else { (&[][..], ops) };
        let head = [bytes_of(&frame), &update, ids_and_edits, joined].concat();
        segment.file.write_at(&head, segment.bytes)?;
        if !apart.is_empty() {
            segment.file.write_at(apart, segment.bytes + head.len() as u64)?;
        }
        segment.bytes += (head.len() + apart.len()) as u64;
        tail.records += 1;
        Ok(())
    }

    /// Starts the next segment, and returns it.
    pub(super) fn roll(&self) -> Result<Segment> {
        let mut tail = self.tail.lock();
        let number = tail.segments.last().context("the journal has no segment")?.header.number + 1;
        let segment = Segment::create(&self.disk, number, tail.records)?;
        tail.segments.push(segment.clone());
        Ok(segment)
    }

    /// Makes every record durable that was appended before this call.
    pub fn sync(&self) -> Result<()> {
        let _one_at_a_time = self.syncing.lock();
        let mut segments = self.tail.lock().segments.clone();
        if matches!(&segments[..], [only] if only.listed && only.bytes == only.header.durable) {
            return self.disk.check();
        }
        for segment in &segments {
            segment.file.sync()?;
        }
        if segments.iter().any(|segment| !segment.listed) {
            self.disk.sync_dir()?;
        }
        let sealed = segments.len() - 1;
        for (at, segment) in segments.iter_mut().enumerate() {
            segment.header =
                Header { durable: segment.bytes, sealed: u32::from(at < sealed), ..segment.header };
            segment.file.write_at(bytes_of(&segment.header.summed()), 0)?;
            if at < sealed {
                segment.file.sync()?;
            }
        }
        let mut tail = self.tail.lock();
        tail.segments.drain(..sealed);
        tail.segments[0].header = segments[sealed].header;
        tail.segments[0].listed = true;
        Ok(())
    }
}

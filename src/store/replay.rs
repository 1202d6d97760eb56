//! Reading the journal, and telling the torn end that a crash leaves from damage.

use std::io::{ErrorKind, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bytemuck::{Zeroable, bytes_of_mut, pod_collect_to_vec};

use super::disk::Pinned;
use super::journal::{Frame, HEADER_BYTES, Header};
use super::layout::{FileKind, FileList};
use super::manifest::Manifest;
use super::state::StoredState;
use crate::graph::EdgeOp;

pub(super) struct JournalRecord<'a> {
    pub update: StoredState,
    pub ids_and_edits: &'a [u8],
    pub ops: Vec<EdgeOp>,
}

/// The sound part of the journal after a snapshot.
pub(super) struct Replayed {
    /// Each segment's header, and the length of its sound records. There is at least one.
    pub segments: Vec<(Header, u64)>,
    pub records: u64,
}

/// Hands `each` the records after `snapshot`. Fails if any that was durable cannot be read.
pub(super) fn replay(
    dir: &Path,
    listing: &FileList,
    snapshot: &Manifest,
    each: &mut dyn FnMut(JournalRecord<'_>) -> Result<()>,
) -> Result<Replayed> {
    let mut replayed = Replayed { segments: Vec::new(), records: snapshot.records };
    let newest_snapshot = listing.numbers(FileKind::Snapshot).next_back().unwrap_or(0);
    for number in snapshot.number.. {
        // A segment is durable once its snapshot exists or the one before it is sealed. Any
        // other was being started at a crash, and counts only if it carries on without a gap.
        let previous = replayed.segments.last().map(|(header, _)| header);
        let required =
            number <= newest_snapshot || previous.is_none_or(|header| header.sealed == 1);
        let opened = open(dir, number).and_then(|(file, header)| {
            let before = dir.join(FileKind::Journal.name(number.saturating_sub(1)));
            ensure!(header.first_record == replayed.records, "{} is cut short", before.display());
            Ok((file, header))
        });
        let (file, header) = match opened {
            Ok(segment) => segment,
            Err(error) => {
                let holds_data =
                    |later| open(dir, later).is_ok_and(|(_, header)| header.durable > HEADER_BYTES);
                if required
                    || listing
                        .numbers(FileKind::Journal)
                        .filter(|&later| later >= number)
                        .any(holds_data)
                {
                    return Err(error);
                }
                break;
            }
        };
        let bytes =
            read_records(&file, &mut replayed.records, each).with_context(|| file.damaged())?;
        ensure!(
            bytes >= header.durable,
            "{}: it can be read up to byte {bytes} of {}",
            file.damaged(),
            header.durable
        );
        replayed.segments.push((header, bytes));
    }
    Ok(replayed)
}

fn open(dir: &Path, number: u64) -> Result<(Pinned, Header)> {
    let mut file = Pinned::open(dir.join(FileKind::Journal.name(number)))?;
    let mut header = Header::zeroed();
    let sound = fill(&mut file.reader(0), bytes_of_mut(&mut header))? && header.is_sound();
    ensure!(sound && header.number == number, "{}: its header cannot be read", file.damaged());
    // A running service may have synced more since the file was opened.
    file.bytes = file.file.metadata()?.len();
    Ok((file, header))
}

/// Returns where the sound records end.
fn read_records(
    file: &Pinned,
    records: &mut u64,
    each: &mut dyn FnMut(JournalRecord<'_>) -> Result<()>,
) -> Result<u64> {
    let mut input = file.reader(HEADER_BYTES);
    let mut end = HEADER_BYTES;
    let mut frame = Frame::zeroed();
    let mut payload = Vec::new();
    while fill(&mut input, bytes_of_mut(&mut frame))? {
        let [update, ids, ops] = frame.lengths.map(|len| len as usize);
        let next = end + (size_of::<Frame>() + update + ids + ops) as u64;
        if next > file.bytes {
            break;
        }
        payload.resize(update + ids + ops, 0);
        input.read_exact(&mut payload)?;
        let parts = [&payload[..update], &payload[update..update + ids], &payload[update + ids..]];
        if Frame::of(*records, parts)?.crc != frame.crc {
            break;
        }
        ensure!(ops % size_of::<EdgeOp>() == 0, "a record holds part of an operation");
        each(JournalRecord {
            update: serde_json::from_slice(parts[0])?,
            ids_and_edits: parts[1],
            ops: pod_collect_to_vec(parts[2]),
        })?;
        end = next;
        *records += 1;
    }
    Ok(end)
}

/// Whether the input held enough to fill `bytes`.
fn fill(input: &mut impl Read, bytes: &mut [u8]) -> Result<bool> {
    match input.read_exact(bytes) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(false),
        Err(error) => bail!(error),
    }
}

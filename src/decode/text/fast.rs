//! The fast path for rows that begin with two plain ids.
//!
//! One vector comparison finds where both numbers of a row end, and three multiplications convert each.
//! It stops at any row that is not that simple, and leaves it to the general path.

use super::pairs;
use super::row::BLANKS;
use crate::decode::batch::Batch;
use crate::decode::bytes::{outside, plain_run, short_number};
use crate::graph::{Key, MAX_ID_BYTES, Op, PackedEvent, Texts};

/// Reads up to `most` simple rows from the start of `bytes`, one event each, and returns the bytes that they took.
pub fn read(
    delimiter: u8,
    header: &[u8],
    undirected: bool,
    bytes: &[u8],
    complete: bool,
    most: usize,
    batch: &mut Batch,
) -> usize {
    let delimiters = [delimiter, if delimiter == BLANKS { b'\t' } else { delimiter }];
    let signs = delimiter == BLANKS && header.is_empty();
    let before = batch.events.len();
    let mut rest =
        &bytes[pairs::read(bytes, delimiters, undirected, most, &mut batch.events.packed)..];
    for _ in batch.events.len() - before..most {
        let (op, row) = match rest {
            [b'+', b' ', row @ ..] if signs => (Op::Add, row),
            [b'-', b' ', row @ ..] if signs => (Op::Remove, row),
            row => (Op::Add, row),
        };
        let (src, dst, len) = if let Some(read) = numbers(row, delimiters) {
            read
        } else if let Some(read) = names(row, complete, delimiters, header, &mut batch.texts) {
            read
        } else {
            break;
        };
        batch.events.packed.push(PackedEvent { src, dst, op, undirected });
        rest = &row[len..];
    }
    bytes.len() - rest.len()
}

#[inline(always)]
fn numbers(row: &[u8], delimiters: [u8; 2]) -> Option<(Key, Key, usize)> {
    let start: &[u8; 32] = row.first_chunk()?;
    let mut others = outside(start.first_chunk()?, b'0', b'9', []);
    if others & others.wrapping_sub(1) == 0 {
        others |= outside(start.last_chunk()?, b'0', b'9', []) << 16;
    }
    let gap = others.trailing_zeros() as usize;
    let end = (others & others.wrapping_sub(1)).trailing_zeros() as usize;
    if !(1..=8).contains(&gap) || !(gap + 2..=gap + 9).contains(&end) {
        return None;
    }
    let dst_len = end - gap - 1;
    let padded = (start[0] == b'0') & (gap > 1) | (start[gap + 1] == b'0') & (dst_len > 1);
    if padded || (start[gap] != delimiters[0] && start[gap] != delimiters[1]) {
        return None;
    }
    let len = if start[end] == b'\n' { end + 1 } else { row_len(row, end, delimiters)? };
    Some((
        short_number(*start.first_chunk()?, gap),
        short_number(*start[gap + 1..].first_chunk()?, dst_len),
        len,
    ))
}

#[inline(always)]
fn names(
    row: &[u8],
    complete: bool,
    delimiters: [u8; 2],
    header: &[u8],
    texts: &mut Texts,
) -> Option<(Key, Key, usize)> {
    // Comments, signs and the like begin with punctuation.
    if !row.first()?.is_ascii_alphanumeric() {
        return None;
    }
    let stops = [b'"', delimiters[0]];
    let gap = plain_run(row, 0, b'!', stops);
    if !delimiters.contains(row.get(gap)?) {
        return None;
    }
    let end = plain_run(row, gap + 1, b'!', stops);
    let len = if complete && end == row.len() { end } else { row_len(row, end, delimiters)? };
    if gap == 0
        || end == gap + 1
        || row[gap + 1] == b'#'
        || end > MAX_ID_BYTES
        || (!header.is_empty() && row[0] == header[0] && row.starts_with(header))
    {
        return None;
    }
    Some((texts.key(&row[..gap]), texts.key(&row[gap + 1..end]), len))
}

/// The length of a row whose second id stops at `end`, if any further columns are free of quotes.
#[inline(always)]
fn row_len(row: &[u8], mut end: usize, delimiters: [u8; 2]) -> Option<usize> {
    if delimiters.contains(row.get(end)?) {
        end = plain_run(row, end + 1, b' ', [b'"']);
        while row.get(end) == Some(&b'\t') {
            end = plain_run(row, end + 1, b' ', [b'"']);
        }
    }
    match row[end..] {
        [b'\n', ..] => Some(end + 1),
        [b'\r', b'\n', ..] => Some(end + 2),
        _ => None,
    }
}

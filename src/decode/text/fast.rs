//! The fast path for rows that begin with two plain ids.
//!
//! One vector comparison finds where both numbers of a row end, and three multiplications convert each.
//! It stops at any row that is not that simple, and leaves it to the general path.

use super::{BLANKS, Table, pairs};
use crate::decode::Batch;
use crate::decode::bytes::{outside, plain_run, short_number};
use crate::graph::{Event, Key, MAX_ID_BYTES, Op, Texts};

/// Reads up to `most` simple rows from the start of `bytes`, one event each, and returns the bytes that they took.
pub fn read(table: &Table, bytes: &[u8], complete: bool, most: usize, batch: &mut Batch) -> usize {
    let Table { delimiter, undirected, ref header, .. } = *table;
    let delimiters = [delimiter, if delimiter == BLANKS { b'\t' } else { delimiter }];
    let signs = delimiter == BLANKS && header.is_empty();
    let before = batch.events.len();
    let mut rest = &bytes[pairs::read(bytes, delimiters, undirected, most, &mut batch.events)..];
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
        batch.events.push(Event { src, dst, op, undirected });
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

#[cfg(test)]
mod tests {
    use super::super::Columns;
    use super::*;
    use crate::decode::tests::spell;

    #[test]
    fn the_fast_path_reads_what_the_general_one_does() {
        let ids = [
            "0",
            "7",
            "07",
            "42",
            "99999999",
            "123456789",
            "4000000000",
            "a",
            "host-17.example.org",
            "é",
            "-",
            "+",
            "#",
            "\"q\"",
            "\"",
            "",
            "a b",
        ];
        let mut rng = fastrand::Rng::with_seed(2);
        let mut fast_bytes = 0;
        for delimiter in [BLANKS, b',', b'\t', b';'].repeat(100) {
            let mut text = Vec::new();
            for _ in 0..200 {
                for column in 0..[2, 2, 2, 2, 1, 3, 4][rng.usize(..7)] {
                    text.extend((column > 0).then(|| {
                        if rng.u8(..) < 16 { b" \t,"[rng.usize(..3)] } else { delimiter }
                    }));
                    let number = (rng.u64(..) >> rng.u32(30..64)).to_string();
                    text.extend(
                        if rng.bool() { &number } else { ids[rng.usize(..ids.len())] }.bytes(),
                    );
                }
                text.extend(["\n", "\n", "\n", "\r\n", "\r", " \n"][rng.usize(..6)].bytes());
            }
            let mut table = Table::new(delimiter, Columns::FIRST_TWO, false);
            table.header = if rng.bool() { vec![b'a', delimiter, b'a'] } else { Vec::new() };
            let [(mut both, mut both_line), (mut general, mut general_line)] =
                [(); 2].map(|()| (Batch::default(), 1));
            table.read(&text, true, &mut both_line, &|_| String::new(), &mut both);
            let mut at = 0;
            // Each row in turn is the first, which is the one that `pairs` is offered.
            while let Some(len) = table.read_row(
                &text[at..],
                true,
                &mut general_line,
                &|_| String::new(),
                &mut general,
            ) {
                at += len;
                let (mut fast, mut slow) = (Batch::default(), Batch::default());
                let taken = read(&table, &text[at..], true, 1, &mut fast);
                if taken > 0 {
                    let len =
                        table.read_row(&text[at..], true, &mut 1, &|_| String::new(), &mut slow);
                    assert_eq!((Some(taken), spell(&fast)), (len, spell(&slow)));
                }
                fast_bytes += taken;
            }
            assert_eq!((spell(&both), both_line), (spell(&general), general_line));
        }
        assert!(fast_bytes > 100_000, "the fast path was hardly tried");
    }
}

//! Ids on disk, in the order of their nodes: each is its length in two bytes and its text, or
//! for a plain number a length of 0 and the number in four bytes.

use std::io::{Read, Write};
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::graph::{MAX_ID_BYTES, Name, Names, NodeId};

pub(super) fn write(names: &Names, nodes: Range<usize>, out: &mut impl Write) -> Result<()> {
    for node in nodes {
        match names.get(NodeId(node as u32)) {
            Name::Number(number) => out.write_all(&(u64::from(number) << 16).to_le_bytes()[..6])?,
            Name::Text(text) => {
                out.write_all(&(text.len() as u16).to_le_bytes())?;
                out.write_all(text)?;
            }
        }
    }
    Ok(())
}

/// Hands `each` the next `count` ids of `input`.
pub(super) fn read(
    input: &mut impl Read,
    count: usize,
    mut each: impl FnMut(Name<'_>) -> Result<()>,
) -> Result<()> {
    let mut len = [0; 2];
    let mut number = [0; 4];
    let mut text = [0; MAX_ID_BYTES];
    for _ in 0..count {
        input.read_exact(&mut len)?;
        let len = usize::from(u16::from_le_bytes(len));
        ensure!(len <= MAX_ID_BYTES, "an id is too long");
        if len == 0 {
            input.read_exact(&mut number)?;
            ensure!(number[3] < 0x80, "a number is too large");
            each(Name::Number(u32::from_le_bytes(number)))?;
        } else {
            input.read_exact(&mut text[..len])?;
            each(Name::new(&text[..len]))?;
        }
    }
    Ok(())
}

/// Adds the next `count` ids of `input` to `names`.
pub(super) fn read_into(input: &mut impl Read, count: usize, names: &mut Names) -> Result<()> {
    read(input, count, |name| {
        names.push(name);
        Ok(())
    })
}

//! Ids on disk, in the order of their nodes: each is its length in two bytes and its text, or
//! for a plain number a length of 0 and the number in four bytes.

use std::io::{BufRead, Write};
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::graph::{IdTable, MAX_ID_BYTES, Name, Names, NodeId};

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

/// Hands `each` every id of `input`.
pub(super) fn read(
    mut input: impl BufRead,
    mut each: impl FnMut(Name<'_>) -> Result<()>,
) -> Result<()> {
    let (mut len, mut number, mut text) = ([0; 2], [0; 4], [0; MAX_ID_BYTES]);
    while !input.fill_buf()?.is_empty() {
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

/// Makes `name` the next node of `table`.
pub(super) fn restore(table: &mut IdTable, name: Name<'_>) -> Result<()> {
    let next = table.len();
    ensure!(table.intern(name)?.index() == next, "the id {name} is stored twice");
    Ok(())
}

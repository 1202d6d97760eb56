//! Ids on a tape of 32-bit words.
//!
//! A plain number that may create a node is one word. Anything else is a word with the top bit
//! set and the length, and then the text, padded to whole words.

use anyhow::{Context, Result};

use crate::extmem::{Blocks, Cursor, Tape, TapeWriter};
use crate::graph::{MAX_ID_BYTES, Name};

const TEXT: u32 = 1 << 31;
const CREATES: u32 = 1 << 30;

/// Appends `name`. `creates` says whether this mention of it makes a node if it is new.
#[inline]
pub fn write(tape: &mut TapeWriter<u32>, name: Name<'_>, creates: bool) -> Result<()> {
    if let (Name::Number(number), true) = (name, creates) {
        return tape.push(number);
    }
    name.with_bytes(|text| {
        tape.push(TEXT | if creates { CREATES } else { 0 } | text.len() as u32)?;
        for part in text.chunks(4) {
            tape.push(part.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte)))?;
        }
        Ok(())
    })
}

/// Room for the longest id.
pub type Text = [[u8; 4]; MAX_ID_BYTES.div_ceil(4)];

/// The next id and whether it creates a node, or `None` at the end.
#[inline]
pub fn take<'a>(
    words: &mut Cursor<u32, impl Blocks<u32>>,
    text: &'a mut Text,
) -> Result<Option<(Name<'a>, bool)>> {
    let Some(head) = words.take()? else { return Ok(None) };
    if head < TEXT {
        return Ok(Some((Name::Number(head), true)));
    }
    let len = (head % CREATES) as usize;
    for part in &mut text[..len.div_ceil(4)] {
        *part = words.take()?.context("an id is cut short")?.to_le_bytes();
    }
    Ok(Some((Name::new(&text.as_flattened()[..len]), head & CREATES != 0)))
}

/// Hands `each` what was written.
#[inline]
pub fn read(tape: &Tape<u32>, mut each: impl FnMut(Name<'_>, bool) -> Result<()>) -> Result<()> {
    let mut words = tape.cursor();
    let mut text = [[0; 4]; _];
    while let Some((name, creates)) = take(&mut words, &mut text)? {
        each(name, creates)?;
    }
    Ok(())
}

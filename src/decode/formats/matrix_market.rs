//! Matrix Market in coordinate form: each stored entry is an edge from its row to its column.

use anyhow::{Result, bail, ensure};

use super::numbered::{Numbered, integers};
use crate::decode::batch::Fault;
use crate::decode::bytes::{lines, starts_with_ignoring_case, words};
use crate::decode::options::Options;
use crate::decode::stream::output::{EventOutput, check_promise, place};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::Op;

/// Put before the numbers of a matrix that is not square, whose rows and columns are different things.
const SIDES: [&str; 2] = ["row:", "column:"];

pub fn recognise(head: &Head) -> bool {
    // Some collections drop the banner, but keep the line of sizes.
    let sizes = lines(head.text).find(|line| !matches!(line.trim_ascii(), [] | [b'%', ..]));
    let sizes = sizes.and_then(|line| integers(line, 3));
    let is_square =
        matches!(sizes.as_deref(), Some(&[rows, columns, _]) if rows == columns && rows > 1);
    has_banner(head.text) || (is_square && head.extension() == "mtx")
}

fn has_banner(text: &[u8]) -> bool {
    ["%%MatrixMarket", "%MatrixMarket"]
        .iter()
        .any(|banner| starts_with_ignoring_case(text.trim_ascii_start(), banner))
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    let mut header = None::<([Numbered; 2], u64)>;
    let mut undirected = options.undirected;
    reader.each_line(|text, line, out| {
        let added = match (text.trim_ascii_start(), header) {
            (banner, None) if has_banner(banner) => {
                let says = |what: &str| {
                    banner
                        .split(|byte| !byte.is_ascii_alphabetic())
                        .any(|word| word.eq_ignore_ascii_case(what.as_bytes()))
                };
                ensure!(
                    !says("array"),
                    "{}: this Matrix Market file is a dense array; save it in coordinate form",
                    out.name
                );
                undirected |= says("symmetric") || says("hermitian");
                Ok(())
            }
            ([] | [b'%', ..], _) => Ok(()),
            (_, None) => {
                let Some(&[rows, columns, entries]) = integers(text, 3).as_deref() else {
                    bail!(
                        "{}: Matrix Market needs `ROWS COLUMNS ENTRIES` here",
                        place(out.name, line)
                    );
                };
                if rows != columns {
                    out.note("the matrix is not square, so ids start with row: or column:");
                }
                header = Some((
                    [Numbered::new(rows, out.name, line)?, Numbered::new(columns, out.name, line)?],
                    entries,
                ));
                Ok(())
            }
            (_, Some(([rows, columns], _))) if rows.0 == columns.0 => {
                rows.push_edge(&mut words(text), undirected, out)
            }
            (_, Some((sides, _))) => push_two_sided(text, sides, undirected, out),
        };
        out.settle(added, line, text)
    })?;
    let (sides, entries) =
        header.ok_or_else(|| reader.error("the file ends before the matrix's size"))?;
    let records = reader.out.count();
    let out = &mut reader.out;
    check_promise(out.name, Some(entries), records)?;
    if sides[0].0 == sides[1].0 {
        return sides[0].declare(undirected, out);
    }
    for (nodes, side) in sides.into_iter().zip(SIDES) {
        nodes.check_proportion(records, out.name)?;
        for node in 1..=nodes.0 {
            let added = out.batch.push_node(format!("{side}{node}").as_bytes(), undirected);
            out.settle(added, reader.line, b"")?;
        }
    }
    Ok(())
}

fn push_two_sided(
    text: &[u8],
    sides: [Numbered; 2],
    undirected: bool,
    out: &mut EventOutput,
) -> Result<(), Fault> {
    let mut words = words(text);
    let mut id =
        |side: usize| sides[side].node(words.next()).map(|node| format!("{}{node}", SIDES[side]));
    out.batch.push([id(0)?.as_bytes(), id(1)?.as_bytes()], Op::Add, undirected)
}

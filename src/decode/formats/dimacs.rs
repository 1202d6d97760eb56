//! DIMACS: `p KIND NODES EDGES`, then `a U V` for an arc or `e U V` for an undirected edge.

use anyhow::{Context, Result, bail, ensure};

use super::numbered::Numbered;
use crate::decode::batch::{Fault, Reason};
use crate::decode::bytes::{integer, lines, words};
use crate::decode::options::Options;
use crate::decode::stream::output::{check_promise, place};
use crate::decode::stream::reader::{Head, TextReader};

/// The kind and the two counts of a problem line.
fn problem(line: &[u8]) -> Option<(&[u8], u64, u64)> {
    let [b"p", kind, nodes, edges, ..] = words(line).take(5).collect::<Vec<_>>()[..] else {
        return None;
    };
    kind.iter().all(u8::is_ascii_alphabetic).then_some((kind, integer(nodes)?, integer(edges)?))
}

pub fn recognise(head: &Head) -> bool {
    let mut rows = lines(head.text).filter(|line| !matches!(line.trim_ascii(), [] | [b'c', ..]));
    let is_record = |line| {
        words(line).next().is_some_and(|word| {
            matches!(word, [b'a' | b'e' | b'n' | b'v'] | [b'-' | b'0'..=b'9', ..])
        })
    };
    rows.next().and_then(problem).is_some_and(|(kind, ..)| kind.len() > 1)
        && rows.next().is_none_or(is_record)
}

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    let mut header = None;
    let mut undirected = options.undirected;
    reader.each_line(|text, line, out| {
        let mut words = words(text).peekable();
        let added = match (words.peek().copied().unwrap_or(b"c"), header) {
            ([b'c', ..], _) | (b"n" | b"v", Some(_)) => Ok(()),
            (_, None) => {
                let (kind, nodes, edges) = problem(text).with_context(|| {
                    format!("{}: DIMACS needs `p KIND NODES EDGES` here", place(out.name, line))
                })?;
                ensure!(
                    !kind.ends_with(b"cnf"),
                    "{}: this is a SAT formula in DIMACS form, not a graph",
                    out.name
                );
                undirected |= matches!(kind, b"edge" | b"edges" | b"col");
                header = Some((Numbered::new(nodes, out.name, line)?, edges));
                Ok(())
            }
            (b"p", _) => bail!(
                "{}: a second `p` line; give each graph a file of its own",
                place(out.name, line)
            ),
            (b"a", Some((nodes, _))) => {
                nodes.push_edge(&mut words.skip(1), options.undirected, out)
            }
            // The PACE challenges leave out the `e`.
            (first @ (b"e" | [b'0'..=b'9', ..]), Some((nodes, _))) => {
                undirected = true;
                nodes.push_edge(&mut words.skip(usize::from(first == b"e")), true, out)
            }
            _ => Err(Fault::new(Reason::Syntax, "a DIMACS line starts with a, e, n or c")),
        };
        out.settle(added, line, text)
    })?;
    let (nodes, edges) = header.ok_or_else(|| reader.error("the file ends before its `p` line"))?;
    check_promise(reader.out.name, Some(edges), reader.out.count())?;
    nodes.declare(undirected, &mut reader.out)
}

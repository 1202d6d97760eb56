//! Tests of whole inputs, from bytes to events.

mod formats;
mod fuzz;
mod json;
mod messages;
mod registry;
mod shares;
mod text;

use std::io::{Cursor, Read};

use anyhow::Result;

use super::*;
use crate::graph::Op;

/// A batch as words: `a>b` adds, `a=b` adds both ways, `-a>b` removes, `(a)` is a node, `!reason` a rejection.
pub fn spell(batch: &Batch) -> [Vec<String>; 2] {
    let events = batch.events.iter().map(|event| {
        let (src, dst) = (batch.texts.name(event.src), batch.texts.name(event.dst));
        let arrow = if event.undirected { '=' } else { '>' };
        match event.op {
            Op::Add => format!("{src}{arrow}{dst}"),
            Op::Remove | Op::Nothing => format!("-{src}{arrow}{dst}"),
            Op::Node => format!("({src})"),
            other => format!("{other:?}({src})"),
        }
    });
    [
        events.collect(),
        batch.rejected.iter().map(|rejection| format!("!{}", rejection.reason)).collect(),
    ]
}

/// The events that `read` hands its sink, then the rejections.
fn collect(read: impl FnOnce(&mut dyn FnMut(Batch) -> Result<()>) -> Result<()>) -> Result<String> {
    let mut all = [Vec::new(), Vec::new()];
    read(&mut |batch| {
        all.iter_mut().zip(spell(&batch)).for_each(|(all, more)| all.extend(more));
        Ok(())
    })?;
    Ok(all.concat().join(" "))
}

fn input(name: &str, reader: impl Read + Send + 'static) -> FileInput {
    FileInput { name: name.into(), reader: Box::new(reader), file: None, live: false, quiet: true }
}

fn try_read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<String> {
    collect(|sink| read_file(input(name, Cursor::new(bytes.as_ref().to_vec())), options, sink))
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> String {
    try_read("in", bytes, &Options::default()).unwrap()
}

/// Checks many inputs, and reports all that differ. An expectation after `error: ` is part of the message.
#[track_caller]
fn expect<T: AsRef<[u8]>>(options: &Options, cases: &[(T, &str)]) {
    let wrong = cases.iter().filter_map(|(bytes, wanted)| {
        let got =
            try_read("in", bytes, options).unwrap_or_else(|error| format!("error: {error:#}"));
        let right = wanted
            .strip_prefix("error: ")
            .map_or(got == *wanted, |part| got.starts_with("error: ") && got.contains(part));
        let bytes = bytes.as_ref();
        (!right).then(|| {
            format!(
                "{}\n  wanted {wanted}\n  got    {got}\n",
                bytes[..bytes.len().min(300)].escape_ascii()
            )
        })
    });
    let report: String = wrong.collect();
    assert!(report.is_empty(), "{report}");
}

fn picking(src: &str, dst: &str) -> Options {
    Options { src: Some(src.into()), dst: Some(dst.into()), ..Options::default() }
}

//! Tests of whole inputs, from bytes to events.

mod changes;
mod ends;
mod formats;
mod fuzz;
mod json;
mod messages;
mod networks;
mod records;
mod registry;
mod shares;
mod tables;
mod text;

use std::io::{Cursor, Read};

use anyhow::Result;

use super::*;
use crate::graph::{Event, EventKind, NodeMarks};

/// A batch as words: `a>b` adds, `a=b` adds both ways, `-a>b` removes, `a/b` is no edge, `(a)` is a
/// node, `!reason` a rejection. Then come `#key`, `*copies`, `@time`, `&group`, `^root` and `~weight`.
pub fn spell(batch: &Batch) -> [Vec<String>; 2] {
    let events = batch.events.iter().map(|event| {
        let Event { kind, undirected, time } = event.map(|id| batch.texts.name(id));
        let arrow = if undirected { '=' } else { '>' };
        let subject = match (kind, kind.nodes()) {
            (EventKind::Add { ends: [src, dst], .. }, _) => format!("{src}{arrow}{dst}"),
            (EventKind::Remove { ends: [src, dst], .. }, _) => format!("-{src}{arrow}{dst}"),
            (EventKind::RemoveKey(_), _) => "-".into(),
            (EventKind::Node(node, NodeMarks { down: None, .. }), _) => format!("({node})"),
            (EventKind::Node(node, NodeMarks { down: Some(true), .. }), _) => {
                format!("Down({node})")
            }
            (EventKind::Node(node, _), _) => format!("Up({node})"),
            (EventKind::RemoveNode(node), _) => format!("RemoveNode({node})"),
            (_, Some([src, dst])) => format!("{src}/{dst}"),
            (_, None) => "nothing".into(),
        };
        let (group, NodeMarks { root, weight, .. }) = match kind {
            EventKind::Add { group, .. } | EventKind::Remove { group, .. } => {
                (group, NodeMarks::default())
            }
            EventKind::Node(_, marks) => (None, marks),
            _ => (None, NodeMarks::default()),
        };
        let copies = kind.copies();
        let details = [
            kind.key().map(|key| format!("#{key}")),
            (copies != 1).then(|| format!("*{copies}")),
            time.map(|time| format!("@{time}")),
            group.map(|group| format!("&{group}")),
            root.map(|root| format!("^{root}")),
            weight.map(|weight| format!("~{weight}")),
        ];
        subject + &details.into_iter().flatten().collect::<String>()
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
        for (all, more) in all.iter_mut().zip(spell(&batch)) {
            all.extend(more);
        }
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

/// Options in the form in which they are stored.
fn with(json: &str) -> Options {
    let flags: serde_json::Map<String, serde_json::Value> = serde_json::from_str(json).unwrap();
    let mut options = Options::default();
    for (name, given) in &flags {
        let flag = super::Flag::named(&name.replace('_', "-")).unwrap();
        for value in given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice) {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            flag.set(&mut options, &text).unwrap();
        }
    }
    options
}

#[track_caller]
fn batches(text: &str, options: &Options) -> Vec<Batch> {
    let mut batches = Vec::new();
    let mut keep = |batch| {
        batches.push(batch);
        Ok(())
    };
    read_file(input("in", Cursor::new(text.to_owned())), options, &mut keep).unwrap();
    batches
}

#[track_caller]
fn warnings(text: &str, options: &Options) -> String {
    batches(text, options)
        .into_iter()
        .flat_map(|batch| batch.warnings)
        .collect::<Vec<_>>()
        .join("\n")
}

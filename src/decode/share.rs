//! Reads one share of a file, so that several processes can parse it together.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::batch::{Batch, Reason};
use super::bytes::count_lines;
use super::encoding;
use super::file::{FileInput, open_file, read_file};
use super::format::InputFormat;
use super::formats::delimited::DelimitedFile;
use super::formats::json_document::Detected;
use super::formats::{self, json_graph, unsupported};
use super::options::Options;
use super::record::SourceTable;
use super::stream::input::TextInput;
use super::stream::output::EventOutput;
use super::stream::reader::TextReader;
use super::stream::unpack;
use super::text::UNCLOSED_QUOTE;

/// Hands `sink` the events of the lines that start in one of `shares` equal parts of a file.
///
/// Only plain UTF-8 text with one record a line is shared out; share 0 reads any other file whole. The shares in
/// order give the events of [`read_file`]. Returns the number of edges that a header promises, if there is one:
/// the caller gives it to `check_promise` with the events and rejections of all shares.
pub fn read_share(
    path: &Path,
    options: &Options,
    share: usize,
    shares: usize,
    sink: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<Option<u64>> {
    let name = path.display().to_string();
    let options = &options.for_source(SourceTable::file(&name));
    let open = || File::open(path).with_context(|| format!("cannot open {name}"));
    let metadata = std::fs::metadata(path).with_context(|| format!("cannot open {name}"))?;
    let plain = if shares > 1 && metadata.is_file() {
        plain_layout(open()?, &name, options)?
    } else {
        None
    };
    let Some(Plain { mut lines, start, first_line }) = plain else {
        if share == 0 {
            read_file(FileInput { live: false, ..open_file(path)? }, options, sink)?;
        }
        return Ok(None);
    };

    let mut file = open()?;
    let size = metadata.len().max(start);
    let bound =
        |share: usize| start + (u128::from(size - start) * share as u128 / shares as u128) as u64;
    let [from, to] = [share, share + 1].map(|share| {
        if bound(share) == start { Ok(start) } else { next_line(&file, bound(share), size) }
    });
    let from = from.with_context(|| name.clone())?;
    let to = to.with_context(|| name.clone())?;
    file.seek(SeekFrom::Start(from))?;

    let multiline = matches!(&lines, Lines::Text(list) if list.layout.table.quotes_span_lines());
    // What a share cannot judge alone is an error, since reading the whole file might give other events.
    let mut checked = |batch: Batch| {
        for rejection in &batch.rejected {
            let place = &rejection.place;
            ensure!(
                rejection.reason != Reason::Encoding,
                "{place}: the text is not UTF-8, so it cannot be shared out; name its encoding with --encoding"
            );
            if rejection.cause == UNCLOSED_QUOTE && to < size && multiline {
                bail!(
                    "{place}: a quoted field runs on past this process's share of the file; compress the file, so that one process reads all of it"
                );
            }
        }
        sink(batch)
    };
    let label = if from == start { name.clone() } else { format!("{name} from byte {from}") };
    let out = EventOutput::new(&label, share > 0, options, &mut checked);
    let mut reader = TextReader::new(TextInput::direct(Box::new(file.take(to - from))), out, false);
    reader.line = if from == start { first_line } else { 1 };
    reader.out.trust();
    match &mut lines {
        Lines::Text(list) => {
            list.announce(&mut reader.out, share == 0);
            reader.each_window(|bytes, complete, line, place, batch| {
                Ok(list.layout.table.read(bytes, complete, line, place, batch))
            })?;
        }
        Lines::Json(events) => json_graph::read_lines_as(&mut reader, events)?,
    }
    reader.out.finish()?;
    Ok(if let Lines::Text(list) = lines { list.promised } else { None })
}

/// The reader of a file's lines, as its head decides.
#[derive(Clone)]
enum Lines {
    Text(Box<DelimitedFile>),
    Json(Box<Detected>),
}

/// A file that can be shared out.
struct Plain {
    lines: Lines,
    /// The offset and the number of the first line of events.
    start: u64,
    first_line: u64,
}

/// `None` if the file is not plain, or its head has no event or lacks a filter's field. Only a reader
/// of the whole file can tell whether those are errors.
fn plain_layout(file: File, name: &str, options: &Options) -> Result<Option<Plain>> {
    let mut unpacked = unpack::unpack(Box::new(file), false).with_context(|| name.to_owned())?;
    let (encoding, mark) = encoding::detect(&unpacked.start, options.encoding.as_deref())
        .with_context(|| name.to_owned())?;
    let binary = formats::find_binary(&unpacked.start, options).is_some()
        || unsupported::by_magic(&unpacked.start).is_some();
    if binary
        || !unpacked.layers.is_empty()
        || encoding.is_some_and(|encoding| encoding != encoding_rs::UTF_8)
    {
        return Ok(None);
    }
    unpacked.stream.read_exact(&mut [0; 3][..mark])?;
    let mut discard = |_| Ok(());
    let mut reader = TextReader::new(
        TextInput::direct(unpacked.stream),
        EventOutput::new(name, true, options, &mut discard),
        false,
    );
    reader.fill_head()?;
    let head = reader.head(options);
    if str::from_utf8(head.text).is_err() {
        return Ok(None);
    }
    let lines = match formats::find_text(&head)?.0 {
        format if format.is_delimited() => Lines::Text(DelimitedFile::detect(&head)?.into()),
        InputFormat::Jsonl => Lines::Json(json_graph::detect_lines(&head).into()),
        _ => return Ok(None),
    };
    let head = head.text;
    let mut trial = Batch::default();
    let place = |_| String::new();
    let mut start = 0;
    // The head is read again after this trial, so its keys must not count as read.
    let mut records = match lines.clone() {
        Lines::Text(mut list) => {
            list.layout.table.columns.records.options.key_owners = Default::default();
            start = list.layout.start;
            list.layout.table.read(&head[start..], true, &mut 1, &place, &mut trial);
            list.layout.table.columns.records
        }
        Lines::Json(mut events) => {
            events.0.records.reader.options.key_owners = Default::default();
            _ = events.0.read_lines(head, true, &mut 1, &place, &mut trial);
            events.0.records.reader
        }
    };
    let has_filter_fields = records.finish(name, &mut trial).is_ok();
    Ok((has_filter_fields && !trial.events.is_empty()).then(|| Plain {
        lines,
        start: (mark + start) as u64,
        first_line: 1 + count_lines(&head[..start]),
    }))
}

/// The offset of the first line that starts at or after `at`, which is not 0.
fn next_line(mut file: &File, at: u64, size: u64) -> std::io::Result<u64> {
    file.seek(SeekFrom::Start(at - 1))?;
    let mut before = 0;
    for (offset, byte) in (at - 1..size).zip(BufReader::new(file).bytes()) {
        let byte = byte?;
        if before == b'\n' || (before == b'\r' && byte != b'\n') {
            return Ok(offset);
        }
        before = byte;
    }
    Ok(size)
}

//! Reads a graph file: unpacks it, decodes it, detects its format and hands it to that format's parser.

pub(super) mod detect;
pub(super) mod edge_list;
mod foreign;
pub(super) mod input;
pub(super) mod reader;
mod share;
mod unpack;

use std::fs::File;
use std::io::Read;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

pub use edge_list::check_promise;
pub use share::read_share;

use super::bytes::lines;
use super::encoding::{self, Transcoder};
use super::json::JsonEvents;
use super::{Batch, Format, Options, formats};
use edge_list::EdgeList;
use input::Input;
use reader::{Output, Reader};

/// How much text detection sees, unless comments fill it.
const HEAD: usize = 64 << 10;
/// How long a pipe has, after its first bytes, to deliver the rest of the head.
const GRACE: Duration = Duration::from_millis(250);

/// A file or standard input.
pub struct FileInput {
    /// For messages, and for the hint that its extension gives.
    pub name: String,
    pub reader: Box<dyn Read + Send>,
    /// A second handle, if it is a regular file. Parquet is read through it.
    pub file: Option<File>,
    /// It is a pipe: events are passed on without waiting for more.
    pub live: bool,
    /// Do not log what was detected.
    pub quiet: bool,
}

/// Hands `sink` all events of a file, in order. An error of the sink comes back unchanged.
pub fn read_file(
    input: FileInput,
    options: &Options,
    sink: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let FileInput { name, reader, file, live, quiet } = input;
    let mut unpacked = unpack::unpack(reader, live).with_context(|| name.clone())?;
    let mut out = Output::new(&name, quiet, sink);
    if !unpacked.layers.is_empty() {
        out.note(format!("compressed with {}", unpacked.layers.join(" and ")));
    }
    if let Some(refusal) = foreign::by_magic(&unpacked.start) {
        bail!("{name}: {refusal}");
    }
    if is_parquet(&unpacked.start, options) {
        // Parquet is read from its end, so a stream has to become a file first.
        let file = file
            .filter(|_| unpacked.layers.is_empty())
            .map_or_else(|| spool(&mut unpacked.stream), Ok);
        formats::parquet::read(
            file.with_context(|| {
                format!("{name}: cannot copy the Parquet data to a temporary file")
            })?,
            options,
            &mut out,
        )?;
        return out.finish();
    }
    let (encoding, mark) = encoding::detect(&unpacked.start, options.encoding.as_deref())
        .with_context(|| name.clone())?;
    if let Some(encoding) = encoding.filter(|&encoding| encoding != encoding_rs::UTF_8) {
        out.note(format!("encoded in {}", encoding.name()));
    }
    unpacked.stream.read_exact(&mut [0; 3][..mark])?;
    let text = Box::new(Transcoder::new(unpacked.stream, encoding, (!quiet).then(|| name.clone())));
    let input =
        if live || !unpacked.layers.is_empty() { Input::ahead(text)? } else { Input::direct(text) };
    let mut reader = Reader { input, out, line: 1, live };
    read_text(&mut reader, options)?;
    reader.out.finish()
}

fn is_parquet(start: &[u8], options: &Options) -> bool {
    // An edge list may start with `PAR1` too, but not go on with a control character.
    options.format == Some(Format::Parquet)
        || matches!(start, [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
}

fn spool(stream: &mut dyn Read) -> std::io::Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(stream, &mut file)?;
    Ok(file)
}

fn read_text(reader: &mut Reader, options: &Options) -> Result<()> {
    let len = read_head(reader)?;
    let (name, window) = (reader.out.name, reader.input.window());
    let (head, complete) = (&window[..len], reader.input.complete && len == window.len());
    if complete && head.trim_ascii().is_empty() {
        reader.out.warn("is empty, and so is its graph".to_owned());
        return Ok(());
    }
    let format = detect::format(head, complete, name, options)?;
    if matches!(format, Format::Text | Format::Csv | Format::Tsv) {
        return EdgeList::detect(head, name, options)?.read(reader);
    }
    reader.out.note(format!("read as {format} (--input-format picks another format)"));
    match format {
        Format::Json => formats::json_graph::read(reader, options),
        Format::Pajek => formats::pajek::read(reader, options),
        Format::Metis => formats::metis::read(reader),
        Format::Dimacs => formats::dimacs::read(reader, options),
        Format::Mtx => formats::matrix_market::read(reader, options),
        Format::Gml => formats::gml::read(reader, options),
        Format::Graphml | Format::Gexf => formats::xml::read(reader, options),
        _ => {
            let mut json = JsonEvents::new(options, reader.out.is_quiet());
            reader.each_window(|bytes, complete, line, place, batch| {
                json.read_lines(bytes, complete, line, place, batch)
            })
        }
    }
}

/// Fills the window with enough text for detection, and returns how much of it to use.
///
/// That depends only on the text, unless a pipe falls silent.
fn read_head(reader: &mut Reader) -> Result<usize> {
    let (mut wanted, mut deadline) = (HEAD, None);
    loop {
        let window = reader.input.window();
        if reader.input.complete && window.len() <= wanted {
            return Ok(window.len());
        }
        let seen = &window[..window.len().min(wanted)];
        let whole_lines = &seen[..memchr::memrchr2(b'\n', b'\r', seen).map_or(0, |end| end + 1)];
        let has_row = || {
            lines(whole_lines)
                .any(|line| !matches!(line.trim_ascii_start(), [] | [b'#' | b'%', ..]))
        };
        if window.len() > wanted {
            if has_row() {
                return Ok(whole_lines.len());
            } else if wanted >= input::MAX_PIECE / 2
                || matches!(seen.trim_ascii_start(), [b'{' | b'[' | b'<', ..])
            {
                return Ok(wanted);
            }
            wanted *= 2;
            continue;
        }
        if reader.live && !window.is_empty() {
            let patience = deadline
                .get_or_insert(Instant::now() + GRACE)
                .saturating_duration_since(Instant::now());
            // A lone word, such as a title or a count, says too little about the rows to come.
            let telling = |line: &[u8]| {
                !matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
                    && line.trim_ascii().iter().any(|byte| !byte.is_ascii_alphanumeric())
            };
            if !reader.input.is_ready(patience) && lines(whole_lines).any(telling) {
                return Ok(whole_lines.len());
            }
        }
        reader.fill()?;
    }
}

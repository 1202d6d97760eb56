//! Reads a graph file: unpacks it, decodes it, detects its format and hands it to that format's parser.

pub(super) mod edge_list;
pub(super) mod input;
pub(super) mod reader;
mod unpack;

use std::fs::File;
use std::io::Read;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::bytes::lines;
use super::encoding::{self, Transcoder};
use super::json::{JsonEvents, looks_like_json};
use super::{Batch, Options};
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
    let FileInput { name, reader, live, quiet, .. } = input;
    let mut unpacked = unpack::unpack(reader, live).with_context(|| name.clone())?;
    let out = Output::new(&name, quiet, sink);
    let (encoding, mark) = encoding::detect(&unpacked.start, options.encoding.as_deref())
        .with_context(|| name.clone())?;
    unpacked.stream.read_exact(&mut [0; 3][..mark])?;
    let text = Box::new(Transcoder::new(unpacked.stream, encoding, (!quiet).then(|| name.clone())));
    let input =
        if live || !unpacked.layers.is_empty() { Input::ahead(text)? } else { Input::direct(text) };
    let mut reader = Reader { input, out, line: 1, live };
    let len = read_head(&mut reader)?;
    let head = &reader.input.window()[..len];
    if looks_like_json(head) {
        let mut json = JsonEvents::new(options, quiet);
        reader.each_window(|bytes, complete, line, place, batch| {
            json.read_lines(bytes, complete, line, place, batch)
        })?;
    } else {
        EdgeList::detect(head, &name, options)?.read(&mut reader)?;
    }
    reader.out.finish()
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

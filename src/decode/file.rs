//! Reads a [`FileInput`]: unpacks it, decodes it, finds its format and hands it to that format's reader.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::batch::Batch;
use super::encoding::{self, Transcoder};
use super::format::InputFormat;
use super::formats::{self, ReadBinary, unsupported};
use super::options::Options;
use super::record::{STANDARD_INPUT, SourceTable};
use super::stream::input::TextInput;
use super::stream::output::EventOutput;
use super::stream::reader::TextReader;
use super::stream::unpack;

/// A file or standard input.
pub struct FileInput {
    /// For messages, and for the hint that its extension gives.
    pub name: String,
    pub reader: Box<dyn Read + Send>,
    /// A second handle, if it is a regular file. Binary formats are read through it.
    pub file: Option<File>,
    /// It is a pipe: events are passed on without waiting for more.
    pub live: bool,
    /// Do not log what was detected.
    pub quiet: bool,
}

/// Opens a file, or standard input for `-`.
pub fn open_file(path: &Path) -> Result<FileInput> {
    if path == Path::new("-") {
        let name = STANDARD_INPUT.to_owned();
        let reader = Box::new(std::io::stdin());
        return Ok(FileInput { name, reader, file: None, live: true, quiet: false });
    }
    let name = path.display().to_string();
    let opened = File::open(path).with_context(|| format!("cannot open {name}"))?;
    let kind = opened.metadata()?.file_type();
    ensure!(
        !kind.is_dir(),
        "{name} is a directory: name a graph file, or give a data directory as --data-dir"
    );
    let file = kind.is_file().then(|| File::open(path)).transpose()?;
    Ok(FileInput { name, reader: Box::new(opened), live: file.is_none(), file, quiet: false })
}

/// What a file holds, once it is unpacked.
pub(super) enum FileContents {
    Binary(InputFormat, ReadBinary, File),
    /// In UTF-8.
    Text(TextInput),
}

/// Undoes a file's compression and its encoding, and tells `note` of each.
pub(super) fn open_contents(
    input: FileInput,
    options: &Options,
    note: &dyn Fn(String),
) -> Result<FileContents> {
    let FileInput { name, reader, file, live, quiet } = input;
    let mut unpacked = unpack::unpack(reader, live).with_context(|| name.clone())?;
    if !unpacked.layers.is_empty() {
        note(format!("compressed with {}", unpacked.layers.join(" and ")));
    }
    if let Some((format, read)) = formats::find_binary(&unpacked.start, options) {
        let file = match file {
            Some(file) if unpacked.layers.is_empty() => file,
            _ => spool(&mut unpacked.stream)
                .with_context(|| format!("{name}: cannot copy the data to a temporary file"))?,
        };
        return Ok(FileContents::Binary(format, read, file));
    }
    if let Some(refusal) = unsupported::by_magic(&unpacked.start) {
        bail!("{name}: {refusal}");
    }
    let (encoding, mark) = encoding::detect(&unpacked.start, options.encoding.as_deref())
        .with_context(|| name.clone())?;
    if let Some(encoding) = encoding.filter(|&encoding| encoding != encoding_rs::UTF_8) {
        note(format!("encoded in {}", encoding.name()));
    }
    unpacked.stream.read_exact(&mut [0; 3][..mark])?;
    let text = Box::new(Transcoder::new(unpacked.stream, encoding, (!quiet).then_some(name)));
    let reads_ahead = live || !unpacked.layers.is_empty();
    Ok(FileContents::Text(if reads_ahead {
        TextInput::ahead(text)?
    } else {
        TextInput::direct(text)
    }))
}

/// Hands `sink` all events of a file, in order. An error of the sink comes back unchanged.
pub fn read_file(
    input: FileInput,
    options: &Options,
    sink: &mut dyn FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let name = input.name.clone();
    let live = input.live;
    let options = &options.for_source(SourceTable::file(&name));
    let out = EventOutput::new(&name, input.quiet, options, sink);
    let contents = open_contents(input, options, &|what| out.note(what))?;
    let input = match contents {
        FileContents::Binary(_, read, file) => return read(file, options, out),
        FileContents::Text(input) => input,
    };
    let mut reader = TextReader::new(input, out, live);
    reader.fill_head()?;
    let head = reader.head(options);
    if head.complete && head.text.trim_ascii().is_empty() {
        reader.out.warn("is empty, and so is its graph");
        return reader.out.finish();
    }
    let (format, read) = formats::find_text(&head)?;
    formats::check_flags(format, options).with_context(|| name.clone())?;
    reader.out.has_raw_ids = format.has_only_ends();
    if !format.is_delimited() {
        reader.out.note(format!("read as {format} (--input-format picks another format)"));
    }
    read(&mut reader, options)?;
    reader.out.finish()
}

fn spool(stream: &mut dyn Read) -> std::io::Result<File> {
    let mut file = tempfile::tempfile()?;
    std::io::copy(stream, &mut file)?;
    Ok(file)
}

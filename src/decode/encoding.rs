//! Turns text in other encodings into UTF-8.

#[cfg(feature = "service")]
use std::io::BufRead;
use std::io::{self, Read};

use anyhow::{Context, Result, bail};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that `label` names.
pub fn named(label: &str) -> Result<&'static Encoding> {
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(label)
        .or_else(|| find(&label.replace(['-', '_'], "")))
        .with_context(|| format!("the encoding `{label}` is unknown; give --encoding a name such as utf-8, utf-16le, windows-1252 or shift_jis"))
}

/// The encoding that a text's first bytes show or that `given` names, and the length of its byte-order mark.
pub fn detect(start: &[u8], given: Option<&str>) -> Result<(Option<&'static Encoding>, usize)> {
    if start.starts_with(b"\xFF\xFE\0\0") || start.starts_with(b"\0\0\xFE\xFF") {
        bail!("the text is UTF-32; save it as UTF-8");
    }
    let given = given.map(named).transpose()?;
    if let Some((encoding, mark)) = Encoding::for_bom(start) {
        return Ok((Some(encoding), mark));
    }
    // Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    let zeros =
        |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let wide = [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, high)| {
        zeros(high) * 8 > start.len().max(8) && zeros(1 - high) * 16 < zeros(high)
    });
    Ok((given.or(wide.map(|found| found.0)).or_else(|| declared_in_xml(start)), 0))
}

/// The text called `name` as UTF-8, from the encoding that its first bytes show.
#[cfg(feature = "service")]
pub fn as_utf8<R: BufRead>(mut text: R, name: &str) -> Result<impl Read + use<R>> {
    let (encoding, mark) = detect(text.fill_buf()?, None)?;
    text.consume(mark);
    Ok(Transcoder::new(text, encoding, Some(name.to_owned())))
}

fn declared_in_xml(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let rest = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let label = rest.split(|byte| b"\"'".contains(byte)).nth(1)?;
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    // Editors keep a declaration of UTF-8 when they save in a code page, so that one is ignored.
    Encoding::for_label_no_replacement(label).filter(|encoding| encoding.output_encoding() != UTF_8)
}

enum Transcoding {
    /// Bytes pass as they are; whoever takes an id from them checks it.
    Utf8,
    /// Nothing has shown the text to be UTF-8 yet, so a byte that cannot be UTF-8 is taken for Windows-1252.
    Open,
    Other(Box<Decoder>),
}

/// A text as UTF-8.
pub struct Transcoder<R> {
    inner: R,
    mode: Transcoding,
    /// The input's name, until the user has been told of Windows-1252.
    to_warn: Option<String>,
    /// The start of a character whose end has yet to be read.
    partial: Vec<u8>,
    decoded: io::Cursor<Vec<u8>>,
}

impl<R: Read> Transcoder<R> {
    pub fn new(
        inner: R,
        encoding: Option<&'static Encoding>,
        to_warn: Option<String>,
    ) -> Transcoder<R> {
        let mode = match encoding {
            None => Transcoding::Open,
            Some(encoding) if encoding == UTF_8 => Transcoding::Utf8,
            Some(encoding) => {
                Transcoding::Other(Box::new(encoding.new_decoder_without_bom_handling()))
            }
        };
        Transcoder { inner, mode, to_warn, partial: Vec::new(), decoded: io::Cursor::default() }
    }

    fn decode_open(&mut self, bytes: &[u8], last: bool) -> Vec<u8> {
        let bytes = [&std::mem::take(&mut self.partial), bytes].concat();
        let mut text = Vec::with_capacity(bytes.len());
        let mut at = 0;
        for chunk in bytes.utf8_chunks() {
            if !chunk.valid().is_ascii() {
                self.mode = Transcoding::Utf8;
                text.extend_from_slice(&bytes[at..]);
                break;
            }
            text.extend_from_slice(chunk.valid().as_bytes());
            at += chunk.valid().len() + chunk.invalid().len();
            if at == bytes.len() && !last {
                self.partial = chunk.invalid().to_vec();
            } else if !chunk.invalid().is_empty() {
                text.extend_from_slice(
                    WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0.as_bytes(),
                );
                if let Some(name) = self.to_warn.take() {
                    tracing::warn!(
                        "{name}: not UTF-8, so read as Windows-1252; if that garbles ids, name the encoding with --encoding"
                    );
                }
            }
        }
        text
    }
}

fn decode(decoder: &mut Decoder, bytes: &[u8], last: bool) -> io::Result<Vec<u8>> {
    let mut text = vec![0; bytes.len() * 3 + 32];
    let (result, _, len) = decoder.decode_to_utf8_without_replacement(bytes, &mut text, last);
    if result != DecoderResult::InputEmpty {
        let name = decoder.encoding().name();
        return Err(io::Error::other(format!(
            "the text is cut short or is not valid {name}; name its encoding with --encoding"
        )));
    }
    text.truncate(len);
    Ok(text)
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.decoded.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let len = self.inner.read(buffer)?;
            let bytes = &buffer[..len];
            let last = len == 0;
            let text = match &mut self.mode {
                Transcoding::Utf8 => return Ok(len),
                Transcoding::Open if self.partial.is_empty() && bytes.is_ascii() => return Ok(len),
                Transcoding::Open => self.decode_open(bytes, last),
                Transcoding::Other(decoder) => decode(decoder, bytes, last)?,
            };
            if last {
                self.mode = Transcoding::Utf8;
            }
            self.decoded = io::Cursor::new(text);
        }
    }
}

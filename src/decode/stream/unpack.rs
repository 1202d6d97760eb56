//! Recognises compression by a stream's first bytes, and undoes it.

use std::io::{self, Cursor, ErrorKind, Read};

use anyhow::{Result, bail};

pub type Stream = Box<dyn Read + Send>;

/// How many of a stream's first bytes are looked at.
const PEEK: usize = 512;
/// How many times over a file may be compressed.
const MAX_LAYERS: usize = 3;
/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY: u64 = 256 << 20;

/// A stream without compression.
pub struct Unpacked {
    /// All of the stream, `start` included.
    pub stream: Stream,
    /// Its first bytes.
    pub start: Vec<u8>,
    /// The compression that was undone, outermost first.
    pub layers: Vec<&'static str>,
}

pub fn unpack(mut stream: Stream, live: bool) -> Result<Unpacked> {
    let mut layers = Vec::new();
    loop {
        let start = peek(&mut stream, live)?;
        stream = Box::new(Cursor::new(start.clone()).chain(stream));
        let (codec, inner): (_, Stream) = match start[..] {
            [0x1F, 0x8B, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(stream))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
                ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(stream)))
            }
            [0xFD, b'7', b'z', b'X', b'Z', ..] => {
                let decoder = liblzma::stream::Stream::new_stream_decoder(
                    MAX_XZ_MEMORY,
                    liblzma::stream::CONCATENATED,
                )?;
                ("xz", Box::new(liblzma::read::XzDecoder::new_stream(stream, decoder)))
            }
            // The second is a skippable frame, with which pzstd begins.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                ("zstd", Box::new(zstd::Decoder::new(stream)?))
            }
            _ => return Ok(Unpacked { stream, start, layers }),
        };
        if layers.len() == MAX_LAYERS {
            bail!("the data is compressed more than {MAX_LAYERS} times over; unpack it first");
        }
        layers.push(codec);
        stream = Box::new(Explained { codec, inner });
    }
}

/// Reads the first bytes. On a pipe, one line must do, as the next may be long in coming.
fn peek(stream: &mut Stream, live: bool) -> io::Result<Vec<u8>> {
    let mut start = vec![0; PEEK];
    let mut len = 0;
    while len < PEEK && !(live && start[..len].contains(&b'\n')) {
        match read_some(stream, &mut start[len..])? {
            0 => break,
            more => len += more,
        }
    }
    start.truncate(len);
    Ok(start)
}

/// One read, tried again if a signal interrupts it.
pub fn read_some(stream: &mut Stream, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match stream.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Puts a decompressor's errors into the user's terms.
struct Explained {
    codec: &'static str,
    inner: Stream,
}

impl Read for Explained {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let codec = self.codec;
        read_some(&mut self.inner, buffer).map_err(|error| {
            io::Error::other(match error.kind() {
                ErrorKind::UnexpectedEof => format!("the {codec} data is cut short; fetch or copy the file again"),
                // Both libraries tell this error from others only in words.
                _ if error.to_string().contains("memory") => {
                    format!("unpacking the {codec} data would take more memory than the limit; unpack it first")
                }
                _ => format!("the {codec} data is damaged or incomplete ({error}); fetch or copy the file again"),
            })
        })
    }
}

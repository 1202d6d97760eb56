//! A file as a stream: `unpack` undoes compression, [`input::Input`] is a window on the text, and
//! [`reader::Reader`] joins that window to the [`output::Output`] that gathers batches.

pub mod input;
pub mod output;
pub mod reader;
pub mod unpack;

//! A file as a stream: `unpack` undoes compression, [`input::Input`] is a window on the text, and
//! [`reader::Reader`] joins that window to the [`reader::Output`] that gathers batches.

pub mod input;
pub mod reader;
pub mod unpack;

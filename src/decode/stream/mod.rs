//! A file as a stream: `unpack` undoes compression, [`input::TextInput`] is a window on the text, and
//! [`reader::TextReader`] joins that window to the [`output::EventOutput`] that gathers batches.

pub mod input;
pub mod output;
pub mod reader;
pub mod unpack;

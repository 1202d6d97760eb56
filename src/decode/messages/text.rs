//! Messages of delimited text. Each stands alone, so that it reads the same wherever reading resumes.

use crate::decode::batch::{Fault, Reason};
use crate::decode::bytes::{count_lines, first_line, starts_with_ignoring_case};
use crate::decode::columns::Columns;
use crate::decode::formats;
use crate::decode::text::{BLANKS, Dialect, Layout, TextOrigin, TextTable};
use crate::decode::{Batch, InputFormat, Options};

pub struct TextMessages {
    options: Options,
    /// Tables for the commonest messages, one short row with this delimiter, which need no detection.
    simple: Vec<(u8, TextTable)>,
    warned: bool,
    /// The key of the message being read, under `--key @key`.
    pub message_key: Vec<u8>,
}

impl TextMessages {
    pub fn new(options: &Options) -> TextMessages {
        let detected = options.delimiter.is_none()
            && options.header != Some(true)
            && matches!(options.format, None | Some(InputFormat::Text));
        let usual = Columns::numbered(options).filter(|_| detected && options.quote.is_none());
        let simple = usual.map_or(Vec::new(), |columns| {
            let table = |delimiter| TextTable::new(Dialect::new(delimiter), columns.clone());
            [BLANKS, b',', b'\t'].map(|delimiter| (delimiter, table(delimiter))).into()
        });
        TextMessages { options: options.clone(), simple, warned: false, message_key: Vec::new() }
    }

    pub fn read(&mut self, text: &[u8], place: &dyn Fn() -> String, batch: &mut Batch) {
        let one_line = first_line(text, true).is_none_or(|(_, len)| len == text.len());
        let place_of_line =
            |line| if one_line { place() } else { format!("{}, line {line}", place()) };
        if (!one_line || text.starts_with(b"<"))
            && let Some(document) = formats::document(&text[..text.len().min(4096)])
        {
            let cause = format!(
                "this is {document}, not events; send lines of events as they are, or give a graph file to `cutwatch run` or `cutwatch produce`"
            );
            return batch.reject(place(), Fault::new(Reason::Format, cause), text);
        }
        if one_line
            && let Some(delimiter) = only_delimiter(text.trim_ascii_end())
            && let Some((_, table)) = self.simple.iter_mut().find(|simple| simple.0 == delimiter)
        {
            table.columns.records.message_key.clone_from(&self.message_key);
            table.read(text, true, &mut 1, &place_of_line, batch);
            return;
        }
        let head = memchr::memchr_iter(b'\n', text).nth(64).map_or(text, |end| &text[..=end]);
        let mut layout = match Layout::detect(head, &self.options, TextOrigin::Message) {
            Ok(layout) => layout,
            Err(error) => {
                return batch.reject(place(), Fault::new(Reason::Field, error.to_string()), text);
            }
        };
        if !self.warned {
            self.warned = !layout.findings.warnings.is_empty();
            batch.warnings.append(&mut layout.findings.warnings);
        }
        layout.table.columns.records.message_key.clone_from(&self.message_key);
        let numbered = || Columns::numbered(&self.options).map(|columns| columns.fields);
        if one_line
            && layout.has_header
            && numbered().as_ref() != Some(&layout.table.columns.fields)
        {
            let cause = "a header applies only to the rows in its own message; give --src, --dst and --op as column numbers";
            return batch.reject(place(), Fault::new(Reason::Field, cause), text);
        }
        let mut rest = &text[layout.start..];
        let mut line = 1 + count_lines(&text[..layout.start]);
        let rejected = batch.rejected.len();
        while !rest.is_empty() && !batch.gives_up(rejected, place) {
            rest = &rest[layout.table.read(rest, true, &mut line, &place_of_line, batch)..];
        }
    }
}

/// The delimiter of a row that has just one, and cannot be a header.
fn only_delimiter(row: &[u8]) -> Option<u8> {
    let row = row.strip_prefix(b"+ ").or_else(|| row.strip_prefix(b"- ")).unwrap_or(row);
    let mut marks =
        row.iter().filter(|byte| matches!(byte, b' ' | b'\t' | b',' | b';' | b'|' | b'"'));
    let &delimiter = marks.next()?;
    let second = marks.next();
    let named = ["src", "dst", "source", "target", "from", "to", ":"]
        .iter()
        .any(|name| starts_with_ignoring_case(row, name));
    (second.is_none() && !named).then_some(delimiter)
}

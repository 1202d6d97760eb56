//! A file of delimited text, with what the comments of SNAP and KONECT say about it.

use anyhow::{Context, Result};

use crate::decode::bytes::{count_lines, integer, lines, starts_with_ignoring_case, words};
use crate::decode::options::Options;
use crate::decode::stream::output::{EventOutput, check_promise};
use crate::decode::stream::reader::{Head, TextReader};
use crate::decode::text::{Layout, TextOrigin};

pub fn read(reader: &mut TextReader, options: &Options) -> Result<()> {
    DelimitedFile::detect(&reader.head(options))?.read(reader)
}

#[derive(Clone)]
pub struct DelimitedFile {
    pub layout: Layout,
    /// The number of edges that the comments promise.
    pub promised: Option<u64>,
    /// The second number of a first row that may be the counts of nodes and edges.
    possible_count: Option<u64>,
}

impl DelimitedFile {
    pub fn detect(head: &Head) -> Result<DelimitedFile> {
        let Head { name, text: head, options, .. } = *head;
        let mut layout =
            Layout::detect(head, options, TextOrigin::File).with_context(|| name.to_owned())?;
        let mut promised = None;
        let mut konect = false;
        let mut undirected = false;
        let mut lines = lines(head)
            .map(<[u8]>::trim_ascii)
            .filter(|line| !line.is_empty())
            .enumerate()
            .peekable();
        while let Some((at, line)) = lines.next_if(|(_, line)| matches!(line[0], b'#' | b'%')) {
            let text = line[1..].trim_ascii_start();
            match (line[0], at, &words(text).take(5).collect::<Vec<_>>()[..]) {
                (b'%', 0, [kind @ (b"sym" | b"asym" | b"bip"), ..]) => {
                    konect = true;
                    undirected = *kind != b"asym";
                    if *kind == b"bip" {
                        layout.table.columns.records.prefixes =
                            Some(["left:".into(), "right:".into()]);
                        layout.findings.summary += "; bipartite, so ids start with left: or right:";
                    }
                }
                (b'%', 1, [edges, _, _]) if konect => promised = integer(edges),
                (b'#', _, [b"Nodes:", _, b"Edges:", edges]) => promised = integer(edges),
                (b'#', ..) => undirected |= starts_with_ignoring_case(text, "undirected graph"),
                _ => {}
            }
        }
        if undirected {
            layout.table.columns.records.options.undirected = true;
            layout.findings.summary += "; undirected, as its comments say";
        }
        let first: Option<Vec<u64>> =
            lines.next().and_then(|(_, line)| words(line).take(3).map(integer).collect());
        let possible_count = match first.as_deref() {
            Some(&[_, edges]) if layout.start == 0 && options.header.is_none() => Some(edges),
            _ => None,
        };
        Ok(DelimitedFile { layout, promised, possible_count })
    }

    /// Tells `out` what the layout says. Of the shares of a file, only the `first` gives its warnings.
    pub fn announce(&self, out: &mut EventOutput, first: bool) {
        let Layout { table, findings, has_header, .. } = &self.layout;
        out.note(&findings.summary);
        if first {
            for warning in &findings.warnings {
                out.warn(warning);
            }
        }
        out.declare(table.columns.records.options.mode());
        out.repeats_may_be_cables = *has_header;
    }

    /// Reads the file from its start.
    fn read(mut self, reader: &mut TextReader) -> Result<()> {
        self.announce(&mut reader.out, true);
        reader.line += count_lines(&reader.input.window()[..self.layout.start]);
        reader.input.consume(self.layout.start);
        let table = &mut self.layout.table;
        reader.each_window(|bytes, complete, line, place, batch| {
            Ok(table.read(bytes, complete, line, place, batch))
        })?;
        // A filter's name was checked against the header. A column number can only be checked now.
        let records = &mut table.columns.records;
        if records.options.filters.iter().any(|filter| filter.field.parse::<usize>().is_ok()) {
            reader.out.finish_records(records)?;
        }
        let name = reader.out.name;
        let rows = reader.out.count();
        check_promise(name, self.promised, rows)?;
        if rows == 0 {
            reader.out.warn("holds no event, so its graph is empty".to_owned());
        }
        if table.skipped_rows > 0 {
            let count = table.skipped_rows;
            reader.out.warn(format!("passed over {count} rows that repeat the header or start with # or %; quote the first id of any that is an edge"));
        }
        if rows > 3 && self.possible_count == Some(rows - 1) {
            reader.out.warn("the first row was read as an edge, but may be the counts of nodes and edges; if so, give --header");
        }
        Ok(())
    }
}

//! MATPOWER's case file: a MATLAB function that assigns the matrices `mpc.bus`, `mpc.gen` and
//! `mpc.branch`. Only matrices of plain numbers are read; no code is run.

use anyhow::{Context, Result, bail, ensure};
use hashbrown::{HashMap, HashSet};

use crate::decode::batch::{Fault, Reason, excerpt};
use crate::decode::bytes::lines;
use crate::decode::options::Options;
use crate::decode::record::{Doubt, ParsedEdge};
use crate::decode::stream::output::{EventOutput, place};
use crate::decode::stream::reader::{Head, TextReader};
use crate::graph::{Mode, NodeMarks, Op};

/// The matrices may come in any order, so their rows stay in memory to the end.
const MAX_ROWS: usize = 5_000_000;

/// Each matrix with the three columns that are read, counted from 1 as the manual does.
const MATRICES: [(&str, [usize; 3]); 3] = [
    ("bus", [1, 2, 3]),     // BUS_I, BUS_TYPE, PD
    ("gen", [1, 8, 9]),     // GEN_BUS, GEN_STATUS, PMAX
    ("branch", [1, 2, 11]), // F_BUS, T_BUS, BR_STATUS
];
const REFERENCE_BUS: f64 = 3.0;
const ISOLATED_BUS: f64 = 4.0;

/// The field that a statement is about and what follows its name, as in `mpc.bus = [`.
fn statement(code: &[u8]) -> Option<(&[u8], &[u8])> {
    let is_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
    let (path, rest) = code.split_at(code.iter().take_while(is_name).count());
    let mut parts = path.split(|&byte| byte == b'.');
    let first = parts.next()?;
    let second = parts.next();
    parts.next().is_none().then(|| (second.unwrap_or(first), rest.trim_ascii_start()))
}

/// What follows the bracket, if `rest` assigns a matrix.
fn matrix_start(rest: &[u8]) -> Option<&[u8]> {
    rest.strip_prefix(b"=")?.trim_ascii_start().strip_prefix(b"[")
}

pub fn recognise(head: &Head) -> bool {
    let mut statements =
        lines(head.text).take(2000).filter_map(|line| statement(line.trim_ascii()));
    statements
        .any(|(name, rest)| matches!(name, b"bus" | b"branch") && matrix_start(rest).is_some())
}

/// The number of a row's line, and its three values.
type MatrixRow = (u64, [f64; 3]);

#[derive(Default)]
struct Case {
    /// The rows of each of [`MATRICES`].
    rows: [Option<Vec<MatrixRow>>; 3],
    /// The matrix being read, and the first words of its unfinished row.
    open: Option<usize>,
    words: Vec<Vec<u8>>,
    in_block_comment: bool,
}

impl Case {
    fn read_line(&mut self, text: &[u8], line: u64, out: &mut EventOutput) -> Result<()> {
        self.in_block_comment = match text.trim_ascii() {
            b"%{" => true,
            b"%}" => false,
            _ => self.in_block_comment,
        };
        let mut code = text[..memchr::memchr2(b'%', b'#', text).unwrap_or(text.len())].trim_ascii();
        if self.in_block_comment {
            return Ok(());
        }
        if self.open.is_none() {
            let Some((name, rest)) = statement(code) else { return Ok(()) };
            let matrix = MATRICES.iter().position(|matrix| matrix.0.as_bytes() == name);
            match (matrix, matrix_start(rest)) {
                (Some(matrix), Some(start)) if self.rows[matrix].is_none() => {
                    (self.rows[matrix], self.open, code) = (Some(Vec::new()), Some(matrix), start);
                }
                (Some(_), _) if code.contains(&b'=') => {
                    out.records.warn_once(Doubt::MatrixCode, || {
                        format!("line {line} changes a matrix by code, which is not run: {}. If it matters, save the case again with savecase", excerpt(code))
                    });
                }
                (None, Some(_)) if name == b"dcline" => {
                    out.warn("its DC lines are not read as edges")
                }
                _ => {}
            }
        }
        let Some(matrix) = self.open else { return Ok(()) };
        let continued = memchr::memmem::find(code, b"...");
        code = &code[..continued.unwrap_or(code.len())];
        let close = memchr::memchr(b']', code);
        for (at, part) in
            code[..close.unwrap_or(code.len())].split(|&byte| byte == b';').enumerate()
        {
            if at > 0 {
                self.end_row(matrix, line, out.name)?;
            }
            let words = part.split(|&byte| byte == b',' || byte.is_ascii_whitespace());
            let room = 11 - self.words.len();
            self.words.extend(words.filter(|word| !word.is_empty()).take(room).map(<[u8]>::to_vec));
        }
        if close.is_some() {
            self.open = None;
        }
        if continued.is_none() || close.is_some() {
            self.end_row(matrix, line, out.name)
        } else {
            Ok(())
        }
    }

    /// A row that cannot be read is an error, since it would shift the keys of the branches after it.
    fn end_row(&mut self, matrix: usize, line: u64, file: &str) -> Result<()> {
        let words = std::mem::take(&mut self.words);
        let (name, columns) = MATRICES[matrix];
        if words.is_empty() {
            return Ok(());
        }
        let mut row = [0.0; 3];
        for (value, column) in row.iter_mut().zip(columns) {
            let number =
                words.get(column - 1).and_then(|word| str::from_utf8(word).ok()?.parse().ok());
            *value = number.with_context(|| {
                format!("{}: column {column} of `{name}` is missing or not a plain number; save the case again with savecase", place(file, line))
            })?;
        }
        let rows = self.rows[matrix].get_or_insert_default();
        ensure!(
            rows.len() < MAX_ROWS,
            "{file}: `{name}` has more than {MAX_ROWS} rows, which is the limit"
        );
        rows.push((line, row));
        Ok(())
    }
}

pub fn read(reader: &mut TextReader, _: &Options) -> Result<()> {
    reader.out.declare(Mode::Keyed);
    let mut case = Case::default();
    reader.each_line(|text, line, out| case.read_line(text, line, out))?;
    let out = &mut reader.out;
    let ([Some(buses), generators, Some(branches)], None) = (case.rows, case.open) else {
        bail!(
            "{} is cut short or is no MATPOWER case: it needs whole matrices mpc.bus and mpc.branch",
            out.name
        );
    };
    let running =
        generators.iter().flatten().filter(|(_, [_, status, most])| *status > 0.0 && *most > 0.0);
    let generating: HashSet<u64> = running.map(|(_, [bus, ..])| bus.to_bits()).collect();
    let mut types = HashMap::new();
    for (line, [bus, kind, demand]) in buses {
        types.insert(bus.to_bits(), kind);
        let is_root =
            kind == REFERENCE_BUS || (kind != ISOLATED_BUS && generating.contains(&bus.to_bits()));
        let marks = NodeMarks {
            root: is_root.then_some(true),
            weight: (demand != 0.0).then_some(demand),
            ..NodeMarks::default()
        };
        let added = out.push_node(bus.to_string().as_bytes(), true, marks);
        out.settle(added, line, b"a bus")?;
    }
    for (row, (line, [from, to, status])) in branches.into_iter().enumerate() {
        let added = match [from, to].map(|bus| types.get(&bus.to_bits())) {
            [Some(&a), Some(&b)] => out.push(&ParsedEdge {
                op: if status != 0.0 && a != ISOLATED_BUS && b != ISOLATED_BUS {
                    Op::Add
                } else {
                    Op::NoEdge
                },
                key: (row + 1).to_string().into_bytes().into(),
                ..ParsedEdge::new([from, to].map(|bus| bus.to_string().into_bytes()), true)
            }),
            _ => Err(Fault::new(
                Reason::Id,
                format!("the branch from bus {from} to {to} names one that is not in mpc.bus"),
            )),
        };
        out.settle(added, line, b"a branch")?;
    }
    Ok(())
}

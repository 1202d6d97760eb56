//! Finds columns by their names or numbers.

use super::row::MAX_COLUMNS;
use crate::decode::options::Options;

/// Names for the two ends that mark a header wherever they stand, best first.
const SURE: [[&str; 2]; 3] = [["src", "dst"], ["source", "target"], ["from", "to"]];
/// Names that are usual in a header, once words such as `id` and `node` are taken off, but might be ids.
const LIKELY: [[&str; 2]; 12] = [
    ["src", "dst"],
    ["source", "target"],
    ["from", "to"],
    ["source", "destination"],
    ["source", "dest"],
    ["src", "dest"],
    ["src", "tgt"],
    ["origin", "destination"],
    ["start", "end"],
    ["parent", "child"],
    ["subject", "object"],
    ["sender", "receiver"],
];

/// Which columns hold what, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Columns {
    pub src: usize,
    /// `None` in a table of nodes.
    pub dst: Option<usize>,
    pub op: Option<usize>,
    /// A column that may say `undirected`, as Gephi writes it.
    pub direction: Option<usize>,
}

impl Columns {
    pub const FIRST_TWO: Columns = Columns { src: 0, dst: Some(1), op: None, direction: None };

    /// The columns that the options give by number, the ends otherwise being the first two free ones from `first` on.
    ///
    /// The error is the flag and the value of an option that is not a column number.
    pub fn numbered(options: &Options, first: usize) -> Result<Columns, (&'static str, &str)> {
        let mut given = [None; 3];
        for (column, (flag, value)) in given.iter_mut().zip([
            ("--src", &options.src),
            ("--dst", &options.dst),
            ("--op", &options.op),
        ]) {
            *column = value
                .as_deref()
                .map(|value| column_number(value).ok_or((flag, value)))
                .transpose()?;
        }
        let mut free = (first..).filter(|&column| !given.contains(&Some(column)));
        let src = given[0].or_else(|| free.next()).unwrap_or(first);
        Ok(Columns { src, dst: given[1].or_else(|| free.next()), op: given[2], direction: None })
    }

    /// The same columns, with one more before them.
    pub fn shifted(self) -> Columns {
        let shift = |column: Option<usize>| column.map(|column| column + 1);
        Columns {
            src: self.src + 1,
            dst: shift(self.dst),
            op: shift(self.op),
            direction: shift(self.direction),
        }
    }

    pub fn uses(self, column: usize) -> bool {
        [Some(self.src), self.dst, self.op].contains(&Some(column))
    }
}

fn column_number(value: &str) -> Option<usize> {
    value
        .parse::<usize>()
        .ok()
        .filter(|number| (1..=MAX_COLUMNS).contains(number))
        .map(|number| number - 1)
}

/// The columns of a header with these names, and whether such a row is surely a header.
pub fn named_columns(names: &[impl AsRef<[u8]>], options: &Options) -> Option<(Columns, bool)> {
    let names: Vec<String> = names
        .iter()
        .map(|name| String::from_utf8_lossy(name.as_ref()).trim().to_lowercase())
        .collect();
    let find = |wanted: &str| names.iter().position(|name| name == wanted);
    let any_sure = |side: usize| SURE.iter().find_map(|pair| find(pair[side]));
    // Neo4j marks a column's role after its name, as in `person:START_ID(People)`.
    let role = |role: &str| {
        names
            .iter()
            .position(|name| name.split('(').next().is_some_and(|name| name.ends_with(role)))
    };
    let sure = SURE
        .iter()
        .find_map(|[src, dst]| find(src).zip(find(dst)))
        .or_else(|| any_sure(0).zip(any_sure(1)))
        .or_else(|| role(":start_id").zip(role(":end_id")));
    let known = sure.or_else(|| {
        let stems: Vec<String> = names.iter().map(|name| stem(name)).collect();
        let find = |wanted: &str| stems.iter().position(|stem| stem == wanted);
        LIKELY.iter().find_map(|[src, dst]| find(src).zip(find(dst)))
    });
    let given = [&options.src, &options.dst, &options.op];
    let by_name = given
        .iter()
        .any(|value| value.as_deref().is_some_and(|value| column_number(value).is_none()));
    let pick = |value: &Option<String>, default: Option<usize>| match value {
        Some(value) => column_number(value).or_else(|| find(&value.trim().to_lowercase())),
        None => default,
    };
    let op = pick(&options.op, find("op"));
    if options.op.is_some() && op.is_none() {
        return None;
    }
    if known.is_none() && !by_name {
        let nodes = role(":id").filter(|_| options.src.is_none() && options.dst.is_none());
        return nodes.map(|src| (Columns { src, dst: None, op, direction: None }, true));
    }
    let taken = [pick(&options.src, None), pick(&options.dst, None), op];
    let mut free = (0..names.len()).filter(|&column| !taken.contains(&Some(column)));
    let mut end = |value, side, known: Option<usize>| {
        pick(
            value,
            known.or_else(|| any_sure(side)).or_else(|| value.is_none().then(|| free.next())?),
        )
    };
    let src = end(&options.src, 0, known.map(|ends| ends.0))?;
    let dst = end(&options.dst, 1, known.map(|ends| ends.1))?;
    Some((Columns { src, dst: Some(dst), op, direction: find("type") }, sure.is_some() || by_name))
}

/// A name without punctuation and the words that often go with an end's name: `From Node ID` gives `from`.
fn stem(name: &str) -> String {
    let letters: String = name.chars().filter(|c| c.is_alphanumeric()).collect();
    let mut stem = letters.as_str();
    for word in ["id", "name", "node", "vertex", "ip", "host", "address", "addr"] {
        stem = stem.strip_suffix(word).or_else(|| stem.strip_prefix(word)).unwrap_or(stem);
    }
    stem.to_owned()
}

/// Whether two names only number the ends, as `node1` and `node2` or `id_a` and `id_b` do.
pub fn are_numbered_ends(first: &[u8], second: &[u8]) -> bool {
    let [first, second] = [first, second].map(|name| String::from_utf8_lossy(name).to_lowercase());
    first.len() > 2 && [("1", "2"), ("a", "b")].contains(&(&stem(&first), &stem(&second)))
}

/// Whether a header names the edge itself first and then its ends, as `Link ID,Device A,Device B` does.
pub fn names_edge_first(names: &[impl AsRef<[u8]>]) -> bool {
    let letters = |name: &[u8]| -> Vec<u8> {
        name.iter()
            .filter(|byte| byte.is_ascii_alphanumeric())
            .map(u8::to_ascii_lowercase)
            .collect()
    };
    let names: Vec<_> = names.iter().take(3).map(|name| letters(name.as_ref())).collect();
    let [edge, first, second] = &names[..] else { return false };
    let (Some((a, stem)), Some((b, other_stem))) = (first.split_last(), second.split_last()) else {
        return false;
    };
    let is_key = matches!(&edge[..], b"id" | b"edgeid" | b"linkid" | b"cableid" | b"circuitid");
    is_key && stem == other_stem && [b"12", b"ab", b"az", b"uv"].contains(&&[*a, *b])
}

//! Recognises files that cannot be read, so as to refuse them by name and with a way out.

use super::xml::root_element;
use crate::decode::batch::excerpt;
use crate::decode::bytes::{lines, starts_with_ignoring_case, words};
use crate::decode::stream::reader::Head;

const SAVE_AS_CSV: &str = "save the sheet of edges as .xlsx or CSV";
const UNPACK: &str = "unpack it and give the graph file inside";
const CONVERT: &str = "write the graph as a list of edges or as GraphML";
const FETCH: &str = "fetch the data itself";

/// First bytes, what they mean, and the way out.
const MAGIC: [(&[u8], &str, &str); 19] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an old or encrypted Excel workbook, or another Office file",
        SAVE_AS_CSV,
    ),
    (b"7z\xBC\xAF", "a 7z archive", UNPACK),
    (b"Rar!\x1A", "a RAR archive", UNPACK),
    (b"\x04\x22\x4D\x18", "LZ4 data", "pipe it through lz4cat"),
    (b"\x1F\x9D", "data packed by compress", "pipe it through zcat"),
    (b"%PDF-", "a PDF document", CONVERT),
    (b"\x89PNG", "a PNG image", CONVERT),
    (b"\xFF\xD8\xFF", "a JPEG image", CONVERT),
    (b"GIF89a", "a GIF image", CONVERT),
    (
        b"SQLite format 3\0",
        "an SQLite database",
        "export the table of edges with sqlite3 -csv -header",
    ),
    (b"ARROW1", "an Arrow or Feather file", "save it as Parquet"),
    (
        b"Obj\x01",
        "an Avro container file",
        "convert it to JSON Lines; Avro is read only from Kafka",
    ),
    (b"\x93NUMPY", "a NumPy array", "save it with numpy.savetxt and fmt='%d'"),
    (b"\x89HDF", "an HDF5 file", CONVERT),
    (b"MATLAB ", "a MATLAB file", "save the matrix as Matrix Market"),
    (b"\x80\x04\x95", "a Python pickle", CONVERT),
    (b"\x80\x05\x95", "a Python pickle", CONVERT),
    (b"\xE2\x9B\xBE gt", "a graph-tool file", CONVERT),
    (b"{\\rtf", "rich text (RTF)", "save it as plain text"),
];

/// How the first line of other texts starts, in any letter case.
const OPENINGS: [(&str, &str, &str); 17] = [
    (
        "capability codes:",
        "a switch's list of its neighbours",
        "write a row for each, with the names of both devices",
    ),
    (
        "version https://git-lfs",
        "a Git LFS pointer, a placeholder for the data",
        "run git lfs pull",
    ),
    ("/annex/objects/", "a git-annex pointer, a placeholder for the data", "run git annex get"),
    ("404: not found", "a web server's error message", FETCH),
    ("404 not found", "a web server's error message", FETCH),
    ("404 page not found", "a web server's error message", FETCH),
    ("403 forbidden", "a web server's error message", FETCH),
    ("[internetshortcut]", "a shortcut to a web address", FETCH),
    ("nodedef>", "a GDF file", CONVERT),
    ("leda.graph", "a LEDA file", CONVERT),
    ("(tlp ", "a Tulip file", CONVERT),
    ("dl n=", "a UCINET DL file", CONVERT),
    ("dl n =", "a UCINET DL file", CONVERT),
    ("*node data", "a NetDraw VNA file", CONVERT),
    (">>graph6<<", "a graph6 file", CONVERT),
    (">>sparse6<<", "a sparse6 file", CONVERT),
    ("@prefix ", "RDF in Turtle form", "convert it to N-Triples, and give --src 1 --dst 3"),
];

fn refusal(what: &str, way_out: &str) -> String {
    format!("this is {what}, which cannot be read as a graph; {way_out}")
}

/// Why a file with these first bytes is refused, if it is.
pub fn by_magic(start: &[u8]) -> Option<String> {
    let (what, way_out) = match start {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            ("a zip archive", "unpack it, or pipe one member in with unzip -p")
        }
        _ if start.get(257..262) == Some(b"ustar") => {
            ("a tar archive", "unpack it, or pipe one member in with tar -xOf")
        }
        _ => {
            MAGIC.iter().find(|known| start.starts_with(known.0)).map(|known| (known.1, known.2))?
        }
    };
    Some(refusal(what, way_out))
}

/// Why XML or HTML with this first element is refused, if it is one.
fn by_element(root: &str, head: &[u8]) -> Option<String> {
    let head = head.trim_ascii_start();
    let web =
        ["html", "head", "body", "title", "meta", "script", "div", "table", "h1", "p", "a", "br"]
            .contains(&root)
            || starts_with_ignoring_case(head, "<!doctype html");
    let closed = memchr::memmem::find(head, b"</").or(memchr::memmem::find(head, b"/>")).is_some();
    match root {
        _ if web && (closed || root.len() > 3) => Some(refusal(
            "an HTML page",
            "a download may have saved the page in place of the file, so fetch the raw file",
        )),
        "workbook" => Some(refusal("an Excel workbook in XML", SAVE_AS_CSV)),
        "error" => Some(refusal("a web server's error message in XML", FETCH)),
        _ if closed || head.starts_with(b"<?xml") => Some(refusal(
            &format!("XML with the root {}, not GraphML or GEXF", excerpt(root.as_bytes())),
            CONVERT,
        )),
        _ => None,
    }
}

/// Why a text that would otherwise be read as delimited is refused, if it is.
pub fn by_text(head: &Head) -> Option<String> {
    let extension = head.extension();
    let picks_columns = head.is_declared_table();
    let head = head.text;
    if let Some(refusal) = root_element(head).and_then(|root| by_element(&root, head)) {
        return Some(refusal);
    }
    let is_control = |byte: &&u8| **byte < 9 || (14..26).contains(*byte);
    if head.iter().filter(is_control).count() * 50 > head.len().max(150) && !picks_columns {
        return Some(refusal("binary data of an unknown kind", CONVERT));
    }
    let is_comment =
        |line: &[u8]| matches!(line, [] | [b'#' | b'%' | b'*', ..] | [b'/', b'/' | b'*', ..]);
    let rows: Vec<&[u8]> =
        lines(head).map(<[u8]>::trim_ascii).filter(|line| !is_comment(line)).take(32).collect();
    let top = lines(head.trim_ascii_start()).next()?;
    if let Some((_, what, way_out)) =
        OPENINGS.iter().find(|known| starts_with_ignoring_case(top, known.0))
    {
        return Some(refusal(what, way_out));
    }
    let first = rows.first()?.to_ascii_lowercase();
    let opening: Vec<&[u8]> = words(&first).take(3).collect();
    let braced = first.contains(&b'{') || rows.get(1).is_some_and(|row| row.starts_with(b"{"));
    let keyword = first.split(|byte| !byte.is_ascii_alphabetic()).next()?;
    let errors: [&[u8]; 5] =
        [b"not found", b"forbidden", b"unauthorized", b"access denied", b"internal server error"];
    let is_rule = |row: &&[u8]| {
        let underlines =
            row.split(|byte| b" ,".contains(byte)).filter(|part| part.starts_with(b"--"));
        (row.contains(&b'|') || underlines.count() > 1)
            && row.windows(3).any(|part| part == b"---")
            && row.iter().all(|byte| b"|-:+, ".contains(byte))
    };
    let is_triple = |row: &&[u8]| matches!(row, [b'<' | b'_', .., b' ' | b'\t', b'.']);
    let is_section = |row: &&[u8]| match row {
        [b'[', name @ .., b']'] => {
            name.first().is_some_and(u8::is_ascii_alphabetic)
                && name.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _-.\"".contains(byte))
        }
        _ => false,
    };
    let has_labels = |row: &&[u8]| {
        let name =
            row.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_:".contains(byte));
        let labels = &row[name.count()..];
        labels.starts_with(b"{")
            && labels.len() < row.len()
            && labels.windows(2).any(|it| it == b"=\"")
    };
    let describes_metric = |line: &[u8]| line.starts_with(b"# TYPE ") && words(line).count() == 4;
    let sectioned = rows.iter().find(|row| !row.starts_with(b";")).is_some_and(is_section);
    let (what, way_out) = match opening[..] {
        _ if rows.iter().all(has_labels) || lines(head).take(8).any(describes_metric) => (
            "a page of Prometheus metrics",
            "write the labels that name the two ends as the columns of a CSV file",
        ),
        _ if !picks_columns
            && (sectioned || rows.iter().copied().filter(is_section).count() > 1) =>
        {
            ("a file of [sections] in a format other than EPANET's", CONVERT)
        }
        _ if !picks_columns
            && matches!(&*extension, "raw" | "dss" | "m")
            && rows.iter().any(|row| row.contains(&b'/') || row.contains(&b'=')) =>
        {
            ("a program or a model for another tool, such as MATLAB, PSS/E or OpenDSS", CONVERT)
        }
        _ if braced
            && matches!(keyword, b"graph" | b"digraph" | b"strict")
            && !first.contains(&b':') =>
        {
            ("Graphviz DOT", "convert it with gv2gml, which comes with Graphviz")
        }
        [b"graph" | b"flowchart", b"td" | b"tb" | b"lr" | b"rl" | b"bt" | b"td;" | b"lr;"] => {
            ("a Mermaid diagram", CONVERT)
        }
        [b"dl"] => ("a UCINET DL file", CONVERT),
        [b"create", b"table", _] | [b"insert", b"into", _] => {
            ("an SQL dump", "export the table of edges as CSV")
        }
        _ if rows.len() == 1 && errors.contains(&&first[..]) => {
            ("a web server's error message", FETCH)
        }
        _ if rows.iter().take(4).any(is_rule) => {
            ("a table drawn in Markdown or by a database shell", "save it as CSV")
        }
        _ if !picks_columns && rows.iter().all(is_triple) => {
            ("RDF in N-Triples form", "give --src 1 --dst 3 to read subjects and objects as edges")
        }
        _ => match &*extension {
            "sif" if !picks_columns => {
                ("a Cytoscape SIF file", "if each row has one target, give --src 1 --dst 3")
            }
            "tgf" => ("a Trivial Graph Format file", CONVERT),
            "adjlist" | "adj" => ("an adjacency list", CONVERT),
            "yaml" | "yml" => ("YAML", "convert it to JSON"),
            _ => return None,
        },
    };
    Some(refusal(what, way_out))
}

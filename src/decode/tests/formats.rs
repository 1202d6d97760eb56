use std::sync::Arc;

use parquet::data_type::{ByteArrayType, Int32Type, Int64Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::*;

pub const PAJEK: &str = "% made up\n*Network n\n*Vertices 3\n1 \"Old Town\" 0.1 0.2\n2 b\n3 \"c\"\n*Arcs\n1 2 0.5\n*Edges\n2 3\n";
pub const METIS: &str = "% made up\n4 2\n2 3\n1\n1\n\n";
pub const DIMACS: &str = "c made up\np sp 3 2\na 1 2 7\na 2 1 7\n";
pub const MATRIX: &str = "%%MatrixMarket matrix coordinate real symmetric\n%\n3 3 1\n2 1 0.5\n";
pub const GML: &str = "Creator \"me\"\ngraph [\n edge [ source 1 target 2 ]\n node [ id 1 label \"A &amp; B\" graphics [ id 9 ] ]\n node [ id 2 label \"K&#246;ln\" ]\n directed 1\n]\n";
pub const GRAPHML: &str = r#"<?xml version="1.0"?><!-- c --><graphml><graph edgedefault="undirected"><node id="a&lt;&#10;"><data><node id="x"/></data></node>
<edge source="a" target="b"/><edge source="b" target="c" directed="true"/></graph></graphml>"#;
pub const GEXF: &str = r#"<gexf><graph><nodes><node id="a" label="A"/></nodes><edges count="2"><edge source="a" target="b"/><edge source="b" target="c" type="directed"/></edges></graph></gexf>"#;

#[test]
fn pajek() {
    expect(
        &Options::default(),
        &[
            (PAJEK, "Old Town>b b=c (Old Town) (b) (c)"),
            ("*Vertices 2\n1 \"x\"\n2 \"x\"\n*Arcs\n*Edges\n1 2\n1 3\n", "1=2 (1) (2) !id"),
            (
                "*vertices 3\n*Arcslist\n1 2 -3\n*Partition p\n*Vertices 3\n1\n1\n2\n",
                "1>2 1>3 (1) (2) (3)",
            ),
            ("*Vertices 2\n*Matrix\n0 1.5\n0.0 0\n", "1>2 (1) (2)"),
            ("*Vertices 2\n*Matrix\n0 1\n", "error: cut short"),
            ("*Vertices 3\n1 \"a\"\n", "error: cut short"),
        ],
    );
}

#[test]
fn metis() {
    expect(
        &Options::default(),
        &[(METIS, "(1) 1=2 1=3 (2) (3) (4)"), ("3 2\n2 3\n1 3\n1 2\n", "3>2 2>3 1>3 1>2")],
    );
    let named =
        |text| try_read("mesh.graph", text, &Options::default()).map_err(|error| error.to_string());
    assert_eq!(named("3 2 011\n9 2 5 3 5\n9 1 5\n9 1 5\n").unwrap(), "(1) 1=2 1=3 (2) (3)");
    assert_eq!(named("1 2\n2 3\n3 4\n").unwrap(), "1>2 2>3 3>4");
    assert!(named("4 4\n2 3\n1\n").unwrap_err().contains("cut short"));
    assert!(named("3 1\n2 3\n1\n2\n").unwrap_err().contains("only one of its ends"));
}

#[test]
fn dimacs_and_matrix_market() {
    expect(
        &Options::default(),
        &[
            (DIMACS, "1>2 2>1 (1) (2) (3)"),
            ("p edge 2 1\ne 1 2\n", "1=2 (1) (2)"),
            ("p tw 2 1\n1 2\n", "1=2 (1) (2)"),
            ("p sp 3 2\na 1 2 7\n", "error: cut short"),
            ("p cnf 2 1\n1 -2 0\n", "error: SAT formula"),
            ("c d\np q\n", "c>d p>q"),
            (MATRIX, "2=1 (1) (2) (3)"),
            (&MATRIX.replace(" symm", "\u{a0}symm"), "2=1 (1) (2) (3)"),
            (
                "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 1\n",
                "row:1>column:1 (row:1) (column:1) (column:2)",
            ),
            ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n", "error: cut short"),
            ("%%MatrixMarket matrix array real general\n1 1\n1\n", "error: dense array"),
        ],
    );
}

#[test]
fn a_header_cannot_conjure_billions_of_nodes() {
    let cases = [
        "*Vertices 9000000000\n*Arcs\n",
        "*Vertices 2000000000\n*Arcs\n1 2\n",
        "p sp 2000000000 1\na 1 2\n",
        "%%MatrixMarket\n2000000000 5 1\n1 1\n",
    ];
    expect(&Options::default(), &cases.map(|text| (text, "error: the limit is")));
    expect(
        &Options { format: "metis".parse().ok(), ..Options::default() },
        &[("2000000000 1\n2\n1\n", "error: the limit is")],
    );
}

#[test]
fn gml() {
    expect(
        &Options::default(),
        &[
            (GML, "(A & B) (Köln) A & B>Köln"),
            (
                "graph\n[\nnode[id 1 label \"x\"]node[id 2 label \"x\"]edge[source 1 target 2]edge[source 1]]",
                "(1) (2) 1=2 !field",
            ),
            (&GML[..GML.len() - 2], "error: cut short"),
        ],
    );
}

#[test]
fn graphml_and_gexf() {
    let deep = format!("<graphml>{}", "<a>".repeat(200));
    expect(
        &Options::default(),
        &[
            (GRAPHML, "(a<\n) a=b b>c"),
            (GEXF, "(a) a=b b>c"),
            (&GEXF.replace("count=\"2\"", "count=\"3\""), "error: cut short"),
            (&GRAPHML[..GRAPHML.len() - 10], "error: cut short"),
            (&GRAPHML[..GRAPHML.len() - 30], "error: cut short"),
            ("<graphml><graph><hyperedge/></graph></graphml>", "error: hyperedge"),
            ("<graphml><graph/><graph/></graphml>", "error: second graph"),
            (&deep, "error: nests deeper"),
        ],
    );
    let latin = b"<?xml version='1.0' encoding='ISO-8859-2'?><graphml><graph><node id='\xB3'/></graph></graphml>";
    assert_eq!(read(latin), "(ł)");
    let resaved = b"<?xml version='1.0' encoding='UTF-8'?><graphml><graph><node id='K\xF6ln'/></graph></graphml>";
    assert_eq!(read(resaved), "(Köln)");
}

/// A table with the columns `target` (integers) and `source` (strings, one of them null).
pub fn parquet_file() -> Vec<u8> {
    let schema = parquet::schema::parser::parse_message_type(
        "message m { required int64 target; optional binary source (STRING); }",
    )
    .unwrap();
    let note = KeyValue::new("cutwatch.undirected".into(), "true".to_owned());
    let properties = WriterProperties::builder().set_key_value_metadata(Some(vec![note])).build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties)).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<Int64Type>().write_batch(&[1, 2, -3], None, None).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<ByteArrayType>()
        .write_batch(&["a".into(), "c".into()], Some(&[1, 0, 1]), None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn parquet() {
    let file = parquet_file();
    expect(
        &Options::default(),
        &[(&file[..], "a=1 c=-3 !id"), (&file[..file.len() - 9], "error: cut short")],
    );
    expect(&picking("from", "2"), &[(&file, "error: The columns are `target`, `source`")]);
}

#[test]
fn parquet_dates_read_as_those_of_a_text_file() {
    let schema = parquet::schema::parser::parse_message_type(
        "message m { required int32 src; required int32 dst; required int32 built (DATE); }",
    );
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(schema.unwrap()), Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    for values in [[1, 2], [2, 3], [-7305, 18_262]] {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<Int32Type>().write_batch(&values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    let file = file.into_inner().unwrap();
    expect(&with(r#"{"where":["built=1950-01-01"]}"#), &[(&file, "1>2 2/3")]);
    expect(&with(r#"{"where":["built>1960-01-01"]}"#), &[(&file, "1/2 2>3")]);
}

#[test]
fn other_things_are_refused_by_name() {
    let tar = [&[b'a'; 257][..], b"ustar\0"].concat();
    let cases: &[(&[u8], &str)] = &[
        (b"PK\x03\x04\x14\0[Content_Types].xml", "error: the workbook is cut short"),
        (b"PK\x03\x04\x14\0edges.csv", "error: zip archive"),
        (&tar, "error: tar archive"),
        (b"%PDF-1.7\n1 0 obj\n", "error: PDF"),
        (b"\x01\0\0\0\x02\0\0\0\x02\0\0\0\x03\0\0\0", "error: binary data"),
        (b"// g\ndigraph g {\n a -> b\n}\n", "error: DOT"),
        (b"graph{a--b}", "error: DOT"),
        (b"\n<!doctype html>\n<title>Moved</title>", "error: HTML"),
        (b"<?xml version=\"1.0\"?><osm></osm>", "error: not GraphML or GEXF"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "error: Git LFS"),
        (b"404: Not Found", "error: error message"),
        (b"| a | b |\n|---|---|\n| 1 | 2 |\n", "error: Markdown"),
        (b"<a> <p> <b> .\n", "error: --src 1 --dst 3"),
        (b"0,1,0\n1,0,1\n0,1,0\n", "error: adjacency matrix"),
        (b"Id,Label\n1,a\n", "error: table of nodes"),
        (b"This folder holds the data of our study.\nPlease ask before you pass it on to anyone.\n", "error: prose"),
        (b"one\ntwo\n", "error: not a graph"),
        (b"", ""),
        (b"# nothing\n", ""),
        (b"a -> b\nb -> c\n", "a>b b>c"),
        (b"graph theory\ntheory practice\n", "graph>theory theory>practice"),
    ];
    expect(&Options::default(), cases);
}

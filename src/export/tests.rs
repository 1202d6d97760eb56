use anyhow::Result;
use clap::ValueEnum;

use super::*;
use crate::analysis::EdgeTape;
use crate::answers::View;
use crate::extmem::Workspace;
use crate::graph::{Edge, IdTable, Name};
use crate::model::Contents;

fn export(edges: &[(&str, &str)], undirected: bool, table: Table, style: Style) -> Result<Vec<u8>> {
    let workspace = Workspace::new(1 << 10, &std::env::temp_dir());
    let mut ids = IdTable::default();
    let mut node = |id: &str| ids.intern(Name::new(id.as_bytes())).unwrap();
    let mut edges: Vec<Edge> =
        edges.iter().map(|(a, b)| Edge { src: node(a), dst: node(b) }).collect();
    if undirected {
        edges.extend(edges.clone().iter().map(|edge| edge.reversed()));
    }
    let mut tape = crate::analysis::Context::new(workspace.clone(), 1, 0).tape();
    tape.extend(&edges)?;
    let edges = EdgeTape { nodes: ids.len(), edges: tape.finish()? };
    let contents = Contents { names: ids.into_names(), undirected, ..Contents::default() };
    let view = View::build(contents.with_edges(edges))?;
    let mut out = Vec::new();
    Exporter::new(&view.contents(), Some(&view), &Analysed::default(), &workspace)
        .write(table, style, &mut out)?;
    Ok(out)
}

fn csv(edges: &[(&str, &str)], table: Table) -> String {
    String::from_utf8(export(edges, false, table, Style::default()).unwrap()).unwrap()
}

const KITE: [(&str, &str); 7] =
    [("c", "b"), ("b", "d"), ("d", "c"), ("d", "9"), ("10", "9"), ("z", "z"), ("c", "b")];

#[test]
fn each_table_has_its_columns_and_order() {
    assert_eq!(csv(&KITE, Table::Bridges), "a,b,cut_off\n9,d,2\n10,9,1\n");
    assert_eq!(csv(&KITE, Table::ArticulationPoints), "id,pieces,cut_off\nd,2,2\n9,2,1\n");
    assert_eq!(csv(&KITE, Table::Blocks), "block,id\n0,10\n0,9\n1,9\n1,d\n2,b\n2,c\n2,d\n");
    assert_eq!(csv(&KITE, Table::Edges), "src,dst\n10,9\nb,d\nc,b\nd,9\nd,c\nz,z\n");
    assert_eq!(
        csv(&KITE, Table::Nodes),
        "id,component,articulation_point,scc,depth,reaches,importance\n10,10,false,,,,\n9,10,true,,,,\n\
         b,10,false,,,,\nc,10,false,,,,\nd,10,true,,,,\nz,z,false,,,,\n"
    );
}

#[test]
fn the_order_of_events_changes_no_byte() {
    let mut rng = fastrand::Rng::with_seed(3);
    let ids: Vec<String> = (0..600).map(|n| format!("site-{}-of-the-north-{n}", n % 7)).collect();
    let mut edges: Vec<_> =
        (0..800).map(|_| (&*ids[rng.usize(..600)], &*ids[rng.usize(..600)])).collect();
    for &table in &Table::value_variants()[..5] {
        for &format in
            Format::value_variants().iter().filter(|format| format.check_holds(table).is_ok())
        {
            let style = Style { format, raw: false };
            let undirected = rng.bool();
            let before = export(&edges, undirected, table, style).unwrap();
            rng.shuffle(&mut edges);
            assert!(
                before == export(&edges, undirected, table, style).unwrap(),
                "{table} as {format}"
            );
        }
    }
}

#[test]
fn a_formula_is_disarmed_and_a_number_is_not() {
    let field = |id: &str, raw| {
        let mut line = Vec::new();
        csv_field(&mut line, id.as_bytes(), raw);
        String::from_utf8(line).unwrap()
    };
    for (id, written) in [
        ("=1+1", "'=1+1"),
        ("@x", "'@x"),
        ("-1+1", "'-1+1"),
        ("-inf", "'-inf"),
        (" =1", "\"' =1\""),
        ("-5", "-5"),
        ("+1.5e3", "+1.5e3"),
        ("a,\"b\"", "\"a,\"\"b\"\"\""),
        ("#1", "\"#1\""),
        ("Köln", "Köln"),
    ] {
        assert_eq!(field(id, false), written);
    }
    assert_eq!(field("=1+1", true), "=1+1");
}

#[test]
fn an_id_that_xml_cannot_hold_is_named() {
    let style = Style { format: Format::Graphml, raw: false };
    let error = export(&[("a\u{1}", "b")], false, Table::Edges, style).unwrap_err();
    assert!(error.to_string().contains(r#""a\u{1}""#), "{error}");
}

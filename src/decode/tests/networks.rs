//! EPANET, MATPOWER and workbooks.

use std::io::Write;

use super::*;

pub const EPANET: &str = "[TITLE]\nA ring; made up\n[STATUS]\nP2 Open\nP3 closed\nU1 CLOSED\n[JUNCTIONS]\n;ID Elev Demand\n J1 10 1.5 ;x\n J2 12 2\n\
    \"J 3\" 9\n[Tanks]\nT 1 2 3 4 5 6\n[PIPES]\nP1 T J1 1 2 3 Closed\nP2 J1 J2 1 2 3 0 Closed\nP3 J2 T 1 2 3\nP4 J2 \"J 3\" 1 2 3 0 CV\n\
    [PUMPS]\nU1 T J1 HEAD 1\n[DEMANDS]\nJ2 3\nJ2 4 day\n[COORDINATES]\nJ1 0 0\n[END]\n[PIPES]\nP5 T J2\n";

pub const MATPOWER: &str = "function mpc = ring\n% mpc.bus = [ 9 ];\nmpc.branch = [\n1 2 0 0 0 0 0 0 0 0 1;\n1, 2, 0 0 0 ...\n 0 0 0 0 0 0 % open\n\
    2 3 0 0 0 0 0 0 0 0 1; 2 4 0 0 0 0 0 0 0 0 1 -360 360];\nmpc.bus = [1 3 0; 2 2 1.5e1; 3 4 2; 4 2 0\n5 2 0];\n\
    mpc.gen = [\n2 0 0 0 0 1 100 1 Inf\n3 0 0 0 0 1 100 1 9\n4 0 0 0 0 1 100 0 9\n5 0 0 0 0 1 100 1 0\n];\nmpc.gencost = [\n2 0 0\n];\n";

#[test]
fn epanet() {
    let links = "T/J1#P1 J1=J2#P2 J2/T#P3 J2=J 3#P4 T=J1#U1";
    expect(
        &Options::default(),
        &[
            (EPANET, &*format!("(J1)~1.5 (J2)~7 (J 3) (T)^true {links}")),
            ("[JUNCTIONS]\na\nb\n[PIPES]\np a b\np a b\nq a c\n", "(a) (b) a=b#p !id !id"),
            (&EPANET[..120], "error: cut short"),
            ("[JUNCTIONS]\na 1\n[CONDUITS]\n", "error: SWMM"),
        ],
    );
    assert_eq!(batches(EPANET, &Options::default())[0].declared_mode, crate::graph::Mode::Keyed);
}

#[test]
fn matpower() {
    expect(
        &Options::default(),
        &[
            (MATPOWER, "(1)^true (2)^true~15 (3)~2 (4) (5) 1=2#1 1/2#2 2/3#3 2=4#4"),
            (&MATPOWER[..MATPOWER.find("1, 2").unwrap()], "error: cut short"),
            (&MATPOWER.replace("1.5e1", "3*5"), "error: line 8: column 3 of `bus`"),
        ],
    );
    let scaled = format!("{MATPOWER}mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;\n");
    assert!(warnings(&scaled, &Options::default()).contains("code, which is not run"));
}

fn zipped(parts: &[(String, String)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each sheet is its name and its rows, with bars between cells.
pub fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut listed = String::new();
    let mut related = String::new();
    let mut parts = Vec::new();
    for (at, (name, rows)) in sheets.iter().enumerate() {
        listed += &format!(r#"<sheet name="{name}" sheetId="{at}" r:id="r{at}"/>"#);
        related += &format!(
            r#"<Relationship Id="r{at}" Type="{kind}/worksheet" Target="worksheets/{at}.xml"/>"#
        );
        let mut data = String::new();
        for (row, cells) in (1..).zip(rows.lines()).filter(|(_, cells)| !cells.is_empty()) {
            data += &format!(r#"<row r="{row}">"#);
            for (column, cell) in ('A'..).zip(cells.split('|')).filter(|(_, cell)| !cell.is_empty())
            {
                data += &match cell.parse::<f64>() {
                    Ok(_) => format!(r#"<c r="{column}{row}"><v>{cell}</v></c>"#),
                    _ if cell == "#N/A" => {
                        format!(r#"<c r="{column}{row}" t="e"><v>{cell}</v></c>"#)
                    }
                    _ => {
                        format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{cell}</t></is></c>"#)
                    }
                };
            }
            data += "</row>";
        }
        parts.push((
            format!("xl/worksheets/{at}.xml"),
            format!("<worksheet><sheetData>{data}</sheetData></worksheet>"),
        ));
    }
    let root =
        format!(r#"<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>"#);
    parts.push(("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")));
    parts.push((
        "xl/workbook.xml".into(),
        format!(r#"<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>"#),
    ));
    parts.push((
        "xl/_rels/workbook.xml.rels".into(),
        format!("<Relationships>{related}</Relationships>"),
    ));
    zipped(&parts)
}

/// One sheet in which a row of two numbers is repeated.
pub fn ods(repeats: u32) -> Vec<u8> {
    let cell = |value: u32| {
        format!(r#"<table:table-cell office:value-type="float" office:value="{value}"/>"#)
    };
    let row = format!(
        r#"<table:table-row table:number-rows-repeated="{repeats}">{}{}</table:table-row>"#,
        cell(1),
        cell(2)
    );
    let content = format!(
        r#"<office:document-content><table:table table:name="s">{row}</table:table></office:document-content>"#
    );
    let kind = "application/vnd.oasis.opendocument.spreadsheet";
    zipped(
        &[("mimetype", kind), ("META-INF/manifest.xml", "<manifest/>"), ("content.xml", &content)]
            .map(|(name, text)| (name.into(), text.into())),
    )
}

#[test]
fn a_sheet_is_read_like_a_table() {
    let lines = (
        "Lines",
        "\n|Our grid\n|name|bus0|bus1|km\n|L1|1.0|#2, \"old\"|1.5\n\n|L2|1|3\n|L3|3|#N/A|2\n|Total|||3.5",
    );
    let buses = ("Buses", "name|x|y\n1|1.5|2.5\n2|1.7|2.9");
    let book = xlsx(&[buses, lines]);
    let events = "1>#2, \"old\" 1>3 !id";
    let two = xlsx(&[lines, ("Spare", "from|to\na|b")]);
    expect(
        &Options::default(),
        &[
            (&book[..], events),
            (&xlsx(&[("Empty", ""), ("Plain", "a|b\nb|c")]), "a>b b>c"),
            (&two, "error: `Lines`, `Spare`. Name one with --sheet"),
            (&book[..book.len() - 30], "error: cut short"),
            (&ods(2), "1>2 1>2"),
            (&ods(4_000_000_000), "error: the limit of 20000000 cells"),
        ],
    );
    expect(
        &with(r#"{"sheet":"spare"}"#),
        &[(&two, "a>b"), (&book, "error: the sheets are `Buses`, `Lines`")],
    );
}

#[test]
fn a_workbook_that_claims_to_be_huge_is_refused_unread() {
    let mut book = xlsx(&[("s", "a|b")]);
    let entry = memchr::memmem::find(&book, b"PK\x01\x02").unwrap();
    book[entry + 24..][..4].copy_from_slice(&(1u32 << 30).to_le_bytes());
    expect(&Options::default(), &[(book, "error: more than the limit of 512 MiB")]);
}

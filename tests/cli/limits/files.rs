//! Files past each limit.

use std::io::{Cursor, Write};

use crate::support::{Ran, Sandbox};

fn analyze(contents: impl AsRef<[u8]>, flags: &str) -> Ran {
    Sandbox::new()
        .write("input", contents)
        .run_capped(&format!("analyze input --only connectivity --json {flags}"))
}

fn pack(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    zstd::encode_all(bytes.as_ref(), 1).unwrap()
}

/// A small file that unpacks to `head` and then 16 GiB of `filler`.
fn endless(head: &str, filler: &str) -> Vec<u8> {
    [pack(head), pack(filler.repeat((4 << 20) / filler.len())).repeat(4096)].concat()
}

fn workbook(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// So many sheets, in each of which a row of two numbers is repeated.
fn ods(sheets: usize, repeats: u32) -> Vec<u8> {
    let cell = r#"<table:table-cell office:value-type="float" office:value="1"/>"#;
    let row = format!(
        r#"<table:table-row table:number-rows-repeated="{repeats}">{cell}{cell}</table:table-row>"#
    );
    let tables: String = (0..sheets)
        .map(|n| format!(r#"<table:table table:name="s{n}">{row}</table:table>"#))
        .collect();
    workbook(&[
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", &format!("<office:document-content>{tables}</office:document-content>")),
    ])
}

/// One sheet with these rows, and one shared string.
fn xlsx(rows: &str, string: &str) -> Vec<u8> {
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let related = |name, target| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="{kind}/{name}" Target="{target}"/></Relationships>"#
        )
    };
    let sheets = r#"<sheets><sheet name="s" sheetId="1" r:id="r"/></sheets>"#;
    workbook(&[
        ("xl/s.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
        ("xl/sharedStrings.xml", &format!("<sst><si><t>{string}</t></si></sst>")),
        ("xl/workbook.xml", &format!(r#"<workbook xmlns:r="{kind}">{sheets}</workbook>"#)),
        ("xl/_rels/workbook.xml.rels", &related("worksheet", "s.xml")),
        ("_rels/.rels", &related("officeDocument", "xl/workbook.xml")),
    ])
}

#[test]
fn a_hostile_file_is_refused_quickly_and_in_little_memory() {
    for (contents, phrase) in [
        (endless("a b\nc ", "d"), "8 MiB"),
        (endless("{\"src\": \"a\", \"dst\": \"b\"}\n{\"src\": \"", "d"), "MiB"),
        (endless("{\"nodes\": [], \"extra\":\n", "["), "128"),
        (endless("<graphml><graph edgedefault=\"directed\">", "<data>"), "128"),
        (endless("<graphml><graph edgedefault=\"directed\"><node id=\"", "n"), "MiB"),
        (b"*Vertices 2000000000\n*Arcs\n1 2\n".to_vec(), "nodes"),
        (b"p sp 9000000000 1\na 1 2 1\n".to_vec(), "nodes"),
        (
            b"%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n"
                .to_vec(),
            "nodes",
        ),
        (b"p sp 2000000000 2000000000\na 1 2 1\n".to_vec(), "2000000000"),
        (
            format!("{{\n{}\"src\":1,\"dst\":2}}", "\"x\": 1,\n".repeat(200_000)).into(),
            "line 1: the JSON object is over the limit of 1 MiB",
        ),
        (endless("mpc.bus = [\n", "1 1 1\n"), "5000000"),
        (pack(pack(pack(pack("a b\n")))), "more than 3 times"),
        // A frame whose window is 256 MiB.
        (b"\x28\xB5\x2F\xFD\0\x90\x21\0\0a b\n".to_vec(), "unpack it first"),
        (xz_with_a_dictionary_of_1_gib(), "unpack it first"),
    ] {
        analyze(contents, "").fails(1, &["input", phrase]);
    }
}

#[test]
fn an_epanet_file_is_refused_before_it_takes_500_bytes_an_element() {
    Sandbox::new()
        .write("input", endless("[JUNCTIONS]\na\n[DEMANDS]\n", "a 1\n"))
        .run_under("ulimit -d 1000000; ulimit -t 30", "analyze input")
        .fails(1, &["input", "more than 2000000"]);
}

fn xz_with_a_dictionary_of_1_gib() -> Vec<u8> {
    let summed = |bytes: &[u8]| [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    [b"\xFD7zXZ\0".to_vec(), summed(&[0, 0]), summed(&[2, 0, 0x21, 1, 36, 0, 0, 0]), vec![0; 32]]
        .concat()
}

#[test]
fn a_workbook_past_a_limit_is_refused() {
    let mut claims_a_gibibyte = xlsx("", "");
    let entry = memchr::memmem::find(&claims_a_gibibyte, b"PK\x01\x02").unwrap();
    claims_a_gibibyte[entry + 24..][..4].copy_from_slice(&(1u32 << 30).to_le_bytes());
    let far_cell = r#"<row r="1000000"><c r="ZZ1000000"><v>1</v></c></row>"#;
    let shared = r#"<row><c t="s"><v>0</v></c></row>"#;
    for (contents, flags, phrase) in [
        (claims_a_gibibyte, "", "unpacks to more than the limit of 512 MiB"),
        (xlsx(far_cell, ""), "", "20000000 cells"),
        (ods(3, 4_000_000), "", "20000000 cells"),
        (ods(65, 1), "", "--sheet"),
        (xlsx(&shared.repeat(200), &"x".repeat(4 << 20)), "", "512 MiB of text"),
    ] {
        analyze(contents, flags).fails(1, &["input", phrase]);
    }
}

/// An event on one line with so many fields.
fn with_fields(count: usize, filler: &str) -> String {
    format!(r#"{{{}"src":1,"dst":2}}"#, filler.repeat(count - 2))
}

#[test]
fn a_record_at_a_limit_is_read() {
    let event = r#"{"src":"a","dst":"b"}"#;
    let long = format!(r#"{{"src":1,"dst":2,"note":"{}"}}"#, "x".repeat(2 << 20));
    for contents in [
        format!("{event}\n{}\n", with_fields(65_536, "\"\":0,")),
        format!("{event}\n{long}\n"),
        format!("[{long},\n{event}]"),
        format!("{event}\n{}\n", r#"{"node":"a","weight":-1e18}"#),
    ] {
        let report = analyze(contents, "").json();
        assert_eq!([&report["events"], &report["rejected"]], [2, 0]);
    }
    analyze(format!("{long}\n{event}\n"), "").fails(1, &["line 1", "limit of 1 MiB"]);
}

#[test]
fn a_graph_files_weight_past_the_limit_is_rejected() {
    let epanet = |demand| format!("[JUNCTIONS]\na 0 1\nb 0 {demand}\n[PIPES]\np a b\n[END]\n");
    let matpower = |demand| {
        format!(
            "mpc.bus = [\n1 3 0;\n2 1 {demand};\n];\nmpc.branch = [\n1 2 0 0 0 0 0 0 0 0 1;\n];\n"
        )
    };
    for (contents, cause) in [
        (epanet("2e18"), "input, line 3: the weight 2e18 is too large; the limit is ±1e18"),
        (matpower("2e18"), "input, line 3: the weight 2e18 is too large"),
        (matpower("Inf"), "input, line 3: the weight is too large"),
        (matpower("NaN"), "input, line 3: the weight is not a number"),
    ] {
        analyze(contents, "--strict").fails(1, &[cause]);
    }
}

#[test]
fn weights_may_be_a_sheet_of_a_workbook() {
    let row = |cells: &[&str]| {
        let cell = |text| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
        format!("<row>{}</row>", cells.iter().map(cell).collect::<String>())
    };
    let rows = [row(&["Load in March"]), row(&["id", "weight"]), row(&["c", "2.5"])].concat();
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\nc d\n").write("load.xlsx", xlsx(&rows, ""));
    let analyze = || sandbox.run("analyze g.txt --json --root a --weights load.xlsx");
    assert_eq!(analyze().json()["supply"]["stranded_weight"], 2.5);
    sandbox.write("load.xlsx", xlsx(&(rows + &row(&["d", "n/a"])), ""));
    analyze().fails(1, &["load.xlsx, line 4: the weight \"n/a\" is not a number"]);
}

#[test]
fn a_record_past_a_limit_is_rejected_and_the_rest_is_read() {
    let long = "x".repeat(1025);
    let event = r#"{"src":"a","dst":"b"}"#;
    let json = |bad: String| format!("{event}\n{bad}\n{event}\n");
    let table = |bad: String| format!("src,dst,n\na,b,1\n{bad}\nb,c,2\n");
    for (contents, flags, phrase) in [
        (table(format!("a,{long},3")), "", "1024"),
        (table(format!("a,c,{long}")), "--key n", "1024"),
        (table("a,c,4294967296".into()), "--count n", "4294967295"),
        (table(format!("a,c,\"{}\"", long.repeat(1024))), "", "quote"),
        (json(with_fields(65_537, "\"\":0,")), "", "65536"),
        (json(with_fields(65_537, r#""x":{},"#)), "", "65536"),
        (
            json(r#"{"node":"a","weight":1.1e18}"#.into()),
            "",
            "line 2: the weight 1.1e18 is too large",
        ),
        (json(r#"{"node":"a","weight":-1e999}"#.into()), "", "line 2: the weight is too large"),
        (
            json(format!(r#"{{"x":{}{},"src":1,"dst":2}}"#, "[".repeat(129), "]".repeat(129))),
            "",
            "128",
        ),
        (format!("[JUNCTIONS]\na\n{}\n[PIPES]\np a a\n[END]\n", &long[..256]), "", "255"),
    ] {
        let ran = analyze(contents, &format!("--max-rejected 1 {flags}"));
        assert!(ran.stderr.contains(phrase), "no `{phrase}` in: {}", ran.stderr);
        assert_eq!([&ran.json()["events"], &ran.json()["rejected"]], [2, 1], "{phrase}");
    }
    let flood = json(format!("[{}{{}}]", "{},".repeat(1_000_000)));
    assert_eq!(analyze(flood, "--max-rejected 100%").json()["rejected"], 10_001);
}

#[test]
fn columns_and_arrays_past_those_that_are_searched_can_be_named() {
    let wide = |before: usize| {
        let names: String = (0..before).map(|n| format!("c{n},")).collect();
        format!("{names}here,there\n{0}a,b\n{0}b,c\n{0}c,d\n", ",".repeat(before))
    };
    assert_eq!(analyze(wide(4094), "--src here --dst there").json()["nodes"], 4);
    analyze(wide(4095), "--src here --dst there").fails(1, &["there"]);
    analyze(wide(300).replace("here,there", "bus0,bus1"), "").fails(1, &["--src"]);

    let arrays: String = (0..100_000).map(|n| format!(r#""a{n}":[{{"x":1}}],"#)).collect();
    let document = format!("{{\n{arrays}\n\"wires\":[{{\"src\":1,\"dst\":2}}]}}");
    analyze(&document, "").fails(1, &["--edges"]);
    assert_eq!(analyze(&document, "--edges wires").json()["nodes"], 2);
}

#[test]
fn a_pattern_past_a_limit_is_refused() {
    analyze("a b\n", &format!("--id-pattern '({})'", "a".repeat(1023))).fails(2, &["1024 bytes"]);
    analyze("a b\n", r"--id-pattern '((\w{999}){999})'").fails(2, &["size limit"]);
}

#[test]
fn a_question_that_does_not_fit_in_memory_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("e.txt", (0..200_000).map(|n| format!("{n} {}\n", n + 1)).collect::<String>());
    for command in ["what-if e.txt --fail-node 1", "mend e.txt", "diff e.txt e.txt"] {
        sandbox.run_capped(&format!("{command} --memory 2MiB")).fails(1, &["--memory"]);
    }
    sandbox.write("s.jsonl", format!(r#"{{"fail_nodes":[{}1]}}"#, "1,".repeat(4_000_000)));
    sandbox.run_capped("what-if e.txt --scenarios s.jsonl").fails(1, &["line 1", "at most 100000"]);
    sandbox.write("s.jsonl", " ".repeat(17 << 20));
    sandbox.run_capped("what-if e.txt --scenarios s.jsonl").fails(1, &["line 1", "16 MiB"]);
}

#[test]
fn a_full_temporary_disk_is_named_with_the_room_that_is_needed() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(1);
    sandbox.write(
        "e.txt",
        (0..400_000)
            .map(|_| format!("{} {}\n", rng.u32(..200_000), rng.u32(..200_000)))
            .collect::<String>(),
    );
    let ran =
        sandbox.run_under("ulimit -f 100", "analyze e.txt --only scc --memory 1MiB --temp-dir .");
    ran.fails(1, &["cannot write a temporary file", "bytes an edge", "--temp-dir"]);
    assert_eq!(std::fs::read_dir(sandbox.path()).unwrap().count(), 1);
}

//! Keys of several tables: `@source`, `--table`, and the warnings about keys that clash.

use super::messages::decode;
use super::*;

const ROW: &str = r#"{"id":1,"src":"a","dst":"b"}"#;
const LINES: &str = "id,from,to\n1,a,b\n2,b,c\n";

/// A change event of Debezium. `table` may start with a schema.
fn debezium(table: &str, op: &str) -> String {
    let (schema, table) = table.split_once('.').unwrap_or(("public", table));
    let rows = match op {
        "t" => String::new(),
        "d" => r#""before":{"id":1},"after":null,"#.into(),
        _ => format!(r#""before":null,"after":{ROW},"#),
    };
    let source = format!(r#"{{"db":"inv","schema":"{schema}","table":"{table}"}}"#);
    format!("{{{rows}\"source\":{source},\"op\":\"{op}\"}}\n")
}

fn topic(name: &str, options: &str) -> MessageDecoder {
    MessageDecoder::new(&with(options), None).for_topic(name)
}

fn send(topic: &mut MessageDecoder, payload: Option<&str>) -> String {
    decode(topic, Some(r#"{"id":1}"#), payload.map(str::as_bytes))
}

/// The warnings of some files that are read into one graph.
fn warnings_of(files: &[(&str, &str)], options: &str) -> Vec<String> {
    let options = with(options);
    let mut warnings = Vec::new();
    for (name, text) in files {
        read_file(input(name, Cursor::new(text.to_string())), &options, &mut |batch| {
            warnings.extend(batch.warnings);
            Ok(())
        })
        .unwrap();
    }
    warnings
}

#[test]
fn source_is_the_files_stem_unless_a_change_event_names_its_table() {
    let gml = "graph [ directed 1 edge [ source 1 target 2 id 7 ] ]";
    for (name, text, key, wanted) in [
        ("grid/lines.csv", LINES, "@source,id", "a>b#lines|1 b>c#lines|2"),
        ("v1.2.CSV.gz", LINES, "id, @source", "a>b#1|v1.2 b>c#2|v1.2"),
        ("t.csv", LINES, "id,@source,to", "a>b#1|t|b b>c#2|t|c"),
        ("standard input", LINES, "@source,id", "a>b#1 b>c#2"),
        ("t.gml", gml, "@source,id", "1>2#t|7"),
        ("t.jsonl", ROW, "@source,id", "a>b#t|1"),
        ("t.jsonl", &(debezium("lines", "c") + ROW), "@source,id", "a>b#lines|1 a>b#t|1"),
        ("t.jsonl", &debezium("lines", "d"), "@source,id", "-#lines|1"),
        ("t.jsonl", r#"{"src":1,"dst":2,"@source":"x"}"#, "@source", "1>2#x"),
    ] {
        let options = Options { key: Some(key.into()), ..Options::default() };
        assert_eq!(try_read(name, text, &options).unwrap(), wanted, "{name} {key}");
    }
}

#[test]
fn an_event_without_ends_has_the_whole_key() {
    expect(
        &with(r#"{"key":"@source,id"}"#),
        &[
            (r#"{"id":"lines|1","op":"remove"}"#, "-#lines|1"),
            (r#"{"id":1,"op":"remove"}"#, "-#in|1"),
            (r#"{"id":"x|1","src":"a","dst":"b","op":"remove"}"#, "-#in|x|1"),
            (r#"{"id":"x|1","__deleted":"true"}"#, "-#in|x|1"),
            (r#"{"src":"a","dst":"b","key":"lines|1"}"#, "a>b#lines|1"),
            ("id,src,dst,op\n1,a,b,add\nlines|1,,,remove\n", "a>b#in|1 -#lines|1"),
        ],
    );
}

#[test]
fn a_tombstone_is_of_the_table_of_the_events_around_it() {
    for options in [r#"{"key":"@source,@key"}"#, r#"{"key":"@source,id"}"#] {
        let changes = &mut topic("net.public.lines", options);
        assert_eq!(send(changes, None), "-#net.public.lines|1 -#lines|1");
        assert_eq!(send(changes, Some(&debezium("lines", "c"))), "a>b#lines|1");
        assert_eq!(send(changes, None), "-#lines|1");
        assert_eq!(send(changes, Some(&debezium("lines", "d"))), "-#lines|1");
        assert_eq!(send(changes, None), "");

        let plain = &mut topic("links", options);
        assert_eq!(send(plain, None), "-#links|1");
        assert_eq!(send(plain, Some(ROW)), "a>b#links|1");
    }
    let text = &mut topic("a.b.links", r#"{"key":"@source,@key"}"#);
    assert_eq!(send(text, Some("a b")), "a>b#a.b.links|1");
    assert_eq!(send(text, None), "-#a.b.links|1");
}

#[test]
fn other_tables_are_passed_over_with_their_truncates_and_tombstones() {
    let events = [("users", "d"), ("lines", "c"), ("users", "t"), ("old.lines", "d")];
    let text: String = events.map(|(table, op)| debezium(table, op)).concat();
    for (tables, wanted) in [
        (r#""lines""#, "a>b#1 -#1"),
        (r#""public.lines""#, "a>b#1"),
        (r#"["inv.old.lines","ines"]"#, "-#1"),
        (r#""users""#, "error: truncated"),
    ] {
        expect(&with(&format!(r#"{{"key":"id","table":{tables}}}"#)), &[(&text, wanted)]);
    }
    let misspelt = warnings(&text, &with(r#"{"key":"id","table":"line"}"#));
    assert!(misspelt.contains("no change event is of a table that --table names"), "{misspelt}");

    for options in [r#"{"key":"@key","table":"lines"}"#, r#"{"table":"lines"}"#] {
        let mixed = &mut topic("all", options);
        assert_eq!(send(mixed, Some(&debezium("users", "d"))), "");
        let other_row = decode(mixed, Some("2"), Some(debezium("lines", "c").as_bytes()));
        assert!(other_row.starts_with("a>b"));
        assert_eq!(send(mixed, None), "");
    }
    let options = r#"{"key":"@key","table":"lines"}"#;
    assert_eq!(send(&mut topic("net.public.lines", options), None), "-#1");
    assert_eq!(send(&mut topic("net.public.users", options), None), "!tombstone");
}

#[test]
fn a_key_that_two_tables_or_two_rows_share_draws_one_warning() {
    let by_id = r#"{"key":"id"}"#;
    let by_source = r#"{"key":"@source,id"}"#;
    let two_tables = debezium("lines", "c") + &debezium("users", "d");
    let two_schemas = debezium("lines", "c") + &debezium("old.lines", "c");
    let repeated = format!("{LINES}1,c,d\n2,d,e\n");
    for (files, options, wanted) in [
        (
            &[("l.csv", LINES), ("t.csv", LINES)][..],
            by_id,
            "one of l.csv, because both have the key `1`",
        ),
        (&[("l.csv", LINES), ("t.csv", LINES)], by_id, "give --key @source,id"),
        (&[("a/l.csv", LINES), ("b/l.csv", LINES)], by_source, "different names"),
        (&[("l.csv", &repeated)], by_id, "the key `1` is repeated"),
        (&[("in", &two_tables)], by_id, "--table"),
        (&[("in", &two_schemas)], by_source, "database or schema"),
    ] {
        let warnings = warnings_of(files, options);
        assert!(warnings.len() == 1 && warnings[0].contains(wanted), "{wanted}: {warnings:?}");
    }

    let log = "id,from,to,op\n1,a,c,add\n1,a,c,remove\n2,b,c,remove\n";
    let updates = debezium("lines", "c") + &debezium("lines", "u") + &debezium("lines", "d");
    for (files, options) in [
        (&[("l.csv", LINES), ("t.csv", LINES)][..], by_source),
        (&[("l.csv", LINES), ("log.csv", log), ("t.csv", LINES)], by_id),
        (&[("l.csv", LINES), ("events.jsonl", ROW)], by_id),
        (&[("lines.csv", LINES), ("changes.jsonl", &updates)], by_id),
        (&[("in", &two_tables)], by_source),
    ] {
        assert_eq!(warnings_of(files, options), [""; 0], "{files:?}");
    }
}

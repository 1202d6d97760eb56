//! The events of change capture.

use std::collections::BTreeMap;

use super::messages::{change, decode};
use super::*;

fn topic(options: &str) -> MessageDecoder {
    MessageDecoder::new(&with(options), None)
}

fn send(topic: &mut MessageDecoder, key: &str, payload: &str) -> String {
    decode(topic, Some(key), Some(payload.as_bytes()))
}

#[test]
fn the_message_key_names_the_edge() {
    let topic = &mut topic(r#"{"key":"@key"}"#);
    let edge = r#"{"src":"a","dst":"b"}"#;
    for (key, name) in [
        ("plain text", "plain text"),
        ("007", "007"),
        (r#""quoted""#, "quoted"),
        (r#"{"id":7}"#, "7"),
        (r#"{"sw":"a","port":1}"#, "a|1"),
        (r#"{"schema":{},"payload":{"id":"x"}}"#, "x"),
    ] {
        assert_eq!(send(topic, key, edge), format!("a>b#{name}"));
        assert_eq!(decode(topic, Some(key), None), format!("-#{name}"));
    }
    assert_eq!(decode(topic, None, Some(edge.as_bytes())), "!field");
    assert_eq!(send(topic, "k", r#"{"src":1,"dst":2,"key":"x"}"#), "1>2#k");
    assert_eq!(
        send(topic, "k", r#"[{"src":1,"dst":2,"key":"x"},{"key":"y","op":"remove"}]"#),
        "1>2#x -#y"
    );
    assert_eq!(send(&mut self::topic(r#"{"key":"@key"}"#), "k", "a b"), "a>b#k");
}

#[test]
fn a_keyed_delete_needs_only_its_key() {
    let row = r#"{"id":1,"src":"a","dst":"b"}"#;
    let zeros = r#"{"id":1,"src":0,"dst":0}"#;
    for options in [r#"{"key":"@key"}"#, r#"{"key":"id"}"#] {
        let topic = &mut topic(options);
        let key = r#"{"id":1}"#;
        assert_eq!(send(topic, key, &change("u", "null", row)), "a>b#1");
        assert_eq!(
            send(topic, key, &change("u", row, r#"{"id":1,"src":"a","dst":null}"#)),
            "a/a#1"
        );
        assert_eq!(send(topic, key, &change("d", zeros, "null")), "-#1");
        assert_eq!(decode(topic, Some(key), None), "", "the delete's own tombstone");
        assert_eq!(send(topic, key, row), "a>b#1");
        assert_eq!(decode(topic, Some(key), None), "-#1");
        assert_eq!(send(topic, key, &change("d", "null", "null")), "-#1");
    }
    let renamed = change("u", row, r#"{"id":2,"src":"a","dst":"b"}"#);
    expect(&with(r#"{"key":"id"}"#), &[(renamed, "-#1 a>b#2")]);
}

#[test]
fn without_a_key_a_partial_before_is_never_obeyed() {
    let row = r#"{"src":"a","dst":"b"}"#;
    expect(
        &Options::default(),
        &[
            (change("d", r#"{"id":1,"src":0,"dst":0}"#, "null"), "error: --key"),
            (change("d", r#"{"src":"a","dst":""}"#, "null"), "error: --key"),
            (change("u", row, r#"{"src":"a","dst":null}"#), "-a>b a/a"),
            (change("u", r#"{"src":"a","dst":null}"#, row), "a>b"),
            (change("u", "null", row), "a>b"),
        ],
    );
    assert!(warnings(&change("u", "null", row), &Options::default()).contains("--key"));
    expect(
        &Options { parallel: true, ..Options::default() },
        &[(change("u", "null", row), "error: --key")],
    );
}

/// Whole rows of a table with twins, read as copies, must always add up to the table's edges.
#[test]
fn copies_follow_a_table() {
    let options = Options { parallel: true, ..with(r#"{"where":["s=up"]}"#) };
    let mut rng = fastrand::Rng::with_seed(8);
    let mut decoder = MessageDecoder::new(&options, None);
    let mut table = BTreeMap::new();
    let mut copies = BTreeMap::<String, i32>::new();
    let json = |row: Option<(u8, Option<u8>, bool)>| {
        row.map_or("null".into(), |(src, dst, up)| {
            let dst = dst.map_or("null".into(), |dst| dst.to_string());
            format!(r#"{{"src":{src},"dst":{dst},"s":"{}"}}"#, if up { "up" } else { "off" })
        })
    };
    for _ in 0..2000 {
        let id = rng.u8(..12);
        let after = (rng.u8(..4) > 0)
            .then(|| (rng.u8(1..3), (rng.u8(..5) > 0).then(|| rng.u8(1..3)), rng.bool()));
        let before = table.remove(&id);
        table.extend(after.map(|row| (id, row)));
        let op = match (before, after) {
            (None, None) => continue,
            (None, _) => "c",
            (_, None) => "d",
            _ => "u",
        };
        let events = send(&mut decoder, "k", &change(op, &json(before), &json(after)));
        assert!(!events.contains('!'), "{events}");
        for event in events.split(' ').filter(|event| event.contains('>')) {
            *copies.entry(event.trim_start_matches('-').into()).or_default() +=
                if event.starts_with('-') { -1 } else { 1 };
        }
        for (edge, &count) in &copies {
            let rows = table.values().filter(|(src, dst, up)| {
                *up && dst.is_some_and(|dst| *edge == format!("{src}>{dst}"))
            });
            assert_eq!(count, rows.count() as i32);
        }
    }
    assert_eq!(copies.len(), 4);
}

#[test]
fn numbers_and_documents_are_unwrapped() {
    let decimal = |name: &str| {
        format!(
            r#"{{"type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{{"scale":"0"}},"field":"{name}"}}"#
        )
    };
    let fields = format!(r#"{{"fields":[{},{}],"field":"after"}}"#, decimal("src"), decimal("dst"));
    let numeric = change("c", "null", r#"{"src":"AP8=","dst":"AlQL4/8="}"#);
    expect(
        &Options::default(),
        &[
            (
                format!(r#"{{"schema":{{"fields":[{fields}]}},"payload":{numeric}}}"#),
                "255>9999999999",
            ),
            (change("c", "null", r#"{"src":{"scale":0,"value":"Bg=="},"dst":1}"#), "6>1"),
            (
                change(
                    "c",
                    "null",
                    r#""{\"src\": {\"$oid\": \"5f\"}, \"dst\": {\"$numberLong\": \"8\"}}""#,
                ),
                "5f>8",
            ),
            (change("c", "null", r#"{"id":1,"a_device":"x","z_device":"y"}"#), "x>y"),
        ],
    );
    assert!(warnings(&numeric, &Options::default()).contains("decimal.handling.mode"));
}

#[test]
fn maxwell_needs_flags_and_canal_is_refused() {
    let maxwell = |kind: &str, data: &str| {
        format!(r#"{{"database":"d","table":"t","type":"{kind}","data":{data}}}"#) + "\n"
    };
    let row = r#"{"id":1,"a":"x","b":"y"}"#;
    let text = maxwell("bootstrap-start", "{}")
        + &maxwell("bootstrap-insert", row)
        + &maxwell("update", row)
        + &maxwell("delete", row);
    expect(
        &with(r#"{"src":"data.a","dst":"data.b","key":"data.id","op":"type"}"#),
        &[(&text, "x>y#1 x>y#1 -#1")],
    );
    let canal = r#"{"data":[{"src":1,"dst":2}],"old":null,"table":"t","type":"DELETE"}"#;
    expect(&Options::default(), &[(&*text, "error: --op type"), (canal, "error: Canal")]);
}

#[test]
fn only_a_second_snapshot_draws_a_warning() {
    let event = |table: &str, op: &str, snapshot: &str, time: u32| {
        format!(
            r#"{{"after":{{"src":1,"dst":2}},"source":{{"table":"{table}","snapshot":"{snapshot}"}},"op":"{op}","ts_ms":{time}}}"#
        ) + "\n"
    };
    // As two partitions may deliver them.
    let first =
        event("a", "r", "last", 2) + &event("a", "c", "false", 3) + &event("a", "r", "first", 1);
    let warns = |more: String| {
        warnings(&(first.clone() + &more), &Options::default()).contains("second snapshot")
    };
    assert!(!warns(event("b", "r", "first", 4)));
    assert!(warns(event("a", "r", "first", 1)) && warns(event("a", "r", "incremental", 4)));
}

#[test]
fn maxwells_update_of_a_key_removes_the_former_key() {
    let update = |old: &str| {
        let data = r#"{"site":"s","id":9,"a":"x","b":"y"}"#;
        format!(r#"{{"database":"d","table":"t","type":"update","data":{data},"old":{old}}}"#)
    };
    let flags =
        |key: &str| format!(r#"{{"src":"data.a","dst":"data.b","op":"type","key":"{key}"}}"#);
    for (key, old, wanted) in [
        ("data.id", r#"{"id":1}"#, "-#1 x>y#9"),
        ("data.id", r#"{"a":"w"}"#, "x>y#9"),
        ("@source,data.site,data.id", r#"{"site":"r"}"#, "-#t|r|9 x>y#t|s|9"),
        ("@key", r#"{"id":1}"#, "-#d|t|1 x>y#d|t|9"),
        ("@key", r#"{"a":"w"}"#, "x>y#d|t|9"),
    ] {
        let message_key = r#"{"database":"d","table":"t","pk.id":9}"#;
        assert_eq!(send(&mut topic(&flags(key)), message_key, &update(old)), wanted);
    }
    let faulty = update(r#"{"id":1}"#).replace(r#""x""#, "true");
    assert_eq!(send(&mut topic(&flags("data.id")), "k", &faulty), "!id");
}

#[test]
fn the_placeholder_for_an_unlogged_value_is_no_id_and_meets_no_filter() {
    let row = |fields: &str| {
        format!(r#"{{"id":1,{}}}"#, fields.replace('?', r#""__debezium_unavailable_value""#))
    };
    let update = |fields: &str| change("u", "null", &row(fields));
    let unlogged_end = r#""src":?,"dst":"b","state":"up""#;
    let options = with(r#"{"key":"id","where":"state=up"}"#);
    expect(
        &options,
        &[
            (update(unlogged_end), ""),
            (row(unlogged_end), ""),
            (update(r#""src":"a","dst":"b","state":?"#), ""),
            (update(r#""src":"a","dst":"c","state":"up","notes":?"#), "a>c#1"),
            (update(r#""src":?,"dst":"b","state":"off""#), "b/b#1"),
            (update(r#""src":?,"dst":null,"state":"up""#), "nothing#1"),
            (change("c", "null", &row(unlogged_end)), "error: REPLICA IDENTITY FULL"),
            (change("u", r#"{"id":2}"#, &row(unlogged_end)), "error: not logged in `src`"),
        ],
    );
    assert!(warnings(&update(unlogged_end), &options).contains("its edge stays as it was"));
    expect(&Options::default(), &[(update(unlogged_end), "error: not logged")]);
}

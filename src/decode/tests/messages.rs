use super::*;

/// What one message adds to a batch.
pub fn decode(decoder: &mut MessageDecoder, key: Option<&str>, payload: Option<&[u8]>) -> String {
    let mut batch = Batch::default();
    let result = decoder.decode(key.map(str::as_bytes), payload, &|| "here".into(), &mut batch);
    let events = spell(&batch).concat().join(" ");
    match result {
        Ok(()) => events,
        Err(DecodeHalt::Retry(error)) => format!("{events}retry: {error}"),
        Err(DecodeHalt::Fatal(error)) => format!("{events}fatal: {error}"),
    }
}

fn send(decoder: &mut MessageDecoder, payload: &str) -> String {
    decode(decoder, None, Some(payload.as_bytes()))
}

fn decoder() -> MessageDecoder {
    MessageDecoder::new(&Options::default(), None)
}

pub fn change(op: &str, before: &str, after: &str) -> String {
    format!(r#"{{"before":{before},"after":{after},"source":{{"table":"links"}},"op":"{op}"}}"#)
}

#[test]
fn a_message_holds_one_event_or_many() {
    let cases = [
        ("a b", "a>b"),
        ("- a,b\n", "-a>b"),
        ("Old Town,Port", "Old Town>Port"),
        ("a b\r\nb c\nlone", "a>b b>c !field"),
        ("\u{feff}km;To;From\n1,5;b;a\n", "a>b"),
        ("src,dst", ""),
        ("dst,src", "!field"),
        ("", ""),
        (r#"{"src":"a","dst":"b"}"#, "a>b"),
        (r#"[{"src":1,"dst":2}, {"src":2,"dst":3}]"#, "1>2 2>3"),
        (r#"[{"src":1,"dst":2},{"node":3},7]"#, "1>2 (3) !syntax"),
        (r#"[{"src":1,"dst":2},{"src":2,"dst":3}"#, "!syntax"),
        (r#"[{"src":1,"dst":2},]"#, "!syntax"),
        ("{\n \"src\": 1,\n \"dst\": 2\n}", "1>2"),
        ("{\"src\":1,\"dst\":2}\n{\"src\":\n{\"src\":2,\"dst\":3}\n", "1>2 2>3 !syntax"),
    ];
    for (payload, events) in cases {
        assert_eq!(send(&mut decoder(), payload), events, "{payload}");
    }
    for line in ["1 2\n", "{\"src\":1,\"dst\":2}\n"] {
        assert_eq!(send(&mut decoder(), &line.repeat(20_000)), vec!["1>2"; 20_000].join(" "));
    }
}

#[test]
fn a_flood_of_bad_events_is_cut_off() {
    let good = r#"{"src":1,"dst":2}"#;
    for payload in [
        format!("a b\n{}", "x\n".repeat(30_000)),
        format!("{good}\n{}", "x\n".repeat(30_000)),
        format!("[{good}{}]", ",1".repeat(30_000)),
    ] {
        assert_eq!(send(&mut decoder(), &payload).matches('!').count(), 10_001);
    }
}

#[test]
fn a_topic_keeps_one_format() {
    let mut topic = decoder();
    assert_eq!(send(&mut topic, "hello"), "!field");
    assert_eq!(send(&mut topic, "hello world"), "hello>world");
    assert_eq!(topic.format(), None);
    assert_eq!(send(&mut topic, r#"{"src":1,"dst":2}"#), "1>2");
    assert_eq!(topic.format(), Some(InputFormat::Json));
    assert_eq!(send(&mut topic, "hello world"), "!syntax");
    assert_eq!(
        send(&mut MessageDecoder::new(&Options::default(), Some(InputFormat::Json)), "1 2"),
        "!syntax"
    );

    let mut topic = decoder();
    send(&mut topic, "a b\nb c\nc d");
    assert_eq!(topic.format(), Some(InputFormat::Text));
    assert_eq!(send(&mut topic, r#"{"src": 1, "dst": 2}"#), "!format");
}

#[test]
fn debezium_changes_become_events() {
    let ab = r#"{"id":1,"src":"a","dst":"b"}"#;
    let ac = r#"{"id":1,"src":"a","dst":"c"}"#;
    let cases = [
        (change("c", "null", ab), "a>b"),
        (change("r", "null", ab), "a>b"),
        (change("u", ab, ac), "-a>b a>c"),
        (change("u", ab, ab), "a>b"),
        (change("d", ab, "null"), "-a>b"),
        (change("u", "null", ac), "a>c"),
        (change("d", r#"{"id":1,"src":null,"dst":null}"#, "null"), "!before"),
        (change("u", ab, r#"{"src":"a"}"#), "!field"),
        (r#"{"src":"a","dst":"b","__deleted":"true"}"#.into(), "-a>b"),
    ];
    for (payload, events) in cases {
        assert_eq!(send(&mut decoder(), &payload), events, "{payload}");
        assert_eq!(
            send(&mut decoder(), &format!(r#"{{"schema":{{}},"payload":{payload}}}"#)),
            events,
            "{payload}"
        );
    }
    let picked = &mut MessageDecoder::new(&picking("after.id", "dst"), None);
    assert_eq!(send(picked, &change("u", ab, ac)), "-1>b 1>c");
    for truncate in [change("t", "null", "null"), r#"{"source":{},"op":"t"}"#.into()] {
        assert!(
            send(&mut decoder(), &truncate)
                .starts_with("fatal: here: Debezium reports that the table was truncated")
        );
    }
}

#[test]
fn only_a_tombstone_without_its_delete_is_reported() {
    let mut topic = decoder();
    let delete = change("d", r#"{"src":"a","dst":"b"}"#, "null");
    for key in ["one", "two"] {
        assert_eq!(decode(&mut topic, Some(key), Some(delete.as_bytes())), "-a>b");
    }
    assert_eq!(decode(&mut topic, Some("one"), None), "");
    assert_eq!(decode(&mut topic, Some("two"), Some(br#"{"schema":null,"payload":null}"#)), "");
    assert_eq!(decode(&mut topic, Some("three"), None), "!tombstone");
}

#[test]
fn no_row_of_a_message_is_lost_and_no_markup_becomes_a_node() {
    for (body, wanted) in [
        ("a b\nsource target\nc d", "a>b source>target c>d"),
        ("1 web db\n2 db cache", "1>web 2>db"),
        ("<a> <b>\n<b> <c>", "<a>><b> <b>><c>"),
        ("<html><body>Bad gateway</body></html>", "!format"),
        ("<?xml version=\"1.0\"?>\n<graphml>\n<edge source=\"a\" target=\"b\"/>", "!format"),
        ("graph [\n node [\n id 0\n ]\n]", "!format"),
        ("*Vertices 2\n*Edges\n1 2", "!format"),
        ("%%MatrixMarket matrix coordinate pattern general\n5 5 1\n1 2", "!format"),
        ("--x\r\nContent-Disposition: form-data\r\n\r\na b\r\n--x--", "!format"),
    ] {
        let mut decoder = MessageDecoder::new(&Options::default(), None);
        let mut batch = Batch::default();
        decoder.decode(None, Some(body.as_bytes()), &String::new, &mut batch).unwrap();
        assert_eq!(spell(&batch).concat().join(" "), wanted, "{body}");
    }
}

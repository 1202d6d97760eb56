//! Debezium and the Schema Registry, through Kafka into the service.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::BaseRecord;
use serde_json::{Value, json};

use crate::support::{Sandbox, Topic, eventually};

#[test]
fn change_events_move_edges_a_lone_tombstone_is_reported_and_a_truncate_stops_it() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    let send = |key: &str, change: Option<(&str, Option<&str>, Option<&str>)>| {
        let row = |ends: Option<&str>| ends.map(|ends| json!({"src": ends[..1], "dst": ends[1..]}));
        let text = change.map(|(op, before, after)| json!({"before": row(before), "after": row(after), "source": {"table": "links"}, "op": op}).to_string());
        topic.send_keyed([(key, text)]);
    };
    send("ab", Some(("r", None, Some("ab"))));
    send("bc", Some(("c", None, Some("bc"))));
    send("bd", Some(("u", Some("bc"), Some("bd"))));
    send("ab", Some(("d", Some("ab"), None)));
    send("ab", None);
    let status = sandbox.load(&topic.flags()).json();
    assert_eq!(
        [&status["events"], &status["rejected"], &status["partitions"][0]["lag"]],
        [5, 0, 0]
    );

    send("bd", None);
    send("", Some(("t", None, None)));
    sandbox
        .serve(&topic.flags())
        .ends()
        .fails(1, &["possible loss", "truncate", &format!("--resume-at {}:0:7", topic.name)]);
    assert_eq!(sandbox.run("export edges --data-dir cutwatch-data").ok(), "src,dst\nb,d\n");
}

fn link_schema(name: &str) -> Value {
    let fields = ["src", "dst"].map(|name| json!({"name": name, "type": "string"}));
    json!({"type": "record", "name": name, "fields": fields})
}

/// A registry that has one schema. `status` is given each request's first line. Returns its URL.
fn registry(schema: Value, status: impl FnMut(&str) -> u16 + Send + 'static) -> String {
    registry_of(json!({"schema": schema.to_string()}), status)
}

fn registry_of(entry: Value, mut status: impl FnMut(&str) -> u16 + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let status = status(request.first().map_or("", String::as_str));
            let body = match status {
                404 => json!({"error_code": 40403}).to_string(),
                _ => entry.to_string(),
            };
            drop(write!(
                stream,
                "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            ));
        }
    });
    url
}

#[test]
fn a_union_whose_id_is_in_a_header_is_read_from_a_registry_that_lags() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    // The union's branch, then two strings of one letter.
    let values = ["\0\x02a\x02b", "\0\x02b\x02c", "\x02\x02a\x02b"];
    topic.send_records(values.into_iter().map(|value| {
        let header = Header { key: "__value_schema_id", value: Some("\0\0\0\0\x07") };
        BaseRecord::to(&topic.name).payload(value).headers(OwnedHeaders::new().insert(header))
    }));
    let wanted = format!("/schemas/ids/7?subject={}-value ", topic.name);
    let mut requests = 0;
    let url = registry(json!(["LinkUp", "LinkRemoved"].map(link_schema)), move |request| {
        requests += 1;
        if requests > 1 && request.contains(&wanted) { 200 } else { 404 }
    });
    let status = sandbox.load(&format!("{} --schema-registry {url}", topic.flags())).json();
    assert_eq!([&status["events"], &status["rejected"]], [3, 0]);
    assert_eq!(sandbox.run("export edges --data-dir cutwatch-data").ok(), "src,dst\nb,c\n");
}

#[test]
fn a_registry_that_is_down_pauses_ingest_and_drops_nothing() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    let up = Arc::new(AtomicBool::new(false));
    // The framing with schema 1, then two strings of one letter.
    topic.send(0, [b"ab", b"bc", b"ca"].map(|&[src, dst]| [0, 0, 0, 0, 1, 2, src, 2, dst]));
    let is_up = up.clone();
    let url = registry(
        link_schema("Link"),
        move |_| if is_up.load(Ordering::SeqCst) { 200 } else { 503 },
    );
    let service = sandbox.serve(&format!("{} --schema-registry {url}", topic.flags()));
    eventually("the pause is logged", || service.log().contains("ingest pauses").then_some(()));
    let paused = service.get("/v1/status").json();
    assert_eq!(
        [&paused["events"], &paused["rejected"], &paused["partitions"][0]["lag"]],
        [0, 0, 3]
    );
    assert!(paused["topics"][0]["problem"].as_str().unwrap().contains("HTTP 503"), "{paused}");
    let stalled = format!("cutwatch_source_stalled_seconds{{topic=\"{}\"}}", topic.name);
    assert!(
        service.metric("cutwatch_source_up") == Some(0.0) && service.metric(&stalled) > Some(0.0)
    );
    up.store(true, Ordering::SeqCst);
    let resumed = service.status_at(3);
    assert!(resumed["connectivity"]["largest_block"] == 3 && resumed["source_up"] == true);
}

#[test]
fn avro_past_its_limits_is_refused_and_a_slow_registry_is_asked_again() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    // Two strings of one letter, then the branch of a union: a further link, or null.
    let nested =
        |levels: usize| format!("\0\0\0\0\x01{}\x02a\x02b\0", "\x02a\x02b\x02".repeat(levels));
    topic.send(0, [nested(2), nested(100_000)]);
    let mut schema = link_schema("Link");
    schema["fields"]
        .as_array_mut()
        .unwrap()
        .push(json!({"name": "next", "type": ["null", "Link"]}));
    let analyze = |url: String| {
        let flags = "--only connectivity --json --max-rejected 1";
        sandbox.run_capped(&format!("analyze {} --schema-registry {url} {flags}", topic.flags()))
    };
    let mut pause = Some(std::time::Duration::from_secs(6));
    let ran = analyze(registry(schema.clone(), move |_| {
        std::thread::sleep(pause.take().unwrap_or_default());
        200
    }));
    assert_eq!([&ran.json()["events"], &ran.json()["rejected"]], [1, 1]);
    assert!(ran.stderr.contains("ingest pauses"), "{}", ran.stderr);

    let refer = |n| json!({"name": format!("s{n}"), "subject": format!("s{n}"), "version": 1});
    let entry =
        json!({"schema": schema.to_string(), "references": Vec::from_iter((0..200).map(refer))});
    analyze(registry_of(entry, |_| 200)).fails(1, &["more than 100 others"]);
}

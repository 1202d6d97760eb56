//! Debezium and the Schema Registry, through Kafka into the service.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use crate::support::{Sandbox, Topic, eventually};

#[test]
fn change_events_move_edges_a_lone_tombstone_is_reported_and_a_truncate_stops_it() {
    let (sandbox, topic) = (Sandbox::new(), Topic::new(1));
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

/// A registry that has one schema, and answers 503 until it is `up`. Returns its URL.
fn registry(up: Arc<AtomicBool>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let fields = ["src", "dst"].map(|name| json!({"name": name, "type": "string"}));
    let body =
        json!({"schema": json!({"type": "record", "name": "Link", "fields": fields}).to_string()})
            .to_string();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let status =
                if up.load(Ordering::SeqCst) { "200 OK" } else { "503 Service Unavailable" };
            drop(write!(
                stream,
                "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
                body.len()
            ));
        }
    });
    url
}

#[test]
fn a_registry_that_is_down_pauses_ingest_and_drops_nothing() {
    let (sandbox, topic, up) = (Sandbox::new(), Topic::new(1), Arc::new(AtomicBool::new(false)));
    // The framing with schema 1, then two strings of one letter.
    topic.send(0, [b"ab", b"bc", b"ca"].map(|&[src, dst]| [0, 0, 0, 0, 1, 2, src, 2, dst]));
    let service =
        sandbox.serve(&format!("{} --schema-registry {}", topic.flags(), registry(up.clone())));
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

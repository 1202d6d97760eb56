//! Keys, parallel edges, node events and expiry through Kafka, on any broker.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::json;

use crate::support::{Sandbox, Topic, eventually};

const HOUR: i64 = 3_600_000;

/// Events of all kinds. The keys would be misread if they were sent as they stand.
fn churn() -> String {
    let keys =
        ["7", "007", "1.0", "null", "a b", " 7", "\"7\"", r#"{"id":7}"#, "[7]", "#1-2", "é\n"];
    let mut rng = fastrand::Rng::with_seed(4);
    let mut event = |second: u32| {
        let src = rng.usize(..12);
        let dst = rng.usize(..12);
        let key = rng.usize(..40);
        let key = keys.get(key).map_or(format!("cable-{key}"), |key| key.to_string());
        let op = ["add", "add", "remove"][rng.usize(..3)];
        let state = ["up", "up", "off"][rng.usize(..3)];
        match rng.u8(..20) {
            0 => json!({"node": src, "op": if rng.u8(..4) == 0 { "down" } else { "up" }}),
            1 => json!({"node": src, "root": rng.bool(), "weight": dst}),
            _ => {
                json!({"src": src, "dst": dst, "id": key, "op": op, "wires": rng.u8(..3), "state": state, "seen": 1_700_000_000 + second})
            }
        }
    };
    (0..300).map(|second| format!("{}\n", event(second))).collect()
}

#[test]
fn produce_keeps_a_files_meaning_in_each_mode() {
    let sandbox = Sandbox::new();
    sandbox.write("e.jsonl", churn());
    for (file_flags, topic_flags) in [
        ("--where state=up", ""),
        ("--parallel --undirected", "--parallel"),
        ("--count wires", "--count count"),
        ("--key id --where state=up", "--key @key"),
        ("--key id --count wires", "--key @key --count count"),
        ("--key id", "--key key"),
        ("--time seen --expire-after 1m", "--time time --expire-after 1m"),
        ("--key id --time seen --expire-after 1m", "--key @key --time time --expire-after 1m"),
    ] {
        let analyze = |input: &str| {
            let mut report = sandbox
                .run(&format!("analyze {input} --json --only connectivity --out out"))
                .json();
            let fields = report.as_object_mut().unwrap();
            fields.remove("filtered");
            // How often an edge expires on the way depends on the order of the partitions.
            let expired = fields.remove("expired").and_then(|count| count.as_u64()).unwrap_or(0);
            report["events"] = json!(report["events"].as_u64().unwrap() - expired);
            (report, sandbox.read("out/edges.csv"), sandbox.read("out/nodes.csv"))
        };
        let expected = analyze(&format!("e.jsonl {file_flags}"));
        for batch in [1, 2] {
            let topic = Topic::new(5);
            sandbox
                .run(&format!("produce e.jsonl --batch {batch} {file_flags} {}", topic.flags()))
                .ok();
            let through_kafka = analyze(&format!("{} {topic_flags}", topic.flags()));
            assert_eq!(through_kafka, expected, "{file_flags} --batch {batch}");
        }
    }
}

#[test]
fn a_nodes_removal_is_sent_only_where_it_stays_in_order() {
    let sandbox = Sandbox::new();
    let events = "{\"src\":1,\"dst\":2}\n{\"node\":1,\"op\":\"remove\"}\n";
    let one = Topic::new(1);
    let two = Topic::new(2);
    sandbox
        .pipe(&format!("produce - {}", two.flags()), events)
        .fails(1, &["node 1", "one partition"]);
    sandbox.pipe(&format!("produce - {}", one.flags()), events).ok();
    assert_eq!(sandbox.load(&one.flags()).json()["nodes"], 1);
}

#[test]
fn a_messages_key_names_its_edge_and_a_tombstone_removes_it() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    let flags = format!("{} --key @key", topic.flags());
    let edge = |src: &str, dst: &str| Some(json!({"src": src, "dst": dst}).to_string());
    topic.send_keyed([
        (r#"{"id":1}"#, edge("a", "b")),
        (r#"{"site":"x","port":2}"#, edge("b", "c")),
        ("plain", edge("c", "d")),
    ]);
    topic.send(0, edge("no", "key"));
    assert_eq!(sandbox.load(&flags).json()["rejected"], 1);

    topic.send_keyed([("1", edge("a", "e")), ("plain", None), ("unknown", None)]);
    let status = sandbox.load(&flags).json();
    assert_eq!([&status["events"], &status["rejected"]], [6, 1]);
    let edges = sandbox.run("export edges --data-dir cutwatch-data");
    assert_eq!(edges.ok(), "src,dst,count,key\na,e,1,1\nb,c,1,\"x|2\"\n");
}

#[test]
fn edges_expire_by_their_messages_timestamps() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(2);
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as i64;
    // Partition 1 is idle. That must not hold back the clock.
    topic.send_timed([
        ("a b", now - 5 * HOUR),
        ("b c", now - 4 * HOUR),
        ("b c", now - HOUR),
        ("c d", now),
    ]);
    let flags = format!("{} --expire-after 2h", topic.flags());
    let service = sandbox.serve(&flags);
    eventually("two edges are left", || {
        (service.get("/v1/export/edges").body == "src,dst\nb,c\nc,d\n").then_some(())
    });
    assert_eq!(sandbox.run(&format!("analyze --json {flags}")).json()["edges"], 2);
}

#[test]
fn nothing_expires_during_an_outage() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    topic.send(0, ["a b"]);
    let flags = format!("{} --expire-after", topic.flags());
    sandbox.load(&format!("{flags} 1h")).ok();
    topic.mock().broker_down(1).unwrap();
    let service = sandbox.serve(&format!("{flags} 1s"));
    eventually("the outage", || service.log().contains("cannot reach Kafka").then_some(()));
    assert_eq!(service.get("/v1/status").json()["expired"], 0);
    topic.mock().broker_up(1).unwrap();
    eventually("the expiry", || (service.get("/v1/status").json()["expired"] == 1).then_some(()));
}

#[test]
fn produce_sends_roots_and_weights_in_place_of_the_files_own() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(3);
    sandbox.write(
        "net.inp",
        "[JUNCTIONS]\nb 0 1\nc 0 2\n[RESERVOIRS]\na 9\n[PIPES]\np a b 1 1 1\nq b c 1 1 1\n",
    );
    sandbox.write("loads.csv", "a,7.5\n");
    sandbox.run(&format!("produce net.inp --root c --weights loads.csv {}", topic.flags())).ok();
    sandbox.load(&format!("{} --key @key", topic.flags())).ok();
    let failures = sandbox.run("export failures --data-dir cutwatch-data");
    assert_eq!(failures.ok().lines().nth(1), Some("link,b,c,q,2,7.5"));
}

#[test]
fn a_diff_keeps_its_keys_and_counts_through_produce() {
    let sandbox = Sandbox::new();
    sandbox.write("1.csv", "id,from,to,n\nc1,a,b,1\nc2,b,c,1\nc3,c,d,1\n");
    sandbox.write("2.csv", "id,from,to,n\nc1,a,e,2\nc2,b,c,1\nc4,lone,,1\n");
    sandbox.write("3.csv", "id,from,to,n\nc1,a,e,2\n");
    let topic = Topic::new(1);
    let flags = "--key id --count n";
    sandbox.run(&format!("produce 1.csv {flags} {}", topic.flags())).ok();
    let analyze = |input: &str| {
        sandbox.run(&format!("analyze {input} --only connectivity --out out")).ok();
        let mut edges: Vec<_> = sandbox.read("out/edges.csv").lines().map(String::from).collect();
        edges.sort();
        (edges, sandbox.read("out/nodes.csv").lines().count())
    };
    // The first difference starts with a node, and the second has only removals.
    for (old, new) in [("1.csv", "2.csv"), ("2.csv", "3.csv")] {
        let diff = sandbox.run(&format!("diff {old} {new} {flags} --remove-nodes"));
        let sent = sandbox.pipe(&format!("produce - {}", topic.flags()), diff.ok());
        assert!(sent.ok().contains("0 rejected"), "{}", sent.ok());
        let through_kafka = analyze(&format!("{} --key @key --count count", topic.flags()));
        assert_eq!(through_kafka, analyze(&format!("{new} {flags}")));
    }
    assert!(!sandbox.run(&format!("diff 1.csv 3.csv {flags}")).ok().contains("node"));
}

#[test]
fn two_topics_of_changes_keep_their_keys_apart_or_draw_a_warning() {
    let sandbox = Sandbox::new();
    let lines = Topic::new(1);
    let trafos = lines.sibling("trafos");
    for (topic, table, dst) in [(&lines, "lines", "b"), (&trafos, "trafos", "c")] {
        let row = json!({"id": 1, "src": "a", "dst": dst});
        let event = json!({"before": null, "after": row, "source": {"table": table}, "op": "c"});
        topic.send_keyed([(r#"{"id":1}"#, Some(event.to_string()))]);
    }
    for (data_dir, flags, keys, warns) in [
        ("clash", "--key @key", &["1"][..], true),
        ("apart", "--key @source,@key", &["lines|1", "trafos|1"], false),
        ("one", "--key @key --table lines", &["1"], false),
    ] {
        let topics = format!("{} --topic {}", lines.flags(), trafos.name);
        let loaded = sandbox.load(&format!("{topics} {flags} --data-dir {data_dir}"));
        loaded.ok();
        assert_eq!(loaded.stderr.contains("give --key @source,@key"), warns, "{}", loaded.stderr);
        let edges = sandbox.run(&format!("export edges --data-dir {data_dir}"));
        let rows = edges.ok().lines().skip(1);
        let found: Vec<_> =
            rows.map(|row| row.rsplit(',').next().unwrap().trim_matches('"')).collect();
        assert_eq!(found, keys);
    }
}

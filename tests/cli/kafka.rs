//! Reading and writing Kafka, on any broker.

use std::collections::BTreeMap;
use std::time::Duration;

use rdkafka::Offset;
use serde_json::{Value, json};

use crate::support::{Sandbox, Topic, eventually};

/// Adds and removals, of which no removal comes before its nodes in its own partition.
fn churn(events: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(9);
    let mut added = Vec::new();
    let mut line = |_| {
        if !added.is_empty() && rng.u8(..5) == 0 {
            return format!("- {}\n", added.swap_remove(rng.usize(..added.len())));
        }
        added.push(format!("n{} n{}", rng.usize(..events / 2), rng.usize(..events / 2)));
        format!("+ {}\n", added[added.len() - 1])
    };
    (0..events).map(&mut line).collect()
}

#[track_caller]
fn assert_same_graph(status: &Value, expected: &Value) {
    for field in ["events", "rejected", "nodes", "connectivity"] {
        assert_eq!(status[field], expected[field], "{field}");
    }
}

#[test]
fn a_graph_sent_through_several_partitions_is_the_files_graph() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(5);
    let expected = sandbox
        .write("e.txt", churn(4000))
        .run("analyze e.txt --json --only connectivity,scc")
        .json();
    assert!(
        sandbox
            .run(&format!("produce e.txt --batch 7 {}", topic.flags()))
            .ok()
            .contains("sent 4000 events")
    );
    assert_eq!(
        sandbox.run(&format!("analyze --json --only connectivity,scc {}", topic.flags())).json(),
        expected
    );

    let service =
        sandbox.serve(&format!("{} --group {} --analyze-every never", topic.flags(), topic.name));
    eventually("ready", || (service.get("/readyz").status == 200).then_some(()));
    let status = service.get("/v1/status?fresh=true").json();
    assert_same_graph(&status, &expected);
    let partitions = status["partitions"].as_array().unwrap();
    assert!(
        partitions.len() == 5
            && partitions.iter().all(|p| p["lag"] == 0 && p["offset"].as_i64() > Some(50)),
        "{status}"
    );
    assert_eq!(
        service
            .metric(&format!("cutwatch_consumer_lag{{partition=\"4\",topic=\"{}\"}}", topic.name)),
        Some(0.0)
    );

    assert_eq!(topic.committed(&topic.name, 0), Offset::Invalid);
    service.post("/v1/snapshots", "").json();
    let next = Offset::Offset(partitions[0]["offset"].as_i64().unwrap());
    eventually("the group commit", || (topic.committed(&topic.name, 0) == next).then_some(()));
}

#[test]
fn killed_again_and_again_it_counts_each_event_once() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(3);
    let mut rng = fastrand::Rng::with_seed(1);
    sandbox
        .write("e.txt", churn(24_000))
        .run("analyze e.txt --only connectivity,scc --out out")
        .ok();
    let mut producer = sandbox
        .command(&format!("produce e.txt --batch 5 --rate 4000 {}", topic.flags()))
        .spawn()
        .unwrap();
    let flags = format!("{} --snapshot-after-events 900 --memory 1MiB", topic.flags());
    let mut seen = BTreeMap::new();
    while producer.try_wait().unwrap().is_none() || seen.len() < 2 {
        let service = sandbox.serve(&flags);
        std::thread::sleep(Duration::from_millis(rng.u64(..900)));
        let status = service.get("/v1/status").json();
        seen.insert(status["epoch"].as_u64(), status["events"].as_u64());
    }
    assert_eq!(sandbox.load(&flags).json()["events"], 24_000, "{seen:?}");
    sandbox.run("verify --data-dir cutwatch-data").ok();
    for table in ["edges", "bridges"] {
        assert!(
            sandbox.run(&format!("export {table} --data-dir cutwatch-data")).ok()
                == sandbox.read(&format!("out/{table}.csv"))
        );
    }
}

#[test]
fn every_codec_is_read() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    for codec in ["gzip", "snappy", "lz4", "zstd"] {
        let edges: String = (0..300).map(|n| format!("{codec} {codec}-{n}\n")).collect();
        sandbox
            .pipe(&format!("produce - {} -X compression.type={codec}", topic.flags()), edges)
            .ok();
    }
    assert_eq!(sandbox.load(&topic.flags()).json()["connectivity"]["bridges"], 1200);
}

#[test]
fn a_file_then_a_topic_then_a_second_topic_make_one_graph() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(2);
    let second = topic.sibling("more");
    sandbox.write("e.txt", "a b\n").load("e.txt").ok();
    topic.send(1, [r#"{"x": {"y": "b"}, "z": "c"}"#]);
    assert_eq!(sandbox.load(&format!("{} --src x.y --dst z", topic.flags())).json()["events"], 2);
    sandbox.load(&format!("{} --src other", topic.flags())).fails(1, &[&topic.name, "--src x.y"]);
    topic.send(0, [r#"{"x": {"y": "c"}, "z": "d"}"#]);
    second.send(0, ["d a"]);
    let status = sandbox.load(&format!("e.txt {} --topic {}", topic.flags(), second.name)).json();
    assert_eq!([&status["events"], &status["connectivity"]["largest_block"]], [4, 4]);
}

#[test]
fn stray_text_on_a_json_topic_is_rejected_with_its_place() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    topic.send(
        0,
        [
            "hello world",
            r#"{"src":"a","dst":"b"}"#,
            r#"[{"src":"b","dst":"c"},{"src":"c","dst":"d"}]"#,
        ],
    );
    let ran = sandbox.load(&topic.flags());
    assert_eq!([&ran.json()["events"], &ran.json()["rejected"]], [3, 1]);
    assert!(ran.stderr.contains("partition 0 offset 0"), "{}", ran.stderr);

    topic.send(0, [r#"{"src":"d","dst":"e"}"#, "good bye", r#"{"src":"e","dst":"f"}"#]);
    let past = format!("--resume-at {}:0:5", topic.name);
    sandbox.load(&format!("{} --strict", topic.flags())).fails(1, &["offset 4", &past]);
    let status = sandbox.load(&format!("{} --strict {past}", topic.flags())).json();
    assert_eq!(
        [&status["events"], &status["resumed_at"][0]["from"], &status["resumed_at"][0]["to"]],
        [5, 4, 5]
    );
    topic.send(0, [r#"{"src":"f","dst":"g"}"#]);
    assert_eq!(sandbox.load(&format!("{} {past}", topic.flags())).json()["events"], 6);
}

#[test]
fn changes_go_to_a_topic_after_a_reset() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    let changes = topic.sibling("changes");
    let _service = sandbox.serve(&format!("{} --changes-topic {}", topic.flags(), changes.name));
    let mut told = changes
        .messages()
        .map(|text| serde_json::from_str::<Value>(&text).unwrap())
        .map(|c| json!([c["as_of"], c["kind"]]));
    assert_eq!(told.next(), Some(json!([0, "reset"])));
    topic.send(0, [r#"{"src":"a","dst":"b"}"#]);
    assert_eq!(
        told.take(2).collect::<Vec<_>>(),
        [json!([1, "bridge_added"]), json!([1, "components_changed"])]
    );
}

#[test]
fn a_missing_topic_and_an_unreachable_broker_are_named() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    topic
        .mock()
        .topic_error(
            "typo",
            rdkafka::types::RDKafkaRespErr::RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART,
        )
        .unwrap();
    sandbox
        .serve(&format!("--brokers {} --topic typo", topic.brokers))
        .ends()
        .fails(1, &["topic typo does not exist"]);
    topic.mock().broker_down(1).unwrap();
    for command in ["analyze", "produce -", "run --until-end --listen 127.0.0.1:0"] {
        sandbox
            .run(&format!("{command} {} --broker-timeout 1s", topic.flags()))
            .fails(1, &["cannot reach Kafka at", &topic.brokers]);
    }
}

#[test]
fn an_outage_shows_ingest_resumes_and_a_signal_still_stops_it() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(2);
    topic.send(0, [r#"{"src":"a","dst":"b"}"#]);
    let service = sandbox.serve(&topic.flags());
    let source_is = |up: f64| {
        eventually("source_up changes", || {
            service.metric("cutwatch_source_up").filter(|&now| now == up)
        })
    };
    service.status_at(1);
    topic.mock().broker_down(1).unwrap();
    source_is(0.0);
    topic.mock().broker_up(1).unwrap();
    topic.send(1, [r#"{"src":"b","dst":"c"}"#]);
    service.status_at(2);
    source_is(1.0);
    topic.mock().broker_down(1).unwrap();
    source_is(0.0);
    let ended = service.signal("TERM");
    assert!(
        ended.status == Some(0)
            && ended.stderr.contains("cannot reach Kafka")
            && ended.stderr.contains("is back"),
        "{ended:?}"
    );
    assert_eq!(sandbox.run("export edges --data-dir cutwatch-data").ok(), "src,dst\na,b\nb,c\n");
}

#[test]
fn another_cluster_with_a_topic_of_the_same_name_is_noticed() {
    let sandbox = Sandbox::new();
    let first = Topic::on_mock(1);
    let second = Topic::on_mock(1);
    first.send(0, ["a b", "b c", "c d"]);
    second.send(0, ["a b", "b c", "c e", "e f"]);
    sandbox.load(&first.flags()).ok();
    sandbox.load(&second.flags()).fails(
        1,
        &[
            "was recreated",
            "this is cluster",
            "another record at offset 2",
            "--resume-at edges:0:0",
        ],
    );
}

#[test]
fn wrong_credentials_are_a_clear_error_without_the_secret() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    let flags = "-X security.protocol=SASL_PLAINTEXT -X sasl.mechanism=SCRAM-SHA-512 -X sasl.username=me -X sasl.password=hunter2";
    let ended = sandbox.serve(&format!("{} {flags}", topic.flags())).ends();
    ended.fails(1, &["authentication with Kafka", &topic.brokers]);
    assert!(!ended.stderr.contains("hunter2"));
}

#[test]
fn a_topic_of_which_nothing_was_accepted_is_no_graph_and_starts_over_with_other_settings() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    topic.send(0, [r#"{"src":"a","dst":"b"}"#]);
    let wrong = format!("{} --src x --dst y", topic.flags());
    sandbox.run(&format!("analyze {wrong}")).fails(1, &["not a graph"]);
    assert_eq!(sandbox.load(&wrong).json()["rejected"], 1);
    assert_eq!(sandbox.load(&topic.flags()).json()["events"], 1);
}

#[test]
fn librdkafkas_debug_lines_are_shown_when_asked_for() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    topic.send(0, ["a b"]);
    let shows_them = |flag: &str| {
        sandbox
            .run(&format!("analyze {} {flag}", topic.flags()))
            .stderr
            .contains("librdkafka CONNECT")
    };
    assert!(shows_them("-X debug=broker") && !shows_them(""));
}

#[test]
fn a_slow_broker_is_reached() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    topic.send(0, [r#"{"src":"a","dst":"b"}"#]);
    topic.mock().broker_round_trip_time(1, Duration::from_millis(1100)).unwrap();
    assert_eq!(sandbox.run(&format!("analyze --json {}", topic.flags())).json()["events"], 1);
}

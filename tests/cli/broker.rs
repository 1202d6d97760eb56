//! What the mock cluster cannot do. Run these with
//! `scripts/local_kafka.py cargo test --test cli -- --include-ignored broker::`.

use rdkafka::producer::{BaseProducer, Producer};

use crate::support::{Sandbox, Topic, WAIT, eventually};

fn edges(nodes: std::ops::Range<u32>) -> Vec<String> {
    nodes.map(|node| format!(r#"{{"src":{node},"dst":{}}}"#, node + 1)).collect()
}

#[test]
#[ignore = "needs CUTWATCH_TEST_BROKERS"]
fn aborted_transactions_are_never_applied_and_a_marker_is_no_lag() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(2);
    let producer: BaseProducer =
        topic.config().set("transactional.id", &topic.name).create().unwrap();
    producer.init_transactions(WAIT).unwrap();
    let transaction = |nodes: std::ops::Range<u32>, commit: bool| {
        producer.begin_transaction().unwrap();
        topic.send_with(&producer, 0, edges(nodes));
        if commit { producer.commit_transaction(WAIT) } else { producer.abort_transaction(WAIT) }
            .unwrap();
    };
    transaction(0..3, true);
    transaction(10..15, false);
    // The broker writes a transaction's marker after it has answered the producer.
    eventually("the second marker", || (topic.end(0) == 10).then_some(()));
    let status = sandbox.load(&topic.flags()).json();
    assert_eq!(
        [&status["events"], &status["partitions"][0]["lag"], &status["partitions"][1]["lag"]],
        [3, 0, 0]
    );

    let service = sandbox.serve(&topic.flags());
    eventually("ready", || (service.get("/readyz").status == 200).then_some(()));
    transaction(20..25, false);
    transaction(3..5, true);
    service.status_at(5);
    // 15 messages and 4 markers.
    let at_the_end =
        |partition: &serde_json::Value| partition["offset"] == 19 && partition["lag"] == 0;
    eventually("no lag", || {
        at_the_end(&service.get("/v1/status").json()["partitions"][0]).then_some(())
    });
}

#[test]
#[ignore = "needs CUTWATCH_TEST_BROKERS"]
fn added_partitions_are_picked_up_while_running() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    topic.send(0, edges(0..2));
    let service = sandbox.serve(&topic.flags());
    service.status_at(2);
    topic.grow_to(3);
    topic.send(2, edges(2..5));
    assert_eq!(service.status_at(5)["partitions"][2]["offset"], 3);
}

#[test]
#[ignore = "needs CUTWATCH_TEST_BROKERS"]
fn deleted_events_stop_it_and_resume_at_accepts_that_one_gap() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    topic.send(0, edges(0..4));
    topic.delete_before(0, 2);
    let first = sandbox.load(&topic.flags());
    assert!(
        first.json()["events"] == 2 && first.stderr.contains("no longer begins at 0"),
        "{first:?}"
    );

    topic.send(0, edges(4..9));
    topic.delete_before(0, 7);
    let past = format!("--resume-at {}:0:7", topic.name);
    sandbox.load(&topic.flags()).fails(1, &["partition 0 needs offset 4 but begins at 7", &past]);
    assert_eq!(sandbox.load(&format!("{} {past}", topic.flags())).json()["events"], 4);

    topic.send(0, edges(9..12));
    topic.delete_before(0, 12);
    sandbox
        .load(&format!("{} {past}", topic.flags()))
        .fails(1, &["needs offset 9 but begins at 12"]);
    assert_eq!(
        sandbox.load(&format!("--data-dir new {}", topic.flags())).json()["partitions"][0]["lag"],
        0
    );
}

#[test]
#[ignore = "needs CUTWATCH_TEST_BROKERS"]
fn a_recreated_topic_stops_it_even_if_it_has_grown_past_the_offsets() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(1);
    topic.send(0, edges(0..5));
    let service = sandbox.serve(&format!("{} --broker-timeout 5m", topic.flags()));
    service.status_at(5);
    topic.delete();
    topic.create(1);
    topic.send(0, edges(50..52));
    service.ends().fails(1, &["was recreated", "its id was"]);

    topic.send(0, edges(52..60));
    let past = format!("--resume-at {}:0:0", topic.name);
    sandbox.load(&topic.flags()).fails(1, &["was recreated", "another record at offset 4", &past]);
    assert_eq!(sandbox.load(&format!("{} {past}", topic.flags())).json()["events"], 15);
}

#[test]
#[ignore = "needs CUTWATCH_TEST_BROKERS"]
fn a_recreated_topic_stops_it_even_if_it_lacks_the_partitions_that_were_read() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(2);
    topic.send(1, edges(0..5));
    assert_eq!(sandbox.load(&topic.flags()).json()["events"], 5);
    topic.delete();
    topic.create(1);
    topic.send(0, edges(50..52));
    let past = format!("--resume-at {}:0:0", topic.name);
    sandbox.load(&topic.flags()).fails(1, &["was recreated", "it had 2 partitions", &past]);
    assert_eq!(sandbox.load(&format!("{} {past}", topic.flags())).json()["events"], 7);
}

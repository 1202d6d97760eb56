"""Recreated and compacted topics, transactions, slow links and dead brokers, on Apache Kafka."""

import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import time

from conftest import BINARY, cutwatch, eventually, fails, succeeds
from local_kafka import Cluster
from proxy import proxy
from topics import Topic, path

DESCRIBE_CONFIGS = 32
COMPACTED = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}


@contextlib.contextmanager
def paused(service):
    service.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        service.process.send_signal(signal.SIGCONT)


def stored_edges(tmp_path):
    return succeeds(cutwatch("export", "edges", "--data-dir", tmp_path / "cutwatch-data")).split()[1:]


def test_a_topic_that_is_recreated_and_refilled_during_a_pause_is_not_mixed_in(kafka, start, tmp_path):
    topic = kafka.topic()
    topic.send(path(0, 5))
    service = start("run", *topic.flags)
    service.status_at(5)
    with paused(service):
        topic.delete()
        topic.create()
        topic.send(path(100, 120))
    fails(service.ends(), "was recreated", "its id was", f"--resume-at {topic.name}:0:0")
    assert stored_edges(tmp_path) == [f"{node},{node + 1}" for node in range(5)]


def test_a_recreated_topic_is_not_mixed_in_while_a_check_still_gives_the_old_id(kafka, start, tmp_path):
    """A check is out of date if the topic is recreated just after it, or if the broker that answers lags."""
    topic = kafka.topic()
    topic.send(path(0, 5))
    old_id = new_id = topic.id()

    def lag(frame, api_keys):
        # Only the client that checks the topic asks for its configuration.
        return frame.replace(new_id, old_id) if DESCRIBE_CONFIGS in api_keys else frame

    with proxy(kafka.cluster.ports[0]["PLAINTEXT"], on_answer=lag) as address:
        service = start("run", "--brokers", address, "--topic", topic.name)
        service.status_at(5)
        with paused(service):
            topic.delete()
            topic.create()
            topic.send(path(100, 130))
            new_id = topic.id()

        def has_ended_or_read_on():
            with contextlib.suppress(OSError):
                return service.process.poll() is not None or service.json("/v1/status")["events"] > 5

        eventually(has_ended_or_read_on)
        service.stop()
    assert stored_edges(tmp_path) == [f"{node},{node + 1}" for node in range(5)]
    fails(service.ends(), "was recreated", f"--resume-at {topic.name}:0:0")


def test_a_backlog_behind_an_open_transaction_shows(kafka, start):
    topic = kafka.topic()
    producer = topic.producer({"transactional.id": topic.name, "transaction.timeout.ms": 600_000})
    producer.init_transactions(120)
    producer.begin_transaction()
    topic.send(path(0, 1), producer)
    topic.send(path(1, 2002))
    service = start("run", *topic.flags)
    eventually(lambda: "open transaction" in (service.json("/v1/status")["topics"][0]["problem"] or ""))
    [partition] = service.json("/v1/status")["partitions"]
    assert (partition["lag"], partition["high_watermark_lag"]) == (0, 2002)
    assert service.metric("cutwatch_high_watermark_lag") == 2002
    assert service.metric("cutwatch_source_stalled_seconds") > 0
    producer.commit_transaction(120)
    service.status_at(2002)
    eventually(lambda: service.metric("cutwatch_high_watermark_lag") == 0)
    eventually(lambda: service.metric("cutwatch_source_stalled_seconds") == 0)


def compact(topic, is_done):
    """Starts new segments, so that the broker can clean the old ones, until `is_done(keys)`."""

    def roll():
        topic.send([("filler", '{"node": "a"}')])
        return is_done([key for key, _ in topic.messages()])

    eventually(roll)


def test_compaction_keeps_the_graph_that_produce_sent_and_takes_the_change_feed(kafka, start):
    topic, changes = kafka.topic(config=COMPACTED), kafka.topic(config=COMPACTED)
    succeeds(cutwatch("produce", "-", *topic.flags, stdin="a b\nb a\nb c\n- a b\nb c\n"))
    succeeds(cutwatch("produce", "-", *topic.flags, "--batch=2", stdin="c d\nd e\ne f\n"))
    compact(topic, lambda keys: keys.count(b"a>b") == keys.count(b"b>c") == 1)
    service = start("run", *topic.flags, "--changes-topic", changes.name)
    eventually(lambda: service.json("/v1/status")["ready"])
    assert service.fetch("/v1/export/edges").split()[1:] == b"b,a b,c c,d d,e e,f".split()
    assert json.loads(eventually(changes.messages)[0][1])["kind"] == "reset"


def test_deletes_that_were_compacted_away_during_an_outage_are_reported(kafka, load):
    topic = kafka.topic(config=COMPACTED | {"delete.retention.ms": "500"})
    topic.send([("ab", '{"src": "a", "dst": "b"}')])
    succeeds(load(*topic.flags))
    topic.send([("ab", '{"src": "a", "dst": "b", "op": "remove"}'), ("ab", None)])
    compact(topic, lambda keys: b"ab" not in keys)
    accept = f"--resume-at {topic.name}:0:1"
    fails(load(*topic.flags), "may have been compacted away", "delete.retention.ms", accept)


def test_produce_gets_through_a_link_that_is_slow_for_longer_than_the_timeout(kafka):
    topic = kafka.topic()
    lines = "".join(f"{os.urandom(100).hex()} {os.urandom(100).hex()}\n" for _ in range(10_000))
    # 4.5 MB take 9 seconds.
    with proxy(kafka.cluster.ports[0]["PLAINTEXT"], lambda frame: time.sleep(len(frame) / 500e3)) as address:
        flags = [
            "--brokers",
            address,
            "--topic",
            topic.name,
            "--broker-timeout=6s",
            "-Xcompression.type=none",
        ]
        assert "sent 10000 events" in succeeds(cutwatch("produce", "-", *flags, stdin=lines))
    assert len(topic.messages()) == 10_000


def test_large_messages_are_read_in_little_memory_and_an_oversize_fetch_names_the_limit(kafka, load):
    topic, large = kafka.topic(config={"max.message.bytes": "10000000"}), "message.max.bytes"
    topic.send(["\n".join(path(0, 100_000))], topic.producer({large: 10_000_000}))
    refused = load(*topic.flags, "-Xfetch.max.bytes=1000000", f"-Xreceive.{large}=1001000")
    fails(refused, f"Raise -X receive.{large}")
    assert "--resume-at" not in refused.stderr
    status = json.loads(succeeds(load(*topic.flags, "--memory=64MiB", f"-X{large}=10000000")))
    assert status["events"] == 100_000


def test_one_dead_bootstrap_address_is_no_outage(kafka, load):
    topic = kafka.topic()
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        for events in range(1, 5):
            topic.send(path(events, events + 1))
            ran = load("--brokers", f"127.0.0.1:{dead.getsockname()[1]}", *topic.flags)
            assert json.loads(succeeds(ran))["events"] == events and "trying again" not in ran.stderr


def test_a_leader_of_three_brokers_is_killed_under_load(start, tmp_path):
    rng, file = random.Random(1), tmp_path / "events.txt"
    pairs = [f"{rng.randrange(4000)} {rng.randrange(4000)}\n" for _ in range(10_000)]
    file.write_text("".join(f"+ {pair}" for pair in pairs) + "".join(f"- {pair}" for pair in pairs[::2]))
    with Cluster(tmp_path / "kafka", 3) as cluster:
        topic = Topic(cluster.address, 3, replicas=3, config={"min.insync.replicas": "2"})
        service = start("run", *topic.flags)
        command = [BINARY, "produce", "-", *topic.flags, "--rate=2000", "--broker-timeout=2m"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as producer:
            lines = file.read_text().splitlines(keepends=True)
            producer.stdin.writelines(lines[:5000])
            producer.stdin.flush()
            eventually(lambda: service.json("/v1/status")["events"] > 500)
            leader = topic.admin.list_topics(topic.name, 120).topics[topic.name].partitions[0].leader
            cluster.stop(leader, signal.SIGKILL)
            producer.stdin.writelines(lines[5000:])
        assert producer.returncode == 0
        expected = json.loads(succeeds(cutwatch("analyze", file, "--json", "--only=connectivity")))
        assert service.status_at(15_000)["connectivity"] == expected["connectivity"]
        eventually(lambda: service.metric("cutwatch_source_up") == 1)
        service.stop()

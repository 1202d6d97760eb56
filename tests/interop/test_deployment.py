"""The image's build context and the compose file, checked without a Docker engine."""

import collections
import contextlib
import fnmatch
import json
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from confluent_kafka import TopicPartition
from conftest import BINARY, ROOT, eventually, succeeds
from local_kafka import KAFKA_VERSION
from topics import Topic


def output(*command, cwd=ROOT):
    return succeeds(subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False))


def is_in_context(file):
    """Docker's rule: the last pattern that matches the file, or a folder above it, decides."""
    included = True
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if not line or line.startswith("#"):
            continue
        assert "**" not in line, "this test does not know the pattern **"
        pattern = line.removeprefix("!").split("/")
        if len(pattern) <= len(file.parts) and all(map(fnmatch.fnmatchcase, file.parts, pattern)):
            included = line.startswith("!")
    return included


def test_the_build_context_has_all_that_cargo_needs(tmp_path):
    tracked = [Path(name) for name in output("git", "ls-files").splitlines()]
    for file in filter(is_in_context, tracked):
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, tmp_path / file)

    # This reads every manifest and the lock file, as the image's `cargo build --locked` does.
    output("cargo", "tree", "--locked", "--offline", "--depth=0", cwd=tmp_path)
    metadata = json.loads(output("cargo", "metadata", "--no-deps", "--format-version=1", cwd=tmp_path))
    targets = [target for package in metadata["packages"] for target in package["targets"]]
    assert [target["name"] for target in targets if not Path(target["src_path"]).exists()] == []

    # Cargo lists beside the binary each file that the compiler read for it.
    read = re.split(r"(?<!\\) ", Path(f"{BINARY}.d").read_text().strip())[1:]
    sources = [Path(name.replace("\\ ", " ")).resolve().relative_to(ROOT) for name in read]
    assert Path("src/http/page/index.html") in sources
    assert [file for file in sources if not is_in_context(file)] == []


@pytest.fixture(scope="module")
def services():
    compose = shlex.split(os.environ.get("CUTWATCH_TEST_COMPOSE", "docker compose"))
    return json.loads(output(*compose, "config", "--format", "json"))["services"]


def test_the_compose_file_pins_its_images_and_publishes_on_loopback(services):
    addresses = {port["host_ip"] for service in services.values() for port in service.get("ports", [])}
    assert addresses == {"127.0.0.1"}
    images = [service["image"] for service in services.values() if "build" not in service]
    assert all(re.search(r":v?\d+\.\d+\.\d+$", image) for image in images)
    assert services["kafka"]["image"] == services["topic"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


def events_of(topic):
    """The events that the topic holds now. Those of one link or node are in order."""
    events = []
    with contextlib.closing(topic.consumer()) as consumer:
        partitions = range(topic.description.num_partitions)
        consumer.assign([TopicPartition(topic.name, partition, 0) for partition in partitions])
        unfinished = set(partitions)
        while unfinished:
            message = consumer.poll(120)
            if message.error():
                unfinished.discard(message.partition())
            else:
                events.append(json.loads(message.value()))
    return events


def network_after(events):
    """The cables that work, and the roots."""
    cables = collections.Counter()
    network = nx.MultiGraph()
    for event in events:
        if "src" in event:
            ends = tuple(sorted([event["src"], event["dst"]]))
            network.add_nodes_from(ends)
            cables[ends] += -1 if event.get("op") == "remove" else 1
    network.add_edges_from(cables.elements())
    switched = {event["node"]: event["op"] for event in events if event.get("op") in ("up", "down")}
    network.remove_nodes_from(node for node, op in switched.items() if op == "down")
    return network, {event["node"] for event in events if event.get("root")}


def test_the_compose_commands_show_no_outage_while_a_second_cable_holds(services, kafka, start):
    brokers = kafka.cluster.address
    commands = {
        name: [word.replace("kafka:19092", brokers) for word in services[name]["command"]]
        for name in ["topic", "cutwatch", "producer"]
    }
    name = commands["topic"][commands["topic"].index("--topic") + 1]
    partitions = commands["topic"][commands["topic"].index("--partitions") + 1]
    topic = Topic(brokers, int(partitions), name=name)
    service = start(*commands["cutwatch"])

    # The first failure is one of a hub's two cables, and the other fails four seconds later.
    with subprocess.Popen([BINARY, *commands["producer"]]) as producer:
        try:
            eventually(lambda: any(event.get("op") == "remove" for event in events_of(topic)))
            assert producer.poll() is None
        finally:
            producer.kill()

    events = events_of(topic)
    network, roots = network_after(events)
    supplied = set().union(*(nx.node_connected_component(network, root) for root in roots))
    status = service.status_at(len(events))
    assert status["supply"]["stranded"] == len(network) - len(supplied)
    assert status["connectivity"]["bridges"] == len(list(nx.bridges(network)))
    assert status["warnings"] == []

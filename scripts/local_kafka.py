#!/usr/bin/env python3
"""Starts a throwaway Apache Kafka on loopback. It needs Java 17 or later, and Maven the first time.

    scripts/local_kafka.py --port 9092     runs until Ctrl-C
    scripts/local_kafka.py COMMAND...      runs COMMAND with the address in CUTWATCH_TEST_BROKERS

Tests and benchmarks import `Cluster`, whose brokers they can stop, kill and start again.
"""

import argparse
import base64
import contextlib
import os
import random
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

KAFKA_VERSION = "4.4.0"
DEBEZIUM_VERSION = "3.7.1.Final"
ARTIFACTS = [
    f"org.apache.kafka:kafka_2.13:{KAFKA_VERSION}",
    f"org.apache.kafka:connect-runtime:{KAFKA_VERSION}",
    f"org.apache.kafka:connect-json:{KAFKA_VERSION}",
    f"io.debezium:debezium-connector-postgres:{DEBEZIUM_VERSION}",
    "org.slf4j:slf4j-simple:1.7.36",
]
JARS = Path(__file__).resolve().parents[1] / f"target/kafka-{KAFKA_VERSION}-debezium-{DEBEZIUM_VERSION}"
START_SECONDS = 180
SETTINGS = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "log.cleaner.dedupe.buffer.size": str(8 << 20),
    "log.cleaner.backoff.ms": "200",
    # A broker that was killed is replaced as leader, and can register again, after this time.
    "broker.session.timeout.ms": "6000",
    "broker.heartbeat.interval.ms": "500",
}


def jars() -> Path:
    """The folder with the jars of Kafka, Kafka Connect and Debezium. Maven fills it once."""
    if JARS.exists():
        return JARS
    template = (
        "<dependency><groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version></dependency>"
    )
    dependencies = "".join(template.format(*artifact.split(":")) for artifact in ARTIFACTS)
    JARS.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=JARS.parent) as folder:
        Path(folder, "pom.xml").write_text(
            "<project><modelVersion>4.0.0</modelVersion><groupId>local</groupId><artifactId>kafka</artifactId>"
            f"<version>1</version><dependencies>{dependencies}</dependencies></project>"
        )
        command = "mvn -q -B dependency:copy-dependencies -DincludeScope=runtime -DoutputDirectory=jars"
        subprocess.run(command.split(), cwd=folder, check=True)
        Path(folder, "jars").rename(JARS)
    return JARS


def java(*, quick_start: bool = True) -> list[str]:
    """The start of a Java command. Without `quick_start` it runs faster once it is warm."""
    if not shutil.which("java"):
        sys.exit("Kafka needs Java 17 or later, and `java` is not on the PATH")
    tuning = ["-Xmx512m", "-XX:TieredStopAtLevel=1"] if quick_start else ["-Xmx1g"]
    log_level = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    return ["java", *tuning, "-XX:+UseSerialGC", "-XX:-UsePerfData", log_level, "-cp", f"{jars()}/*"]


def free_ports(count: int) -> list[int]:
    """Ports below the ephemeral range, so that no connection takes one while its server is down."""
    ports: set[int] = set()
    while len(ports) < count:
        port = random.randrange(20_000, 32_000)
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            ports.add(port)
    return list(ports)


def write_properties(path: Path, properties: Mapping[str, object]) -> Path:
    path.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
    return path


def brokers_known_at(port: int) -> int:
    """How many live brokers the one at `port` lists in its metadata. 0 while it does not answer."""
    # Metadata version 1, without a client id, for no topics.
    request = struct.pack(">hhihi", 3, 1, 0, -1, 0)
    with contextlib.suppress(OSError, struct.error), socket.create_connection(("127.0.0.1", port), 1) as link:
        link.sendall(struct.pack(">i", len(request)) + request)
        return int(struct.unpack(">iii", link.makefile("rb").read(12))[2])
    return 0


class Cluster:
    """Brokers that are also the controllers, numbered from 0. As a context, it starts and kills them.

    Each has a PLAINTEXT listener, and one for each security protocol in `listeners`.
    """

    def __init__(
        self,
        folder: Path,
        brokers: int = 1,
        *,
        port: int | None = None,
        listeners: Sequence[str] = (),
        settings: Mapping[str, object] | None = None,
        java_options: Sequence[str] = (),
        quick_start: bool = True,
    ) -> None:
        self.folder = folder
        self.java = [*java(quick_start=quick_start), *java_options]
        self.processes: dict[int, subprocess.Popen[bytes]] = {}
        names = ["PLAINTEXT", "CONTROLLER", *listeners]
        free = iter(free_ports(brokers * len(names)))
        self.ports = [{name: next(free) for name in names} for _ in range(brokers)]
        self.ports[0]["PLAINTEXT"] = port or self.ports[0]["PLAINTEXT"]
        self.address = self.addresses("PLAINTEXT")

        voters = ",".join(f"{node}@127.0.0.1:{ports['CONTROLLER']}" for node, ports in enumerate(self.ports))
        protocols = ",".join(f"{name}:{name.replace('CONTROLLER', 'PLAINTEXT')}" for name in names)
        folder.mkdir(parents=True, exist_ok=True)
        for node, ports in enumerate(self.ports):
            own = {
                "node.id": node,
                "log.dirs": folder / f"data-{node}",
                "listeners": ",".join(f"{name}://127.0.0.1:{number}" for name, number in ports.items()),
                "listener.security.protocol.map": protocols,
                "controller.quorum.voters": voters,
                "offsets.topic.replication.factor": brokers,
                "transaction.state.log.replication.factor": brokers,
            }
            write_properties(folder / f"{node}.properties", {**SETTINGS, **own, **(settings or {})})

    def addresses(self, listener: str) -> str:
        return ",".join(f"127.0.0.1:{ports[listener]}" for ports in self.ports)

    def __enter__(self) -> Self:
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        for node in range(len(self.ports)):
            words = ["format", f"--cluster-id={cluster_id}", "--config", f"{self.folder}/{node}.properties"]
            subprocess.run(
                [*self.java, "kafka.tools.StorageTool", *words], check=True, stdout=subprocess.DEVNULL
            )
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for node in list(self.processes):
            self.stop(node, signal.SIGKILL)

    def start(self) -> None:
        """Starts the brokers that are not running, and waits until all know of each other."""
        for node in set(range(len(self.ports))) - set(self.processes):
            with (self.folder / f"{node}.log").open("a") as log:
                command = [*self.java, "kafka.Kafka", f"{self.folder}/{node}.properties"]
                self.processes[node] = subprocess.Popen(command, stdout=log, stderr=log)
        deadline = time.monotonic() + START_SECONDS
        for node, process in self.processes.items():
            while brokers_known_at(self.ports[node]["PLAINTEXT"]) < len(self.ports):
                if process.poll() is not None or time.monotonic() > deadline:
                    log_text = (self.folder / f"{node}.log").read_text()
                    raise RuntimeError(f"broker {node} did not start:\n{log_text[-4000:]}")
                time.sleep(0.2)

    def stop(self, node: int = 0, how: signal.Signals = signal.SIGTERM) -> None:
        process = self.processes.pop(node)
        process.send_signal(how)
        process.wait()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--brokers", type=int, default=1, help="how many brokers to start")
    parser.add_argument("--port", type=int, help="the first broker's port; by default a free one")
    parser.add_argument("--download-only", action="store_true", help="get the jars and exit")
    parser.add_argument("command", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    if args.download_only:
        print(jars())
        return 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="kafka-") as folder,
        Cluster(Path(folder), args.brokers, port=args.port) as cluster,
    ):
        print(f"Apache Kafka {KAFKA_VERSION} is at {cluster.address}", flush=True)
        if args.command:
            return subprocess.call(args.command, env=os.environ | {"CUTWATCH_TEST_BROKERS": cluster.address})
        signal.pause()
    return 128 + signal.SIGINT


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/env python3
"""Keyed churn through three Kafka brokers, with queries, exports, snapshots and analyses.

Cables move and go, nodes go down and up, and short-lived nodes come and expire. A broker is killed
at random throughout. The service is killed at random in the first half, and left alone in the second
so that a leak would show. Fails unless the final graph is the oracle's, each event was counted once,
and memory, open files and disk have stayed level. Needs Linux, Java and benches/requirements.txt.
"""

import argparse
import contextlib
import csv
import json
import random
import signal
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import igraph
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic
from harness import MIB, Cluster, Service, agree, heading, row, timed

NODES, CABLES, ROOTS, PARTITIONS = 25_000, 40_000, 5, 4
BURSTS_A_SECOND = 4
LIFETIME_SECONDS = 90
TABLES = ["nodes", "edges", "bridges", "articulation_points", "blocks", "failures"]


class Churn:
    """A random network of steady size, which is also the oracle."""

    def __init__(self, rng: random.Random, brokers: str) -> None:
        self.rng, self.events, self.next_cable, self.pods = rng, 0, 0, 0
        self.cables: dict[int, tuple[int, int]] = {}
        self.down: set[int] = set()
        self.producer = Producer({"bootstrap.servers": brokers, "enable.idempotence": True, "log_level": 0})
        for node in range(ROOTS):
            self.send(f"n{node}", {"node": f"n{node}", "root": True})
        for cable in range(CABLES):
            self.plug(cable, (rng.randrange(NODES), rng.randrange(NODES)))
        self.flush()

    def send(self, key: str, event: dict[str, object] | None) -> None:
        self.producer.produce("soak", json.dumps(event) if event else None, key)
        self.events += 1

    def flush(self) -> None:
        agree("unsent events", self.producer.flush(120), 0)

    def plug(self, cable: int, ends: tuple[int, int]) -> None:
        self.cables[cable] = ends
        self.send(f"c{cable}", {"src": f"n{ends[0]}", "dst": f"n{ends[1]}"})

    def advertise(self, count: int) -> None:
        """Repeats the next cables, so that they do not expire."""
        for _ in range(count):
            self.next_cable = (self.next_cable + 1) % CABLES
            if self.next_cable in self.cables:
                self.plug(self.next_cable, self.cables[self.next_cable])

    def burst(self) -> None:
        rng = self.rng
        self.advertise(400)
        for _ in range(50):
            self.plug(rng.randrange(CABLES), (rng.randrange(NODES), rng.randrange(NODES)))
            self.pods += 1
            self.send(f"p{self.pods}", {"src": f"pod{self.pods}", "dst": f"n{rng.randrange(NODES)}"})
        for cable in rng.sample(range(CABLES), 5):
            self.cables.pop(cable, None)
            self.send(f"c{cable}", None)
        node = self.down.pop() if len(self.down) > 100 else rng.randrange(NODES)
        if is_down := len(self.down) < 100 or rng.random() < 0.5:
            self.down.add(node)
        else:
            self.down.discard(node)
        self.send(f"n{node}", {"node": f"n{node}", "op": "down" if is_down else "up"})
        self.flush()

    def check(self, service: Service) -> None:
        """Waits until the short-lived nodes have expired and the cables have not, and compares."""
        deadline = time.monotonic() + LIFETIME_SECONDS * 1.01 + 2
        time.sleep(LIFETIME_SECONDS / 2)
        self.advertise(CABLES)
        self.flush()
        time.sleep(deadline - time.monotonic())
        service.connection.close()  # the service has closed it while it was idle

        status = service.ask("/v1/status?fresh=true")
        agree("events", status["events"] - status["expired"], self.events)
        nodes = {end for ends in self.cables.values() for end in ends} | self.down | set(range(ROOTS))
        agree("nodes, and those down", [status["nodes"], status["down_nodes"]], [len(nodes), len(self.down)])
        live = {cable: ends for cable, ends in self.cables.items() if self.down.isdisjoint(ends)}
        rows = csv.DictReader(service.fetch("/v1/export/edges").decode().splitlines())
        ours = {(row["key"], frozenset([row["src"], row["dst"]])) for row in rows}
        theirs = {(f"c{cable}", frozenset(f"n{end}" for end in ends)) for cable, ends in live.items()}
        agree("differing edges", ours ^ theirs, set())
        graph, counts = igraph.Graph(NODES, list(live.values())), status["connectivity"]
        agree("bridges", counts["bridges"], len(graph.bridges()))
        agree("articulation points", counts["articulation_points"], len(graph.articulation_points()))
        agree("blocks", counts["blocks"], len(graph.simplify().biconnected_components()))
        supplied = {node for root in range(ROOTS) for node in graph.subcomponent(root)}
        agree("stranded nodes", status["supply"]["stranded"], len(nodes - supplied - self.down))


def use(service: Service, rng: random.Random, done: Counter[str]) -> None:
    a, b = (f"n{rng.randrange(NODES)}" for _ in range(2))
    export = f"/v1/export/{rng.choice(TABLES)}?format={rng.choice(['csv', 'parquet'])}"
    for chance, kind, path, body in [
        (1.0, "queries", f"/v1/pair?a={a}&b={b}", None),
        (1.0, "queries", f"/v1/reach?from={a}&to={b}", None),
        (0.2, "queries", "/v1/failures?fresh=true", None),
        (0.1, "what-ifs", "/v1/what-if", json.dumps({"fail_nodes": [a, b]})),
        (0.03, "exports", export, None),
    ]:
        if rng.random() < chance:
            if (status := service.request(path, body)[0]) not in (200, 404, 503):
                sys.exit(f"{path}: status {status}")
            done[kind] += status == 200


def usage(service: Service, data_dir: Path) -> list[float]:
    disk = 0
    for file in data_dir.iterdir():
        with contextlib.suppress(FileNotFoundError):
            disk += file.stat().st_size
    return [
        service.metric("process_resident_memory_bytes") / MIB,
        service.metric("process_open_fds"),
        disk / MIB,
    ]


def stop(service: Service, has_failed: bool) -> None:
    if has_failed:
        time.sleep(1)
        print(f"{service.log.read_text()[-4000:]}\nexit status: {service.process.poll()}", file=sys.stderr)
    service.kill()


def soak(binary: Path, seconds: float, folder: Path, stack: contextlib.ExitStack) -> bool:
    rng, data_dir, done = random.Random(1), folder / "data", Counter[str]()
    cluster = stack.enter_context(Cluster(folder / "kafka", 3))
    admin = AdminClient({"bootstrap.servers": cluster.address, "log_level": 0})
    admin.create_topics([NewTopic("soak", PARTITIONS, 3, config={"min.insync.replicas": "2"})])[
        "soak"
    ].result()
    churn = Churn(rng, cluster.address)
    words = (
        f"--brokers {cluster.address} --topic soak --undirected --key @key --expire-after {LIFETIME_SECONDS}s "
        "--drop-isolated --snapshot-every 10s --analyze-every 30s --memory 256MiB"
    ).split()
    service = Service(binary, data_dir, *words)
    stack.push(lambda failure, *_: stop(service, failure is not None))  # whichever is running by then

    start, samples = time.monotonic(), []
    while (share := (time.monotonic() - start) / seconds) < 1:
        churn.burst()
        if share < 0.5 and rng.random() < 1 / (20 * BURSTS_A_SECOND):
            service.kill()
            service = Service(binary, data_dir, *words)
            done["kills of the service"] += 1
        if len(cluster.processes) == 3 and rng.random() < 1 / (90 * BURSTS_A_SECOND):
            cluster.stop(rng.randrange(3), signal.SIGKILL)
            done["killed brokers"] += 1
        elif len(cluster.processes) < 3 and rng.random() < 1 / (15 * BURSTS_A_SECOND):
            cluster.start()
        service.connection.close()  # the service may have closed it during a wait for a broker
        use(service, rng, done)
        samples.append((share, usage(service, data_dir)))
        time.sleep(1 / BURSTS_A_SECOND)
    churn.check(service)
    done["expiries"] = service.ask("/v1/status")["expired"]
    done["snapshots"] = service.ask("/v1/snapshots", "")["number"]
    timed([binary, "verify", "--data-dir", data_dir])

    print(
        f"The graph is the oracle's after {churn.events:,} events, "
        + ", ".join(f"{n:,} {what}" for what, n in done.items())
    )
    heading("Medians, by the share of the run gone", "", "memory, MiB", "open files", "disk, MiB")
    medians = {}
    for tenth in (1, 6, 9):
        window = [figures for at, figures in samples if int(10 * at) == tenth]
        medians[tenth] = [statistics.median(column) for column in zip(*window, strict=True)]
        row(f"{tenth}0-{tenth + 1}0%", *(f"{figure:.0f}" for figure in medians[tenth]))
    return all(late <= 1.25 * early for early, late in zip(medians[6], medians[9], strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/cutwatch"))
    parser.add_argument("--minutes", type=float, default=20)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        if not soak(args.binary, 60 * args.minutes, Path(folder), stack):
            sys.exit("memory, open files or disk grew by more than a quarter")


if __name__ == "__main__":
    main()

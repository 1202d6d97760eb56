#!/usr/bin/env python3
"""Churn through Kafka, with queries, exports, snapshots and analyses, for a long time.

The broker is restarted at random throughout. The service is killed at random in the first half,
and left alone in the second so that a leak would show. Fails unless the final graph is the oracle's
and memory, open files and disk have stayed level. Needs Linux and benches/requirements.txt.
"""

import argparse
import contextlib
import json
import random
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

NODES, EDGES, PARTITIONS = 50_000, 90_000, 4
BURST, BURSTS_A_SECOND = 500, 4
TABLES = ["nodes", "edges", "bridges", "articulation_points", "blocks"]


class Churn:
    """A random graph of steady size, which is also the oracle."""

    def __init__(self, rng: random.Random, broker: Cluster) -> None:
        self.rng, self.broker, self.events = rng, broker, 0
        self.edges: list[tuple[int, int]] = []
        self.present: set[tuple[int, int]] = set()
        self.nodes: set[int] = set()
        self.connect()

    def connect(self) -> None:
        self.producer = Producer(
            {"bootstrap.servers": self.broker.address, "enable.idempotence": True, "log_level": 0}
        )

    def send(self, count: int) -> None:
        for _ in range(count):
            removes = len(self.edges) > EDGES * (0.95 + 0.1 * self.rng.random())
            if removes:
                at = self.rng.randrange(len(self.edges))
                self.edges[at], self.edges[-1] = self.edges[-1], self.edges[at]
                self.present.discard(edge := self.edges.pop())
            else:
                self.edges.append(edge := (self.rng.randrange(NODES), self.rng.randrange(NODES)))
                self.present.add(edge)
                self.nodes.update(edge)
            event = {"src": f"n{edge[0]}", "dst": f"n{edge[1]}", "op": "remove" if removes else "add"}
            self.producer.produce("soak", json.dumps(event), partition=sum(edge) % PARTITIONS)
        self.events += count
        agree("unsent events", self.producer.flush(60), 0)

    def check(self, service: Service) -> None:
        while (status := service.ask("/v1/status?fresh=true"))["as_of"] < self.events:
            time.sleep(0.1)
        agree("events and nodes", [status["events"], status["nodes"]], [self.events, len(self.nodes)])
        rows = service.request("/v1/export/edges")[1].decode().split()[1:]
        agree("differing edges", set(rows) ^ {f"n{a},n{b}" for a, b in self.present}, set())
        graph = igraph.Graph(NODES, list(self.present), directed=True)
        strong = len(graph.connected_components("strong")) - (NODES - len(self.nodes))
        agree("strong components", service.ask("/v1/analysis?wait=true", "")["scc"]["components"], strong)
        links, counts = graph.as_undirected().simplify(), status["connectivity"]
        agree("bridges", counts["bridges"], len(links.bridges()))
        agree("articulation points", counts["articulation_points"], len(links.articulation_points()))
        agree("blocks", counts["blocks"], len(links.biconnected_components()))


def use(service: Service, rng: random.Random, done: Counter[str]) -> None:
    a, b = (f"n{rng.randrange(NODES)}" for _ in range(2))
    requests = [("queries", f"/v1/pair?a={a}&b={b}"), ("queries", f"/v1/reach?from={a}&to={b}")]
    if rng.random() < 0.2:
        requests.append(("queries", "/v1/bridges?fresh=true"))
    if rng.random() < 0.03:
        requests.append(
            ("exports", f"/v1/export/{rng.choice(TABLES)}?format={rng.choice(['csv', 'parquet'])}")
        )
    for kind, path in requests:
        if (status := service.request(path)[0]) not in (200, 404, 503):
            sys.exit(f"{path}: status {status}")
        done[kind] += 1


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


def soak(binary: Path, seconds: float, folder: Path, stack: contextlib.ExitStack) -> bool:
    rng, broker, data_dir, done = (
        random.Random(1),
        Cluster(folder / "broker"),
        folder / "data",
        Counter[str](),
    )
    stack.enter_context(broker)
    admin = AdminClient({"bootstrap.servers": broker.address, "log_level": 0})
    admin.create_topics([NewTopic("soak", PARTITIONS)])["soak"].result()
    del admin
    churn = Churn(rng, broker)
    churn.send(EDGES)
    words = f"--brokers {broker.address} --topic soak --snapshot-every 10s --analyze-every 30s --memory 256MiB".split()
    service = Service(binary, data_dir, *words)
    stack.callback(lambda: service.kill())  # whichever is running by then

    start, samples = time.monotonic(), []
    while (share := (time.monotonic() - start) / seconds) < 1:
        churn.send(BURST)
        if share < 0.5 and rng.random() < 1 / (20 * BURSTS_A_SECOND):
            service.kill()
            service = Service(binary, data_dir, *words)
            done["kills"] += 1
        if rng.random() < 1 / (90 * BURSTS_A_SECOND):
            broker.stop()
            time.sleep(rng.uniform(0, 8))
            broker.start()
            churn.connect()
            done["broker restarts"] += 1
        use(service, rng, done)
        samples.append((share, usage(service, data_dir)))
        time.sleep(1 / BURSTS_A_SECOND)
    churn.check(service)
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

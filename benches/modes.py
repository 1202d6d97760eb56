"""What keys, copies, short-lived ids and nodes that go down cost."""

import threading
import time

import numpy as np
import pyarrow as pa
import shapes
from harness import MIB, Bench, Service, agree, best, clocked, heading, percentile, row


def keyed(bench: Bench) -> None:
    edges, file = shapes.read(shapes.generate(bench.folder, "uniform", 1_000_000)), bench.folder / "keyed.txt"
    if not file.exists():
        seconds = 1_700_000_000 + np.arange(len(edges)) // 1000
        shapes.write(file, [pa.array(c) for c in (edges[:, 0], edges[:, 1], np.arange(len(edges)), seconds)])
    columns = [
        "mode",
        "`run --until-end`",
        "of the default's rate",
        "more bytes a record",
        "`analyze` in 64 MiB",
    ]
    heading("4M records on 1M nodes", *columns)
    ends, plain = ["--src", "1", "--dst", "2", "--undirected"], None
    for mode in ["", "--parallel", "--key 3", "--key 3 --time 4 --expire-after 50m"]:
        run = bench.load_anew(file, *ends, *mode.split())
        plain = plain or run
        flags = ["--json", "--only", "connectivity", "--memory", "64MiB"]
        capped = best([bench.binary, "analyze", file, *ends, *mode.split(), *flags])
        agree(mode, capped.answer["connectivity"], run.answer["connectivity"])
        more = (run.peak_mib - plain.peak_mib) * MIB / len(edges)
        row(mode or "default", run.cost, f"{plain.seconds / run.seconds:.0%}", f"{more:.0f}", capped.cost)


def passing_ids(bench: Bench) -> None:
    heading("Ids that pass through, 5,000 at a time", "ids so far", "nodes", "memory", "disk", "history")
    with bench.scratch() as data_dir:
        service = Service(
            bench.binary, data_dir, "--undirected", "--drop-isolated", "--analyze-every", "never"
        )
        try:
            for end in range(5000, 2_000_001, 5000):
                pods = [("+", pod) for pod in range(end - 5000, end)] + [
                    ("-", pod) for pod in range(max(0, end - 10_000), end - 5000)
                ]
                service.fetch(
                    "/v1/events", "\n".join(f"{sign} pod-{pod} host-{pod % 100}" for sign, pod in pods)
                )
                if end % 50_000 == 0:
                    service.fetch("/v1/snapshots", "")
                if end % 500_000 == 0:
                    memory = service.metric("process_resident_memory_bytes")
                    disk = sum(file.stat().st_size for file in data_dir.iterdir())
                    history = sum(file.stat().st_size for file in data_dir.glob("history*"))
                    nodes = service.ask("/v1/status?fresh=true")["nodes"]
                    row(
                        f"{end:,}",
                        nodes,
                        *(f"{size / MIB:.0f} MiB" for size in (memory, disk - history, history)),
                    )
        finally:
            service.kill()


def hub(bench: Bench) -> None:
    heading(
        "A node with 100,000 links among 4M goes down and up",
        "until the answer",
        "queries meanwhile, p99",
        "worst",
    )
    with bench.serving(
        shapes.generate(bench.folder, "uniform", 1_000_000), "--undirected", "--analyze-every", "never"
    ) as service:
        service.fetch("/v1/events", "\n".join(f"hub {node}" for node in range(0, 1_000_000, 10)))
        service.fetch("/v1/what-if", "{}")
        flips: list[float] = []

        def flip() -> None:
            other = service.second_client()
            for op in ["down", "up"] * 5:
                post = clocked(other.fetch, "/v1/events", f'{{"node": "hub", "op": "{op}"}}')[1]
                flips.append(post + clocked(other.fetch, "/v1/status?fresh=true")[1])

        flipper, queries = threading.Thread(target=flip), []
        flipper.start()
        while flipper.is_alive():
            queries.append(clocked(service.fetch, "/v1/pair?a=10&b=20")[1])
            time.sleep(0.001)
        row(*(f"{seconds * 1e3:.0f} ms" for seconds in (max(flips), percentile(queries, 0.99), max(queries))))

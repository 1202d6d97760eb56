"""The service: the cost of the store, of removals and of analyses, and how quickly it answers."""

import os
import subprocess
import time
from pathlib import Path

import shapes
from harness import Bench, Cluster, Service, Words, agree, clocked, heading, percentile, row


def milliseconds(seconds: list[float]) -> str:
    return f"{percentile(seconds, 0.5) * 1e3:.2f} / {percentile(seconds, 0.99) * 1e3:.2f} ms"


def store(bench: Bench) -> None:
    file = shapes.generate(bench.folder, "rmat", 20)
    heading("The store, on rmat 20", "what", "figure")
    plain, stored = bench.analyze(file, "connectivity"), bench.load_anew(file)
    agree("run and analyze", stored.answer["connectivity"], plain.answer["connectivity"])
    row(
        "`run --until-end`",
        f"{stored.seconds:.2f} s, {plain.seconds / stored.seconds:.0%} of the speed of `analyze`, {stored.peak_mib:.0f} MiB",
    )
    churned = bench.load_anew(shapes.with_removals(file, bench.folder))
    row(
        "the same with 10% removals",
        f"{churned.seconds:.2f} s, {stored.seconds / churned.seconds:.0%} of that speed",
    )

    with bench.scratch() as data_dir:
        bench.load(data_dir, file)
        restart = min(bench.load(data_dir, file).seconds for _ in range(3))
        row("restart", f"{restart * 1e3:.0f} ms, {stored.seconds / restart:.0f} times as fast as loading")
        service = Service(bench.binary, data_dir, "--keep-snapshots", "1", "--analyze-every", "never")
        time.sleep(3)
        service.ask("/v1/snapshots", "")
        service.kill()
        edges = bench.analyze(file, "scc").answer["edges"]
        runs, everything = (sum(f.stat().st_size for f in data_dir.glob(names)) for names in ("edges-*", "*"))
        row(
            "disk after compaction",
            f"{everything / edges:.1f} bytes an edge, {runs / edges:.1f} of them in the runs",
        )

    sparse = shapes.generate(bench.folder, "sparse", 4_000_000)
    with bench.serving(sparse, "--snapshot-after-events", "7000000") as service:
        service.ask("/v1/snapshots", "")
        row(
            "longest pause for a snapshot of 4M nodes",
            f"{service.metric('cutwatch_longest_pause_seconds') * 1e3:.0f} ms",
        )


def ingest_rate(
    bench: Bench, file: Path, path: str, body: str | None, rest: float
) -> tuple[float, list[float]]:
    """Pipes `file` in over and over for four seconds, and repeats one request all the while.

    Returns the events a second, and how long each request took.
    """
    with bench.scratch() as data_dir:
        bench.load(data_dir, file)
        service, waits = Service(bench.binary, data_dir, "-"), []
        feeder = subprocess.Popen(["cat", *[file] * 100], stdout=service.process.stdin)
        try:
            time.sleep(0.5)
            before, start = service.ask("/v1/status")["events"], time.perf_counter()
            while time.perf_counter() - start < 4:
                waits.append(clocked(service.fetch, path, body)[1])
                time.sleep(rest)
            return (service.ask("/v1/status")["events"] - before) / (time.perf_counter() - start), waits
        finally:
            feeder.kill()
            feeder.wait()
            service.kill()


def interference(bench: Bench) -> None:
    heading(
        "Ingest from a pipe at full speed, with other work",
        "graph",
        "other work",
        "events a second",
        "of the rate alone",
        "its p50 / p99",
    )
    for shape, far_end in [("sparse", 2), ("path", 3_999_999)]:
        file = shapes.generate(bench.folder, shape, 4_000_000)
        alone, _ = ingest_rate(bench, file, "/v1/status", None, 0.1)
        row(file.stem, "none", f"{alone / 1e6:.1f}M", "", "")
        rate, waits = ingest_rate(bench, file, f"/v1/pair?a=1&b={far_end}", None, 0.002)
        row(file.stem, "`/v1/pair`", f"{rate / 1e6:.1f}M", f"{rate / alone:.0%}", milliseconds(waits))
        rate, waits = ingest_rate(bench, file, "/healthz", None, 0.002)
        row(file.stem, "`/healthz`", f"{rate / 1e6:.1f}M", f"{rate / alone:.0%}", milliseconds(waits))
        rate, _ = ingest_rate(bench, file, "/v1/analysis", "", 0.1)
        row(file.stem, "analyses", f"{rate / 1e6:.1f}M", f"{rate / alone:.0%}", "")


def kafka(bench: Bench) -> None:
    heading("Kafka", "what", "cutwatch", "beside", "ratio")
    with bench.scratch() as folder, Cluster(folder, quick_start=False) as cluster:
        command: Words = ["cargo", "bench", "-q", "--bench", "kafka", "--", cluster.address]
        variables = os.environ | {"CUTWATCH_BENCH_BINARY": str(bench.binary.resolve())}
        subprocess.run([*command, shapes.generate(bench.folder, "rmat", 18)], check=True, env=variables)
        # One stall decides a p99, so it takes several rounds.
        for _ in range(7):
            subprocess.run(command, check=True, env=variables)

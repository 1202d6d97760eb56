"""What a removal costs: in the library beside igraph recomputing, and through the service."""

import random
import statistics
import time

import igraph
import shapes
from batch import usual_graphs
from harness import Bench, agree, clocked, heading, percentile, row, timed


def in_process(bench: Bench) -> None:
    columns = ["graph", "mean", "p50", "p99", "worst", "worst, in rebuilds", "igraph", "times as fast"]
    heading("A removal and a query", *columns)
    hard = [shapes.generate(bench.folder, shape, 1_000_000) for shape in ("ring", "ladder")]
    for file in usual_graphs(bench) + hard:
        ours = timed(["cargo", "bench", "-q", "--bench", "removals", "--", file]).answer
        graph = igraph.Graph.Read_Edgelist(str(file), directed=False).simplify()
        graph.delete_edges([graph.get_eid(*ours["down"])])
        start = time.perf_counter()
        found = [len(graph.bridges()), len(graph.articulation_points())]
        theirs = time.perf_counter() - start
        while theirs < 0.1 and time.perf_counter() - start < 1:
            theirs = min(theirs, clocked(graph.bridges)[1] + clocked(graph.articulation_points)[1])
        agree(file.name, [ours["counts"]["bridges"], ours["counts"]["articulation_points"]], found)
        seconds = ours["seconds"]
        mean, worst = statistics.mean(seconds), max(seconds)
        times = [mean, percentile(seconds, 0.5), percentile(seconds, 0.99), worst]
        ratios = f"{worst / ours['rebuild']:.2f}", f"{theirs * 1e3:,.1f} ms", f"{theirs / mean:,.0f}"
        row(file.stem, *(f"{time * 1e6:,.1f} µs" for time in times), *ratios)


def through_http(bench: Bench) -> None:
    heading("A post and its fresh answer", "graph", "a removal", "a repeated add", "ratio")
    rng = random.Random(1)
    for file in [*bench.files, shapes.generate(bench.folder, "grid", 2000)]:
        edges = shapes.read(file)
        with bench.serving(file, "--undirected", "--analyze-every", "never") as service:

            def post(sign: str, a: int, b: int) -> float:
                start = time.perf_counter()
                service.fetch("/v1/events", f"{sign} {a} {b}")
                service.fetch("/v1/status?fresh=true")
                return time.perf_counter() - start

            rounds = [
                [post(sign, *edge) for sign in "-++"] for edge in edges[rng.sample(range(len(edges)), 501)]
            ]
        # The first removal waits for the links to load.
        removal, _, repeat = (statistics.mean(times) for times in zip(*rounds[1:]))
        row(file.stem, f"{removal * 1e3:.2f} ms", f"{repeat * 1e3:.2f} ms", f"{removal / repeat:.2f}")

    heading("1,000 removals a second, and as many adds, ten of each in a post", "graph", "share of a core")
    for file in [
        shapes.generate(bench.folder, "uniform", 250_000),
        shapes.generate(bench.folder, "sparse", 500_000),
    ]:
        edges = shapes.read(file)
        with bench.serving(file, "--undirected", "--analyze-every", "never") as service:
            service.fetch("/v1/what-if", "{}")
            before, start, down = service.processor_seconds(), time.perf_counter(), edges[:0]
            for tick in range(1, 1001):
                back, down = down, edges[rng.sample(range(len(edges)), 10)]
                events = [f"+ {a} {b}" for a, b in back] + [f"- {a} {b}" for a, b in down]
                service.fetch("/v1/events", "\n".join(events))
                time.sleep(max(0, start + tick / 100 - time.perf_counter()))
            row(file.stem, f"{(service.processor_seconds() - before) / (time.perf_counter() - start):.0%}")

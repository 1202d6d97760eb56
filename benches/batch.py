"""From a text file to the answer, beside the peers; at ten times the size; and in the orders that hurt."""

import dataclasses
import sys
from pathlib import Path

import shapes
from harness import MIB, Bench, Timed, agree, best, heading, row


def usual_graphs(bench: Bench) -> list[Path]:
    sizes = [("rmat", 20), ("sparse", 4_000_000), ("grid", 2000)]
    return bench.files + [shapes.generate(bench.folder, shape, size) for shape, size in sizes]


def peer(name: str, file: Path, ours: dict[str, int]) -> Timed:
    run = best([sys.executable, Path(__file__).with_name("peers.py"), name, file])
    answer = run.answer
    run.seconds = answer.pop("seconds")
    agree(f"{name} on {file.name}", {key: ours[key] for key in answer}, answer)
    return run


def connectivity(bench: Bench) -> None:
    columns = ["graph", "cutwatch", "peer", "its cost", "times as fast", "of its memory"]
    heading("analyze --only connectivity", *columns)
    named = shapes.generate(bench.folder, "names", 1_000_000)
    for file in [*usual_graphs(bench), named]:
        ours = bench.analyze(file, "connectivity")
        # Only igraph reads names.
        for name in ["igraph"] if file == named else bench.peers:
            theirs = peer(name, file, ours.answer["connectivity"])
            speed, memory = theirs.seconds / ours.seconds, ours.peak_mib / theirs.peak_mib
            row(file.stem, ours.cost, name, theirs.cost, f"{speed:.1f}", f"{memory:.0%}")


def scc(bench: Bench) -> None:
    heading("analyze --only scc", "graph", "cutwatch", "pyarrow and scipy", "times as fast")
    for file in usual_graphs(bench):
        ours = bench.analyze(file, "scc")
        found = ours.answer["scc"]
        theirs = peer(
            "scipy", file, found | {"nodes_less_components": ours.answer["nodes"] - found["components"]}
        )
        row(file.stem, ours.cost, theirs.cost, f"{theirs.seconds / ours.seconds:.1f}")


def unit_costs(bench: Bench, title: str, sizes: list[tuple[str, int]]) -> None:
    heading(title, "graph", "nodes", "edges", "ns an edge", "bytes a node")
    for shape, size in sizes:
        run = bench.analyze(shapes.generate(bench.folder, shape, size), "connectivity")
        nodes, edges = run.answer["nodes"], run.answer["events"]
        row(
            f"{shape} {size}",
            f"{nodes:,}",
            f"{edges:,}",
            f"{run.seconds / edges * 1e9:.0f}",
            f"{run.peak_mib * MIB / nodes:.0f}",
        )


def scale(bench: Bench) -> None:
    unit_costs(
        bench,
        "Ten times the size",
        [("rmat", 20), ("rmat", 23), ("sparse", 4_000_000), ("sparse", 40_000_000)],
    )


def orders(bench: Bench) -> None:
    unit_costs(bench, "The orders that hurt", [(shape, 4_000_000) for shape in shapes.ORDERED])


def long_paths(bench: Bench) -> None:
    columns = ["graph", "time", "times `connectivity`", "average distance", "true", "stated error"]
    heading("The default `analyze --undirected` where paths are long", *columns)
    for shape, size, truth in [("lattice", 1000, 2000 / 3), ("path", 1_000_000, 1_000_001 / 3)]:
        file = shapes.generate(bench.folder, shape, size)
        run = best([bench.binary, "analyze", file, "--undirected", "--json"])
        anf, times = run.answer["anf"], run.seconds / bench.analyze(file, "connectivity").seconds
        figures = f"{anf['average_distance']:,.0f}", f"{truth:,.0f}", f"{anf['relative_error']:.1%}"
        row(file.stem, run.cost, f"{times:.0f}", *figures)


def earlier(bench: Bench) -> None:
    """Beside the build that --baseline names."""
    if not bench.baseline:
        return
    heading("Beside an earlier build", "job", "graph", "this one", "the earlier one", "time, as a share")
    other = dataclasses.replace(bench, binary=bench.baseline)
    for file in [*usual_graphs(bench), shapes.generate(bench.folder, "names", 1_000_000)]:
        for job in ["connectivity", "scc", "run"]:
            ours, theirs = (
                b.load_anew(file) if job == "run" else b.analyze(file, job) for b in (bench, other)
            )
            section = "scc" if job == "scc" else "connectivity"
            agree(f"{job} on {file.name}", ours.answer[section], theirs.answer[section])
            row(job, file.stem, ours.cost, theirs.cost, f"{ours.seconds / theirs.seconds:.2f}")

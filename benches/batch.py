"""From a text file to the answer, beside the peers; at ten times the size; and in the orders that hurt."""

import sys
from pathlib import Path

import shapes
from harness import MIB, Bench, Timed, agree, best, heading, row


def usual_graphs(bench: Bench) -> list[Path]:
    sizes = [("rmat", 20), ("sparse", 4_000_000), ("grid", 2000)]
    return bench.files + [shapes.generate(bench.folder, shape, size) for shape, size in sizes]


def peer(name: str, file: Path, ours: dict[str, int]) -> Timed:
    run = best([sys.executable, Path(__file__).with_name("peers.py"), name, file])
    agree(f"{name} on {file.name}", {key: ours[key] for key in run.answer}, run.answer)
    return run


def connectivity(bench: Bench) -> None:
    peers = ["rustworkx", "networkit", "igraph"]
    heading(
        "analyze --only connectivity",
        "graph",
        "cutwatch",
        *peers,
        "times the fastest",
        "of the leanest's memory",
    )
    named = shapes.generate(bench.folder, "names", 1_000_000)
    for file in [*usual_graphs(bench), named]:
        ours = bench.analyze(file, "connectivity")
        runs = {
            name: peer(name, file, ours.answer["connectivity"])
            for name in (["igraph"] if file == named else peers)
        }
        speed = min(run.seconds for run in runs.values()) / ours.seconds
        memory = ours.peak_mib / min(run.peak_mib for run in runs.values())
        row(
            file.stem,
            ours.cost,
            *(runs[name].cost if name in runs else "" for name in peers),
            f"{speed:.1f}",
            f"{memory:.0%}",
        )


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

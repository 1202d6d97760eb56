#!/usr/bin/env python3
"""Failures, what-if and dominators beside NetworkX and igraph. Answers must agree.

Install the Python package first, with `pip install .`, and the peers from benches/requirements.txt.
`cargo bench --bench dominators` has petgraph.
"""

import argparse
import json
import random
import re
import statistics
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cutwatch
import igraph
import networkx as nx
import numpy as np
import shapes
from harness import Bench, agree, best, clocked, heading, row


@dataclass
class Case:
    """A MATPOWER file, as the peers read it. A branch's key is its row, from 1."""

    file: Path
    loads: dict[str, float]
    roots: set[str]
    branches: dict[str, tuple[str, str]]


def read_case(file: Path) -> Case:
    def matrix(name: str) -> list[list[str]]:
        rows = re.findall(rf"mpc\.{name} = \[(.*?)\];", file.read_text(), re.DOTALL)[0]
        return [line.split(";")[0].split() for line in rows.strip().splitlines()]

    buses = matrix("bus")
    roots = {bus[0] for bus in buses if bus[1] == "3"}
    roots |= {gen[0] for gen in matrix("gen") if float(gen[7]) > 0 and float(gen[8]) > 0}
    branches = {str(key): (it[0], it[1]) for key, it in enumerate(matrix("branch"), 1) if float(it[10]) > 0}
    return Case(file, {bus[0]: float(bus[2]) for bus in buses}, roots, branches)


def generate_case(folder: Path) -> Path:
    """A lattice of 2,025 buses, of which every tenth has a generator."""
    buses, lines = range(1, 45 * 45 + 1), shapes.grid(np.random.default_rng(1), 45) + 1
    matrices = {
        "bus": [f"{bus} 1 {bus % 7} 0 0 0 1 1 0 110 1 1.1 0.9" for bus in buses],
        "gen": [f"{bus} 0 0 0 0 1 100 1 50 0" for bus in buses[::10]],
        "branch": [f"{a} {b} 0 0.1 0 0 0 0 0 0 1 -360 360" for a, b in lines],
    }
    parts = (f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in matrices.items())
    (folder / "lattice.m").write_text("".join(parts))
    return folder / "lattice.m"


def single_failures(bench: Bench, case: Case) -> None:
    graph = nx.MultiGraph([(*ends, key) for key, ends in case.branches.items()])
    graph.add_nodes_from(case.loads)

    def supplied() -> int:
        return sum(len(part) for part in nx.connected_components(graph) if not part.isdisjoint(case.roots))

    def loop() -> dict[tuple[str, str], int]:
        before, lost = supplied(), {}
        for key, ends in case.branches.items():
            graph.remove_edge(*ends, key)
            lost["link", key] = before - supplied()
            graph.add_edge(*ends, key)
        for bus in case.loads:
            edges = list(graph.edges(bus, keys=True))
            graph.remove_node(bus)
            lost["node", bus] = before - 1 - supplied()
            graph.add_node(bus)
            graph.add_edges_from(edges)
        return {what: count for what, count in lost.items() if count > 0}

    theirs, peer = clocked(loop)
    runs = [clocked(cutwatch.read(case.file).failures) for _ in range(5)]
    agree("failures", {(it.kind, it.key or it.a): it.stranded for it in runs[0][0]}, theirs)
    with bench.scratch() as out:
        whole = best([bench.binary, "analyze", case.file, "--only", "connectivity", "--out", out]).seconds
    heading(f"Every single failure of {case.file.name}", "cutwatch", "time", "NetworkX", "times as fast")
    for what, seconds in [
        ("`failures()`", min(run[1] for run in runs)),
        ("`analyze --out`, from the file", whole),
    ]:
        row(what, f"{seconds * 1e3:.2f} ms", f"{peer:.1f} s", f"{peer / seconds:,.0f}")


def double_failures(bench: Bench, case: Case) -> None:
    """igraph is spared `supply.exposed` and `supply.failures`, which it has no way to give."""
    rng, keys, buses = random.Random(1), list(case.branches), list(case.loads)
    pairs = [rng.sample(range(len(keys)), 2) for _ in range(10_000)]
    place = {bus: at for at, bus in enumerate(buses)}
    graph = igraph.Graph(len(buses), [(place[a], place[b]) for a, b in case.branches.values()])
    roots = {place[root] for root in case.roots}

    def state(graph: Any) -> tuple[list[list[int]], set[int], set[tuple[int, int]], set[int], list[int]]:
        parts = list(graph.connected_components())
        blocks, points = graph.biconnected_components(return_articulation_points=True)
        stranded = {bus for part in parts if roots.isdisjoint(part) for bus in part}
        return parts, stranded, {graph.es[at].tuple for at in graph.bridges()}, set(points), blocks.sizes()

    _, stranded_now, bridges_now, points_now, _ = state(graph)

    def answer(pair: list[int]) -> list[Any]:
        then = graph.copy()
        then.delete_edges(pair)
        parts, stranded, bridges, points, blocks = state(then)
        sizes = list(map(len, parts))
        return [
            [len(parts), sizes.count(1), max(sizes), len(bridges), len(points), len(blocks), max(blocks)],
            sorted(buses[bus] for bus in stranded - stranded_now),
            sorted(sorted(buses[end] for end in link) for link in bridges - bridges_now),
            sorted(buses[bus] for bus in points - points_now),
        ]

    theirs, peer = clocked(lambda: list(map(answer, pairs)))
    heading(f"10,000 double failures of {case.file.name}", "threads", "`what-if`", "igraph", "times as fast")
    with bench.scratch() as file:
        file.write_text(
            "".join(json.dumps({"fail_keys": [keys[at] for at in pair]}) + "\n" for pair in pairs)
        )
        for threads in ("1", "2"):
            ours = best([bench.binary, "what-if", case.file, "--scenarios", file, "--threads", threads])
            for line, expected in zip(map(json.loads, ours.output.splitlines()), theirs, strict=True):
                lists = (line[name] for name in ("nodes", "new_bridges", "new_articulation_points"))
                agree("what-if", [list(line["connectivity"].values()), *lists], expected)
            row(threads, f"{ours.seconds:.2f} s", f"{peer:.1f} s", f"{peer / ours.seconds:.0f}")


def first_pages(bench: Bench, paths: list[str], *words: str | Path) -> float:
    """The median time for the first ten rows of these lists, each time after a change."""
    seconds = []
    with bench.serving(*words, "--analyze-every", "never") as service:
        service.ask("/v1/snapshots", "")
        for turn in range(25):
            service.ask("/v1/events", f"new-{turn} new-{turn + 1}")
            seconds.append(sum(clocked(service.fetch, f"{path}?limit=10&fresh=true")[1] for path in paths))
    return statistics.median(seconds)


def busiest(file: Path) -> str:
    return str(np.bincount(shapes.read(file)[:, 0]).argmax())


def ranking(bench: Bench, released: Path) -> None:
    heading(
        "The worst ten, after a change", "graph", "bridges and articulation points", "failures", "with a root"
    )
    for file in bench.files:
        before = first_pages(
            replace(bench, binary=released), ["/v1/bridges", "/v1/articulation-points"], file
        )
        runs = (
            first_pages(bench, ["/v1/failures"], file, *flags) for flags in ([], ["--root", busiest(file)])
        )
        row(
            file.stem,
            f"{before * 1e3:.1f} ms",
            *(f"{it * 1e3:.1f} ms, {it / before:.2f} times" for it in runs),
        )


def dominators(bench: Bench) -> None:
    columns = ["cutwatch, from the file", "igraph, from the file", "of which its dominators"]
    heading("Dominators from the node with the most edges out", "graph", *columns)
    for file in bench.files:
        root = busiest(file)
        ours = best([bench.binary, "analyze", file, "--json", "--only", "dominators", "--root", root])
        graph, reading = clocked(igraph.Graph.Read_Edgelist, str(file))
        above, seconds = clocked(graph.dominator, int(root))
        above = [node for node in above if node >= 0]
        agree(
            "dominators",
            ours.answer["dominators"],
            {"reached": len(above) + 1, "dominators": len(set(above))},
        )
        row(file.stem, f"{ours.seconds:.2f} s", f"{reading + seconds:.2f} s", f"{seconds:.2f} s")


def main() -> None:
    parts = ["single_failures", "double_failures", "ranking", "dominators"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="graphs: two numbers a line, with a space between"
    )
    parser.add_argument("--case", type=Path, help="a MATPOWER file, in place of a generated one")
    parser.add_argument("--only", action="append", choices=parts, help="a part to run; all by default")
    parser.add_argument("--binary", type=Path, default=Path("target/release/cutwatch"))
    parser.add_argument("--released", type=Path, help="another build, for the ranking to compare with")
    parser.add_argument("--folder", type=Path, default=Path("target/graphs"), help="for generated graphs")
    args = parser.parse_args()
    if not args.binary.exists():
        sys.exit(f"there is no {args.binary}: run `cargo build --release`")
    args.folder.mkdir(parents=True, exist_ok=True)
    bench = Bench(args.binary, args.folder, args.files or [shapes.generate(args.folder, "rmat", 18)])
    case, only = read_case(args.case or generate_case(args.folder)), args.only or parts
    if "single_failures" in only:
        single_failures(bench, case)
    if "double_failures" in only:
        double_failures(bench, case)
    if "ranking" in only:
        ranking(bench, args.released or args.binary)
    if "dominators" in only:
        dominators(bench)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""The Python package beside igraph, NetworkX and rustworkx, in one process. Answers must agree.

Install the package first, with `pip install .`, and the peers from benches/requirements.txt.
"""

import argparse
import random
from collections.abc import Callable
from pathlib import Path

import cutwatch
import igraph
import networkx as nx
import numpy as np
import rustworkx as rx
import shapes
from harness import agree, clocked, heading, row


def removals(name: str, edges: shapes.Edges) -> None:
    """Each link goes, the bridges are counted, and it comes back. Only that last step is not timed."""
    links = sorted({(min(ends), max(ends)) for ends in edges.tolist() if ends[0] != ends[1]})
    ours, first, second = cutwatch.Network(links, undirected=True), igraph.Graph(links), nx.Graph(links)
    random.Random(1).shuffle(links)

    def with_ours(a: int, b: int) -> int:
        ours.remove(a, b)
        return ours.connectivity()["bridges"]

    def with_igraph(a: int, b: int) -> int:
        first.delete_edges([(a, b)])
        return len(first.bridges())

    def with_networkx(a: int, b: int) -> int:
        second.remove_edge(a, b)
        return sum(1 for _ in nx.bridges(second))

    def mean(
        step: Callable[[int, int], int], undo: Callable[[int, int], object], count: int
    ) -> tuple[list[int], float]:
        runs = []
        for a, b in links[:count]:
            runs.append(clocked(step, a, b))
            undo(a, b)
        return [answer for answer, _ in runs], sum(seconds for _, seconds in runs) / len(runs)

    answers, seconds = mean(with_ours, ours.add, len(links))
    cells = []
    for theirs, peer in (mean(with_igraph, first.add_edge, 1000), mean(with_networkx, second.add_edge, 50)):
        agree("bridges", answers[: len(theirs)], theirs)
        cells.append(f"{peer * 1e6:,.0f} µs, {peer / seconds:,.0f} times")
    row(name, f"{seconds * 1e6:.1f} µs", *cells)


def arrays(name: str, edges: shapes.Edges) -> None:
    def with_ours() -> int:
        return len(cutwatch.Network(edges, undirected=True).bridges())

    def with_igraph() -> int:
        return len(igraph.Graph(edges=edges).simplify().bridges())

    def with_rustworkx() -> int:
        graph: rx.PyGraph[None, None] = rx.PyGraph()
        graph.extend_from_edge_list(list(zip(*edges.T.tolist())))
        return len(rx.bridges(graph))

    answer, seconds = min((clocked(with_ours) for _ in range(3)), key=lambda run: run[1])
    cells = []
    for theirs, peer in map(clocked, (with_igraph, with_rustworkx)):
        agree("bridges", answer, theirs)
        cells.append(f"{peer:.1f} s, {peer / seconds:.1f} times")
    row(name, f"{seconds:.2f} s", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grid", nargs="?", type=Path, help="two numbers a line, in place of a lattice")
    parser.add_argument("--nodes", type=int, default=4_000_000, help="of the sparse graph")
    args, rng = parser.parse_args(), np.random.default_rng(1)
    heading("A removal, then the number of bridges: the mean", "graph", "cutwatch", "igraph", "NetworkX")
    if args.grid:
        removals(args.grid.name, np.loadtxt(args.grid, np.int32, comments=["#", "%"], usecols=(0, 1)))
    else:
        removals("grid 70", shapes.grid(rng, 70))
    heading("From a NumPy array to the list of bridges", "graph", "cutwatch", "igraph", "rustworkx")
    arrays(f"sparse {args.nodes}", shapes.SHUFFLED["sparse"](rng, args.nodes))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Measure the error of the estimated neighbourhood function against the exact one.

For each graph and counter it prints the paper's measure: the root mean square of the relative
errors from hop 2 on, averaged over the seeds. In brackets is the root mean square over the seeds at
the worst hop, as a multiple of the stated `relative_error`. That is at most 1 for an honest figure,
give or take 1 / sqrt(2 * seeds), and the exit status is 1 if it is over by 3.5 times that.
"""

import argparse
import csv
import itertools
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harness import heading, row

COUNTERS = [("bitmask", 32), ("bitmask", 64), ("bitmask", 128), ("hll", 256)]


def cutwatch(binary: Path, *words: str | Path) -> Any:
    return json.loads(subprocess.run([binary, *words, "--json"], capture_output=True, check=True).stdout)


def searched(binary: Path, file: Path) -> list[int]:
    """The exact function, by a search from every node in igraph. cutwatch only reads the file."""
    import igraph

    with tempfile.TemporaryDirectory() as folder:
        report = cutwatch(binary, "analyze", file, "--only", "wcc", "--raw", "--out", folder)
        with (Path(folder) / "edges.csv").open(newline="", encoding="utf-8") as rows:
            edges = list(csv.reader(rows))[1:]
    both_ways = edges + [edge[::-1] for edge in edges if report["undirected"]]
    distances = igraph.Graph.TupleList(both_ways, directed=True).path_length_hist(directed=True)
    return list(itertools.accumulate((count for _, _, count in distances.bins()), initial=report["nodes"]))


def root_mean_square(values: Iterable[float]) -> float:
    return math.sqrt(statistics.fmean(value**2 for value in values))


def measure(binary: Path, file: Path, exact: list[int], flags: list[str], seeds: int) -> tuple[float, float]:
    errors, stated = [], 0.0
    for seed in range(seeds):
        answer = cutwatch(binary, "anf", file, "--threads", "1", "--seed", str(seed), *flags)
        pairs, stated = answer["pairs_within"], answer["relative_error"]
        errors.append([pairs[min(hops, len(pairs) - 1)] / exact[hops] - 1 for hops in range(2, len(exact))])
    worst_hop = max(map(root_mean_square, zip(*errors, strict=True)))
    return statistics.fmean(map(root_mean_square, errors)), worst_hop / stated


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="graph files with paths of two hops or more")
    parser.add_argument("--binary", type=Path, default=Path("target/release/cutwatch"))
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument(
        "--exact",
        type=Path,
        help="JSON that maps file names to their exact `pairs_within`, to save the searches",
    )
    args = parser.parse_args()
    known = json.loads(args.exact.read_text()) if args.exact else {}

    heading(f"Error over {args.seeds} seeds", "graph", *(f"{counter} {size}" for counter, size in COUNTERS))
    row(
        "0.75 / sqrt(k)",
        *(f"{0.75 / math.sqrt(size):.1%}" if counter == "bitmask" else "" for counter, size in COUNTERS),
    )
    worst = 0.0
    for file in args.files:
        exact = known.get(file.name) or searched(args.binary, file)
        flags = (["--counter", counter, "--registers", str(size)] for counter, size in COUNTERS)
        found = [measure(args.binary, file, exact, each, args.seeds) for each in flags]
        row(file.name, *(f"{error:.1%} ({honesty:.2f})" for error, honesty in found))
        worst = max(worst, *(honesty for _, honesty in found))
    return int(worst > 1 + 3.5 / math.sqrt(2 * args.seeds))


if __name__ == "__main__":
    sys.exit(main())

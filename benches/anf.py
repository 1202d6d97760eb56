#!/usr/bin/env python3
"""Time the neighbourhood function beside webgraph's HyperBall, on disk, and with each counter.

The peer must be on PATH: `cargo install webgraph-cli`. Both sides use 256 byte registers and the
same threads, and their counts of connected pairs must agree within the error of the estimates.
"""

import argparse
import itertools
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from harness import MIB, Timed, agree, best, heading, row, timed

REGISTERS = 256


def anf(binary: Path, file: Path, threads: int, *flags: str) -> Timed:
    return best([binary, "anf", file, "--json", "--log-level", "debug", "--threads", str(threads), *flags])


def rounds(run: Timed, place: str) -> float:
    """The seconds from the first round to the last."""
    found = re.search(rf"rounds {place} took ([\d.]+) s", run.log)
    return float(found[1]) if found else sys.exit(f"the rounds did not run {place}:\n{run.log}")


def convert(file: Path, graph: Path, transpose: Path, threads: int) -> float:
    """Makes the files that HyperBall needs, and returns the seconds that this took."""
    with file.open("rb") as lines:
        nodes = 1 + max(int(word) for line in lines for word in line.split())
    read = [
        "webgraph",
        "from",
        "arcs",
        "-t",
        str(threads),
        "--separator",
        " ",
        "--num-nodes",
        str(nodes),
        str(graph),
    ]
    steps: list[list[str | Path]] = [
        ["sh", "-c", f"{shlex.join(read)} < {shlex.quote(str(file))}"],
        ["webgraph", "build", "ef", graph],
        ["webgraph", "build", "dcf", "-t", str(threads), graph],
        ["webgraph", "transform", "transpose", "-t", str(threads), graph, transpose],
        ["webgraph", "build", "ef", transpose],
    ]
    return sum(timed(step).seconds for step in steps)


def beside_hyperball(file: Path, ours: Timed, threads: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        graph, transpose, function = (Path(folder) / name for name in ("graph", "transpose", "function"))
        conversion = convert(file, graph, transpose, threads)
        flags: list[str | Path] = [
            "-m",
            "8",
            "--hll8",
            "-t",
            str(threads),
            "--neighborhood-function",
            function,
        ]
        theirs = best(["webgraph-dist", "hyperball", *flags, graph, transpose])
        their_pairs = [float(line) for line in function.read_text().split()]
    pairs = ours.answer["pairs_within"]
    ratio = (pairs[-1] - pairs[0]) / (their_pairs[-1] - their_pairs[0])
    agree(
        f"pairs on {file.name}, {ratio:.2f} times the peer's",
        abs(ratio - 1) < 5 * ours.answer["relative_error"],
        True,
    )
    alone = rounds(ours, "in memory")
    row(
        file.stem,
        f"{ours.seconds:.2f} s, {ours.peak_mib:.0f} MiB",
        f"{alone:.2f} s",
        f"{conversion:.2f} s",
        f"{theirs.seconds:.2f} s, {theirs.peak_mib:.0f} MiB",
        f"{(conversion + theirs.seconds) / ours.seconds:.1f}",
        f"{theirs.seconds / alone:.1f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="+", type=Path, help="graphs: two numbers a line, with a space between"
    )
    parser.add_argument("--binary", type=Path, default=Path("target/release/cutwatch"))
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    if not (shutil.which("webgraph") and shutil.which("webgraph-dist")):
        sys.exit("webgraph and webgraph-dist are not on PATH: cargo install webgraph-cli")
    hll = ["--counter", "hll", "--registers", str(REGISTERS)]
    runs = {file: anf(args.binary, file, args.threads, *hll) for file in args.files}

    columns = [
        "cutwatch from text",
        "its rounds",
        "conversion",
        "HyperBall",
        "times as fast from text",
        "and alone",
    ]
    heading("Beside HyperBall", "graph", *columns)
    for file, run in runs.items():
        beside_hyperball(file, run, args.threads)

    columns = ["--memory", "time", "times that in memory", "the same for the rounds", "peak"]
    heading(
        "On disk, with a share of the memory of the counters, which are two a node",
        "graph",
        "share",
        *columns,
    )
    for (file, run), part in itertools.product(runs.items(), (4, 8)):
        cap = max(MIB, 2 * run.answer["nodes"] * REGISTERS // part)
        capped = anf(args.binary, file, args.threads, *hll, "--memory", str(cap))
        agree(f"{file.name} on disk", capped.answer, run.answer)
        ratios = [capped.seconds / run.seconds, rounds(capped, "on disk") / rounds(run, "in memory")]
        cells = [f"{cap / MIB:.0f} MiB", f"{capped.seconds:.2f} s", *(f"{ratio:.1f}" for ratio in ratios)]
        row(file.stem, f"1/{part}", *cells, f"{capped.peak_mib:.0f} MiB")

    # The time of a counter grows with its size, and its variance falls with it.
    heading(
        "The rounds with each counter",
        "graph",
        "256 registers",
        "128 bitmasks",
        "time of bitmasks at equal error",
    )
    for file, run in runs.items():
        both = [run, anf(args.binary, file, args.threads, "--counter", "bitmask", "--registers", "128")]
        figures = [(rounds(each, "in memory"), each.answer["relative_error"]) for each in both]
        registers, bitmasks = (seconds * error**2 for seconds, error in figures)
        row(
            file.stem,
            *(f"{seconds:.2f} s, {error:.1%}" for seconds, error in figures),
            f"{bitmasks / registers:.2f}",
        )


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Time, traffic and peak memory of `analyze --hosts` on loopback, beside `analyze` on one machine.

The exit status is 1 if the answers differ, or if for scc or anf one of 4 processes needs more than
40% of the memory that a single process needs.
"""

import argparse
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import MIB, Timed, Words, agree, free_port, heading, row, timed

MOST_SHARE = 0.4
TRAFFIC = r"sent (\d+) bytes in (\d+) messages and (\d+) steps"


def together(command: Words, processes: int) -> list[Timed]:
    ports: set[int] = set()
    while len(ports) < processes:
        ports.add(free_port())
    hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
    commands = [[*command, "--hosts", hosts, "--process", str(at)] for at in range(processes)]
    with ThreadPoolExecutor(processes) as pool:
        return list(pool.map(timed, commands))


def answers(run: Timed) -> dict[str, Any]:
    """The report without the fields that say how it came about."""
    report: dict[str, Any] = run.answer
    for key in ("method", "rounds"):
        report.get("scc", {}).pop(key, None)
    return report


def figures(runs: list[Timed], pattern: str) -> list[list[int]]:
    """For each number in `pattern`, its value in the last line of each log that has it."""
    lines = [found[-1] for run in runs if (found := re.findall(pattern, run.log))]
    return [[int(value) for value in values] for values in zip(*lines, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("file", type=Path, help="a graph file")
    parser.add_argument("--threads", default="1", help="workers in each process (default: 1)")
    args = parser.parse_args()

    columns = ["analysis", "processes", "time", "sent", "in loading", "messages", "steps", "mirrors"]
    heading(f"{args.file.name}, --threads {args.threads}", *columns, "peak of each (MiB)", "of one machine")
    faults = []
    for only in ("connectivity", "scc", "anf"):
        command = [args.binary, "analyze", args.file, "--json", "--only", only, "--threads", args.threads]
        alone = timed(command)
        row(only, "no --hosts", f"{alone.seconds:.2f} s", *[""] * 5, f"{alone.peak_mib:.0f}", "")
        peaks = {}
        for processes in (1, 2, 4):
            runs = together([*command, "--log-level", "debug"], processes)
            agree(f"{only} in {processes} processes", answers(runs[0]), answers(alone))
            sent, messages, steps = figures(runs, TRAFFIC)
            loading = figures(runs, f"loading: {TRAFFIC}")[0]
            mirrors = figures(runs, r"(\d+) workers have (\d+) mirrors")[1]
            peaks[processes] = max(run.peak_mib for run in runs)
            row(
                only,
                processes,
                f"{max(run.seconds for run in runs):.2f} s",
                f"{sum(sent) / MIB:.1f} MiB",
                f"{sum(loading) / MIB:.1f} MiB",
                sum(messages),
                max(steps),
                sum(mirrors),
                ", ".join(f"{run.peak_mib:.0f}" for run in runs),
                f"{peaks[processes] / alone.peak_mib:.0%}",
            )
        if only != "connectivity" and peaks[4] > MOST_SHARE * min(peaks[1], alone.peak_mib):
            faults.append(f"{only}: one of 4 processes needs over {MOST_SHARE:.0%} of the memory of one")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

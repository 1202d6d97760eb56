#!/usr/bin/env python3
"""Time and peak memory of `cutwatch analyze` under a small --memory, beside the run without it.

The peak is the process's resident set as the kernel reports it. The exit status is 1 if the two
runs disagree, or the peak exceeds the cap by more than 32 MiB.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MIB = 1 << 20
ALLOWANCE_MIB = 32


@dataclass
class Run:
    report: dict[str, Any]
    seconds: float
    peak_mib: float
    written: int
    read: int

    def answers(self) -> dict[str, Any]:
        """The report without the fields that say how it came about."""
        return {
            name: {key: figure for key, figure in part.items() if key not in ("method", "rounds")}
            if isinstance(part, dict)
            else part
            for name, part in self.report.items()
        }


def analyze(command: list[str]) -> Run:
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=out, stderr=log) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        out.seek(0)
        log.seek(0)
        if status:
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
        traffic = re.search(r"(\d+) bytes written, (\d+) bytes read", log.read())
        written, read = map(int, traffic.groups()) if traffic else (0, 0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Run(json.load(out), seconds, peak / MIB, written, read)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="graph files")
    parser.add_argument("--binary", default="target/release/cutwatch")
    parser.add_argument("--mebibytes", type=float, default=8, help="the cap (default: 8)")
    parser.add_argument("--only", default="scc", help="the analyses (default: scc)")
    args = parser.parse_args()

    print("| graph | in memory | capped | ratio | peak | method | rounds | written | read |")
    print("| --- " * 9 + "|")
    faults = []
    for file in args.files:
        command = [args.binary, "analyze", str(file), "--json", "--only", args.only]
        free = analyze(command)
        capped = analyze([*command, "--memory", f"{args.mebibytes}MiB"])
        how = capped.report.get("scc") or capped.report.get("wcc", {})
        print(
            f"| {file.stem} | {free.seconds:.2f} s, {free.peak_mib:.0f} MiB "
            f"| {capped.seconds:.2f} s | {capped.seconds / free.seconds:.1f} "
            f"| {capped.peak_mib:.1f} MiB | {how.get('method', '')} | {how.get('rounds', '')} "
            f"| {capped.written / MIB:.0f} MiB | {capped.read / MIB:.0f} MiB |",
            flush=True,
        )
        if capped.answers() != free.answers():
            faults.append(f"{file}: the answers differ")
        if capped.peak_mib > args.mebibytes + ALLOWANCE_MIB:
            faults.append(f"{file}: the peak is over the cap")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

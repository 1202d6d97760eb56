#!/usr/bin/env python3
"""Run cutwatch and its peers side by side, check that their answers agree, and print the ratios.

The peers are in benches/requirements.txt. Generated graphs take 7 GB, and are kept for next time.
"""

import argparse
import subprocess
from pathlib import Path

import batch
import external
import live
import modes
import removals
from cluster import cluster
from harness import Bench
from machine import machine

ALL = [
    machine,
    batch.connectivity,
    batch.scc,
    batch.scale,
    batch.orders,
    batch.long_paths,
    batch.earlier,
    live.store,
    removals.in_process,
    removals.through_http,
    modes.keyed,
    modes.passing_ids,
    modes.hub,
    live.interference,
    live.kafka,
    external.external,
    external.external_large,
    cluster,
]
PARTS = {part.__name__: part for part in ALL}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "files", nargs="*", type=Path, help="further graphs: two numbers a line, with a space between"
    )
    parser.add_argument("--only", action="append", choices=PARTS, help="a part to run; all by default")
    parser.add_argument("--binary", type=Path, help="in place of building target/release/cutwatch")
    parser.add_argument(
        "--folder", type=Path, default=Path("target/graphs"), help="for generated graphs and data directories"
    )
    parser.add_argument("--baseline", type=Path, help="an earlier build, for the part `earlier`")
    parser.add_argument(
        "--peer", action="append", choices=Bench.peers, help="for `connectivity`; all by default"
    )
    args = parser.parse_args()
    if not args.binary:
        subprocess.run(["cargo", "build", "--release"], check=True)
    args.folder.mkdir(parents=True, exist_ok=True)
    bench = Bench(
        args.binary or Path("target/release/cutwatch"),
        args.folder,
        args.files,
        args.baseline,
        args.peer or Bench.peers,
    )
    for name in args.only or PARTS:
        PARTS[name](bench)


if __name__ == "__main__":
    main()

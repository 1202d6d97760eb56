"""What one core of this machine can do, from which the bounds in docs/performance.md follow."""

import time
import timeit

import numpy as np
import shapes
from harness import MIB, Bench, heading, row


def machine(bench: Bench) -> None:
    heading("One core", "what", "figure")
    file, buffer = shapes.generate(bench.folder, "rmat", 20), bytearray(1 << 17)

    def read() -> None:
        with file.open("rb", buffering=0) as data:
            while data.readinto(buffer):
                pass

    seconds = min(timeit.repeat(read, number=1, repeat=3))
    row("reading a cached file", f"{file.stat().st_size / seconds / 1e9:.1f} GB/s")
    table = np.ones(1024 * MIB // 8, np.int64)
    row(
        "streaming from memory",
        f"{table.nbytes / min(timeit.repeat(table.sum, number=1, repeat=3)) / 1e9:.1f} GB/s",
    )
    for mebibytes in (4, 16, 64, 1024):
        places = np.random.default_rng(1).integers(mebibytes * MIB // 8, size=1 << 24)
        found, start = np.zeros(1 << 12, np.int64), time.perf_counter()
        for part in places.reshape(-1, len(found)):
            table.take(part, out=found, mode="clip")
        cost = (time.perf_counter() - start) / len(places)
        row(f"a random read in {mebibytes:,} MiB, with many under way", f"{cost * 1e9:.1f} ns")

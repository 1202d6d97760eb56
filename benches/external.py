"""Strong components under a small --memory, beside the run without it."""

import re

import shapes
from harness import MIB, Bench, agree, findings, heading, row, timed

ALLOWANCE_MIB = 32


def capped(bench: Bench, title: str, cases: list[tuple[str, int, int]]) -> None:
    """A case is a shape, its size, and the cap in bytes."""
    columns = ["in memory", "cap", "time", "ratio", "peak", "method", "rounds", "written", "read"]
    heading(title, "graph", *columns)
    for shape, size, cap in cases:
        file = shapes.generate(bench.folder, shape, size)
        free = bench.analyze(file, "scc")
        run = timed([bench.binary, "analyze", file, "--json", "--only", "scc", "--memory", f"{cap}B"])
        agree(f"{file.name} under a cap", findings(run), findings(free))
        agree(f"{file.name} within its cap", run.peak_mib <= cap / MIB + ALLOWANCE_MIB, True)
        traffic = re.search(r"(\d+) bytes written, (\d+) bytes read", run.log)
        row(
            file.stem,
            free.cost,
            f"{cap / MIB:.3g} MiB",
            f"{run.seconds:.3g} s",
            f"{run.seconds / free.seconds:.1f}",
            f"{run.peak_mib:.0f} MiB",
            run.answer["scc"]["method"],
            run.answer["scc"]["rounds"],
            *(f"{int(count) / MIB:,.0f} MiB" for count in (traffic.groups() if traffic else "00")),
        )


def external(bench: Bench) -> None:
    sizes = [("sparse", 4_000_000), ("dag", 2_000_000), ("ring", 2_000_000)]
    capped(bench, "Strong components in 8 MiB", [(shape, size, 8 * MIB) for shape, size in sizes])


def external_large(bench: Bench) -> None:
    cases = [("uniform", ids, 4 * ids) for ids in (2_500_000, 25_000_000)]
    capped(bench, "Strong components in 4 bytes a node, with 4 edges a node", cases)

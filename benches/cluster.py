"""Time, traffic and peak memory of `analyze --hosts` on loopback, beside `analyze` on one machine."""

import re
from concurrent.futures import ThreadPoolExecutor

import shapes
from harness import MIB, Bench, Timed, Words, agree, findings, free_ports, heading, row, timed

TRAFFIC = r"sent (\d+) bytes in (\d+) messages and (\d+) steps"


def together(command: Words, processes: int) -> list[Timed]:
    hosts = ",".join(f"127.0.0.1:{port}" for port in free_ports(processes))
    commands = [[*command, "--hosts", hosts, "--process", str(at)] for at in range(processes)]
    with ThreadPoolExecutor(processes) as pool:
        return list(pool.map(timed, commands))


def figures(runs: list[Timed], pattern: str) -> list[list[int]]:
    """For each number in `pattern`, its value in the last line of each log that has it."""
    lines = [found[-1] for run in runs if (found := re.findall(pattern, run.log))]
    return [[int(value) for value in values] for values in zip(*lines, strict=True)]


def cluster(bench: Bench) -> None:
    file = shapes.generate(bench.folder, "rmat", 20)
    columns = ["analysis", "processes", "time", "sent", "in loading", "messages", "steps", "mirrors"]
    heading("rmat 20, with one worker a process", *columns, "peak of each, MiB", "of one machine's")
    for only in ("connectivity", "scc", "anf"):
        command: Words = [bench.binary, "analyze", file, "--json", "--only", only, "--threads", "1"]
        alone = timed(command)
        row(only, "no `--hosts`", f"{alone.seconds:.2f} s", *[""] * 5, f"{alone.peak_mib:.0f}", "")
        for processes in (1, 2, 4):
            runs = together([*command, "--log-level", "debug"], processes)
            agree(f"{only} in {processes} processes", findings(runs[0]), findings(alone))
            sent, messages, steps = figures(runs, TRAFFIC)
            row(
                only,
                processes,
                f"{max(run.seconds for run in runs):.2f} s",
                f"{sum(sent) / MIB:.0f} MiB",
                f"{sum(figures(runs, f'loading: {TRAFFIC}')[0]) / MIB:.0f} MiB",
                f"{sum(messages):,}",
                f"{max(steps):,}",
                f"{sum(figures(runs, r'([0-9]+) workers have ([0-9]+) mirrors')[1]):,}",
                ", ".join(f"{run.peak_mib:.0f}" for run in runs),
                f"{max(run.peak_mib for run in runs) / alone.peak_mib:.0%}",
            )
